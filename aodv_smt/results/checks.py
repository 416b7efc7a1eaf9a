"""The result of `check`."""

from typing import Literal

from aodv_smt.frozen import frozen
from aodv_smt.results.common import BoundedVerdict, Document, Notice, Redefinition
from aodv_smt.results.runs import PacketFate, Simulation, Violation


@frozen
class InstanceResult:
    """One network with one traffic. `change` has its link changes as scenario events, joined with commas.

    The goals in neither `fails` nor `undecided` hold on it. `reason` says why some are undecided.
    """

    links: list[str]
    traffic: str
    change: str | None
    fails: list[str]
    undecided: list[str]
    reason: str | None
    states: int
    nodes: list[str]
    kind: str


@frozen
class FailingRun:
    """A replayed run that breaks `goal`. It `lasts` for ever, or it does not, or None if neither could be shown.

    `text` says what goes wrong. For `delivers`, the `source` gets nothing through in so many `rounds`, which may be
    more than the scenario has. `packet` is the last one that the goal is about and that did not arrive.
    `without_overlays` is what the same goal comes to on the same instance without the user's own overlays.
    """

    goal: str
    scenario: list[str]
    instance: InstanceResult
    text: str
    lasts: bool | None
    is_shortest: bool
    source: str | None
    destination: str | None
    rounds: int | None
    packet: PacketFate | None
    violation: Violation | None
    run: Simulation
    without_overlays: BoundedVerdict | None


@frozen
class GoalResult:
    """The verdict is `unknown` also if the check stopped at another goal's failure. The numbers count instances."""

    name: str
    summary: str
    verdict: BoundedVerdict
    holding: int
    failing: int
    undecided: int
    counterexample: FailingRun | None


@frozen
class Share:
    """Of the `networks` with one `kind` of change, how many pass each goal, and all goals, under every traffic."""

    kind: str
    networks: int
    passing: dict[str, int]
    passing_all: int


@frozen
class Bounds:
    """`links` is None if every connected network of `fewest_nodes` to `nodes` is meant. `instances` counts them all.

    `events` is None for the default: one other event, on a network that does not change.
    """

    fewest_nodes: int
    nodes: int
    links: list[str] | None
    one_way: bool
    traffic: list[str]
    changes: int
    changes_when: str | None
    losses: int
    events: int | None
    any_time: bool
    rounds: int
    networks: int
    instances: int
    shard: str | None


@frozen
class CheckResult(Document):
    """What `check` gives. `instances` are those that were explored, smallest first, and `states` is their sum.

    `timers`, `settings` and `other_events` sort the protocol's events. `assumptions` are what the files left unsaid,
    and what was left out.
    """

    variant: str
    verdict: BoundedVerdict
    goals: list[str]
    results: list[GoalResult]
    counterexample: FailingRun | None
    bounds: Bounds
    states: int
    instances: list[InstanceResult]
    shares: list[Share]
    timers: list[str]
    settings: list[str]
    other_events: list[str]
    assumptions: list[Notice]
    warnings: list[Notice]
    redefined: list[Redefinition]
    stopped: Literal["first failure", "undecided", "time limit", "interrupted"] | None
    cached: int
    is_compiled: bool
    seconds: float
    spec: str
    spec_hash: str
    version: str
