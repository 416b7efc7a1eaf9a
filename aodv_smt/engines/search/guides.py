"""Guides: things that hold in a healthy network. A state in which one does not is nearer to a loop."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import islice
from operator import getitem
from random import Random

from aodv_smt.engines.search.moves import TransitionSystem
from aodv_smt.engines.search.vectors import VectorReader
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes
from aodv_smt.frozen import replace
from aodv_smt.trusted.interpreter.network import World
from aodv_smt.trusted.interpreter.properties import holds
from aodv_smt.trusted.model.protocol import Acyclic, Property

Guide = Callable[[World], bool]
_Change = frozenset[tuple[tuple[int, int], bool]]
"""The numbers in which a node's entries differ from its next hop's, by item and place, each with whether it rises."""

_WALKS, _MOVES, _NODES = 30, 60, 4
_EXCEPTIONS = 0.05  # the share of edges that may go against an order which is taken for the usual one


def guides(
    system: TransitionSystem, shapes: Shapes, goals: Sequence[Property], lemmas: Sequence[Property]
) -> list[Guide]:
    """The lemmas that need neither the history nor the state before a line; or else, a ranking for each graph."""
    start, code = system.start(2).world, system.code
    plain = [lemma for lemma in lemmas if lemma.is_assumable and not lemma.reads_history and holds(code, lemma, start)]
    graphs = (goal.claim for goal in goals if isinstance(goal.claim, Acyclic))
    return [partial(holds, code, lemma) for lemma in plain] or [
        guide for graph in graphs for guide in _ranking_guides(system, shapes, graph)
    ]


def later_guides(
    system: TransitionSystem, shapes: Shapes, goals: Sequence[Property], first: list[Guide]
) -> list[Guide]:
    """The guides for when the `first` have led to nothing. If one of those breaks in ordinary runs, breaking it is no
    sign of a loop, and rankings that are learnt from such runs take their place."""
    worlds = list(_worlds(Walker(system, shapes, Random(0))))
    if all(_usually_holds(guide, worlds) for guide in first):
        return first
    graphs = (replace(goal.claim, order=None) for goal in goals if isinstance(goal.claim, Acyclic))
    return [guide for graph in graphs for guide in _ranking_guides(system, shapes, graph)] or first


def _usually_holds(guide: Guide, worlds: Sequence[World]) -> bool:
    return sum(not guide(world) for world in worlds) <= _EXCEPTIONS * len(worlds)


def _ranking_guides(system: TransitionSystem, shapes: Shapes, graph: Acyclic) -> Iterator[Guide]:
    """That edges which could lie on a cycle follow the ranking; and two more guides, where they usually hold."""
    edge, reader = system.code.function(graph.edge), VectorReader(shapes)

    def edges(world: World, only_inner: bool) -> Iterator[tuple[int, int, int]]:
        """An inner edge leads on to another."""
        nodes = range(len(world.variables))
        for d in nodes:
            pairs = [(x, y) for x in nodes for y in nodes if edge(world, d, x, y)]
            sources = {x for x, _ in pairs}
            yield from [(d, x, y) for x, y in pairs if y in sources or (y != d and not only_inner)]

    def change(world: World, d: int, x: int, y: int) -> _Change:
        own, ahead = (_numbers(reader, world, node, d) for node in (x, y))
        return frozenset((key, ahead[key] > own[key]) for key in own.keys() & ahead.keys() if own[key] != ahead[key])

    def is_ranked(world: World, only_inner: bool) -> bool:
        return not order or all(_follows(change(world, *edge), order) for edge in edges(world, only_inner))

    worlds = list(_worlds(Walker(system, shapes, Random(0))))
    order = _usual_order(Counter(change(world, *edge) for world in worlds for edge in edges(world, True)))
    if graph.order and not shapes.model.stamped:
        hint = system.code.function(graph.order)
        yield lambda world: all(hint(world, *edge) for edge in edges(world, True))
    else:
        yield partial(is_ranked, only_inner=True)
    if order and _usually_holds(partial(is_ranked, only_inner=False), worlds):
        yield partial(is_ranked, only_inner=False)
    tables = [item.within.indices for item in shapes.table_entries if item.within]

    def has_no_route_to_itself(world: World) -> bool:
        return not any(node in reduce(getitem, at, own) for node, own in enumerate(world.variables) for at in tables)

    if tables and _usually_holds(has_no_route_to_itself, worlds):
        yield has_no_route_to_itself


def _numbers(reader: VectorReader, world: World, node: int, destination: int) -> dict[tuple[int, int], int]:
    return {
        (item, place): number
        for about, (item, _, numbers, _) in reader.of_node(world.variables[node], node)
        if about == destination and item in reader.entries
        for place, number in enumerate(numbers)
    }


def _worlds(walker: Walker) -> Iterator[World]:
    for _ in range(_WALKS):
        walker.restyle()
        yield from (state.world.snapshot() for state, _ in islice(walker.states(_NODES, _MOVES), 0, None, 4))


def _usual_order(changes: Counter[_Change]) -> list[tuple[tuple[int, int], bool]]:
    """Take the number that most surely moves one way along edges, and go on with the edges on which it stays."""
    order: list[tuple[tuple[int, int], bool]] = []
    allowed = _EXCEPTIONS * changes.total()
    while True:
        votes = Counter(trend for change, count in changes.items() for trend in sorted(change) * count)
        against = {(key, rises): votes[key, not rises] for key, rises in votes}
        fitting = [trend for trend, count in votes.items() if against[trend] <= min(allowed, count / 4)]
        if not fitting:
            return order
        order.append(min(fitting, key=lambda trend: (against[trend] / votes[trend], trend)))
        taken, _ = order[-1]
        changes = Counter({change: count for change, count in changes.items() if taken not in dict(change)})


def _follows(change: _Change, order: Sequence[tuple[tuple[int, int], bool]]) -> bool:
    """An edge on which nothing differs counts as ranked, since some protocols allow ties."""
    rising = dict(change)
    return next((rising[key] == rises for key, rises in order if key in rising), True)
