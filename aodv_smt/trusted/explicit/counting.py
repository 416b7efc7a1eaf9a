"""Show on the reference interpreter that messages never die out, because nodes keep raising one another's numbers.

In a *sweep*, each node that has a message takes one. Suppose that some sweeps lead from a state S to S + D, which
differs from it only in that numbers have grown. They are then run once more, from S + kD for an unknown k >= 0.
If each test comes out the same for every k, and they end in S + (k + 1)D, they can be repeated for ever.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NoReturn

from aodv_smt.frozen import replace
from aodv_smt.trusted.interpreter.network import Envelope, Network
from aodv_smt.trusted.model.protocol import Model
from aodv_smt.trusted.model.types import NAT, Collection, Record, Type, tuple_of

_MOST_SWEEPS, _MOST_LINES = 24, 2_000

State = list[tuple[tuple[int, Any], Any, list[Envelope]]]
"""Each node's place, variables and inbox."""


class _Unlike(Exception):
    """Two states differ in more than their numbers, or what happens next depends on k."""


class _Linear:
    """The number `start` + k * `step`. A comparison has a result only if that is the same for every k >= 0."""

    def __init__(self, start: int, step: int) -> None:
        self.start, self.step = start, step

    def __add__(self, other: Any) -> Any:
        start, step = (other.start, other.step) if isinstance(other, _Linear) else (other, 0)
        return _linear(self.start + start, self.step + step)

    def __sub__(self, other: Any) -> Any:
        return self + other * -1

    def __rsub__(self, other: Any) -> Any:
        return self * -1 + other

    def __mul__(self, factor: int) -> Any:
        return _linear(self.start * factor, self.step * factor)

    def __floordiv__(self, divisor: int) -> Any:
        return _linear(self._in_steps_of(divisor) // divisor, self.step // divisor)

    def __mod__(self, divisor: int) -> int:
        return self._in_steps_of(divisor) % divisor

    def _in_steps_of(self, divisor: int) -> int:
        if self.step % divisor:
            raise _Unlike
        return self.start

    def __lt__(self, other: Any) -> bool:
        return _is_negative(self - other)

    def __gt__(self, other: Any) -> bool:
        return _is_negative(other - self)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __eq__(self, other: Any) -> bool:
        return not (self < other or self > other)

    def __hash__(self) -> NoReturn:
        raise _Unlike

    __radd__, __rmul__ = __add__, __mul__


def _linear(start: int, step: int) -> Any:
    return _Linear(start, step) if step else start


def _is_negative(number: int | _Linear) -> bool:
    if not isinstance(number, _Linear):
        return number < 0
    if (number.start < 0) != (number.step < 0):
        raise _Unlike
    return number.start < 0


def counts_for_ever(network: Network) -> bool:
    """True only if sweeps go on for ever, when the first open alternative is taken."""
    model = network.model
    if not all(model.places[index].waits for index, _ in network.places):
        return False
    scratch = Network(replace(model, stamped=()), network.code, len(network.inboxes))
    scratch.links, scratch.costs, scratch.world.clock = network.links, network.costs, network.world.clock
    first = _state(network)
    for count, last in enumerate(list(islice(_sweeps(scratch, first), _MOST_SWEEPS)), 1):
        with suppress(_Unlike):
            start, end = (_extended(model, first, last, laps) for laps in (0, 1))
            if next(islice(_sweeps(scratch, start), count - 1, None), None) == end:
                return True
    return False


def _sweeps(network: Network, state: State) -> Iterator[State]:
    """The state after each sweep, until no message is left or a node is stuck."""
    for node, (place, variables, inbox) in enumerate(state):
        network.places[node], network.world.variables[node], network.inboxes[node] = place, variables, deque(inbox)
    while any(network.inboxes):
        for node, waiting in enumerate(network.inboxes):
            if waiting and not _handle(network, node):
                return
        yield _state(network)


def _handle(network: Network, node: int) -> bool:
    frame, place = network.begin(node), network.model.places[network.places[node][0]]
    frame.next = [arm for arm in frame.next if arm not in place.events]
    for _ in range(_MOST_LINES):
        way = next(((step, picked) for step in frame.next for picked in network.options(frame, step)), None)
        if not way:
            break
        network.fire(frame, *way)
    return not frame.next


def _state(network: Network) -> State:
    """Of a message's time, a handler sees only whether it has one."""
    inboxes = ([Envelope(*one[:3], one.time and 1) for one in inbox] for inbox in network.inboxes)
    return list(zip(network.places, network.world.variables, inboxes, strict=True))


def _extended(model: Model, first: State, last: State, laps: int) -> State:
    """The state S + (k + `laps`)D, where S is the `first` and S + D the `last`."""
    found: State = []
    for ((index, arguments), variables, inbox), (place, later, arrived) in zip(first, last, strict=True):
        if index != place[0] or [one.kind for one in inbox] != [one.kind for one in arrived]:
            raise _Unlike
        whole = tuple_of([var.type for var in model.places[index].parameters])
        letters = [
            one._replace(body=_grown(one.body, other.body, model.messages[one.kind].record, laps))
            for one, other in zip(inbox, arrived, strict=True)
        ]
        values = _grown(variables, later, tuple_of([var.type for var in model.variables]), laps)
        found.append(((index, _grown(arguments, place[1], whole, laps)), values, letters))
    return found


def _grown(old: Any, new: Any, whole: Type, laps: int) -> Any:
    if isinstance(whole, Record):
        parts = zip(old, new, whole.fields, strict=True)
        return tuple(_grown(one, other, part, laps) for one, other, (_, part) in parts)
    if isinstance(whole, Collection) and whole.value and old.keys() == new.keys():
        return {key: _grown(old[key], new[key], whole.value, laps) for key in old}
    if whole == NAT and old <= new:
        return _linear(old + laps * (new - old), new - old)
    if old != new:
        raise _Unlike
    return old
