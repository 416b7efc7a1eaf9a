"""Compile functions that pick out of a node's variables, or out of a message, what it says of each destination."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Final

from aodv_smt.engines.shapes import Item, Shapes, Slot
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.model.flow import Field
from aodv_smt.trusted.model.types import BOOL, NODE, Collection

FeatureVector = tuple[int, tuple[Any, ...], tuple[int, ...], int | None]
"""The index of an item among the shapes, and one instance's flags, ranked numbers and next hop.
It is a plain tuple, because the search spends much of its time making them."""
NEXT_HOP: Final = 3


class VectorReader:
    """`of_node` and `of_message` give feature vectors, each with its destination.

    `entries` has the items that are table entries. `sorts` has, by item, the sort of each of its numbers.
    """

    def __init__(self, shapes: Shapes) -> None:
        self._shapes, self._code = shapes, Code()
        self.sorts: dict[int, list[Field]] = {}
        items = [item for item in shapes.items if shapes.matters(item) or not item.parent]
        own = [item for item in items if item.kind is None]
        self.entries = {shapes.items.index(item) for item in own if item in shapes.table_entries or not item.parent}
        self.of_node = self._define(self._vectors(own))
        by_kind = ([item for item in items if item.kind == kind] for kind in range(len(shapes.model.messages)))
        self.of_message = [self._define(self._vectors(parts)) for parts in by_kind]

    def _define(self, body: str) -> Callable[..., Any]:
        return self._code.define("read", f"def read(v0, owner=0):\n return {body}")

    def _vectors(self, items: Sequence[Item]) -> str:
        return " + ".join([f"[{text}]" for item in items for text in self._vector(item)]) or "[]"

    def _vector(self, item: Item) -> Iterator[str]:
        shapes, index = self._shapes, self._shapes.items.index(item)
        is_stored = item.kind is None
        slots = [(text, slot) for text, slot in _slots(item) if not (is_stored and item.parent and text[:2] == "v0")]
        named = [(text, slot.field) for text, slot in slots if slot.field in shapes.destinations]
        keys = [text for text, field in named if field not in shapes.next_hops] or [text for text, _ in named]
        about = [f"{text} == destination" for text in keys]
        ranked = [(text, slot.field) for text, slot in slots if shapes.is_ranked(slot.field)]
        numbers = [(text, field) for text, field in ranked if is_stored or not shapes.is_time(field)]
        flags = [text for text, slot in slots if slot.type == BOOL and slot.field in shapes.cone_of_influence]
        flags += [f"{text} == {mode}" for text, slot in slots for mode in shapes.modes(slot.field)]
        hops = [text for text, slot in slots if slot.type == NODE and slot.field in shapes.next_hops and is_stored]
        if not about and shapes.stored_destinations:
            if not numbers or item.parent:
                return
            keys = ["owner"]  # plain variables count only at the destination
        self.sorts[index] = [field for _, field in numbers]
        flags = [*about, *flags] if about[1:] else flags
        parts = "".join(f"{text}, " for text in flags), "".join(f"{text}, " for text, _ in numbers)
        vector = f"({index}, ({parts[0]}), ({parts[1]}), {hops[-1] if hops else None})"
        among = f"{{{', '.join(keys)}}}" if keys[1:] else f"[{keys[0] if keys else 0}]"
        yield f"(destination, {vector}) {_loops(item)} for destination in {among}"


def time_reader(shapes: Shapes) -> Callable[..., Any]:
    """A function that lists the times in a node's variables."""
    times = (
        f"[{text} {_loops(item)}]"
        for item in shapes.items
        for text, slot in _slots(item)
        if item.kind is None and slot in item.slots and shapes.is_time(slot.field)
    )
    return Code().define("read", f"def read(v0):\n return {' + '.join(['[]', *times])}")


def _at(name: str, slot: Slot) -> str:
    return name + "".join(f"[{index}]" for index in slot.indices)


def _slots(item: Item) -> Iterator[tuple[str, Slot]]:
    """The scalars of the item and of all that it lies in, each with its Python expression inside `_loops`."""
    for depth, level in enumerate(item.lineage):
        yield from ((_at(f"k{depth}", slot), slot) for slot in level.keys)
        yield from ((_at(f"v{depth}", slot), slot) for slot in level.slots)


def _loops(item: Item) -> str:
    loops = []
    for depth, level in enumerate(item.lineage[1:], 1):
        assert level.within and isinstance(level.within.type, Collection)
        source = _at(f"v{depth - 1}", level.within)
        has_values = level.within.type.value
        loops.append(f"for k{depth}, v{depth} in {source}.items()" if has_values else f"for k{depth} in {source}")
    return " ".join(loops) or "for _ in (0,)"
