"""The reference interpreter: a network of nodes that moves one line at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from aodv_smt.model.expressions import Var
from aodv_smt.model.protocol import Assign, Enter, Guard, Miss, Model, Pick, Receive, Rest, Send, Step, expressions_of
from aodv_smt.runtime.codegen import Code


class Letter(NamedTuple):
    """A message in an inbox. An input has no sender and no time."""

    kind: int
    body: Any
    sender: int | None = None
    time: int | None = None


@dataclass(slots=True)
class World:
    """What properties can see. The history holds (body, sender, time) for each kind of message."""

    variables: list[tuple[Any, ...]]
    taken: list[int]
    history: list[list[tuple[Any, int, int]]]
    now: int = 1

    def sent(self, kind: int) -> list[tuple[Any, int, int]]:
        return [entry for entry in self.history[kind] if entry[2] < self.now]

    def snapshot(self) -> World:
        """The history is shared: it only grows, and `sent` leaves out what came later."""
        return World(list(self.variables), list(self.taken), self.history, self.now)


@dataclass(slots=True)
class Frame:
    """A handler in progress. It has ended when no step is `next`."""

    node: int
    values: dict[Var, Any]
    next: Sequence[Step]


@dataclass(frozen=True, slots=True)
class Effect:
    """What a line did. `value` is what it took, sent or delivered; `addressed` is None for a broadcast."""

    step: Step
    value: Any = None
    addressed: frozenset[int] | None = None
    reached: frozenset[int] = frozenset()

    @property
    def is_sending(self) -> bool:
        return isinstance(self.step.action, Send | Miss)


class Network:
    def __init__(self, model: Model, code: Code, size: int) -> None:
        self.model, self.code = model, code
        nodes = range(size)
        variables = [tuple(code.evaluate(each, {model.ip: node}) for each in model.initial) for node in nodes]
        self.world = World(variables, [0] * size, [[] for _ in model.messages])
        self.links: list[set[int]] = [set() for _ in nodes]
        self.inboxes: list[deque[Letter]] = [deque() for _ in nodes]
        self.places = [self._rest(model.start_of(node), {model.ip: node}) for node in nodes]

    def link(self, one: int, other: int, is_up: bool) -> None:
        for near, far in ((one, other), (other, one)):
            (self.links[near].add if is_up else self.links[near].discard)(far)

    def is_ready(self, node: int) -> bool:
        """Whether the node has mail, or has yet to run its start."""
        return bool(self.inboxes[node]) or not self.model.places[self.places[node][0]].waits

    def begin(self, node: int) -> Frame:
        index, arguments = self.places[node]
        model, place = self.model, self.model.places[index]
        values = zip(
            (model.ip, *model.variables, *place.parameters),
            (node, *self.world.variables[node], *arguments),
            strict=True,
        )
        return Frame(node, dict(values), place.arms)

    def options(self, frame: Frame, step: Step) -> list[Any]:
        """The values that `step` could pick, in order: [None] if it picks none, and [] if it cannot fire."""
        match step.action:
            case Pick(_, source):
                return sorted(self.code.evaluate(source, frame.values))
            case Guard(condition):
                can_fire = self.code.evaluate(condition, frame.values)
            case Receive():
                can_fire = bool(self.inboxes[frame.node])
            case Send("unicast", to) | Miss(Send(_, to)) if to:
                is_near = self.code.evaluate(to, frame.values) in self.links[frame.node]
                can_fire = is_near == isinstance(step.action, Send)
            case _:
                can_fire = True
        return [None] * can_fire

    def fire(self, frame: Frame, step: Step, picked: Any = None) -> Effect:
        node, values, world = frame.node, frame.values, self.world
        frame.next = step.next
        match step.action:
            case Guard():
                pass
            case Pick(var):
                values[var] = picked
            case Assign(var, value):
                values[var] = self.code.evaluate(value, values)
                world.variables[node] = tuple([values[each] for each in self.model.variables])
            case Receive(var):
                letter = values[var] = self.inboxes[node].popleft()
                if letter.time is not None:
                    world.taken[node] = letter.time
                return Effect(step, letter)
            case Enter(parameters, arguments):
                values.update(zip(parameters, [self.code.evaluate(each, values) for each in arguments], strict=True))
            case Rest() as rest:
                self.places[node] = self._rest(rest, values)
            case Send() as send:
                return self._send(frame, step, send)
            case action:
                *to, value = [self.code.evaluate(each, values) for each in expressions_of(action)]
                return Effect(
                    step, Letter(action.send.kind, value) if isinstance(action, Miss) else value, frozenset(to)
                )
        return Effect(step)

    def advance(self, frame: Frame) -> Effect | None:
        """Fire the first step that can, with its least pick. None if the handler is stuck."""
        for step in frame.next:
            if options := self.options(frame, step):
                return self.fire(frame, step, options[0])
        return None

    def _send(self, frame: Frame, step: Step, send: Send) -> Effect:
        world, near = self.world, frozenset(self.links[frame.node])
        letter = Letter(send.kind, self.code.evaluate(send.message, frame.values), frame.node, world.now)
        addressed = self.code.evaluate(send.to, frame.values) if send.to else None
        if send.mode == "unicast":
            addressed = frozenset([addressed])
        reached = near if addressed is None else near & addressed
        for node in reached:
            self.inboxes[node].append(letter)
        world.history[send.kind].append((letter.body, frame.node, world.now))
        world.now += 1
        return Effect(step, letter, addressed, reached)

    def _rest(self, rest: Rest, values: dict[Var, Any]) -> tuple[int, tuple[Any, ...]]:
        return rest.place, tuple(self.code.evaluate(each, values) for each in rest.arguments)
