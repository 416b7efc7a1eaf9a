"""The only source of counterexamples: a scenario, read and played as a user's would be."""

from collections.abc import Sequence

from aodv_smt.errors import Source
from aodv_smt.language.loader import Specification
from aodv_smt.model.protocol import Acyclic, Property
from aodv_smt.runtime import scenario
from aodv_smt.runtime.codegen import Code
from aodv_smt.runtime.play import Player
from aodv_smt.verdict.describe import Describer
from aodv_smt.verdict.results import Counterexample, Simulation


def simulate(specification: Specification, source: Source, watched: Sequence[Property] = ()) -> Simulation:
    return _play(specification, source, watched)[0]


def replay(
    specification: Specification, lines: list[str], goal: Property, milestones: Sequence[Property] = ()
) -> Counterexample | None:
    """None unless the run breaks the goal. The story also marks where each of the `milestones` first breaks."""
    watched = list(dict.fromkeys([*milestones, goal]))
    run, player = _play(specification, Source("the counterexample", "\n".join(lines)), watched)
    if isinstance(goal.claim, Acyclic):
        loops = Describer(specification.model, run.nodes).loops(player, [goal])
        return Counterexample(lines, loops[0].destination, loops[0].cycle, goal.name, run) if loops else None
    is_broken = any(breach.claim is goal for breach in player.breaches)
    return Counterexample(lines, None, [], goal.name, run) if is_broken else None


def _play(specification: Specification, source: Source, watched: Sequence[Property]) -> tuple[Simulation, Player]:
    model = specification.model
    events = scenario.parse(source, model)
    player = Player(model, Code(), events, watched)
    return Describer(model, events.nodes).simulation(specification.variant, player), player
