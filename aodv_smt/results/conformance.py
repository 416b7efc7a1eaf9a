"""The result of `conform`."""

from typing import Any

from aodv_smt.frozen import frozen
from aodv_smt.results.common import Document, Rule, Transition
from aodv_smt.results.runs import Program


@frozen
class TokenChange:
    """A mutant: the text `old` at this place becomes `new`."""

    file: str
    line: int
    column: int
    old: str
    new: str


@frozen
class ScenarioOrigin:
    """Why a scenario was searched for: it makes `variant` loop, or it tells the model from `mutant`."""

    variant: str | None = None
    mutant: TokenChange | None = None


@frozen
class SearchedScenario:
    origin: ScenarioOrigin
    scenario: list[str]
    handler_runs: int


@frozen
class MutantScore:
    """Of the `tried` mutants that type-check, the scenarios tell `told_apart` from the model, and not the `alike`."""

    tried: int
    told_apart: int
    alike: list[TokenChange]
    is_sample: bool


@frozen
class Difference:
    """After the last line of `scenario`, `what` is one thing in the model and another in the program.

    It has an `origin` if it was shrunk from a scenario that was searched for.
    """

    scenario: list[str]
    what: str
    in_model: Any
    in_program: Any
    line: Rule | None
    origin: ScenarioOrigin | None = None


@frozen
class Conformance(Document):
    """What `conform` gives. `covered` and `uncovered` are lines of the model.

    `runs` and `handler_runs` count the random scenarios alone. There is no score of `mutants` after a difference.
    """

    variant: str
    program: Program
    seed: int
    runs: int
    handler_runs: int
    difference: Difference | None
    covered: list[str]
    uncovered: list[Transition]
    not_compared: list[str]
    not_generated: list[str]
    searched: list[SearchedScenario]
    mutants: MutantScore | None
