"""The solvers: how to start each one, and how to put a batch to it."""

import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from aodv_smt.errors import InputError, SolverError, suggest
from aodv_smt.frozen import frozen

Answer = Literal["sat", "unsat", "unknown"]
NAMES = ("z3", "cvc5")
END = '(echo "<end>")\n'
UNBOUNDED_SORTS = "(declare-sort Node 0)\n(declare-sort Msg 0)\n"


def finite_sorts(nodes: int, messages: int) -> str:
    """The sorts as enumerations N0, N1, ... and M0, M1, ... A model over these is a model; nothing else follows."""
    return "".join(
        f"(declare-datatype {sort} ({' '.join(f'({sort[0]}{rank})' for rank in range(size))}))\n"
        for sort, size in (("Node", nodes), ("Msg", messages))
    )


@frozen
class Strategy:
    """One way to run the solver. It may restrict the query, so only the `trusted` answers hold of the query itself."""

    sorts: str
    seeks_models: bool
    trusted: tuple[Answer, ...]


# Most conditions hold, and instantiation by patterns shows that fastest. Most others fail on a few nodes.
BY_PATTERNS = Strategy(UNBOUNDED_SORTS, False, ("sat", "unsat"))
ON_FEW_NODES = tuple(Strategy(finite_sorts(nodes, 2), True, ("sat",)) for nodes in (2, 3))
IN_FULL = Strategy(UNBOUNDED_SORTS, True, ("sat", "unsat"))


@frozen
class Backend:
    name: str
    command: tuple[str, ...]

    @property
    def warm_up(self) -> str:
        """A script that has the solver set itself up, and changes nothing."""
        return "(push 1)\n(pop 1)\n" if self.name == "z3" else ""

    def script(
        self, strategy: Strategy, background: str, premises: str, goals: Sequence[str], seconds: float
    ) -> tuple[str, str]:
        """The text that sets a solver up, which it may keep from an earlier batch, and the text that asks."""
        milliseconds = max(1, round(seconds * 1000))
        seeks = str(strategy.seeks_models).lower()
        if self.name == "cvc5":
            options = f"(set-option :tlimit-per {milliseconds})\n(set-option :finite-model-find {seeks})\n"
            start = f"{options}(set-logic ALL)\n{strategy.sorts}{background}{premises}"
            return "", "".join(f"{start}{goal}(check-sat)\n{END}" for goal in goals)
        # Z3's timer is a thread, which costs as much as an easy query. Where most are easy, Z3 counts its work instead.
        limit, amount = ("timeout", milliseconds) if strategy.seeks_models else ("rlimit", _work_in(milliseconds))
        # The limit is on only during a check: Z3 would otherwise cancel a slow (push) too, and lose its place.
        check = f"(set-option :{limit} {amount})\n(check-sat)\n(set-option :{limit} 0)\n"
        cases = "".join(f"(push 1)\n{goal}{check}(pop 1)\n{END}" for goal in goals)
        matches = str(strategy.sorts == UNBOUNDED_SORTS).lower()
        options = f"(set-option :smt.mbqi {seeks})\n(set-option :smt.ematching {matches})\n"
        return f"{options}{strategy.sorts}{background}", f"(push 1)\n{premises}{cases.removesuffix(END)}(pop 1)\n{END}"


def _work_in(milliseconds: int) -> int:
    """About as much as Z3 does in that time, in its own unit, of which it takes no more than 32 bits."""
    return min(milliseconds * 1000, 2**32 - 1)


def backend(name: str) -> Backend:
    if name == "z3":
        return Backend(name, (str(_z3_binary()), "-in"))
    if name != "cvc5":
        raise InputError(f"unknown solver '{name}'{suggest(name, NAMES)}")
    if not find_spec("cvc5"):
        raise InputError("cvc5 is an optional extra; install it with: pip install 'cvc5>=1.4'")
    return Backend(name, (sys.executable, "-P", str(Path(__file__).with_name("cvc5_server.py"))))


def _z3_binary() -> Path:
    """The one that the z3-solver package installed, never another that is on the PATH or beside Python."""
    package = find_spec("z3")
    site = Path(package.origin).parents[1] if package and package.origin else None
    for record in sorted(site.glob("z3_solver-*.dist-info/RECORD"), reverse=True) if site else ():
        assert site
        rows = (line.split(",") for line in record.read_text(encoding="utf-8").splitlines() if "bin/z3," in line)
        # With --target, pip records the path that the program had before it was moved into the target folder.
        for path, _, size in rows:
            for place in (Path(os.path.normpath(site / path)), site / "bin" / "z3"):
                if place.is_file() and str(place.stat().st_size) == size:
                    return place
    raise SolverError("cannot find the z3 program; reinstall it with: pip install --force-reinstall z3-solver")
