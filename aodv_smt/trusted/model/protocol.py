"""A protocol as trees of transitions, and the properties claimed of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, cached_property, partial
from typing import Literal, get_args

from aodv_smt.errors import Source, Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Apply, Expr, Function, Var, children, reads_history, reads_only, uses
from aodv_smt.trusted.model.goals import Goal, Timer
from aodv_smt.trusted.model.types import Record

SCENARIO_VERBS = ("nodes", "connect", "disconnect", "inject", "handle", "settle")


@frozen
class Guard:
    """The guard of an `else` that an `if` leaves out `is_implied`."""

    condition: Expr
    is_otherwise: bool = False
    is_implied: bool = False


@frozen
class Pick:
    """A guard that binds `var` to any member of `source`, or with no `source` to any node in range."""

    var: Var
    source: Expr | None


@frozen
class Assign:
    var: Var
    value: Expr


@frozen
class Receive:
    var: Var


@frozen
class Send:
    """A broadcast (`to` is None), a groupcast, or a unicast that succeeds."""

    mode: Literal["broadcast", "groupcast", "unicast"]
    to: Expr | None
    kind: int
    message: Expr


@frozen
class Miss:
    """The other outcome of a unicast: its target is out of range."""

    send: Send


@frozen
class Deliver:
    value: Expr


@frozen
class Enter:
    """A call whose process is unfolded below it. It only binds parameters, so it is no transition."""

    parameters: tuple[Var, ...]
    arguments: tuple[Expr, ...]
    process: str
    callers: int


@frozen
class Rest:
    """A call of a process that waits for a message: the end of a handler."""

    place: int
    arguments: tuple[Expr, ...]


Action = Guard | Pick | Assign | Receive | Send | Miss | Deliver | Enter | Rest


def expressions_of(action: Action) -> tuple[Expr, ...]:
    match action:
        case Guard(expr) | Pick(_, expr) | Assign(_, expr) | Deliver(expr):
            return (expr,) if expr else ()
        case Send(_, to, _, message) | Miss(Send(_, to, _, message)):
            return (to, message) if to else (message,)
        case Enter(_, arguments) | Rest(_, arguments):
            return arguments
    return ()


@frozen(eq=False)
class Step:
    """One line, reached by one path. `name` is unique; `line` is shared by all paths to the line."""

    name: str
    line: str
    span: Span
    action: Action
    next: tuple[Step, ...]

    @property
    def is_transition(self) -> bool:
        return not isinstance(self.action, (Enter, Rest))


def steps_from(arms: Iterable[Step]) -> list[Step]:
    """These steps and all that can follow them before the next place, the nearest first."""
    steps = list(arms)
    for step in steps:
        steps += step.next
    return steps


@frozen(eq=False)
class Place:
    """Where a node can be between handlers. Each arm starts a handler.

    A node does not rest at a place that `is_loop`: the same handler run goes on from there. The prover treats it like
    any other place, which over-approximates the runs.
    """

    name: str
    parameters: tuple[Var, ...]
    arms: tuple[Step, ...]
    is_loop: bool = False

    @property
    def waits(self) -> bool:
        """False for a loop, and for the start of a node that acts before it receives anything."""
        return any(isinstance(arm.action, Receive) for arm in self.arms)

    @property
    def events(self) -> tuple[Step, ...]:
        """The arms that a waiting node may take of its own accord. Their labels are scenario verbs."""
        return tuple(arm for arm in self.arms if self.waits and not isinstance(arm.action, Receive))


@frozen
class MessageKind:
    record: Record
    is_input: bool


@frozen
class Acyclic:
    """For each destination d, the graph `edge(d, x, y)` has no cycle. `order` is only a hint for the proof.

    A graph `is_routing` if a theorem of the protocol itself is about it. If it also `carries_data`, the claim includes
    that no data message circles.
    """

    edge: Function
    order: Function | None
    is_routing: bool = False
    carries_data: bool = False

    @property
    def is_local(self) -> bool:
        """Whether the edges that leave a node read the variables of no other node. They may still read history."""
        return reads_only(self.edge.body, {self.edge.parameters[1]})


@frozen
class Data:
    """A kind of message that is data, and the index of its field for the destination, if there is more than one.

    Unless it `is_of_protocol`, only a file of lemmas says so. The goal is then about it, but it is not `reliable`.
    """

    kind: int
    destination: int | None
    is_of_protocol: bool = True


@frozen
class TimeModel:
    """`delay` bounds how long a message is under way. `aging` is what every node assigns whenever time has passed."""

    delay: Expr | None
    aging: tuple[Step, ...]


Role = Literal["theorem", "invariant", "candidate", "conjecture"]
ROLES: tuple[Role, ...] = get_args(Role)
LEMMA_ROLES: tuple[Role, ...] = ("invariant", "candidate")


@frozen(eq=False)
class Property:
    """A lemma that `is_settled` need not hold inside a block of lines that act as one (see prover/blocks.py).

    It `is_goal` if a verdict is about it unless the user names another.
    """

    name: str
    citation: str
    summary: str
    role: Role
    claim: Expr | Acyclic
    span: Span
    is_settled: bool = False
    is_goal: bool = False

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


@frozen
class Table:
    """The variable shown as each node's routing table, and the fields that it has without overlays."""

    variable: int
    fields: tuple[str, ...]


