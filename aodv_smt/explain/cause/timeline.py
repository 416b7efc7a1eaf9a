"""A run played once more, with the state before and after every line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from aodv_smt.frozen import field, frozen, replace
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Effect, Envelope, Frame, World
from aodv_smt.trusted.interpreter.play import Player, Turn
from aodv_smt.trusted.interpreter.scenario import Scenario
from aodv_smt.trusted.model.expressions import Var
from aodv_smt.trusted.model.protocol import Acyclic, Assign, Model, Receive, Send, Step


@frozen(eq=False)
class Moment:
    """One line as a node ran it, with the `values` that it saw. `previous` is the line before it in its handler."""

    turn: int
    node: int
    effect: Effect
    values: Mapping[Var, Any]
    before: World
    after: World
    previous: Moment | None = field(repr=False)

    @property
    def step(self) -> Step:
        return self.effect.step

    @property
    def path(self) -> list[Moment]:
        """From this line back to the start of its handler."""
        path = [self]
        while earlier := path[-1].previous:
            path.append(earlier)
        return path

    @property
    def taken(self) -> Envelope | None:
        first = self.path[-1]
        return first.effect.value if isinstance(first.step.action, Receive) else None

    @property
    def passes_on(self) -> bool:
        """Whether the line sends a message of the kind that is being handled."""
        action, taken = self.step.action, self.taken
        return isinstance(action, Send) and taken is not None and taken.kind == action.kind


Fault = Literal[
    "forgets",  # an entry
    "gives up",  # a route, without raising its number
    "worsens",  # an entry, or the node's own number
    "overrates",  # stores a route as no worse than its next hop's
    "overclaims",  # advertises a better route than it has stored
    "fails to store",  # passes on a route that is not in its table
    "bluffs",  # answers with a route that it cannot use
    "impersonates",  # mistakes itself for the destination, or the destination for another node
    "strays",  # sends data without a route
    "readdresses",  # changes a packet's destination
    "other",
]


@frozen
class Failure:
    """How the argument fails at a moment. `reason` is a sentence without its full stop."""

    moment: Moment
    fault: Fault
    reason: str


class Timeline:
    """`moments` are the lines that send or that change a node's variables, in order. `destination` is the loop's."""

    def __init__(self, model: Model, scenario: Scenario, graph: Acyclic, destination: int) -> None:
        self.model, self.graph, self.destination, self.names = model, graph, destination, scenario.nodes
        self.code = Code()
        self.moments: list[Moment] = []
        self.takers: dict[int, list[int]] = {}  # by a message's time, the turns in which it is handled
        self._player = player = Player(model, self.code, replace(scenario, events=()))
        self._lines: list[tuple[dict[Var, Any], World]] = []
        self.start = self.end = player.network.world.snapshot()
        player.before_line, player.after_turn = self._note_line, self._note_turn
        for event in scenario.events:
            player.play(event)

    def next_hops(self, world: World, node: int) -> list[int]:
        edge = self.code.function(self.graph.edge)
        return [other for other in range(len(self.names)) if edge(world, self.destination, node, other)]

    def sending_of(self, message: Envelope) -> Moment | None:
        sendings = (moment for moment in self.moments if isinstance(moment.step.action, Send))
        return next((moment for moment in sendings if moment.effect.value.time == message.time), None)

    def consequences(self, sending: Moment) -> list[Moment]:
        """What the nodes that handled the message did."""
        turns = self.takers.get(sending.effect.value.time, ())
        return [moment for moment in self.moments if moment.turn in turns]

    def _note_line(self, frame: Frame) -> None:
        self._lines.append((dict(frame.values), self._player.network.world.snapshot()))

    def _note_turn(self, turn: Turn) -> None:
        index, now = len(self._player.turns) - 1, self._player.network.world.snapshot()
        if turn.node is None:
            self._note_aging(index, turn, now)
        else:
            self._note_handler(index, turn.node, turn.effects, now)
        self._lines, self.end = [], now

    def _note_handler(self, index: int, node: int, effects: Sequence[Effect], now: World) -> None:
        moment, ends = None, [*(world for _, world in self._lines[1:]), now]
        for effect, (values, before), after in zip(effects, self._lines, ends, strict=True):
            moment = Moment(index, node, effect, values, before, after, moment)
            if isinstance(effect.step.action, Receive) and effect.value.time is not None:
                self.takers.setdefault(effect.value.time, []).append(index)
            if isinstance(effect.step.action, Send) or before.variables[node] != after.variables[node]:
                self.moments.append(moment)

    def _note_aging(self, index: int, turn: Turn, now: World) -> None:
        """All nodes age at once. Each change is laid to the last `aging` line for its variable."""
        model = self.model
        lines = {
            step.action.var: step
            for step in (model.timing.aging if model.timing else ())
            if isinstance(step.action, Assign)
        }
        changes = sorted(turn.changes, key=lambda change: change[1].key != self.destination)
        before = replace(self.end, clock=now.clock)
        for node, variable in dict.fromkeys((node, delta.variable) for node, delta in changes):
            values = {**self._player.network.begin(node).values}
            values |= zip(model.variables, before.variables[node], strict=True)
            self.moments.append(
                Moment(index, node, Effect(lines[model.variables[variable]]), values, before, now, None)
            )
