"""Cheap tests that rule most candidates out, so that few need a proof."""

from collections.abc import Callable, Collection, Sequence
from random import Random
from typing import NamedTuple

from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.moves import Move, Trace
from aodv_smt.engines.search.shrink import pruned
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes
from aodv_smt.trusted.model.protocol import Acyclic, Model, Property
from aodv_smt.trusted.prover.backends import BY_PATTERNS, ON_FEW_NODES
from aodv_smt.trusted.prover.houdini import Houdini
from aodv_smt.trusted.prover.solvers import Solvers

_MOST_INSERTED, _LAST_MOVES = 8, 16


class Obstacle(NamedTuple):
    """A condition that fails for the protocol as it is: a lemma, and the transition that breaks it."""

    lemma: str
    transition: str


class RunScreen:
    """Tries runs of other versions of the protocol on this one. A move that cannot happen here is skipped."""

    def __init__(self, model: Model, goals: Sequence[Property]) -> None:
        self._checker = GoalChecker(model, goals, may_stray=True)

    def breaking(self, runs: Sequence[Trace]) -> Trace | None:
        """The first of these runs that still breaks a goal."""
        for run in runs:
            state, possible = self._checker.system.replay(run)
            if self._checker.breaks(Trace(run.size, possible), state):
                return run
        return None

    def breaking_nearby(self, runs: Sequence[Trace], work: int, checkpoint: Callable[[], None]) -> Trace | None:
        """A new run that breaks a goal, made by putting random moves into one of these.

        Most changes only disturb a known run, and leave the fault that it shows.
        """
        checker, system, random = self._checker, self._checker.system, Random(0)
        shapes, limit = Shapes(system.model, checker.goals), system.work + work
        walker = Walker(system, shapes, random)
        while system.work < limit:
            checkpoint()
            run = random.choice(runs)
            size, at = max(3, run.size + (random.random() < 0.3)), random.randint(0, len(run.moves))
            state, moves, destination = system.start(size), list[Move](), random.randrange(size)
            walker.restyle()
            for known, more in ((run.moves[:at], random.randint(0, _MOST_INSERTED)), (run.moves[at:], _LAST_MOVES)):
                moves += system.replay(Trace(size, known), state)[1]
                for count in range(more):
                    if count % 4 == 0 and checker.is_bad(state):
                        return pruned(system, Trace(size, tuple(moves)), checker.breaks)
                    moves += filter(None, [walker.step(state, destination, moves[-1] if moves else None)])
            system.work += 1
        return None


def cleared(
    model: Model, goals: Sequence[Property], obstacles: Collection[Obstacle], solvers: Solvers
) -> frozenset[Obstacle]:
    """Those of the conditions that no longer fail on a few nodes."""
    conditions = Houdini(model, goals, solvers).conditions
    lemmas = [claim for claim in model.properties if claim.role == "invariant" or claim in goals]
    claims = {claim.name: claim for claim in lemmas if not isinstance(claim.claim, Acyclic)}
    batches, asked = [], list[Obstacle]()
    for relation in (conditions.initial, *conditions.transitions()):
        if own := [claims[name] for name, where in obstacles if where == relation.name and name in claims]:
            asked += (Obstacle(claim.name, relation.name) for claim in own)
            assumed = () if relation is conditions.initial else list(claims.values())
            batches.append(conditions.batch(relation, assumed, list(map(conditions.goal, own))))
    answers = (answer for batch in solvers.decide(batches, [BY_PATTERNS, *ON_FEW_NODES]) for answer in batch)
    return frozenset(obstacles) - {one for one, answer in zip(asked, answers, strict=True) if answer == "sat"}
