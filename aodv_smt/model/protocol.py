"""A protocol as trees of transitions, and the properties claimed of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from aodv_smt.errors import Span
from aodv_smt.model.expressions import Expr, Function, Var, reads_history, uses
from aodv_smt.model.types import Record

SCENARIO_VERBS = ("nodes", "connect", "disconnect", "inject", "handle", "settle")


@dataclass(frozen=True, slots=True)
class Guard:
    condition: Expr


@dataclass(frozen=True, slots=True)
class Pick:
    """A guard that binds `var` to any member of `source`."""

    var: Var
    source: Expr


@dataclass(frozen=True, slots=True)
class Assign:
    var: Var
    value: Expr


@dataclass(frozen=True, slots=True)
class Receive:
    var: Var


@dataclass(frozen=True, slots=True)
class Send:
    """A broadcast (`to` is None), a groupcast, or a unicast that succeeds."""

    mode: Literal["broadcast", "groupcast", "unicast"]
    to: Expr | None
    kind: int
    message: Expr


@dataclass(frozen=True, slots=True)
class Miss:
    """The other outcome of a unicast: its target is out of range."""

    send: Send


@dataclass(frozen=True, slots=True)
class Deliver:
    value: Expr


@dataclass(frozen=True, slots=True)
class Enter:
    """A call whose process is unfolded below it. It only binds parameters, so it is no transition."""

    parameters: tuple[Var, ...]
    arguments: tuple[Expr, ...]
    process: str
    callers: int


@dataclass(frozen=True, slots=True)
class Rest:
    """A call of a process that waits for a message: the end of a handler."""

    place: int
    arguments: tuple[Expr, ...]


Action = Guard | Pick | Assign | Receive | Send | Miss | Deliver | Enter | Rest


def expressions_of(action: Action) -> tuple[Expr, ...]:
    match action:
        case Guard(expr) | Pick(_, expr) | Assign(_, expr) | Deliver(expr):
            return (expr,)
        case Send(_, to, _, message) | Miss(Send(_, to, _, message)):
            return (to, message) if to else (message,)
        case Enter(_, arguments) | Rest(_, arguments):
            return arguments
    return ()


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    """One line, reached by one path. `name` is unique; `line` is shared by all paths to the line."""

    name: str
    line: str
    span: Span
    action: Action
    next: tuple[Step, ...]

    @property
    def is_transition(self) -> bool:
        return not isinstance(self.action, Enter | Rest)


@dataclass(frozen=True, slots=True)
class Place:
    """Where a node can be between handlers. Each arm starts a handler."""

    name: str
    parameters: tuple[Var, ...]
    arms: tuple[Step, ...]

    @property
    def waits(self) -> bool:
        """False only for the start of a node that acts before it receives anything."""
        return any(isinstance(arm.action, Receive) for arm in self.arms)

    @property
    def events(self) -> tuple[Step, ...]:
        """The arms that a waiting node may take of its own accord. Their labels are scenario verbs."""
        return tuple(arm for arm in self.arms if self.waits and not isinstance(arm.action, Receive))


@dataclass(frozen=True, slots=True)
class MessageKind:
    record: Record
    is_input: bool


@dataclass(frozen=True, slots=True)
class Acyclic:
    """For each destination d, the graph `edge(d, x, y)` has no cycle. `order` is only the means of proof."""

    edge: Function
    order: Function


Role = Literal["theorem", "invariant", "candidate", "conjecture"]


@dataclass(frozen=True, eq=False)
class Property:
    name: str
    citation: str
    summary: str
    role: Role
    claim: Expr | Acyclic
    span: Span

    @cached_property
    def is_two_state(self) -> bool:
        return isinstance(self.claim, Expr) and uses(self.claim, "old")

    @cached_property
    def reads_history(self) -> bool:
        return reads_history(self.claim.edge.body if isinstance(self.claim, Acyclic) else self.claim)

    @property
    def is_assumable(self) -> bool:
        """Whether it is a formula on one state, which may serve as a premise."""
        return isinstance(self.claim, Expr) and not self.is_two_state


@dataclass(frozen=True, slots=True)
class Table:
    """The variable shown as each node's routing table, and the fields that it has without overlays."""

    variable: int
    fields: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Model:
    origin: Span
    ip: Var
    variables: tuple[Var, ...]
    initial: tuple[Expr, ...]
    messages: tuple[MessageKind, ...]
    places: tuple[Place, ...]
    starts: tuple[Rest, ...]
    properties: tuple[Property, ...]
    table: Table | None

    def paths(self) -> Iterator[tuple[Place, tuple[Step, ...]]]:
        """For each step, in source order, the steps from the start of its handler to it."""
        for place in self.places:
            waiting: list[tuple[Step, ...]] = [(arm,) for arm in reversed(place.arms)]
            while waiting:
                path = waiting.pop()
                yield place, path
                waiting.extend((*path, step) for step in reversed(path[-1].next))

    @cached_property
    def transitions(self) -> tuple[Step, ...]:
        return tuple(path[-1] for _, path in self.paths() if path[-1].is_transition)

    def start_of(self, node: int) -> Rest:
        """The nodes of a run take the network's processes in turn, and the rest take the last."""
        return self.starts[min(node, len(self.starts) - 1)]
