"""Configure FRR, and read its tables."""

import re
from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

from aodv_smt.frozen import replace
from aodv_smt.programs.daemons.babel.speaker import BabelSpeaker, StoredRoute
from aodv_smt.programs.daemons.babeld.router import routes_in
from aodv_smt.programs.daemons.rip.speaker import GARBAGE_SECONDS, TIMEOUT_SECONDS, RipSpeaker
from aodv_smt.programs.daemons.testbed import sandbox
from aodv_smt.programs.daemons.testbed.daemon import Daemon
from aodv_smt.programs.daemons.testbed.installation import Package

_PACKAGE = Package("FRR", "frr", (), "--version", r"^\w+ version (\d+(?:\.\d+)+)", ("8.4.4",), "lib/frr")
_RIP_ROUTE = re.compile(r"172\.16\.0\.(\d+)/32 +10\.0\.(\d+)\.2")


class _Frr(Daemon):
    end_of_reply = re.compile(rb"\0\0\0.\Z", re.DOTALL)

    @classmethod
    def prepare(cls) -> None:
        """FRR writes to fixed folders, and wants its user in the group frrvty. Only group 0 exists in the sandbox."""
        sandbox.cover(Path("/var/tmp"))
        Path("/run/frr").mkdir()
        Path("/run/group").write_text("root:x:0:\nfrrvty:x:0:root\n")
        sandbox.substitute(Path("/etc/group"), Path("/run/group"))

    @abstractmethod
    def configuration(self) -> list[str]: ...

    def start(self) -> None:
        program = self.package.programs[-1]
        # Without its pause before it installs a route, zebra is done when it is idle, and needs no frozen clock.
        self._spawn("zebra", "zebra work-queue 0\n", "--nl-bufsize", "200000")
        self.await_file(self.folder / "zserv")
        self.settle()
        self._spawn(program, "")
        self.connect(self.folder / f"{program}.vty")
        self.ask(b"enable\0")
        self.settle()  # it can be configured only once zebra has told it the interfaces
        self.configure(*self.configuration())

    def _spawn(self, program: str, configuration: str, *options: str) -> None:
        (file := self.folder / f"{program}.conf").write_text(configuration)
        settings = {
            "user": "root", "group": "root", "vty_port": 0, "limit-fds": 256, "log": "stdout", "log-level": "errors",
            "config_file": file, "vty_socket": self.folder, "socket": self.folder / "zserv",
            "pid_file": self.folder / f"{program}.pid",
        }  # fmt: skip
        arguments = [f"--{name}={setting}" for name, setting in settings.items()]
        self.spawn(program, *arguments, *options, has_frozen_clock=program != "zebra")

    def configure(self, *lines: str) -> None:
        for line in ("configure terminal", *lines, "end"):
            if (reply := self.ask(f"{line}\0".encode()))[-1] != "\0":
                self.fail(f"refuses '{line}': {reply[:-4].strip()}")
        self.settle()

    def wake(self) -> None:
        self.ask(b"echo\0")


class FrrBabel(_Frr, BabelSpeaker):
    package = replace(_PACKAGE, programs=("zebra", "babeld"))
    tick = 375  # its main loop adds 300 ms to every timer
    settings: ClassVar = {
        "hello-interval": "20",
        "update-interval": "20",
        "split-horizon": "no",
        "smoothing-half-life": "0",
    }

    def configuration(self) -> list[str]:
        return [
            *("interface eth0", "babel wired", "no babel split-horizon"),
            *("babel hello-interval 20", "babel update-interval 20", "exit"),
            *("router babel", "network eth0", "redistribute ipv6 connected", "babel smoothing-half-life 0"),
        ]

    def routes(self) -> list[StoredRoute]:
        return routes_in(self.ask(b"show babel route\0"))


class FrrRip(_Frr, RipSpeaker):
    package = replace(_PACKAGE, programs=("zebra", "ripd"))
    settings: ClassVar = {"timers basic": f"30 {TIMEOUT_SECONDS} {GARBAGE_SECONDS}"}

    def configuration(self) -> list[str]:
        return [
            *("access-list all permit any", "router rip", "version 2", "network 10.0.0.0/16"),
            *("redistribute connected", f"timers basic {self.settings['timers basic']}"),
        ]

    def next_hops(self) -> dict[int, int]:
        return {int(origin): int(hop) for origin, hop in _RIP_ROUTE.findall(self.ask(b"show ip rip\0"))}

    def set_cost(self, neighbour: int, cost: int) -> None:
        self.configure("router rip", f"offset-list all in {cost} eth{neighbour}")
