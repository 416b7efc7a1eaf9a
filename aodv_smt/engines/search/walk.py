"""Draw moves at random. The odds favour passing a new message on, and links that work."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from random import Random
from typing import Any, NamedTuple

from aodv_smt.engines.search.moves import (
    INPUT,
    LOSES,
    REPEAT,
    START,
    TAKE,
    WAIT,
    Chooser,
    Decision,
    MessageId,
    Move,
    QueuedMessage,
    State,
    TransitionSystem,
)
from aodv_smt.engines.search.vectors import time_reader
from aodv_smt.engines.shapes import Shapes
from aodv_smt.trusted.model.flow import CLOCK, message_path
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, members_of

_CATCHES_UP, _SEEKS = 0.8, 0.7
_LONGEST_CHASED_INBOX = 64
_WAITS, _LOSES_MESSAGES = 0.15, 0.3
_REPEATS = 0.02
_KEEPS_ALIVE = 0.1
_MOST_ROUNDS, _LONGEST_ROUND, _MOST_WAITS = 70_000, 4, 50


class _Style(NamedTuple):
    """The odds of one walk. No one setting suits every fault, so each walk draws each of them anew from `_STYLES`."""

    follows_news: float
    takes_message: float
    takes_oldest: float
    link_fails: float
    acts_again: float
    favours_destination: float


_STYLES = ((0.5, 0.8), (0.4, 0.6), (0, 0.8), (0.05, 0.4), (0, 0.5), (0.15, 0.3))


class _RandomChooser(Chooser):
    __slots__ = ("chance", "link_fails")
    chance: Callable[[], float]
    link_fails: float

    def decide(self, options: Sequence[Decision]) -> Decision:
        chance = self.chance()
        return options[chance < self.link_fails if options[0].kind == "down" else int(chance * len(options))]


def input_values(shapes: Shapes, size: int) -> dict[int, list[Sequence[Any]]]:
    """For each kind of input, the values to try in each field: small numbers, and those around its thresholds."""
    found: dict[int, list[Sequence[Any]]] = {}
    for kind, message in enumerate(shapes.model.messages):
        if message.is_input:
            found[kind] = []
            for name, whole in message.record.fields:
                limits = shapes.thresholds((*message_path(message.record), name)) if whole == NAT else []
                numbers = sorted({0, 1, 2, 3, *(max(0, limit + step) for limit in limits for step in (-1, 0, 1))})
                numbers = list(range(len(members_of(whole)))) or numbers
                found[kind].append(range(size) if whole == NODE else (False, True) if whole == BOOL else numbers)
    return found


class Walker:
    """Moves are named by random numbers, so that those of different walkers can be put into one run."""

    def __init__(self, system: TransitionSystem, shapes: Shapes, random: Random) -> None:
        self.system, self._shapes, self._random = system, shapes, random
        self._times = cache(partial(time_reader, shapes))
        self._inputs = cache(partial(input_values, shapes))
        self._new_name = partial(random.getrandbits, 60)
        counters = [field for field, whole in shapes.types.items() if whole == NAT and not shapes.is_time(field)]
        limits = {limit for field in counters for limit in shapes.thresholds(field) if 3 < limit < _MOST_ROUNDS}
        # A number may go up by one or two in a round, and a signed comparison turns at half of its modulus.
        self._rounds = sorted({limit // part + step for limit in limits for part in (1, 2) for step in (-1, 0, 1, 2)})
        self._periods = [period for period in shapes.increments(CLOCK) if period > 1]
        self.moves_made, self.may_lose = 0, False
        self.restyle()

    def restyle(self, lag: int = 0, is_seeking: bool = False, link_fails: float | None = None) -> None:
        """Begin a new walk. Waiting undoes routes, so half of the walks never wait.

        With a `lag`, the last node does nothing for so many moves, and then works through its inbox. That puts old news
        into a network that has moved on, which even odds hardly ever do. If the walk `is_seeking`, most inputs name
        the destination, and that node is not favoured to act, so rival routes to it carry the same number.
        The odds that a link fails are drawn like the others, unless they are given.
        """
        self._style = _Style(*map(self._random.choice, _STYLES))
        if link_fails is not None:
            self._style = self._style._replace(link_fails=link_fails)
        self._may_wait = bool(self.system.model.timing) and self._random.random() < 0.5
        self._destination_acts = 0 if is_seeking else self._style.favours_destination
        self._destination_is_named = _SEEKS if is_seeking else self._style.favours_destination
        self._actors: list[int] = []
        self._wakes_at = self.moves_made + lag if lag else None

    def step(self, state: State, destination: int | None, last: Move | None) -> Move | None:
        """Make one move, with some favour for the messages of the `last` one, and for the `destination`.

        None if the one that was drawn cannot happen.
        """
        chance, style, inboxes = self._random.random, self._style, state.inboxes
        is_lagging = self._wakes_at is not None and self.moves_made < self._wakes_at
        awake = len(inboxes) - is_lagging
        node = int(chance() * awake)
        if not self.system.places[state.places[node][0]].waits:
            return self.make(state, node, START)
        if self._may_wait and chance() < _WAITS:
            return self._wait(state)
        if last and chance() < style.follows_news:
            heard = [
                other for other, inbox in enumerate(inboxes[:awake]) if inbox and inbox[-1].source.move == last.name
            ]
            while heard:
                other = heard.pop(int(chance() * len(heard)))
                if move := self._hear(state, other, state.takeable(other)[-1]):
                    return move
        is_behind = self._wakes_at is not None and not is_lagging and inboxes[-1]
        if is_behind and chance() < _CATCHES_UP and (move := self._hear(state, len(inboxes) - 1, inboxes[-1][0])):
            return move
        if chance() < style.takes_message:
            ready = [other for other, inbox in enumerate(inboxes[:awake]) if inbox]
            while ready:
                other = ready.pop(int(chance() * len(ready)))
                messages = inboxes[other][:1] if chance() < style.takes_oldest else state.takeable(other)
                if move := self._hear(state, other, messages[int(chance() * len(messages))]):
                    return move
        if self._actors and chance() < style.acts_again:
            node = self._actors[int(chance() * len(self._actors))]
        elif destination is not None and chance() < self._destination_acts:
            node = destination
        self._actors.append(node)
        return self.own_move(state, node, destination)

    def states(self, size: int, moves: int, destination: int = 0) -> Iterator[tuple[State, Move | None]]:
        """Walk from the initial state, and give the state and the move after each step. The state is reused."""
        state, last = self.system.start(size), None
        for _ in range(moves):
            last = self.step(state, destination, last)
            yield state, last

    def _hear(self, state: State, node: int, message: QueuedMessage) -> Move | None:
        """Take a message. An optional one that would change nothing is dropped instead, so that older ones stay."""
        world, inbox = state.world, state.inboxes[node]
        variables = world.variables[node]
        before = world.now, variables, state.places[node]
        move = self.make(state, node, TAKE, message.source)
        is_unchanged = world is state.world and before == (world.now, world.variables[node], state.places[node])
        if move and message.is_optional and is_unchanged:
            world.variables[node] = variables
            state.inboxes[node] = tuple([other for other in inbox if other.source.move != message.source.move])
            return None
        return move

    def own_move(self, state: State, node: int, destination: int | None) -> Move | None:
        """An input, or an event."""
        chance, system, inputs = self._random.random, self.system, self._inputs(len(state.places))
        index, arguments = state.places[node]
        chooser = self._chooser(node)  # an event's guard may read the cost of a link
        kinds: list[tuple[str, Any]] = [(INPUT, kind) for kind in inputs]
        for verb, event in system.places[index].events.items():
            if options := event.options(node, state.world.variables[node], arguments, state.world, None, chooser):
                kinds.append((verb, options))
        if not kinds:
            self.moves_made += 1
            return None
        verb, given = kinds[int(chance() * len(kinds))]
        if verb == INPUT:
            fields = [
                destination
                if isinstance(choices, range) and destination is not None and chance() < self._destination_is_named
                else choices[int(chance() * len(choices))]
                for choices in inputs[given]
            ]
            return self.make(state, node, verb, (given, tuple(fields)))
        return self.make(state, node, verb, given[int(chance() * len(given))], chooser)

    def _chooser(self, node: int) -> Chooser:
        chooser = _RandomChooser(node)
        chooser.chance, chooser.link_fails = self._random.random, self._style.link_fails
        return chooser

    def make(
        self, state: State, node: int, verb: str, value: Any = None, chooser: Chooser | None = None
    ) -> Move | None:
        self.moves_made += 1
        chooser, name = chooser or self._chooser(node), self._new_name()
        move = tuple.__new__(Move, (name, node, verb, value, ()))
        if not self.system.apply(state, move, chooser):
            return None
        if not chooser.made:
            return move
        unusual = [made for made in chooser.made if made.value is not False or made.kind == "way"]
        return Move(name, node, verb, value, tuple(unusual))

    def perhaps_repeat(self, state: State, recent: Sequence[Move]) -> Move | None:
        """Now and then, do the last few moves again many times over, to reach a number that the protocol tests for."""
        random = self._random
        if not self._rounds or not recent or random.random() > _REPEATS:
            return None
        block, rounds = recent[-random.randint(1, _LONGEST_ROUND) :], random.choice(self._rounds)
        names = {move.name: self._new_name() for move in block}
        if any(move.verb == REPEAT or (move.verb == TAKE and move.cause not in names) for move in block):
            return None
        again = [move._replace(name=names[move.name]) for move in block]
        again = [m._replace(value=MessageId(names[m.value[0]], m.value[1])) if m.verb == TAKE else m for m in again]
        trial, once = state.copy(), Move(self._new_name(), 0, REPEAT, (1, tuple(again)))
        if not self.system.apply(trial, once) or trial.world.variables == state.world.variables:
            return None
        self.moves_made += rounds * len(block)
        move = once._replace(value=(rounds, tuple(again)))
        return move if self.system.apply(state, move) else None

    def perhaps_keep_alive(self, state: State) -> Move | None:
        """Repeat a move that sends a unicast, just within some timeout, until all other deadlines are past."""
        random, periods = self._random, self._periods
        if random.random() > _KEEPS_ALIVE or not all(
            message.is_optional for inbox in state.inboxes for message in inbox
        ):
            return None
        size = len(state.places)
        for _ in range(size**2):
            trial, block = state.copy(), list[Move]()
            move = self.own_move(trial, random.randrange(size), random.randrange(size))
            while move and len(block) < _LONGEST_ROUND:
                block.append(move)
                queued = ((other, message) for other in range(size) for message in trial.takeable(other))
                sure = [(other, m.source) for other, m in queued if m.source.move == move.name and not m.is_optional]
                move = None
                for receiver, source in sure[:1]:
                    move = self.make(trial, receiver, TAKE, source)
            if block[1:] and not move:
                break
        if not periods or not block:
            return None
        duration = min(random.choice(periods), random.choice(periods)) - 1
        rounds = min(sum(periods[-2:]) // duration + 1, _MOST_WAITS)  # one deadline may set off another
        self.moves_made += rounds * len(block)
        move = Move(self._new_name(), 0, REPEAT, (rounds, (*block, Move(self._new_name(), 0, WAIT, duration))))
        return move if self.system.apply(state, move) else None

    def _deadlines(self, state: State) -> set[int]:
        times = chain.from_iterable(map(self._times(), state.world.variables))
        return {time for time in times if time > state.world.clock}

    def chase(self, state: State, sender: Move, data: frozenset[int]) -> Iterator[Move]:
        """Hand on the data that a move sent, hop by hop, with whatever must be taken before it.

        Where a node takes the packet and sends nothing, it may have stored it, so one of its events is tried.
        It gives up where so much is ahead of the packet that the messages must be multiplying.
        """
        is_chased = False
        for _ in range(4 * len(state.places)):
            queued = ((node, message) for node, inbox in enumerate(state.inboxes) for message in inbox)
            sent = [(node, message) for node, message in queued if message.source.move == sender.name]
            packets = [(node, message) for node, message in sent if message.kind in data]
            packets = packets or [(node, message) for node, message in sent if not message.is_optional]
            if not packets:
                if not is_chased or sender.verb != TAKE or not (move := self._release(state, sender.node)):
                    return
                yield (sender := move)
                continue
            (node, packet), is_chased = self._random.choice(packets), True
            if len(state.inboxes[node]) > _LONGEST_CHASED_INBOX:
                return
            while True:
                ahead = state.takeable(node)
                source = next(
                    (message.source for message in ahead if message.source.move == sender.name), ahead[-1].source
                )
                if not (move := self.make(state, node, TAKE, source)):
                    return
                yield move
                if source == packet.source:
                    break
            sender = move

    def _release(self, state: State, node: int) -> Move | None:
        """An event of the node, if its last move changed it."""
        (index, arguments), variables = state.places[node], state.world.variables[node]
        if not arguments and (node, variables) in state.last[0]:
            return None
        events = self.system.places[index].events.items()
        ways = [
            (verb, pick) for verb, event in events for pick in event.options(node, variables, arguments, state.world)
        ]
        return self.make(state, node, *self._random.choice(ways)) if ways else None

    def _wait(self, state: State) -> Move | None:
        """Jump to a stored deadline or to just before it, or as far as a message under way allows."""
        loses = self.may_lose and self._random.random() < _LOSES_MESSAGES
        clock, longest = state.world.clock, self.system.longest_wait(state, loses)
        durations = [deadline - clock + step for deadline in sorted(self._deadlines(state)) for step in (-1, 0)]
        durations += [self.system.delay or 1, *self._shapes.clock_thresholds]
        duration = self._random.choice(durations)
        duration = duration if longest is None else min(duration, longest)
        if not loses:
            return self.make(state, 0, WAIT, duration) if duration else None
        self.moves_made += 1
        move = Move(self._new_name(), 0, WAIT, duration + (longest is None), (LOSES,))
        return move if move.value and self.system.apply(state, move) else None
