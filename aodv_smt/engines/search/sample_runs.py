"""A few random runs, to set beside a proof: they show that lines fire and routes form, and must not break a goal."""

from collections.abc import Callable, Sequence
from random import Random

from aodv_smt.engines.search import scripts
from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.moves import Move, State, Trace
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes
from aodv_smt.frozen import field, frozen
from aodv_smt.trusted.model.protocol import Acyclic, Model, Property

MOVES_FOR_A_ROUTE = 20_000
_RUNS, _MOVES, _STRIDE = 24, 48, 16


@frozen
class SampleRuns:
    """`empty` are the goals whose graph never had an edge. `breaking` is the scenario of a run that breaks a goal."""

    fired_lines: frozenset[str] = frozenset()
    empty: tuple[Property, ...] = ()
    breaking: list[str] = field(default_factory=list)


def sample(model: Model, goals: Sequence[Property], checkpoint: Callable[[], None] = lambda: None) -> SampleRuns:
    """The runs are always the same. They go on for longer while some graph is still empty."""
    checker, shapes = GoalChecker(model, goals, may_stray=True, notes_lines=True), Shapes(model, goals)
    system, runs = checker.system, 0
    walker = Walker(system, shapes, Random(0))
    empty = {goal: system.code.function(goal.claim.edge) for goal in goals if isinstance(goal.claim, Acyclic)}
    while runs < _RUNS or (empty and runs * _MOVES < MOVES_FOR_A_ROUTE):
        checkpoint()
        nodes, moves = range(3 + runs % 2), list[Move]()
        for count, (state, move) in enumerate(walker.states(len(nodes), _MOVES, runs % len(nodes))):
            moves += [move] if move else []
            for goal, edge in list(empty.items()) if move else ():
                if any(edge(state.world, d, moves[-1].node, other) for d in nodes for other in nodes):
                    del empty[goal]
            if count % _STRIDE == _STRIDE - 1 and (run := _breaking(checker, walker, state, moves)):
                return SampleRuns(breaking=scripts.scenario(system, run))
        walker.restyle()
        runs += 1
    return SampleRuns(frozenset(system.compiler.fired_lines), tuple(empty))


def _breaking(checker: GoalChecker, walker: Walker, state: State, moves: Sequence[Move]) -> Trace | None:
    """The run so far if it breaks a goal, or else with the last move's packet handed on, if that circles."""
    if checker.is_bad(state):
        return Trace(len(state.places), tuple(moves))
    return checker.chased(walker, state.copy(), moves) if moves and checker.data else None
