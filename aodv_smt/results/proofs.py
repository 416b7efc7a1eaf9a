"""The result of `prove`."""

from typing import Any, Literal

from aodv_smt.frozen import field, frozen
from aodv_smt.results.common import Document, Notice, Redefinition, Rule, Scope, Transition, Verdict
from aodv_smt.results.runs import Change, Loop, Message, Simulation, Violation


@frozen
class Remark:
    """Something to notice at the step with this index."""

    step: int
    text: str


@frozen
class Cause:
    """The index of the step at which the argument for loop freedom first fails, and the reason.

    `line` is to blame. It `calls` those definitions, and `rules` are the lines and definitions that let it happen.
    `assumptions` are those that the constants break, each named by the constants' values.
    """

    step: int
    text: str
    line: Rule
    rules: list[Rule]
    calls: list[Rule]
    assumptions: list[Rule]
    remarks: list[Remark]


@frozen
class Counterexample:
    """A replayed run that breaks `invariant`. If that is not about loops, `destination` is None and `cycle` empty.

    `other_cycle` is the cycle that breaks a claim about a graph other than the routing graph.
    """

    scenario: list[str]
    destination: str | None
    cycle: list[str]
    invariant: str
    run: Simulation
    other_cycle: Loop | None
    cause: Cause | None


@frozen
class InductionCounterexample:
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


@frozen
class ConditionResult:
    invariant: str
    transition: str
    status: Literal["holds", "fails", "unknown"]


@frozen
class InvariantResult:
    """`unproved`: its own conditions hold, but only by assuming a property that was not proved."""

    name: str
    citation: str
    summary: str
    status: Literal["proved", "fails", "unknown", "unproved"]
    conditions: int
    holding: int
    inferred: bool


@frozen
class DroppedLemma:
    """The condition for which a lemma was given up. An `optional` one is a candidate."""

    invariant: str
    transition: str
    status: str
    optional: bool


@frozen
class Vacuity:
    initial_state: bool
    dead_lines: list[Transition]
    undecided_lines: list[Transition]


@frozen
class Effort:
    """Queries are counted once each; a query can settle many conditions. Moves are the search's."""

    queries_asked: int
    queries_cached: int
    seed: int
    moves: int
    search_seconds: float
    seconds: float


@frozen
class Timing:
    """A verdict is for the `constants`' values, and for all of its `covered_constants` that meet `assumptions`."""

    is_timed: bool
    delay: str | None
    delay_value: int | None
    reliable: list[str]
    constants: dict[str, int]
    assumptions: list[str]


@frozen
class ProofObstacle:
    """What the proof of a `theorem` about a `graph` lacks: a lemma, if some `order` fits every sampled run.

    `ranking` puts an inferred order into words, and `rejected` names a given one that is not strict or does not fit.
    `stand_in` is the name of the conjecture, about each step, that a counterexample to induction may break.
    """

    missing: Literal["lemma", "order"]
    theorem: str
    graph: str
    order: str
    ranking: str
    rejected: str
    stand_in: str


@frozen
class Inferred:
    """`text` is a file of lemmas. `proved` names lemmas that hold; `failed` are the attempts that gave no proof."""

    text: str
    proved: list[str]
    failed: list[str]
    obstacle: ProofObstacle | None = None


@frozen
class Exhaustive:
    """No run on so many nodes, of at most so many handler runs, breaks a goal.

    This is the search's word, not a proof.
    """

    nodes: int
    events: int
    numbers_are_sampled: bool


@frozen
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
    inductions: list[InductionCounterexample]
    vacuity: Vacuity
    spec: str
    spec_hash: str
    solvers: dict[str, str]
    version: str
    effort: Effort
    transitions: list[Transition]
    conditions: list[ConditionResult]
    scope: Scope
    graphs: list[str]
    timing: Timing
    in_blocks: bool
    inferred: Inferred | None
    exhaustive: Exhaustive | None
    warnings: list[Notice]
    solver_errors: list[str]
    stopped: Literal["time limit", "interrupted"] | None
    redefined: list[Redefinition] = field(default_factory=list)
    covered_constants: list[str] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
