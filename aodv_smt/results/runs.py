"""A run that was played, step by step: the result of `simulate`, and a part of every counterexample."""

from typing import Any, Literal

from aodv_smt.frozen import frozen
from aodv_smt.results.common import Document, Notice, Rule


@frozen
class Message:
    kind: str
    fields: dict[str, Any]


@frozen
class Sending:
    """`to` are the nodes that it reached, and `missed` those that it was addressed to but did not reach."""

    mode: str
    message: Message
    to: list[str]
    missed: list[str]


@frozen
class Change:
    """A variable of a node, or with a `key` one entry of it. None stands for no entry.

    In a counterexample, a change that the outcome does not depend on `is_idle`.
    """

    node: str
    variable: str
    key: str | None
    before: Any
    after: Any
    is_idle: bool = False


@frozen
class Violation:
    """`clause` of the property is false for the values of `witnesses`."""

    invariant: str
    citation: str
    summary: str
    transition: str | None
    clause: str
    witnesses: dict[str, Any]


@frozen
class Happening:
    """One event of a scenario, or one handler run within a `settle`. `clock` is None if the protocol has no time."""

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
    clock: int | None = None
    is_handler: bool = True


@frozen
class Loop:
    destination: str
    cycle: list[str]


@frozen
class Program:
    """A real program that a run was played on. `settings` are those that are not at the program's default."""

    name: str
    version: str
    settings: dict[str, str]


@frozen
class PacketFate:
    """What became of a packet. It was last at `node`, in the step with the index `step`, where `line` decided."""

    source: str
    destination: str
    status: Literal["delivered", "lost", "kept", "under way"]
    node: str
    step: int
    line: Rule | None


@frozen
class PacketCounts:
    """Those that are `waiting` are kept by a node, or lie in an inbox."""

    sent: int
    delivered: int
    lost: int
    waiting: int
    fates: list[PacketFate]


@frozen
class Simulation(Document):
    """What `simulate` gives. `state` has every variable of every node at the end; `tables` is the part that routes.

    `loops` has the cycles of the `graphs`, and those of packets seen `circling`.
    """

    variant: str
    nodes: list[str]
    loops: list[Loop]
    tables: dict[str, dict[str, dict[str, Any]]]
    table_variable: str | None
    state: dict[str, dict[str, Any]]
    steps: list[Happening]
    violations: list[Violation]
    graphs: list[str]
    circling: list[Loop]
    warnings: list[Notice]
    program: Program | None = None
    packets: PacketCounts | None = None
