"""Send one message before a guide breaks, and hand it on only afterwards.

A broken guide may do no harm until old news has gone round through other nodes. Once the guide is broken, nobody may
have a reason to send that message. And a random walk seldom follows one message for several hops, each to the right
node. So this puts one move into the past of a run, and then tries the ways in which its messages can travel.
"""

from collections.abc import Iterator
from itertools import islice
from random import Random

from aodv_smt.engines.search.archive import Point
from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.moves import START, TAKE, Move, State, Trace
from aodv_smt.engines.search.walk import Walker

_MOST_HOPS, _MOST_TAKES = 6, 60


def with_latecomer(walker: Walker, checker: GoalChecker, point: Point, random: Random) -> Trace | None:
    """A run that closes a cycle, if this try finds one. It has one node more than the point, to hold the message."""
    run, nodes = point.run, range(point.run.size + 1)
    state, at = walker.system.start(len(nodes)), random.randrange(len(run.moves) + 1)
    walker.restyle(is_seeking=True, link_fails=0)
    moves = [*filter(None, [walker.make(state, run.size, START)]), *_replayed(walker, state, run.moves[:at])]
    early = walker.own_move(state, random.choice(nodes), point.destination)
    if not early or not state.last[1]:
        return None
    moves += [early, *_replayed(walker, state, run.moves[at:])]
    for reached, takes in islice(_handed_on(walker, state, early, _MOST_HOPS, random), _MOST_TAKES):
        if checker.closes_cycle(reached, takes[-1].node, nodes):
            return Trace(len(nodes), (*moves, *takes))
    return None


def _replayed(walker: Walker, state: State, moves: tuple[Move, ...]) -> tuple[Move, ...]:
    walker.moves_made += len(moves)
    return walker.system.replay(Trace(len(state.places), moves), state)[1]


def _handed_on(
    walker: Walker, state: State, cause: Move, hops: int, random: Random
) -> Iterator[tuple[State, tuple[Move, ...]]]:
    """Depth first, each chain of moves that take a message of the move before, with the state after it."""
    queued = ((node, message.source) for node in range(len(state.places)) for message in state.takeable(node))
    waiting = [(node, source) for node, source in queued if source.move == cause.name]
    random.shuffle(waiting)
    for node, source in waiting:
        trial = state.copy()
        if move := walker.make(trial, node, TAKE, source):
            yield trial, (move,)
            if hops > 1 and trial.last[1]:
                yield from ((end, (move, *rest)) for end, rest in _handed_on(walker, trial, move, hops - 1, random))
