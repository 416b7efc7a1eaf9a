"""Find ns-3, and compile the driver against it."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

from aodv_smt.errors import InputError, ProgramError
from aodv_smt.frozen import frozen
from aodv_smt.support.files import cache_folder
from aodv_smt.support.progress import Progress

NAME, VARIANT = "ns-3", "ns-3-full"
_MODULES = ("aodv", "internet", "wifi", "network", "core", "mobility", "propagation", "applications")
_SOURCE = Path(__file__).with_name("driver.cc")
_INSTALL = "install it with 'apt-get install libns3-dev' or 'pip install ns3', or give your own build with --ns3 DIR"


@frozen
class Installation:
    """A build of ns-3. `library` is that of its AODV module; the other modules' libraries are named like it."""

    include: Path
    library: Path

    @property
    def version(self) -> str:
        found = re.search(r"ns(3[.-][\w.]+?)-aodv|\.so\.(\d+)", self.library.resolve().name)
        return "unknown" if not found else found[1] or f"3.{found[2]}"

    @property
    def standard(self) -> int:
        """The C++ that ns-3's headers are written in. Those before 3.40 are not valid C++20."""
        release = re.match(r"3\.(\d+)", self.version)
        return 20 if not release else 17 if int(release[1]) < 40 else 20 if int(release[1]) < 46 else 23

    def command(self, source: Path, target: Path) -> list[str]:
        compiler = shlex.split(os.environ.get("CXX", "")) or [
            next(filter(shutil.which, ("g++", "clang++", "c++")), "g++")
        ]
        if not shutil.which(compiler[0]):
            raise InputError("the driver for ns-3 needs a C++ compiler; install one with 'apt-get install g++'")
        libraries = (self.library.with_name(self.library.name.replace("aodv", module)) for module in _MODULES)
        # /usr/include is searched anyway, and naming it again would hide the C library's headers from C++'s.
        headers = [] if self.include == Path("/usr/include") else ["-isystem", str(self.include)]
        flags = [f"-std=c++{self.standard}", "-Wall", "-Wextra", "-fno-access-control"]
        flags.append(f'-DNS3_RELEASE="{self.version}"')
        linking = [str(library) for library in libraries if library.exists()]
        linking.append(f"-Wl,-rpath,{self.library.parent},--disable-new-dtags")
        return [*compiler, *flags, *headers, str(source), "-o", str(target), *linking]


def _within(root: Path) -> Iterator[Installation]:
    for base in (root, root / "build"):
        includes = [
            header.parents[1]
            for pattern in ("include/ns3", "include/*/ns3")
            for header in sorted(base.glob(f"{pattern}/aodv-module.h"))
        ]
        libraries = [
            library
            for folder in ("lib", "lib64", "lib/*")
            for library in sorted(base.glob(f"{folder}/libns3*-aodv*.so"))
            if "test" not in library.name
        ]
        if includes and libraries:
            yield Installation(includes[0].absolute(), libraries[0].absolute())


def find(folder: Path | None = None) -> Installation:
    """The user's own build if one is given; or else the system's, or else the Python package's."""
    if folder:
        for found in _within(folder):
            return found
        raise InputError(
            f"{folder} has no build of ns-3 with AODV: there is no include/ns3/aodv-module.h with its library"
        )
    package = find_spec("ns3")
    from_pip = (package.submodule_search_locations or ()) if package else ()
    for root in map(Path, ("/usr/local", "/usr", *from_pip)):
        for found in _within(root):
            return found
    raise InputError(f"ns-3 was not found; {_INSTALL}")


def driver(installation: Installation, cleanup: ExitStack, progress: Progress) -> Path:
    """The compiled driver. It is kept until its source, the compiler's command or ns-3's AODV changes."""
    watched = [installation.library, *sorted(installation.include.glob("ns3/aodv-*.h"))]
    facts = [
        _SOURCE.read_text(encoding="utf-8"),
        installation.command(_SOURCE, Path()),
        installation.library.stat().st_mtime_ns,
        [header.read_bytes() for header in watched[1:]],
    ]
    name, folder = f"ns-3-driver-{hashlib.sha256(repr(facts).encode()).hexdigest()[:20]}", cache_folder()
    if folder and os.access(folder / name, os.X_OK):
        return folder / name
    with suppress(OSError):
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    is_kept = bool(folder and os.access(folder, os.W_OK))
    draft = Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir=folder if is_kept else None)), name)
    compile_program(installation.command(_SOURCE, draft), progress)
    return draft.replace(folder / name) if folder and is_kept else draft


def compile_program(command: list[str], progress: Progress) -> str:
    """Run the compiler, and return what it printed."""
    started = time.monotonic()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    ) as compiler:
        try:
            while True:
                seconds = int(time.monotonic() - started)
                progress("Compiling the driver for ns-3, which is needed only once; seconds", seconds, None)
                with suppress(subprocess.TimeoutExpired):
                    printed = compiler.communicate(timeout=0.1)[0]
                    break
        finally:
            compiler.kill()
    if compiler.returncode:
        errors = [line for line in printed.splitlines() if "error" in line] or printed.splitlines()
        raise ProgramError("the driver does not compile against this ns-3:\n" + "\n".join(errors[:10]))
    return printed
