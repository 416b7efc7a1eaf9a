"""The result of `recheck`."""

from typing import Literal

from aodv_smt.frozen import frozen
from aodv_smt.results.common import Document, Scope


@frozen
class OpenCondition:
    """A file of an export that the solver did not find unsat. `reason` says why its answer is unknown."""

    file: str
    answer: Literal["sat", "unsat", "unknown"]
    reason: str


@frozen
class RecheckResult(Document):
    """What `recheck` gives. With the last three verdicts every file is unsat, but the files are not a whole proof."""

    verdict: Literal["confirmed", "sat", "unknown", "no-manifest", "filtered", "unproved"]
    files: int
    open: list[OpenCondition]
    spec: str | None
    variant: str | None
    spec_hash: str | None
    goals: list[str]
    scope: Scope | None
    redefined_by: list[str]
    solver: str
    seconds: float
