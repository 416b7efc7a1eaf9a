"""The routing graph along a run, for drawing."""

from aodv_smt.errors import Source
from aodv_smt.trusted.interpreter import scenario
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.play import Player, Turn
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Acyclic

Edges = dict[int, dict[str, list[list[str]]]]
"""By the index of a step, with -1 for the start: all edges for each destination whose graph changed there."""

_MOST_NODES = 20  # a larger network is drawn without its next hops


def next_hops(specification: Specification, source: Source) -> Edges:
    model = specification.model
    events = scenario.parse(source, model)
    player, names, found = Player(model, Code(), scenario.Scenario(events.nodes, ())), events.nodes, Edges()
    graph = model.routing[0].claim if model.routing else None
    if not isinstance(graph, Acyclic) or len(names) > _MOST_NODES:
        return found
    edge, nodes, last = player.network.code.function(graph.edge), range(len(names)), dict[str, list[list[str]]]()

    def note(turn: Turn | None) -> None:
        if not turn or turn.changes:
            world = player.network.world
            now = {names[d]: [[names[x], names[y]] for x in nodes for y in nodes if edge(world, d, x, y)] for d in nodes}
            found[len(player.turns) - 1] = {key: own for key, own in now.items() if own != last.get(key, [])}
            last.update(now)

    note(None)
    player.after_turn = note
    for event in events.events:
        player.play(event)
    return found
