"""Results as plain data. Field names are the JSON keys; docs/interface.md describes them."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from aodv_smt.version import SCHEMA

Verdict = Literal["proved", "refuted", "not-inductive", "unknown"]


@dataclass(frozen=True, slots=True)
class Document:
    def to_dict(self) -> dict[str, Any]:
        """Exactly what `--format json` prints."""
        return {"schema": SCHEMA, **asdict(self)}


@dataclass(frozen=True, slots=True)
class Message:
    kind: str
    fields: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Sending:
    """`to` are the nodes that it reached, and `missed` those that it was addressed to but did not reach."""

    mode: str
    message: Message
    to: list[str]
    missed: list[str]


@dataclass(frozen=True, slots=True)
class Change:
    """A variable of a node, or with a `key` one entry of it. None stands for no entry."""

    node: str
    variable: str
    key: str | None
    before: Any
    after: Any


@dataclass(frozen=True, slots=True)
class Violation:
    """`clause` of the property is false for the values of `witnesses`."""

    invariant: str
    citation: str
    summary: str
    transition: str | None
    clause: str
    witnesses: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Happening:
    """One event of a scenario, or one handler run within a `settle`."""

    line: int
    verb: str
    nodes: list[str]
    text: str
    message: Message | None
    sender: str | None
    sent: list[Sending]
    delivered: list[Any]
    changes: list[Change]
    violations: list[Violation]


@dataclass(frozen=True, slots=True)
class Loop:
    destination: str
    cycle: list[str]


@dataclass(frozen=True, slots=True)
class Simulation(Document):
    """What `simulate` gives. `state` has every variable of every node at the end; `tables` is the part that routes."""

    variant: str
    nodes: list[str]
    loops: list[Loop]
    tables: dict[str, dict[str, dict[str, Any]]]
    table_variable: str | None
    state: dict[str, dict[str, Any]]
    steps: list[Happening]
    violations: list[Violation]


@dataclass(frozen=True, slots=True)
class Counterexample:
    """A replayed run that breaks `invariant`. If that is not about loops, `destination` is None and `cycle` empty."""

    scenario: list[str]
    destination: str | None
    cycle: list[str]
    invariant: str
    run: Simulation


@dataclass(frozen=True, slots=True)
class Induction:
    """A counterexample to induction, re-checked by evaluation. Its state may be unreachable."""

    violation: Violation
    source: str
    line: str
    nodes: list[str]
    node: str
    message: Message | None
    sender: str | None
    values: dict[str, Any]
    entries: list[Change]


@dataclass(frozen=True, slots=True)
class ConditionResult:
    invariant: str
    transition: str
    status: Literal["holds", "fails", "unknown"]


@dataclass(frozen=True, slots=True)
class InvariantResult:
    """`unproved`: its own conditions hold, but only by assuming a property that was not proved."""

    name: str
    citation: str
    summary: str
    status: Literal["proved", "fails", "unknown", "unproved"]
    conditions: int
    holding: int


@dataclass(frozen=True, slots=True)
class DroppedLemma:
    """The condition for which a lemma was given up. An `optional` one is a candidate."""

    invariant: str
    transition: str
    status: str
    optional: bool


@dataclass(frozen=True, slots=True)
class Transition:
    """`line` names the source line, which several transitions may share."""

    name: str
    line: str
    source: str
    text: str


@dataclass(frozen=True, slots=True)
class Vacuity:
    initial_state: bool
    dead_lines: list[Transition]
    undecided_lines: list[Transition]


@dataclass(frozen=True, slots=True)
class Effort:
    """Queries are counted once each; a query can settle many conditions. Moves are the search's."""

    queries_asked: int
    queries_cached: int
    seed: int
    moves: int
    search_seconds: float
    seconds: float


@dataclass(frozen=True, slots=True)
class ProofResult(Document):
    """What `prove` gives. The verdict is about `goals`; it is about loops only if `about_loops`."""

    variant: str
    verdict: Verdict
    goals: list[str]
    about_loops: bool
    lemmas: list[str]
    invariants: list[InvariantResult]
    dropped: list[DroppedLemma]
    counterexample: Counterexample | None
    inductions: list[Induction]
    vacuity: Vacuity
    spec: str
    spec_hash: str
    solvers: dict[str, str]
    version: str
    effort: Effort
    transitions: list[Transition]
    conditions: list[ConditionResult]


@dataclass(frozen=True, slots=True)
class StatusRow:
    """`conditions` is 0 where a run found for another variant refuted this one too, replayed under it."""

    variant: str
    verdict: Verdict
    expected: str
    claim: str
    conditions: int
    seconds: float
    axes: dict[str, str]
    scenario: list[str] | None
    spec_hash: str
    solvers: dict[str, str]

    @property
    def is_as_expected(self) -> bool:
        return self.verdict == self.expected


@dataclass(frozen=True, slots=True)
class StatusResult(Document):
    results: list[StatusRow]
    seconds: float
