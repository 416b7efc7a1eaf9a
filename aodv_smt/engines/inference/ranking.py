"""Find a lexicographic order that every edge follows, from the edges that the solver says the lemmas allow."""

from collections.abc import Sequence
from itertools import product

from aodv_smt.engines.inference.atoms import ROOT, AtomFactory
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Function, uses

Comparison = tuple[int, ...]
"""For one edge and each component: 1 if it is larger at the next hop, -1 if smaller, and 0 if equal. True is larger."""
Order = tuple[tuple[int, int], ...]
"""Components by index, each with the direction in which it moves along an edge."""


@frozen
class Component:
    """`text` has {0} in the place of the node."""

    text: str
    is_number: bool

    def moves(self, direction: int) -> str:
        """That it moves so from x to y."""
        at_x, at_y = self.text.format("x"), self.text.format("y")
        if self.is_number:
            return f"{at_y} {'>' if direction > 0 else '<'} {at_x}"
        return f"{at_y} and not {at_x}" if direction > 0 else f"{at_x} and not {at_y}"


def components(factory: AtomFactory, edge: Function) -> list[Component]:
    """What an order may rank a node by, for the destination d. Of two that fit, the earlier is taken.

    A graph that names the root may fall back on the route to it, so the entries for the root count too. Which entry is
    in use may then depend on a flag, so a number may count only while that flag is set.
    """
    shapes, found = factory.shapes, list[Component]()
    destinations = ["d"] * bool(shapes.stored_destinations) + [ROOT] * (
        shapes.has_one_root or not shapes.stored_destinations
    )
    for destination in destinations if uses(edge.body, "first") or shapes.items[0] in factory.tables else ["d"]:
        view = factory.entries("{0}", destination)
        flags = [f"({atom.text})" if " " in atom.text else atom.text for atom in view.flags]
        found.append(Component(f"({{0}} = {destination})", False))
        found += [Component(f"{edge.name}(d, {{0}}, {hop})", False) for hop in view.next_hops]
        found += [Component(text, True) for text, _ in view.numbers]
        found += [Component(text, False) for text in flags]
        found += [Component(text, True) for text in view.times]
        if factory.bounds.relations:
            found += [
                Component(f"(if {on} then {text} else 0)", True) for on, (text, _) in product(flags, view.numbers)
            ]
        stamps = (factory.stamp(item, "{0}", destination) for item in factory.stamps)
        found += [Component(text, True) for stamp in stamps for text, _ in stamp.numbers]
        found += [Component(f"({atom.text})", False) for atom in factory.directness(view, destination).flags]
    return list(dict.fromkeys(found))


def fit(edges: Sequence[Comparison], count: int) -> Order | None:
    """A component may come next if no edge that is still tied goes against it. Taking one never rules out another."""
    order = _greedy(edges, range(count))
    for index in reversed([index for index, _ in order or ()]):
        order = _greedy(edges, [other for other, _ in order or () if other != index]) or order
    return order


def _greedy(edges: Sequence[Comparison], allowed: Sequence[int]) -> Order | None:
    order: list[tuple[int, int]] = []
    while edges:
        moves = ((index, {edge[index] for edge in edges} - {0}) for index in allowed)
        found = next(((index, *directions) for index, directions in moves if len(directions) == 1), None)
        if not found:
            return None
        order.append((found[0], found[1]))
        edges = [edge for edge in edges if not edge[found[0]]]
    return tuple(order)


def in_words(order: Order, components: Sequence[Component]) -> str:
    """How a node and its next hop differ, as in "x.rank falls"."""
    parts = ((components[index], direction > 0) for index, direction in order)
    verbs = {(True, True): "rises", (True, False): "falls", (False, True): "turns true", (False, False): "turns false"}
    return ", or else ".join(f"{part.text.format('x')} {verbs[part.is_number, rises]}" for part, rises in parts)


def text_of(order: Order, components: Sequence[Component]) -> list[str]:
    """The body of a function of d, x and y, as lines."""
    lines = []
    for rank, (index, direction) in enumerate(order, 1):
        part = components[index]
        tied = f" or {part.text.format('x')} = {part.text.format('y')} and (" if rank < len(order) else ")" * (rank - 1)
        lines.append("  " * (rank - 1) + part.moves(direction) + tied)
    return lines or ["false"]
