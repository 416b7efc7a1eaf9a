"""What a protocol's state is made of, and what part each field plays in routing.

Both the search and the inference of lemmas look at a state through this. It is read off the types, and off what the
protocol assigns and compares, so no field is known by its name.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Apply, Expr, Operation, reachable
from aodv_smt.trusted.model.flow import CLOCK, Field, Flow, Origins, key_paths, message_path, value_path
from aodv_smt.trusted.model.protocol import Acyclic, Model, Property, expressions_of
from aodv_smt.trusted.model.types import NAT, NODE, Collection, Record, Type, members_of

_DESTINATION, _NEXT_HOP = ("%", "0"), ("%", "2")  # the first and the last parameter of a graph


@frozen
class Slot:
    """A scalar or a collection within a value.

    `indices` lead to it in a concrete value, and `suffix` in the language.
    """

    field: Field
    type: Type
    indices: tuple[int, ...]
    suffix: str


@frozen(eq=False)
class Item:
    """Something that a state has many of: a node, a sent message of one `kind`, or a member of a collection in either.

    A member has a `parent`, in whose value the collection is at `within`.
    """

    name: str
    kind: int | None
    slots: tuple[Slot, ...]
    keys: tuple[Slot, ...] = ()
    parent: Item | None = None
    within: Slot | None = None

    @property
    def lineage(self) -> tuple[Item, ...]:
        return (*self.parent.lineage, self) if self.parent else (self,)


def _slots(whole: Type, field: Field, indices: tuple[int, ...] = (), suffix: str = "") -> Iterator[Slot]:
    if isinstance(whole, Record):
        for index, (name, part) in enumerate(whole.fields):
            yield from _slots(part, (*field, name), (*indices, index), f"{suffix}.{name}")
    else:
        yield Slot(field, whole, indices, suffix)


def _items(
    name: str,
    kind: int | None,
    slots: Sequence[Slot],
    keys: tuple[Slot, ...] = (),
    parent: Item | None = None,
    within: Slot | None = None,
) -> Iterator[Item]:
    scalars = tuple(slot for slot in slots if not isinstance(slot.type, Collection))
    item = Item(name, kind, scalars, keys, parent, within)
    yield item
    for slot in slots:
        if isinstance(members := slot.type, Collection):
            parts = zip(key_paths(members.key, slot.field), _slots(members.key, ()), strict=True)
            keys = tuple(Slot(field, part.type, part.indices, part.suffix) for field, part in parts)
            inner = list(_slots(members.value, value_path(members.value, slot.field))) if members.value else []
            own = "_".join(word.strip("%") for word in slot.field if word != "$")
            yield from _items(own, kind, inner, keys, item, slot)


class Shapes:
    """`destinations` are the fields that name a route's destination, and `next_hops` those that name where it leads.

    Two numbers are of one *sort* if the protocol ever assigns or compares one to the other.
    """

    def __init__(self, model: Model, goals: Sequence[Property]) -> None:
        self._claims = [goal.claim for goal in goals]
        self.model, self.flow = model, Flow(model, self._claims)
        flow, state = self.flow, Record("", tuple((var.name, var.type) for var in model.variables))
        self.items = list(_items("node", None, list(_slots(state, ()))))
        for kind, message in enumerate(model.messages):
            if not message.is_input:
                self.items += _items(
                    message.record.name, kind, list(_slots(message.record, message_path(message.record)))
                )
        self.types = {slot.field: slot.type for item in self.items for slot in (*item.keys, *item.slots)}
        self.observed = flow.observed
        self.has_graph = any(isinstance(goal.claim, Acyclic) for goal in goals)
        self.cone_of_influence = flow.upstream(flow.tested)
        addresses = (flow.addresses.get(data.kind, set()) for data in model.data)
        self.next_hops = flow.upstream(self._paired({_NEXT_HOP}).union(*addresses))
        self.stored_destinations = flow.upstream(self._paired({_DESTINATION}) or self._keyed_by_root())
        self.destinations = self._spread(self.stored_destinations)
        self._sorts = self._find_sorts()

    @cached_property
    def table_entries(self) -> list[Item]:
        """What a node holds for one destination: its entry in each map with that key, or else its plain variables."""
        node = self.items[0]
        if not self.stored_destinations:
            return [node]
        entries = (item for item in self.items if item.parent is node and len(item.keys) == 1)
        tables = [item for item in entries if item.keys[0].field in self.destinations and self.matters(item)]
        return [*tables, node] if self.has_one_root else tables

    @cached_property
    def has_one_root(self) -> bool:
        """Whether the first node has a role of its own. Plain variables are then likely to be about routes to it."""
        roots = [expr for _, path in self.model.paths() for expr in expressions_of(path[-1].action)]
        roots += [claim.edge.body for claim in self._claims if isinstance(claim, Acyclic)]
        parts = (part for part in reachable(*roots) if isinstance(part, Operation))
        # Where routes are in tables by destination, a test for being the first node says nothing about routes.
        has_plain_route = any(slot.field in self.next_hops & self.observed for slot in self.items[0].slots)
        operators = ("in", "lookup") if self._paired({_DESTINATION}) and not has_plain_route else ("=", "in", "lookup")
        tests = (part for part in parts if part.operator in operators)
        return len(self.model.starts) > 1 or any(_is_first(operand) for test in tests for operand in test.operands)

    def matters(self, item: Item) -> bool:
        """Whether a goal reads the item, or it holds a number that routes are ranked by, or a next hop."""
        fields = [slot.field for slot in (*item.keys, *item.slots)]
        return any(field in self.observed or self.is_ranked(field) or field in self.next_hops for field in fields)

    def sort(self, field: Field) -> Field:
        return self._sorts.get(field, field)

    def is_ranked(self, field: Field) -> bool:
        return self.types.get(field) == NAT and self.sort(field) in self._ranked and not self.modes(field)

    def is_passed_on(self, field: Field) -> bool:
        """Whether numbers of this field's sort are both stored and sent, though they may never be compared."""
        alike = [other for other, whole in self.types.items() if whole == NAT and self.sort(other) == self.sort(field)]
        return field in alike and len({other[0].startswith("%") for other in alike}) == 2 and not self.is_time(field)

    def modes(self, field: Field) -> list[int]:
        """The literals that a number is tested against, if it is only ever tested for being equal to one of them."""
        if members := members_of(self.types.get(field, NAT)):
            return list(range(len(members))) if field in self.cone_of_influence else []
        is_plain = self.types.get(field) == NAT and field in self.cone_of_influence
        return self.thresholds(field) if is_plain and self.sort(field) not in self._measured else []

    def is_time(self, field: Field) -> bool:
        return self.sort(field) == self.sort(CLOCK)

    def thresholds(self, field: Field) -> list[int]:
        """The literal numbers that values of this field's sort are compared with, or reduced modulo."""
        pairs = (*(comparison[:2] for comparison in self.flow.comparisons), *self.flow.moduli)
        return self._literals(field, [one | other for one, other in pairs])

    @cached_property
    def clock_thresholds(self) -> list[int]:
        """Durations that the protocol compares times with, and so does not store as deadlines."""
        return [limit + step for limit in self.thresholds(CLOCK) for step in (0, 1) if limit + step]

    def increments(self, field: Field) -> list[int]:
        """The literal numbers that go into values of this field's sort."""
        return self._literals(field, [frozenset([key, *sources]) for key, sources in self.flow.sources.items()])

    def _literals(self, field: Field, groups: Sequence[Origins]) -> list[int]:
        numbered = (group for group in groups if any(isinstance(origin, int) for origin in group))
        own = [group for group in numbered if self.sort(field) in map(self.sort, _fields(group))]
        return sorted({origin for group in own for origin in group if isinstance(origin, int)})

    @cached_property
    def _measured(self) -> set[Field]:
        """The sorts whose values are ordered, compared with one another, or reduced modulo something."""
        pairs = [
            (one, other) for one, other, orders in self.flow.comparisons if orders or (_fields(one) and _fields(other))
        ]
        return {self.sort(field) for one, other in (*pairs, *self.flow.moduli) for field in _fields(one | other)}

    @cached_property
    def _ranked(self) -> set[Field]:
        """The sorts whose values are compared with one another, or that a goal reads."""
        sides = ([_fields(side) for side in comparison[:2]] for comparison in self.flow.comparisons)
        compared = {field for one, other in sides if one and other for field in one | other}
        return {self.sort(field) for field in compared | self.observed}

    def _paired(self, fields: set[Field]) -> set[Field | int]:
        """The fields that any of these is compared with, or looked up among."""
        pairs = [*self.flow.matches, *(comparison[:2] for comparison in self.flow.comparisons)]
        both_ways = (*pairs, *(pair[::-1] for pair in pairs))
        return {
            origin for one, other in both_ways if not fields.isdisjoint(one) for origin in other if origin in self.types
        }

    def _keyed_by_root(self) -> set[Field | int]:
        """The keys of tables in which a graph without a destination looks up the root, which is no field."""
        keys = {key for known, wanted in self.flow.matches if not wanted for key in _fields(known)}
        found = keys & self.observed - self.next_hops if self.has_one_root else ()
        return {key for key in found if self.types.get(key) == NODE}

    def _spread(self, known: set[Field]) -> set[Field]:
        """Add each field that is copied from a destination or used as a key beside one, other than a next hop."""
        found = {field for field in known if field in self.types}
        while True:
            plain = found - self.next_hops
            copies = {field for field, sources in self.flow.sources.items() if not plain.isdisjoint(sources)}
            beside = (one | other for one, other in self.flow.matches)
            keys = {key for group in beside if not plain.isdisjoint(group) for key in _fields(group)}
            more = {field for field in copies | keys if self.types.get(field) == NODE} - self.next_hops - found
            if not more:
                return found
            found |= more

    def _find_sorts(self) -> dict[Field, Field]:
        groups = [{field, *_fields(frozenset(sources))} for field, sources in self.flow.sources.items()]
        groups += [_fields(one | other) for one, other, _ in self.flow.comparisons]
        groups += [_fields(one | other) for one, other in self.flow.matches]
        joined: dict[Field, set[Field]] = {}
        for group in groups:
            numbers = {field for field in group if self.types.get(field, NAT) == NAT}
            whole = numbers.union(*(joined.get(field, ()) for field in numbers))
            joined |= dict.fromkeys(whole, whole)
        return {field: min(group) for field, group in joined.items()}


def _is_first(expr: Expr) -> bool:
    while isinstance(expr, Apply):
        expr = expr.function.body
    return isinstance(expr, Operation) and expr.operator == "first"


def _fields(origins: Origins) -> set[Field]:
    return {origin for origin in origins if isinstance(origin, tuple)}
