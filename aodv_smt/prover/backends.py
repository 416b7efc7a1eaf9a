"""The solvers: how to start each one, and how to put a batch to it."""

import sys
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from aodv_smt.errors import InputError, SolverError, suggest
from aodv_smt.prover.conditions import UNBOUNDED_SORTS, finite_sorts
from aodv_smt.prover.session import END

Answer = Literal["sat", "unsat", "unknown"]
NAMES = ("z3", "cvc5")


@dataclass(frozen=True, slots=True)
class Attempt:
    """One way to ask. Only the `trusted` answers carry over to the query as it stands."""

    sorts: str
    seeks_models: bool
    trusted: tuple[Answer, ...]


# Most conditions hold, and instantiation by patterns shows that fastest. Most others fail on a few nodes.
BY_PATTERNS = Attempt(UNBOUNDED_SORTS, False, ("sat", "unsat"))
ON_FEW_NODES = tuple(Attempt(finite_sorts(nodes, 2), True, ("sat",)) for nodes in (2, 3))
IN_FULL = Attempt(UNBOUNDED_SORTS, True, ("sat", "unsat"))


@dataclass(frozen=True, slots=True)
class Backend:
    name: str
    command: tuple[str, ...]

    def script(self, attempt: Attempt, premises: str, goals: Sequence[str], seconds: float) -> str:
        milliseconds = max(1, round(seconds * 1000))
        seeks = str(attempt.seeks_models).lower()
        if self.name == "cvc5":
            options = f"(set-option :tlimit-per {milliseconds})\n(set-option :finite-model-find {seeks})\n"
            return "".join(
                f"{options}(set-logic ALL)\n{attempt.sorts}{premises}{goal}(check-sat)\n{END}" for goal in goals
            )
        # The limit is on only during a check: Z3 would otherwise cancel a slow (push) too, and lose its place.
        check = f"(set-option :timeout {milliseconds})\n(check-sat)\n(set-option :timeout 0)\n"
        cases = "".join(f"(push 1)\n{goal}{check}(pop 1)\n{END}" for goal in goals)
        matches = str(attempt.sorts == UNBOUNDED_SORTS).lower()
        options = f"(set-option :smt.mbqi {seeks})\n(set-option :smt.ematching {matches})\n"
        return f"{options}(push 1)\n{attempt.sorts}{premises}{cases.removesuffix(END)}(pop 1)\n{END}"


def backend(name: str) -> Backend:
    if name == "z3":
        return Backend(name, (str(_z3_binary()), "-in"))
    if name != "cvc5":
        raise InputError(f"unknown solver '{name}'{suggest(name, NAMES)}")
    if not find_spec("cvc5"):
        raise InputError("cvc5 is an optional extra; install it with: pip install 'cvc5>=1.4'")
    return Backend(name, (sys.executable, "-P", str(Path(__file__).with_name("cvc5_server.py"))))


def _z3_binary() -> Path:
    """The one that came with the z3-solver package, never whichever is first on the PATH."""
    beside_python = Path(sysconfig.get_path("scripts")) / "z3"
    if beside_python.is_file():
        return beside_python
    from importlib import metadata

    for distribution in metadata.distributions(name="z3-solver"):
        for file in distribution.files or ():
            if file.parts[-2:] == ("bin", "z3") and Path(file.locate()).is_file():
                return Path(file.locate())
    raise SolverError("cannot find the z3 program; reinstall it with: pip install --force-reinstall z3-solver")
