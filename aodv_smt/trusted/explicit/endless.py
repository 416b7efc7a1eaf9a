"""Show on the reference interpreter that messages never die out, though no state comes back.

They may multiply, or count their hops. The argument is that there is a set of messages which contains all that wait,
whose handlers change no node and send only messages in the set, and of which some set one another off in a cycle.
A number that grows along the way is replaced by one that is only known to be at least so large.
"""

from __future__ import annotations

from typing import Any, NoReturn

from aodv_smt.frozen import replace
from aodv_smt.trusted.interpreter.network import Envelope, Network
from aodv_smt.trusted.interpreter.properties import has_cycle
from aodv_smt.trusted.model.protocol import Send
from aodv_smt.trusted.model.types import NAT, Collection, Record, Type

_MOST_MESSAGES, _MOST_LINES = 300, 2_000

Addressed = tuple[int, Envelope]


class _Undecided(Exception):
    """What happens next depends on how large a number is, or is not covered by the argument."""


class _AtLeast:
    """Any number from `least` up. An operation whose result is not the same, or alike, for all of them is undecided."""

    def __init__(self, least: int) -> None:
        self.least = least

    def __repr__(self) -> str:
        return f"{self.least}+"

    def _given(self, is_clear: Any, result: Any) -> Any:
        if not is_clear:
            raise _Undecided
        return result

    def _exceeds(self, other: Any, by: int) -> bool:
        return isinstance(other, int) and self.least >= other + by

    def __add__(self, other: Any) -> _AtLeast:
        return _AtLeast(self.least + _least(other))

    def __sub__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 0), _AtLeast(self.least - _least(other)))

    def __rsub__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 0), 0)  # the language's subtraction stops at 0

    def __mul__(self, factor: int) -> _AtLeast:
        return _AtLeast(self.least * factor)

    def __floordiv__(self, divisor: int) -> _AtLeast:
        return _AtLeast(self.least // divisor)

    def __lt__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 0), False)

    def __le__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 1), False)

    def __gt__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 1), True)

    def __ge__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 0), True)

    def __eq__(self, other: Any) -> Any:
        return self._given(self._exceeds(other, 1), False)

    def __mod__(self, divisor: int) -> NoReturn:
        raise _Undecided

    def __hash__(self) -> NoReturn:
        raise _Undecided

    __radd__, __rmul__ = __add__, __mul__


def is_endless(network: Network) -> bool:
    """True only if messages are handled for ever, in any fair order, when the first open alternative is taken."""
    if not all(network.model.places[index].waits for index, _ in network.places):
        return False
    scratch = Network(replace(network.model, stamped=()), network.code, len(network.inboxes))
    scratch.links, scratch.costs, scratch.world.clock = network.links, network.costs, network.world.clock
    numbers: dict[str, int] = {}
    edges: list[tuple[int, int]] = []
    waiting: list[tuple[Addressed, ...]] = []

    def number(line: tuple[Addressed, ...]) -> int:
        """`line` ends in a message, and before it has those that set it off."""
        node, message = line[-1]
        key = repr((node, message.kind, message.sender, message.body))
        waiting.extend([line] * (key not in numbers))
        return numbers.setdefault(key, len(numbers))

    for node, inbox in enumerate(network.inboxes):
        for message in inbox:
            number(((node, message),))
    try:
        for rank, line in enumerate(waiting):
            if rank == _MOST_MESSAGES:
                return False
            for sent in _sent_on(network, scratch, *line[-1]):
                edges.append((rank, number((*line, _widened(network, line, sent)))))
    except _Undecided:
        return False
    return has_cycle(edges)


def _sent_on(network: Network, scratch: Network, node: int, message: Envelope) -> list[Addressed]:
    scratch.places, scratch.world.variables = list(network.places), list(network.world.variables)
    scratch.inboxes[node].clear()
    record = network.model.messages[message.kind].record
    scratch.inboxes[node].append(message._replace(body=_joined(message.body, message.body, record)))
    frame, place = scratch.begin(node), network.model.places[network.places[node][0]]
    frame.next, sent = [arm for arm in frame.next if arm not in place.events], list[Addressed]()
    for _ in range(_MOST_LINES):
        way = next(((step, picked) for step in frame.next for picked in scratch.options(frame, step)), None)
        if not way:
            break
        effect = scratch.fire(frame, *way)
        sent += [(other, effect.value) for other in sorted(effect.reached) if isinstance(way[0].action, Send)]
    if frame.next or (scratch.places, scratch.world.variables) != (network.places, network.world.variables):
        raise _Undecided
    return sent


def _widened(network: Network, line: tuple[Addressed, ...], new: Addressed) -> Addressed:
    """The message, or one that stands for it too, if it is like an earlier one but for numbers that have grown."""
    node, message = new
    for old in (
        old for at, old in reversed(line) if (at, old.kind, old.sender) == (node, message.kind, message.sender)
    ):
        try:
            return node, message._replace(body=_joined(old.body, message.body, network.model.messages[old.kind].record))
        except _Undecided:
            continue
    return new


def _joined(old: Any, new: Any, whole: Type) -> Any:
    """A value that stands for `new`, and in which no two unknown numbers are the same object."""
    if isinstance(whole, Record):
        return tuple(_joined(one, other, part) for (_, part), one, other in zip(whole.fields, old, new, strict=True))
    if isinstance(whole, Collection) and whole.value and old.keys() == new.keys():
        return {key: _joined(old[key], new[key], whole.value) for key in sorted(new)}
    if whole == NAT and _least(old) <= _least(new):
        if isinstance(old, _AtLeast):
            return _AtLeast(old.least)
        return _AtLeast(_least(new)) if isinstance(new, _AtLeast) or new > old else new
    if old != new:
        raise _Undecided
    return new


def _least(number: Any) -> int:
    return number.least if isinstance(number, _AtLeast) else int(number)
