"""Describe a state by the relations that hold in it, so that the search can tell what it has not seen before.

All is seen for one destination. A *feature* compares an entry or a message with the marks of a node that it concerns,
and leaves out the nodes' names and the numbers themselves.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from aodv_smt.guessing.search.moves import State
from aodv_smt.guessing.search.readings import Readers, Reading
from aodv_smt.guessing.shapes import Shapes

_MOST_REMEMBERED = 60_000

_Holding = tuple[tuple[Reading, ...], tuple[Reading, ...]]
"""A node's marks and its stored offers."""


class Features:
    """Features are numbered as they are met, and a set of them is a bit mask."""

    def __init__(self, shapes: Shapes, readers: Readers) -> None:
        self._readers, self._destination = readers, 0
        self._bits: dict[Any, int] = {}
        self._forget()
        sorts = readers.sorts
        # A difference is told apart by its sign, and by which of the protocol's own large numbers it exceeds.
        large = {
            field: [each for each in shapes.thresholds(field) if each > 2 and not shapes.is_time(field)]
            for fields in sorts.values()
            for field in fields
        }
        gaps = {
            field: sorted({0, 1, *(each + 1 for each in own), *(-each for each in own)}) for field, own in large.items()
        }
        self._alone = {
            item: [[] if shapes.is_time(each) else gaps[each] for each in fields] for item, fields in sorts.items()
        }
        self._pairs = {
            (one, other): [
                (left, right, gaps[field])
                for left, field in enumerate(sorts[one])
                for right, like in enumerate(sorts[other])
                if shapes.sort(field) == shapes.sort(like)
            ]
            for one in sorts
            for other in sorts
        }

    def _forget(self) -> None:
        self._numbers: dict[Any, int] = {}
        self._things: list[Any] = []
        self._by_identity: dict[int, dict[Any, tuple[int, Any]]] = defaultdict(dict)
        self._masks: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)

    def of(self, state: State, destination: int) -> int:
        if len(self._masks[destination]) + len(self._by_identity[destination]) > _MOST_REMEMBERED:
            self._forget()
        known = self._by_identity[destination]
        masks = self._masks[destination]
        things = self._things
        readers = self._readers
        mask, self._destination = 0, destination
        held = [
            (
                known.get(id(each) + node)
                or self._note(id(each) + node, each, readers.of_node(each, destination, node == destination))
            )[0]
            for node, each in enumerate(state.world.variables)
        ]
        for node, own in enumerate(held):
            marks, offers = things[own]
            for reading in marks + offers:
                other = node if reading[3] is None else reading[3]
                key = (-1, own, held[other], node, other)
                if key not in masks:
                    masks[key] = self._stored(things[own], things[held[other]], node, other)
                mask |= masks[key]
            for kind, body, sender, _, _, _, _, _ in state.inboxes[node]:
                said = (
                    known.get((id(body), kind))
                    or self._note((id(body), kind), body, readers.of_message[kind](body, destination))
                )[0]
                if things[said]:
                    key = (said, own, held[sender], node, sender)
                    if key not in masks:
                        masks[key] = self._sent(things[said], marks, things[held[sender]][0], node, sender)
                    mask |= masks[key]
        return mask

    def _note(self, key: Any, value: Any, readings: Any) -> tuple[int, Any]:
        """Equal readings get the same number. The value is kept, so that its identity stays its own."""
        number = self._numbers.setdefault(readings, len(self._things))
        if number == len(self._things):
            self._things.append(readings)
        self._by_identity[self._destination][key] = number, value
        return number, value

    def _bit(self, *feature: Any) -> int:
        return self._bits.get(feature) or self._bits.setdefault(feature, 1 << len(self._bits))

    def _versus(self, reading: Reading, marks: Sequence[Reading], node: int) -> tuple[Any, ...]:
        item, flags, numbers, _ = reading
        found: list[Any] = [item, flags, node == self._destination]
        for other, own_flags, others, _ in marks:
            found += other, own_flags
            found += [bisect(gaps, numbers[left] - others[right]) for left, right, gaps in self._pairs[item, other]]
        return tuple(found)

    def _stored(self, holding: _Holding, ahead: _Holding, node: int, other: int) -> int:
        mask, returns = 0, node in [each[3] for each in ahead[0]]
        for reading in holding[0] + holding[1]:
            if other == (node if reading[3] is None else reading[3]):
                sizes = [bisect(gaps, each) for each, gaps in zip(reading[2], self._alone[reading[0]], strict=True)]
                mask |= self._bit("held", *sizes, self._versus(reading, holding[0], node))
                mask |= self._bit("leads", returns, node == self._destination, self._versus(reading, ahead[0], other))
        return mask

    def _sent(
        self, readings: Sequence[Reading], marks: Sequence[Reading], behind: Sequence[Reading], node: int, sender: int
    ) -> int:
        mask, ways = 0, (sender in [each[3] for each in marks], node in [each[3] for each in behind])
        for reading in readings:
            mask |= self._bit("from", self._versus(reading, behind, sender)) | self._bit(
                "to", ways, self._versus(reading, marks, node)
            )
        return mask
