"""Runs as lists of moves: the form in which they are searched for, shrunk, and tried on other variants.

Links are decided as late as possible. A broadcast is put in every inbox as *optional*: a node that takes it was in
range, and one that passes over it was not. Only a unicast that succeeded is sure to have arrived. scripts.py works out
links that fit a run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

from aodv_smt.engines.search.handlers import Compiler
from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Network, World, stamp
from aodv_smt.trusted.interpreter.properties import holds
from aodv_smt.trusted.model.protocol import Model, Property

# The verb of any other move is the label of an event, which cannot start with a sign.
TAKE = "!take"
INPUT = "!input"
START = "!start"
WAIT = "!wait"
REPEAT = "!repeat"

EXTRA_COSTS = 0, 1, 2, 5  # what a link may cost beyond 1

_MOST_ROUNDS_OF_A_LOOP = 1_000
_MOVES_PER_CHECKPOINT = 500
_new = tuple.__new__  # makes a named tuple in half the time that its own class takes


class Decision(NamedTuple):
    """What a handler left open: ("down", node, whether the unicast failed), ("cost", node, the link's extra cost), or
    ("way", the index of the step that was chosen, its pick). A WAIT may have `LOSES`."""

    kind: str
    subject: int
    value: Any


LOSES = Decision("lose", 0, True)  # time passes the deadline of messages that did arrive, other than reliable data


class MessageId(NamedTuple):
    """The `name` of the move that sent a message, and the message's rank among those that the move sent."""

    move: int
    rank: int


class Move(NamedTuple):
    """`value` is, for TAKE, a `MessageId`; for INPUT, the input's kind and fields; for WAIT, the duration; for REPEAT,
    a count and the moves; and for an event, its pick."""

    name: int
    node: int
    verb: str
    value: Any = None
    decisions: tuple[Decision, ...] = ()

    @property
    def cause(self) -> int | None:
        """The name of the move whose message this one takes."""
        return self.value[0] if self.verb == TAKE else None


class QueuedMessage(NamedTuple):
    """A message in an inbox. Its first five fields are those of the interpreter's `Envelope`.

    It `is_rest` if the node has already taken another message that the same handler run sent.
    """

    kind: int
    body: Any
    sender: int
    time: int
    sent_at: int
    source: MessageId
    is_optional: bool
    is_rest: bool = False
    is_broadcast: bool = False


@frozen
class Trace:
    """A run on `size` nodes from the initial state."""

    size: int
    moves: tuple[Move, ...]

    @property
    def length(self) -> int:
        """The number of moves once repetitions are written out."""
        return sum([move.value[0] * len(move.value[1]) if move.verb == REPEAT else 1 for move in self.moves])


@dataclass(slots=True)
class State:
    """`broken` is set for good once a watched property has been false after some line.

    `last` describes the move that led here: the nodes that it may have changed, each with its earlier variables, and
    what it sent.
    """

    world: World
    places: list[tuple[int, tuple[Any, ...]]]
    inboxes: list[tuple[QueuedMessage, ...]]
    broken: bool = False
    last: tuple[Sequence[tuple[int, Any]], Sequence[tuple[int, Any, Any]]] = (), ()

    def copy(self) -> State:
        return State(self.world.snapshot(), list(self.places), list(self.inboxes), self.broken)

    def keep(self, is_kept: Callable[[QueuedMessage], bool]) -> None:
        self.inboxes = [tuple(filter(is_kept, inbox)) for inbox in self.inboxes]

    def takeable(self, node: int, up_to: MessageId | None = None) -> list[QueuedMessage]:
        """A node may pass over optional messages. What one handler run sent it, it gets whole or not at all."""
        found, cause = [], None
        for message in self.inboxes[node]:
            if (source := message.source).move != cause:
                found.append(message)
                if source == up_to or not message.is_optional:
                    break
                cause = source.move
        return found


@cache
def _options(kind: str, node: int, values: tuple[Any, ...]) -> list[Decision]:
    return [Decision(kind, node, value) for value in values]


class Chooser:
    """Makes the decisions that a handler leaves open, and notes them. This one makes those that are `given`."""

    __slots__ = ("after_line", "given", "links", "made", "node", "world")

    def __init__(self, node: int, given: Sequence[Decision] = ()) -> None:
        self.node, self.given = node, given
        self.links: dict[int, bool] = {node: False}
        self.made: list[Decision] = []

    def decide(self, options: Sequence[Decision]) -> Decision:
        """The first option is what happens by default."""
        for decision in self.given:
            if decision[:2] == options[0][:2] if decision.kind == "cost" else decision in options:
                return decision
        return options[0]

    def reaches(self, other: int) -> bool:
        if other not in self.links:
            self.links[other] = not self._note(_options("down", other, (False, True))).value
        return self.links[other]

    def is_neighbour(self, other: int) -> bool:
        return self.links.setdefault(other, True)

    def choose(self, ways: Sequence[tuple[int, Any]]) -> tuple[int, Any]:
        return self._note([_new(Decision, ("way", *way)) for way in ways])[1:]

    def get(self, other: int, default: int) -> int:
        """The chooser stands in for the map of link costs."""
        known = next((decision for decision in self.made if decision[:2] == ("cost", other)), None)
        if not known and other != self.node:
            known = self._note(_options("cost", other, EXTRA_COSTS))
        return known.value if known else 0

    def _note(self, options: Sequence[Decision]) -> Decision:
        self.made.append(self.decide(options))
        return self.made[-1]

    def follow(self, world: World, after_line: Callable[[World], None]) -> None:
        """From now on `world` changes line by line, and `after_line` is given the world before each."""
        self.world, self.after_line = world, after_line

    def assigned(self, variables: tuple[Any, ...]) -> None:
        old = self.world.snapshot()
        self.world.variables[self.node] = variables
        self.after_line(old)

    def sent(self, kind: int, body: Any, addressed: Any) -> None:
        world, old = self.world, self.world.snapshot()
        audience = frozenset(range(len(world.variables)) if addressed is None else addressed)
        world.history = list(world.history)
        world.history[kind] = [*world.history[kind], (body, self.node, world.now, world.clock, audience)]
        world.now += 1
        self.after_line(old)


class LoggedMove(NamedTuple):
    """A move as it happened: the message that it took, the links that it found, and whom each message was for."""

    move: Move
    message: QueuedMessage | None = None
    chooser: Chooser | None = None
    sent: Sequence[tuple[int, int, Any]] = ()


class TransitionSystem:
    """Applies moves to states. If `watched` is not None, the history is kept and they are checked after every line.

    `work` counts the moves that it has tried. Effort is limited by that, not by time, so a seed decides the run.
    `checkpoint` is called every few hundred moves, and may raise to stop the work.
    """

    def __init__(self, model: Model, watched: Sequence[Property] | None = None, notes_lines: bool = False) -> None:
        self.model, self.code, self._watched = model, Code(), watched
        self.compiler = Compiler(model, self.code, watched is not None, notes_lines)
        self.places = self.compiler.places
        self.delay = self.code.evaluate(model.timing.delay, {}) if model.timing and model.timing.delay else None
        self.events = {verb: event.arm for place in self.places for verb, event in place.events.items()}
        self.field_types = [[whole for _, whole in message.record.fields] for message in model.messages]
        self.work = 0
        self.checkpoint: Callable[[], None] = lambda: None
        self._starts: dict[int, State] = {}

    def start(self, size: int) -> State:
        if size not in self._starts:
            network = Network(self.model, self.code, size)
            self._starts[size] = State(network.world, network.places, [()] * size, self._violates(network.world))
        return self._starts[size].copy()

    def replay(
        self, run: Trace, state: State | None = None, log: list[LoggedMove] | None = None
    ) -> tuple[State, tuple[Move, ...]]:
        """The state at the end, and the moves that could happen; the others are skipped."""
        state = state or self.start(run.size)
        return state, tuple([move for move in run.moves if self.apply(state, move, None, log)])

    def apply(
        self, state: State, move: Move, chooser: Chooser | None = None, log: list[LoggedMove] | None = None
    ) -> bool:
        """False, with the state as it was, if the move cannot happen."""
        name, node, verb, given, decisions = move
        self.work += 1
        if not self.work % _MOVES_PER_CHECKPOINT:
            self.checkpoint()
        if verb in (WAIT, REPEAT):
            return self._wait(state, move, log) if verb == WAIT else self._repeat(state, move, log)
        world, inbox, message = state.world, state.inboxes[node], None
        index, arguments = state.places[node]
        place, variables = self.places[index], world.variables[node]
        handler = place.handle
        if place.waits == (verb == START):
            return False
        if verb == TAKE:
            if not inbox or (taken := state.takeable(node, given)[-1]).source != given:
                return False
            given, message, inbox = taken, taken, _left_behind(inbox, taken)
        elif verb == INPUT:
            if inbox and inbox[0].is_rest:  # no scenario can put an input between two messages of one handler run
                return False
            given = (*given, node)
        elif verb != START:
            chooser, event = chooser or Chooser(node, decisions), place.events.get(verb)
            if not event or given not in event.options(node, variables, arguments, world, None, chooser):
                return False
            handler = event.run
        chooser, time = chooser or Chooser(node, decisions), world.now
        follower = self._follow(state, chooser, message) if self._watched is not None else None
        sender = message.sender if message else node
        result = handler(node, variables, arguments, world, sender if place.is_loop else given, chooser, [])
        rounds = 0
        while result and rounds < _MOST_ROUNDS_OF_A_LOOP:  # a `loop process` goes on within the same move
            (index, arguments), after, sent = result
            if not self.places[index].is_loop:
                break
            result, rounds = self.places[index].handle(node, after, arguments, world, sender, chooser, sent), rounds + 1
        else:
            return False
        if follower:
            state.world, state.broken = world, _ = follower.world, follower.broken
        state.places[node], world.variables[node] = (index, arguments), after
        state.last = ((node, variables),), sent
        inboxes, links, world.now = state.inboxes, chooser.links, time + len(sent)
        inboxes[node] = inbox
        for rank, (kind, body, addressed) in enumerate(sent):
            source, is_broadcast = _new(MessageId, (name, rank)), addressed is None
            copy = _new(QueuedMessage, (kind, body, node, time + rank, world.clock, source, True, False, is_broadcast))
            for other in range(len(inboxes)) if is_broadcast else addressed:
                if other not in links:
                    inboxes[other] += (copy,)
                elif links[other]:
                    inboxes[other] += (_new(QueuedMessage, (*copy[:6], False, False, is_broadcast)),)
        if log is not None:
            sends = [(time + rank, kind, addressed) for rank, (kind, _, addressed) in enumerate(sent)]
            log.append(LoggedMove(move, message, chooser, sends))
        return True

    def longest_wait(self, state: State, loses: bool = False) -> int | None:
        """How long the messages that are sure to have arrived may yet wait; None if there is no bound."""
        queued = (message for message in chain(*state.inboxes) if not message.is_optional)
        sure = [message.sent_at for message in queued if not loses or message.kind in self.model.reliable]
        return min(sure) + self.delay - state.world.clock if sure and self.delay is not None else None

    def _violates(self, world: World, old: World | None = None) -> bool:
        return not all(holds(self.code, goal, world, old) for goal in self._watched or ())

    def _follow(self, state: State, chooser: Chooser, message: QueuedMessage | None) -> State:
        follower = state.copy()

        def after_line(old: World) -> None:
            stamp(self.model, self.code, follower.world, follower.world.now)
            follower.broken = follower.broken or self._violates(follower.world, old)

        chooser.follow(follower.world, after_line)
        if message:
            follower.world.taken[chooser.node] = message.time
        if self._watched:
            after_line(state.world)
        return follower

    def _wait(self, state: State, move: Move, log: list[LoggedMove] | None) -> bool:
        world, longest = state.world, self.longest_wait(state, bool(move.decisions))
        if not self.model.timing or (longest is not None and move.value > longest):
            return False
        old = world.snapshot()
        state.last = tuple(enumerate(world.variables)), ()
        world.clock += move.value
        world.variables = [
            self.compiler.age(node, variables, (), world) for node, variables in enumerate(world.variables)
        ]
        if self.delay is not None:
            oldest = world.clock - self.delay
            state.keep(lambda message: message.sent_at >= oldest)
        if self._watched is not None:
            stamp(self.model, self.code, world, world.now)
            state.broken = state.broken or self._violates(world, old)
        if log is not None:
            log.append(LoggedMove(move))
        return True

    def _repeat(self, state: State, move: Move, log: list[LoggedMove] | None) -> bool:
        """Each round must leave nothing behind that is sure to have arrived. Nobody else hears what it sends."""
        (count, moves), trial, own = move.value, state.copy(), list[LoggedMove]()
        names = {move.name for move in moves}
        for _ in range(count):
            if not all(self.apply(trial, move, None, None if log is None else own) for move in moves):
                return False
            if any(not message.is_optional and message.source.move in names for message in chain(*trial.inboxes)):
                return False
            trial.keep(lambda message: message.source.move not in names)
        state.last = tuple(enumerate(state.world.variables)), ()
        state.world, state.places, state.inboxes, state.broken = trial.world, trial.places, trial.inboxes, trial.broken
        if log is not None:
            log += own
        return True


def _left_behind(inbox: tuple[QueuedMessage, ...], taken: QueuedMessage) -> tuple[QueuedMessage, ...]:
    """Whatever else the same move sent to this node is now sure to have arrived."""
    rest, cause = inbox[inbox.index(taken) + 1 :], taken.source.move
    if not rest or rest[0].source.move != cause:
        return rest
    return tuple([m._replace(is_optional=False, is_rest=True) if m.source.move == cause else m for m in rest])
