"""The only source of refutations: a scenario, read and played from the initial state as a user's would be."""

from collections.abc import Sequence

from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter import scenario
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Network
from aodv_smt.trusted.interpreter.play import Player
from aodv_smt.trusted.interpreter.properties import holds, loops
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Acyclic, Property

_LONG_RUN = 300  # events, beyond which a lemma about all messages is too slow to watch at every line

Cycle = tuple[int, list[int]]
"""A destination, and the nodes of a cycle on the way to it."""


@frozen
class Refutation:
    """The run written in `lines` breaks `goal`. `player` has played it, and `cycle` is set if the goal forbids one."""

    goal: Property
    cycle: Cycle | None
    lines: tuple[str, ...]
    events: scenario.Scenario
    player: Player

    @property
    def is_only_circling(self) -> bool:
        """Whether a packet circles although the goal's graph has no cycle."""
        network = self.player.network
        return isinstance(self.goal.claim, Acyclic) and holds(network.code, self.goal, network.world)

    @property
    def is_routing_loop(self) -> bool:
        return _is_about_routing(self.goal)


def replay(
    specification: Specification,
    lines: Sequence[str],
    goals: Sequence[Property],
    lemmas: Sequence[Property] = (),
    code: Code | None = None,
) -> Refutation | None:
    """None unless the run breaks a goal. The player also notes where each of the `lemmas` first breaks."""
    model, code = specification.model, code or Code()
    try:
        events = scenario.parse(Source("the counterexample", "\n".join(lines)), model)
        start = Network(model, code, len(events.nodes)).world
        watched = [
            lemma
            for lemma in lemmas
            if (len(events.events) < _LONG_RUN or not lemma.reads_history)
            and (lemma.is_two_state or holds(code, lemma, start))  # one that is false from the start explains nothing
        ]
        player = Player(model, code, events, [*watched, *goals])
    except InputError:
        return None
    for goal in sorted(goals, key=_is_about_routing, reverse=True):
        if isinstance(goal.claim, Acyclic):
            if found := cycles(player, [goal]):
                return Refutation(goal, found[0], tuple(lines), events, player)
        elif any(breach.claim is goal for breach in player.breaches):
            return Refutation(goal, None, tuple(lines), events, player)
    return None


def cycles(player: Player, claims: Sequence[Property]) -> list[Cycle]:
    """The cycles that the claims forbid at the end of a run: those of their graphs, and those of circling packets."""
    network = player.network
    graphs = [claim.claim for claim in claims if isinstance(claim.claim, Acyclic)]
    found = [cycle for graph in graphs for cycle in loops(network.code, graph, network.world)]
    if any(graph.carries_data for graph in graphs):
        found += [cycle for cycle in player.packets.circling() if cycle not in found]
    return found


def _is_about_routing(goal: Property) -> bool:
    return isinstance(goal.claim, Acyclic) and goal.claim.is_routing
