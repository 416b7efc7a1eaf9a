"""Describe a run for its reader: a user's own scenario, or the replayed run behind a refutation."""

from collections.abc import Sequence

from aodv_smt.errors import Source
from aodv_smt.explain.describe import Describer
from aodv_smt.frozen import replace
from aodv_smt.results import Counterexample, Simulation
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.trusted.interpreter import scenario
from aodv_smt.trusted.interpreter.changes import Delta
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.play import Player
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Model, Property
from aodv_smt.trusted.verdict.replay import Refutation


def simulate(
    specification: Specification, source: Source, watched: Sequence[Property] = (), progress: Progress = quiet
) -> Simulation:
    events = scenario.parse(source, specification.model)
    player, done = Player(specification.model, Code(), replace(events, events=()), watched), 0
    player.after_turn = lambda turn: progress("Playing", done, len(events.events))  # one `settle` can be long
    for event in events.events:
        player.play(event)
        done += 1
    return Describer(specification.model, events.nodes).simulation(specification, player, progress)


def of_refutation(
    specification: Specification, refutation: Refutation, idle: Sequence[tuple[int, Delta]] = ()
) -> Counterexample:
    """`idle` are the changes that the outcome does not depend on."""
    from aodv_smt.explain import cause  # `simulate` need not wait for it to load

    goal, lines, player = refutation.goal, list(refutation.lines), refutation.player
    if refutation.cycle and refutation.is_routing_loop:
        idle = _beside_routes(specification.model, goal, refutation.cycle[0], idle)
    describer = Describer(specification.model, refutation.events.nodes, idle)
    run = describer.simulation(specification, player)
    loop = describer.named([refutation.cycle])[0] if refutation.cycle else None
    if loop and refutation.is_routing_loop:
        why = cause.of_loop(specification.model, refutation)
        return Counterexample(lines, loop.destination, loop.cycle, goal.name, run, None, why)
    return Counterexample(lines, None, [], goal.name, run, loop, None)


def _beside_routes(
    model: Model, goal: Property, destination: int, idle: Sequence[tuple[int, Delta]]
) -> list[tuple[int, Delta]]:
    """No change to a route to the loop's destination counts as idle.

    The run may still loop without one, such as a deletion, but only by a way that the protocol would never take.
    """
    from aodv_smt.engines.shapes import Shapes

    shapes = Shapes(model, [goal])
    tables = {item.within.field[0] for item in shapes.table_entries if item.within}
    observed = {field[0] for field in shapes.observed}

    def is_route(delta: Delta) -> bool:
        name = model.variables[delta.variable].name
        return delta.key == destination if name in tables else name in observed and delta.key is None

    return [(node, delta) for node, delta in idle if not is_route(delta)]
