"""A *quantifier template* is what one lemma ranges over, such as the entries of a table, with its atoms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from aodv_smt.engines.inference.atoms import ROOT, Atom, AtomFactory, Term, View
from aodv_smt.engines.shapes import Item, Slot
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.types import NODE, Collection

Key = Slot | str | int
"""What a bound variable ranges over: the keys in a slot, "node" for every node, or the messages of one kind."""


@frozen
class Group:
    """The atoms that may meet in one clause, by index. Each such clause also has the negated `premises`."""

    atoms: tuple[int, ...]
    premises: tuple[int, ...]


@dataclass(eq=False)
class Template:
    """`keys` has one member for each bound variable. `nodes` are the terms for the nodes whose state the atoms read."""

    name: str
    summary: str
    binders: list[str]
    keys: list[Key]
    destination: str | None
    nodes: list[str]
    atoms: list[Atom] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)

    def add(self, atoms: Iterable[Atom], premises: Sequence[Atom] = ()) -> None:
        if own := list(atoms):
            self._add_group(own, premises)

    def exclude(self, premises: Sequence[Atom]) -> None:
        """Add the one clause that says that the premises never hold together."""
        self._add_group([], premises)

    def _add_group(self, atoms: Sequence[Atom], premises: Sequence[Atom]) -> None:
        indices = dict.fromkeys(self._literal(atom) // 2 for atom in atoms)
        negated = dict.fromkeys(self._literal(premise) ^ 1 for premise in premises)
        group = Group(
            tuple(index for index in indices if negated.keys().isdisjoint((2 * index, 2 * index + 1))), (*negated,)
        )
        self.groups += [] if group in self.groups else [group]

    def _literal(self, atom: Atom) -> int:
        for rank, known in enumerate(self.atoms):
            if atom.text in (known.text, known.negation):
                return 2 * rank + (atom.text != known.text)
        self.atoms.append(atom)
        return 2 * len(self.atoms) - 2


@frozen
class Bound:
    """An item with variables bound to it. `root` is the one for its node or message.

    `scalars` has a term for each of the item's scalars, and for those of all that it lies in. `view` is what they say.
    """

    item: Item
    root: str
    binders: list[str]
    keys: list[Key]
    scalars: list[Term]
    view: View

    @property
    def kind_name(self) -> str:
        return self.item.lineage[0].name


def bind(factory: AtomFactory, item: Item, tag: str = "") -> Bound:
    """`tag` is added to each variable's name."""
    shapes, root = factory.shapes, item.lineage[0]
    value = top = ("x" if item.kind is None else "m") + tag
    binders, keys = [f"{top}: {root.name}"], list[Key](["node" if item.kind is None else item.kind])
    has_scalars = item.kind is not None or item is root or root in shapes.table_entries
    scalars = [(top + slot.suffix, slot) for slot in root.slots if has_scalars]
    for depth, level in enumerate(item.lineage[1:]):
        assert level.within and isinstance(level.within.type, Collection)
        is_destination = not depth and level.keys[0].field in shapes.destinations
        letter = "k" if level.keys[1:] or level.keys[0].type != NODE else "d" if is_destination else "n"
        suffix = tag + (f"_{depth + 1}" if depth else "")
        key, source, value = letter + suffix, value + level.within.suffix, "r" + suffix
        binders.append(f"({key}, {value}) in {source}" if level.within.type.value else f"{key} in {source}")
        keys += level.keys
        scalars += [(key + slot.suffix, slot) for slot in level.keys]
        scalars += [(value + slot.suffix, slot) for slot in level.slots]
    return Bound(item, top, binders, keys, scalars, factory.view(scalars) + factory.sets(item, value))


def destinations_of(factory: AtomFactory, bound: Bound) -> list[str]:
    """A key that names a destination is the one; else the fields that routes are stored under or looked up by."""
    shapes = factory.shapes
    keys = [text for text, slot in bound.scalars if slot in bound.keys and slot.field in shapes.destinations]
    nodes = [(text, slot.field) for text, slot in bound.scalars if slot.type == NODE]
    stored = {text: source for text, source in nodes if source in shapes.stored_destinations}
    fields = [text for text in stored if stored[text] not in shapes.next_hops] or list(stored)
    mentioned = [text for text, source in nodes if source in shapes.destinations - shapes.next_hops]
    return keys[:1] or fields or mentioned or [ROOT] * shapes.has_one_root
