"""Find a daemon's programs and what the driver needs beside them, and check the daemon's version."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from aodv_smt.frozen import frozen
from aodv_smt.programs.daemons.testbed.faults import Impossible

_SYSTEM_FOLDERS = ("/usr/local/sbin", "/usr/sbin", "/sbin")
_FAKETIME = ("usr/lib/*/faketime", "usr/lib*/faketime", "usr/local/lib/faketime")


@frozen
class Package:
    """A daemon as Debian ships it. The last of the `programs` prints its version, as the pattern's group."""

    title: str
    debian_name: str
    programs: tuple[str, ...]
    version_option: str
    version_pattern: str
    known_versions: tuple[str, ...]
    folder: str | None = None
    """Where its programs are under a prefix such as /usr, if they are not on the path."""


@frozen
class DaemonBuild:
    title: str
    version: str
    programs: Mapping[str, Path]
    faketime: Path


def find_ip() -> Path:
    if not (found := _on_path("ip")):
        raise Impossible("the program ip is missing; install it with 'apt-get install iproute2'")
    return found


def find(package: Package, build: Path | None, any_version: bool) -> DaemonBuild:
    programs = {name: _program(package, name, build) for name in package.programs}
    version = _version(package, programs[package.programs[-1]])
    if version not in package.known_versions and not any_version:
        raise Impossible(
            f"this is {package.title} {version}, and the driver knows only {' and '.join(package.known_versions)}. "
            "Name a build of a known version with --build, or try this one with --any-version"
        )
    libraries = (file for folder in _FAKETIME for file in sorted(Path("/").glob(f"{folder}/libfaketimeMT.so.1")))
    if not (faketime := next(libraries, None)):
        raise Impossible(
            "libfaketime, which holds the clocks, is missing; install it with 'apt-get install libfaketime'"
        )
    return DaemonBuild(package.title, version, programs, faketime)


def _on_path(name: str) -> Path | None:
    found = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), *_SYSTEM_FOLDERS]))
    return Path(found).absolute() if found else None


def _program(package: Package, name: str, build: Path | None) -> Path:
    """A build is the program itself, the tree that it was compiled in, or the prefix that it was installed under."""
    folder = package.folder or "sbin"
    if not build:
        places = (
            [Path(prefix, folder, name) for prefix in ("/usr", "/usr/local")] if package.folder else [_on_path(name)]
        )
    elif build.is_file():
        places = [build if name == package.programs[-1] else build.with_name(name)]
    else:
        places = [build / within / name for within in (".", name, folder, "sbin", f"usr/{folder}")]
    for place in places:
        if place and place.is_file() and os.access(place, os.X_OK):
            return place
    if build:
        raise Impossible(f"--build {build} has no program {name}; name {package.title}'s program, or its folder")
    raise Impossible(
        f"{package.title} is not installed; install it with 'apt-get install {package.debian_name} libfaketime', "
        "or name your own build with --build"
    )


def _version(package: Package, program: Path) -> str:
    try:
        done = subprocess.run(
            [program, package.version_option],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise Impossible(f"{program} cannot be run ({error.strerror}); name another build with --build") from None
    said = " ".join((done.stdout + done.stderr).split())
    if not (found := re.search(package.version_pattern, said)):
        raise Impossible(
            f"{program} is not {package.title}, so name another --build; for its version it says {said[:80]!r}"
        )
    return found[1]
