"""The atoms that lemmas are made of, as text in the specification language."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import TypeVar

from aodv_smt.engines.shapes import Item, Shapes, Slot
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.flow import Field
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, Collection, members_of

ORDER_OF_SENDING: Field = ("%time",)
ROOT = "first()"
_T = TypeVar("_T")

Term = tuple[str, Slot]
"""The text of a scalar or a collection, and its place in the state."""


@frozen
class TemplateBounds:
    """How far one attempt looks: the most literals in a clause, and which kinds of atom it adds to the plainest.

    - `relations`: sets of nodes, every table keyed by destination, the destination's own state, and the graph's edge.
    - `offsets`: small differences between numbers, and parity.
    - `stamps`: when each table entry last changed.
    - `delivery`: the order in which one node's messages arrive.
    - `channels`: the messages that are under way between two nodes.
    - `deadlines`: how stored times compare with the clock, and with one another.

    If it `defers`, the lemmas need not hold between the assignments of one handler, even those that a graph sees.
    """

    description: str
    literals: int
    relations: bool = False
    offsets: bool = False
    stamps: bool = False
    delivery: bool = False
    channels: bool = False
    deadlines: bool = False
    defers: bool = False


@frozen
class Atom:
    """The atoms of one `family` compare the same two terms, and one of a lower `level` implies one of a higher."""

    text: str
    negation: str
    family: tuple[str, ...] = ()
    level: int = 0

    def __invert__(self) -> "Atom":
        return Atom(self.negation, self.text)


@frozen
class View:
    """What one entry, message or node says about a destination. Each number comes with its field.

    `sets` are sets of nodes. `times` are kept apart from the other numbers only if the bounds include deadlines.
    """

    flags: tuple[Atom, ...] = ()
    numbers: tuple[tuple[str, Field], ...] = ()
    next_hops: tuple[str, ...] = ()
    sets: tuple[str, ...] = ()
    times: tuple[str, ...] = ()

    def __add__(self, other: "View") -> "View":
        numbers, hops = self.numbers + other.numbers, self.next_hops + other.next_hops
        return View(self.flags + other.flags, numbers, hops, self.sets + other.sets, self.times + other.times)

    def __sub__(self, other: "View") -> "View":
        def only_mine(mine: tuple[_T, ...], theirs: tuple[_T, ...]) -> tuple[_T, ...]:
            return tuple(part for part in mine if part not in theirs)

        flags, numbers = only_mine(self.flags, other.flags), only_mine(self.numbers, other.numbers)
        hops, sets = only_mine(self.next_hops, other.next_hops), only_mine(self.sets, other.sets)
        return View(flags, numbers, hops, sets, only_mine(self.times, other.times))

    def links_to(self, node: str) -> list[Atom]:
        """That the node is a next hop here, or a member of one of the sets."""
        hops = [equality(hop, node) for hop in self.next_hops if hop != node]
        return [*hops, *(membership(node, members) for members in self.sets)]


def flag(text: str) -> Atom:
    return Atom(text, f"not {text}")


def equality(one: str, other: str) -> Atom:
    one, other = sorted((one, other), key=lambda text: (text == ROOT, "." not in text, text))
    return Atom(f"{one} = {other}", f"{one} != {other}")


def membership(key: str, members: str) -> Atom:
    return Atom(f"{key} in {members}", f"{key} not in {members}")


def at_most(one: str, other: str, offset: int = 0) -> Atom:
    """one <= other + offset, written without a subtraction, which would stop at 0."""
    if offset < 0:
        left = one if offset == -1 else f"{one} + {-offset - 1}"
        return Atom(f"{left} < {other}", f"{left} >= {other}", (one, other), offset)
    right = f"{other} + {offset}" if offset else other
    return Atom(f"{one} <= {right}", f"{one} > {right}", (one, other), offset)


class AtomFactory:
    """Makes views and atoms. `edges` names the functions of the graphs.

    `stamps` names, for each kind of table entry, a function that gives all of it.
    """

    def __init__(self, shapes: Shapes, bounds: TemplateBounds, edges: Sequence[str]) -> None:
        self.shapes, self.bounds, self.edges = shapes, bounds, edges
        self.stamps: dict[Item, str] = {}

    @cached_property
    def tables(self) -> list[Item]:
        """The items that make up what a node holds for one destination."""
        shapes = self.shapes
        keyed = [item for item in shapes.items if item.parent is shapes.items[0] and len(item.keys) == 1]
        others = [item for item in keyed if item.keys[0].field in shapes.destinations & shapes.cone_of_influence]
        return list(dict.fromkeys([*shapes.table_entries, *(others if self.bounds.relations else ())]))

    def view(self, scalars: Sequence[Term]) -> View:
        shapes, flags, numbers, times = self.shapes, [], [], []
        for text, slot in scalars:
            if slot.type == BOOL and slot.field in shapes.cone_of_influence:
                flags.append(flag(text))
            modes = shapes.modes(slot.field)
            named = members_of(slot.type)[: len(modes)] or modes
            flags += [Atom(f"{text} = {mode}", f"{text} != {mode}") for mode in named]
            if self.bounds.deadlines and slot.type == NAT and shapes.is_time(slot.field):
                times.append(text)
            elif shapes.is_ranked(slot.field) or (self.bounds.relations and shapes.is_passed_on(slot.field)):
                numbers.append((text, slot.field))
        hops = [text for text, slot in scalars if slot.type == NODE and slot.field in shapes.next_hops]
        return View(tuple(flags), tuple(numbers), tuple(hops), (), tuple(times))

    def sets(self, item: Item, value: str) -> View:
        """The sets of nodes that lie directly in one value of the item, other than a node's tables."""
        inner = [child for child in self.shapes.items if child.parent is item and child not in self.tables]
        of_nodes = [child for child in inner if [key.type for key in child.keys] == [NODE] and self.bounds.relations]
        tested = [child.within for child in of_nodes if child.keys[0].field in self.shapes.cone_of_influence]
        return View(sets=tuple(value + within.suffix for within in tested if within))

    def entry(self, item: Item, node: str, destination: str) -> View:
        value = f"{node}{item.within.suffix}[{destination}]" if item.within else node
        view = self.view([(value + slot.suffix, slot) for slot in item.slots]) + self.sets(item, value)
        if not item.within or (view.sets and not item.slots):  # a missing set reads as the empty one
            return view
        return View((membership(destination, node + item.within.suffix),)) + view

    def stamp(self, item: Item, node: str, destination: str) -> View:
        if item not in self.stamps:
            return View()
        key = destination if item.parent else ROOT
        return View(numbers=((f"since({self.stamps[item]}({node}, {key}))", ORDER_OF_SENDING),))

    def entries(self, node: str, destination: str, but: Item | None = None) -> View:
        """All that a node holds for a destination, and its own flags, times and sets."""
        root = self.shapes.items[0]
        total = sum((self.entry(item, node, destination) for item in self.tables if item is not but), View())
        own = View() if root in self.tables else self.entry(root, node, "")
        return total + View(own.flags, sets=own.sets, times=own.times)

    def forwards(self, view: View, node: str, destination: str) -> View:
        """That the graph has an edge from the node to the next hop in its view."""
        edges = product(self.edges, view.next_hops if self.bounds.relations else ())
        return View(tuple(flag(f"{edge}({destination}, {node}, {hop})") for edge, hop in edges))

    def directness(self, view: View, destination: str | None) -> View:
        """That a next hop is the destination itself. Such an entry may be exempt from the order of the numbers, which
        takes a fourth literal to say, and an offset to say by how much."""
        has_room = self.bounds.literals > 3 and self.bounds.offsets
        return View(tuple(equality(hop, destination) for hop in view.next_hops if destination and has_room))

    def single(self, view: View) -> list[Atom]:
        return [*view.flags, *self.sizes(view), *self.comparisons(view)]

    def pair(self, one: View, other: View) -> list[Atom]:
        if not other.flags and not other.numbers:
            return []
        return [*one.flags, *other.flags, *self.sizes(one + other, all_of_them=False), *self.comparisons(one, other)]

    def sizes(self, view: View, all_of_them: bool = True) -> Iterator[Atom]:
        """Comparisons with literal numbers. Unless `all_of_them` are wanted, only those that may serve as a flag."""
        for text, field in view.numbers:
            if field == ORDER_OF_SENDING:
                continue
            tested = self.shapes.thresholds(field)
            limits = {0, 1, *tested} if all_of_them else {limit for limit in tested if limit > 2 or self.bounds.offsets}
            may_be_zero = all_of_them or 0 in tested
            around = {limit + step for limit in limits for step in (-1, 0)}
            for limit in sorted(limit for limit in around if limit > 0 or (limit == 0 and may_be_zero)):
                yield Atom(*self._bounded(text, limit), (text,), limit)
            if all_of_them and self.bounds.offsets and 2 in (*tested, *self.shapes.increments(field)):
                yield Atom(f"{text} % 2 = 0", f"{text} % 2 = 1")

    def _bounded(self, text: str, limit: int) -> tuple[str, str]:
        """That a number is at most the limit, and that it is not. A large limit goes by its name if it has one."""
        names = {value: name for name, value in self.shapes.model.constants if value > 2}
        if limit in names:
            return f"{text} <= {names[limit]}", f"{text} > {names[limit]}"
        if limit + 1 in names:
            return f"{text} < {names[limit + 1]}", f"{text} >= {names[limit + 1]}"
        return f"{text} <= {limit}" if limit else f"{text} = 0", f"{text} >= {limit + 1}"

    def comparisons(self, one: View, other: View | None = None) -> Iterator[Atom]:
        """Between numbers of one sort, in the two views or within the one."""
        sort = self.shapes.sort
        pairs = product(one.numbers, other.numbers) if other else combinations(one.numbers, 2)
        for (left, field), (right, like) in pairs:
            if sort(field) == sort(like) and left != right:
                yield from (at_most(left, right, offset) for offset in self._offsets(field))

    def _offsets(self, field: Field) -> range:
        """A number that only ever goes up by one needs no offset of two."""
        if not self.bounds.offsets or field == ORDER_OF_SENDING:
            return range(-1, 1)
        step = max([1, *(increment for increment in self.shapes.increments(field) if increment <= 3)])
        return range(-1 - step, 1 + step)

    def records(self, scalars: Sequence[Term], nodes: Sequence[str]) -> Iterator[Atom]:
        """Whether these nodes have noted a message in a set that the protocol fills from such messages."""
        root, sources = self.shapes.items[0], self.shapes.flow.sources
        for item in (item for item in self.shapes.items if item.parent is root and item not in self.tables):
            assert item.within and isinstance(item.within.type, Collection)
            parts = [[text for text, slot in scalars if slot.field in sources.get(key.field, ())] for key in item.keys]
            for key, node in product(product(*parts), nodes) if any(part.type == NAT for part in item.keys) else ():
                yield membership(f"({', '.join(key)})" if key[1:] else key[0], node + item.within.suffix)
