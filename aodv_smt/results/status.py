"""The result of `status`."""

from aodv_smt.frozen import field, frozen
from aodv_smt.results.checks import Bounds
from aodv_smt.results.common import BoundedVerdict, Document, Notice, Redefinition, Scope, Verdict
from aodv_smt.results.proofs import Timing


@frozen
class StatusRow:
    """`conditions` is 0 where a run found for another variant refuted this one too, replayed under it."""

    variant: str
    verdict: Verdict | BoundedVerdict
    expected: str
    claim: str
    conditions: int
    seconds: float
    axes: dict[str, str]
    scenario: list[str] | None
    spec_hash: str
    solvers: dict[str, str]
    goals: list[str]
    about_loops: bool
    scope: Scope
    timing: Timing | None
    warnings: list[Notice]
    redefined: list[Redefinition] = field(default_factory=list)
    covered_constants: list[str] = field(default_factory=list)
    bounds: Bounds | None = None  # these two are set in the row of a check
    states: int | None = None

    @property
    def is_as_expected(self) -> bool:
        return self.verdict == self.expected


@frozen
class StatusResult(Document):
    results: list[StatusRow]
    seconds: float