@frozen(eq=False)
class Model:
    """A handler starts with values for `ip`, `sender` and `costs`, the node's variables and its place's parameters.

    `costs` maps each neighbour to its link's cost less 1. `timing` is None if nothing reads the clock. `stamped` are
    the functions under `since`, whose times of change are part of the state. `parameters` are the constants that a
    proof under the `assumptions` leaves open. `buffers` are hints to the prover: maps of the data that a node holds.
    `origins` are the lines that are declared to make a new packet.
    """

    origin: Span
    ip: Var
    sender: Var
    costs: Var
    variables: tuple[Var, ...]
    initial: tuple[Expr, ...]
    messages: tuple[MessageKind, ...]
    places: tuple[Place, ...]
    starts: tuple[Rest, ...]
    properties: tuple[Property, ...]
    table: Table | None
    default_input: int | None
    data: tuple[Data, ...]
    timing: TimeModel | None
    constants: tuple[tuple[str, int], ...]
    assumptions: tuple[Expr, ...]
    stated_assumptions: tuple[Expr, ...]  # the same, and also where --set keeps a proof from using them
    stamped: tuple[Function, ...]
    parameters: tuple[str, ...] = ()
    goals: tuple[Goal, ...] = ()
    timers: tuple[Timer, ...] = ()
    period: Expr | None = None  # how much time passes in a round of timers
    buffers: tuple[Expr, ...] = ()
    origins: frozenset[str] = frozenset()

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

    @cached_property
    def edited(self) -> frozenset[Step]:
        """The steps of which some part, or some function that they call, is not in the protocol's own file."""
        is_edited = cache(partial(_is_from_elsewhere, self.origin.source, {}))
        steps = (path[-1] for _, path in self.paths())
        return frozenset(step for step in steps if any(map(is_edited, expressions_of(step.action))))

    @cached_property
    def data_kinds(self) -> frozenset[int]:
        return frozenset(data.kind for data in self.data)

    @cached_property
    def reliable(self) -> frozenset[int]:
        """Under a bound on delay, the kinds of message that are never lost: data that is only ever unicast."""
        if not self.timing or not self.timing.delay:
            return frozenset()
        sends = (step.action for step in self.transitions if isinstance(step.action, Send))
        declared = {data.kind for data in self.data if data.is_of_protocol}
        return frozenset(declared - {send.kind for send in sends if send.mode != "unicast"})

    @property
    def routing(self) -> list[Property]:
        """The protocol's own theorems of loop freedom, one for each graph."""
        graphs: dict[Function, Property] = {}
        for theorem in self.properties:
            if theorem.role == "theorem" and isinstance(theorem.claim, Acyclic) and theorem.claim.is_routing:
                graphs.setdefault(theorem.claim.edge, theorem)
        return list(graphs.values())

    def start_of(self, node: int) -> Rest:
        """The nodes of a run take the network's processes in turn, and the rest take the last."""
        return self.starts[min(node, len(self.starts) - 1)]


def _is_from_elsewhere(own: Source, known: dict[Function, bool], expr: Expr) -> bool:
    """Whether some part of the expression, or of a function that it calls, is not in the file."""
    if isinstance(expr, Apply):
        if expr.function not in known:
            known[expr.function] = _is_from_elsewhere(own, known, expr.function.body)
        if known[expr.function]:
            return True
    return expr.span.source is not own or any(_is_from_elsewhere(own, known, part) for part in children(expr))
