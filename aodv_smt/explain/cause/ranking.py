"""The numbers by which a protocol ranks its routes, read off the flow of its values and never off their names."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import getitem
from typing import Any

from aodv_smt.engines.shapes import Item, Shapes, Slot
from aodv_smt.explain.cause.timeline import Moment, Timeline
from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.network import World
from aodv_smt.trusted.model.flow import Field
from aodv_smt.trusted.model.protocol import Assign, Send


@frozen
class Measure:
    """A sequence number, which goes back to some node's own counter and of which more is better; or else a metric."""

    slot: Slot
    is_sequence: bool

    @property
    def name(self) -> str:
        return next(word for word in reversed(self.slot.field) if word != "$")


Standing = Mapping[Measure, int]
"""The numbers of an entry, or those that a message claims; sequence numbers come first."""


@frozen
class RankedTable:
    """A variable with an entry for each destination; or, in a protocol with one root, a node's plain variables."""

    item: Item
    measures: tuple[Measure, ...]

    @property
    def variables(self) -> set[str]:
        return {measure.slot.field[0] for measure in self.measures}


class Ranking:
    """`tables` has the one that the routing graph reads first. All standings are for the loop's destination."""

    def __init__(self, timeline: Timeline, shapes: Shapes) -> None:
        self._timeline, self._shapes = timeline, shapes
        tables = [RankedTable(item, self._measures(item)) for item in shapes.table_entries]
        self.tables = sorted((table for table in tables if table.measures), key=self._is_unobserved)
        ranked = (name for table in self.tables[:1] for name in table.variables)
        self.routing_variables = {*ranked, *(field[0] for field in shapes.observed)}
        self._descending = {
            measure for table in self.tables for measure in table.measures if self._falls(table, measure)
        }

    def standing(self, table: RankedTable, world: World, node: int) -> Standing | None:
        """None if the node has no entry."""
        entry = self._member(table.item, world.variables[node])
        return None if entry is None else {measure: _at(entry, measure.slot) for measure in table.measures}

    def is_better(self, one: Standing | None, other: Standing | None) -> bool:
        """By the numbers that both have. Any entry is better than none."""
        if one is None or other is None:
            return one is not None
        for measure in one:
            if measure in other and one[measure] != other[measure]:
                return (one[measure] > other[measure]) == (measure.is_sequence or measure in self._descending)
        return False

    def claim(self, table: RankedTable, sending: Moment, stored: Standing | None = None) -> Standing:
        """The numbers that a message gives the destination; none unless a receiver `stored` a route from it."""
        changes = (moment for moment in self._timeline.consequences(sending) if self.changes_route(table, moment))
        stored = stored or next(filter(None, (self.standing(table, one.after, one.node) for one in changes)), {})
        message = sending.effect.value
        offers = {measure: list(self._offers(measure, message.kind, message.body)) for measure in stored}
        return {
            measure: stored[measure] if stored[measure] in own else own[0] for measure, own in offers.items() if own
        }

    def changes_route(self, table: RankedTable, moment: Moment) -> bool:
        """Whether the line changes the node's numbers or its next hops."""
        before, after = (
            (self.standing(table, world, moment.node), self._timeline.next_hops(world, moment.node))
            for world in (moment.before, moment.after)
        )
        return isinstance(moment.step.action, Assign) and before != after

    def counters(self) -> Iterator[Slot]:
        """The variables from which the sequence numbers are drawn."""
        fields = [measure.slot.field for table in self.tables for measure in table.measures]
        return self._counters_behind(fields)

    def _measures(self, item: Item) -> tuple[Measure, ...]:
        shapes = self._shapes
        measures = (
            Measure(slot, any(self._counters_behind([slot.field])))
            for slot in item.slots
            if shapes.is_ranked(slot.field)
            and not shapes.is_time(slot.field)
            and any(field[0].startswith("%") and field in shapes.types for field in shapes.flow.upstream([slot.field]))
        )
        return tuple(sorted(measures, key=lambda measure: not measure.is_sequence))

    def _counters_behind(self, fields: Sequence[Field]) -> Iterator[Slot]:
        flow = self._shapes.flow
        behind = flow.upstream(fields)
        plain = (slot for slot in self._shapes.items[0].slots if slot.field in behind)
        return (slot for slot in plain if slot.field in flow.sources.get(slot.field, ()))

    def _is_unobserved(self, table: RankedTable) -> bool:
        return self._shapes.observed.isdisjoint(slot.field for slot in (*table.item.keys, *table.item.slots))

    def _falls(self, table: RankedTable, measure: Measure) -> bool:
        """Whether a metric is a quality, and falls along a path. The destination's own claim is the best there is."""
        timeline = self._timeline
        own = [
            self.claim(table, moment).get(measure, 0)
            for moment in timeline.moments
            if moment.node == timeline.destination and isinstance(moment.step.action, Send)
        ]
        standings = (self.standing(table, moment.after, moment.node) for moment in timeline.moments)
        stored = {standing[measure] for standing in standings if standing}
        return max(own, default=0) > 1 and all(number <= max(own) for number in stored)

    def _offers(self, measure: Measure, kind: int, body: Any) -> Iterator[int]:
        """The values of the message's fields that are ever copied, perhaps by way of another table, to the measure."""
        sources = self._shapes.flow.sources
        fields = [measure.slot.field]
        for field in fields:
            found = sources.get(field, ()) if not field[0].startswith("%") else ()
            fields += [source for source in found if isinstance(source, tuple) and source not in fields]
        for item in self._shapes.items:
            if item.kind == kind and (member := self._member(item, body)) is not None:
                yield from (_at(member, slot) for slot in item.slots if slot.field in fields)

    def _member(self, item: Item, whole: Any) -> Any:
        """The part of a node's variables, or of a message, that is about the destination."""
        if not item.within:
            return whole
        members = _at(whole, item.within) if item.parent and not item.parent.parent else None
        return members.get(self._timeline.destination) if isinstance(members, dict) else None


def _at(value: Any, slot: Slot) -> Any:
    return reduce(getitem, slot.indices, value)


def in_words(standing: Standing) -> str:
    return ", ".join(f"{measure.name} {number}" for measure, number in standing.items())
