"""Draw moves at random. The odds say only that news tends to travel on, and that links mostly work."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from random import Random
from typing import Any

from aodv_smt.guessing.search.moves import INPUT, REPEAT, START, TAKE, WAIT, Chooser, Decision, Move, Mover, State
from aodv_smt.guessing.search.readings import Readers
from aodv_smt.guessing.shapes import Shapes
from aodv_smt.trusted.model.flow import CLOCK, message_path
from aodv_smt.trusted.model.types import BOOL, NAT, NODE

_FOLLOWS_NEWS, _TAKES_MESSAGE, _LINK_FAILS = 0.5, 0.5, 0.25
_FAVOURS_DESTINATION = 0.15
_WAITS = 0.15
_REPEATS = 0.02
_KEEPS_ALIVE = 0.1
_MOST_ROUNDS, _LONGEST_ROUND, _MOST_WAITS = 70_000, 4, 50


class _RandomChooser(Chooser):
    __slots__ = ("chance",)
    chance: Callable[[], float]

    def decide(self, options: Sequence[Decision]) -> Decision:
        chance = self.chance()
        return options[chance < _LINK_FAILS if options[0][0] == "down" else int(chance * len(options))]


def input_values(shapes: Shapes, size: int) -> dict[int, list[Sequence[Any]]]:
    """For each kind of input, the values to try in each field: small numbers, and those around its thresholds."""
    found: dict[int, list[Sequence[Any]]] = {}
    for kind, each in enumerate(shapes.model.messages):
        for name, whole in each.record.fields if each.is_input else ():
            limits = shapes.thresholds((*message_path(each.record), name)) if whole == NAT else []
            numbers = sorted({0, 1, 2, 3, *(max(0, limit + step) for limit in limits for step in (-1, 0, 1))})
            found.setdefault(kind, []).append(
                range(size) if whole == NODE else (False, True) if whole == BOOL else numbers
            )
        if each.is_input:
            found.setdefault(kind, [])
    return found


class Walker:
    """Waiting undoes routes, so a walk that is to build them up sets `may_wait` to False."""

    def __init__(self, mover: Mover, shapes: Shapes, readers: Readers, size: int, random: Random) -> None:
        self._readers = readers
        self._mover = mover
        self._shapes = shapes
        self._size = size
        self._random = random
        self._inputs = input_values(shapes, size)
        self._names = count()
        counters = [field for field, whole in shapes.types.items() if whole == NAT and not shapes.is_time(field)]
        limits = {limit for field in counters for limit in shapes.thresholds(field) if 3 < limit < _MOST_ROUNDS}
        # A number may go up by one or two in a round, and a signed comparison turns at half of its modulus.
        self._rounds = sorted({limit // part + step for limit in limits for part in (1, 2) for step in (-1, 0, 1, 2)})
        self._periods = [each for each in shapes.increments(CLOCK) if each > 1]
        self.moves_made, self.may_wait = 0, True

    def step(self, state: State, destination: int, last: Move | None) -> Move | None:
        """Make one move, with some favour for the messages of the `last` one.

        None if the one that was drawn cannot happen.
        """
        chance, mover = self._random.random, self._mover
        node = int(chance() * self._size)
        if not mover.places[state.places[node][0]].waits:
            return self.make(state, node, START)
        if self.may_wait and mover.model.timing and chance() < _WAITS:
            return self._wait(state)
        if last and chance() < _FOLLOWS_NEWS:
            heard = [
                (other, each.source)
                for other, inbox in enumerate(state.inboxes)
                if inbox and inbox[-1].source[0] == last.name
                for each in state.takeable(other)[-1:]
            ]
            if heard:
                node, source = heard[int(chance() * len(heard))]
                return self.make(state, node, TAKE, source)
        if chance() < _TAKES_MESSAGE and (ready := [each for each in range(self._size) if state.inboxes[each]]):
            node = ready[int(chance() * len(ready))]
            messages = state.takeable(node)
            return self.make(state, node, TAKE, messages[int(chance() * len(messages))].source)
        return self._own_move(state, destination if chance() < _FAVOURS_DESTINATION else node, destination)

    def _own_move(self, state: State, node: int, destination: int) -> Move | None:
        """An input, or an event."""
        chance, mover = self._random.random, self._mover
        index, arguments = state.places[node]
        kinds: list[tuple[str, Any]] = [(INPUT, kind) for kind in self._inputs]
        for verb, event in mover.places[index].events.items():
            if options := event.options(node, state.world.variables[node], arguments, state.world):
                kinds.append((verb, options))
        if not kinds:
            self.moves_made += 1
            return None
        verb, given = kinds[int(chance() * len(kinds))]
        if verb == INPUT:
            fields = [
                destination
                if isinstance(each, range) and chance() < _FAVOURS_DESTINATION
                else each[int(chance() * len(each))]
                for each in self._inputs[given]
            ]
            return self.make(state, node, verb, (given, tuple(fields)))
        return self.make(state, node, verb, given[int(chance() * len(given))])

    def make(self, state: State, node: int, verb: str, value: Any = None) -> Move | None:
        self.moves_made += 1
        chooser, name = _RandomChooser(node), next(self._names)
        chooser.chance = self._random.random
        if not self._mover.apply(state, Move(name, node, verb, value), chooser):
            return None
        return Move(
            name, node, verb, value, tuple([each for each in chooser.made if each[2] is not False or each[0] == "way"])
        )

    def perhaps_repeat(self, state: State, recent: Sequence[Move]) -> Move | None:
        """Now and then, do the last few moves again many times over, to reach a number that the protocol tests for."""
        random = self._random
        if not self._rounds or not recent or random.random() > _REPEATS:
            return None
        block, rounds = recent[-random.randint(1, _LONGEST_ROUND) :], random.choice(self._rounds)
        names = {each.name: next(self._names) for each in block}
        if any(each.verb == REPEAT or (each.verb == TAKE and each.value[0] not in names) for each in block):
            return None
        again = [
            each._replace(
                name=names[each.name], value=(names[each.value[0]], each.value[1]) if each.verb == TAKE else each.value
            )
            for each in block
        ]
        trial, once = state.copy(), Move(next(self._names), 0, REPEAT, (1, tuple(again)))
        if not self._mover.apply(trial, once) or trial.world.variables == state.world.variables:
            return None
        self.moves_made += rounds * len(block)
        move = once._replace(value=(rounds, tuple(again)))
        return move if self._mover.apply(state, move) else None

    def perhaps_keep_alive(self, state: State) -> Move | None:
        """Repeat a move that sends a unicast, just within some timeout, until all other deadlines are past."""
        random, periods = self._random, self._periods
        if random.random() > _KEEPS_ALIVE or not all(each.is_optional for inbox in state.inboxes for each in inbox):
            return None
        for _ in range(self._size**2):
            trial, block = state.copy(), list[Move]()
            move = self._own_move(trial, random.randrange(self._size), random.randrange(self._size))
            while move and len(block) < _LONGEST_ROUND:
                block.append(move)
                sure = [
                    (other, each.source)
                    for other in range(self._size)
                    for each in trial.takeable(other)
                    if each.source[0] == move.name and not each.is_optional
                ]
                move = self.make(trial, sure[0][0], TAKE, sure[0][1]) if sure else None
            if block[1:] and not move:
                break
        if not periods or not block:
            return None
        duration = min(random.choice(periods), random.choice(periods)) - 1
        rounds = min(sum(periods[-2:]) // duration + 1, _MOST_WAITS)  # one deadline may set off another
        self.moves_made += rounds * len(block)
        move = Move(next(self._names), 0, REPEAT, (rounds, (*block, Move(next(self._names), 0, WAIT, duration))))
        return move if self._mover.apply(state, move) else None

    def _deadlines(self, state: State) -> set[int]:
        return {
            each
            for variables in state.world.variables
            for each in self._readers.times(variables)
            if each > state.world.clock
        }

    def chase(self, state: State, sender: Move, data: set[int]) -> Iterator[Move]:
        """Hand on the data that a move sent, hop by hop, with whatever must be taken before it."""
        for _ in range(3 * self._size):
            sent = [
                (node, each)
                for node, inbox in enumerate(state.inboxes)
                for each in inbox
                if each.source[0] == sender.name
            ]
            packets = [pair for pair in sent if pair[1].kind in data] or [
                pair for pair in sent if not pair[1].is_optional
            ]
            if not packets:
                return
            node, packet = self._random.choice(packets)
            while True:
                ahead = state.takeable(node)
                source = next((each.source for each in ahead if each.source[0] == sender.name), ahead[-1].source)
                if not (move := self.make(state, node, TAKE, source)):
                    return
                yield move
                if source == packet.source:
                    break
            sender = move

    def _wait(self, state: State) -> Move | None:
        """Jump to a stored deadline or to just before it, or as far as a message under way allows."""
        clock, longest = state.world.clock, self._mover.longest_wait(state)
        durations = [each - clock + step for each in sorted(self._deadlines(state)) for step in (-1, 0)]
        durations += [self._mover.delay or 1, *self._shapes.clock_thresholds]
        duration = self._random.choice(durations)
        duration = duration if longest is None else min(duration, longest)
        return self.make(state, 0, WAIT, duration) if duration else None
