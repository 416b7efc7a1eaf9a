from random import Random

import pytest

from aodv_smt.engines.search.minimise import TraceMinimiser
from aodv_smt.engines.search.moves import INPUT, REPEAT, TAKE, Move, Trace, TransitionSystem
from aodv_smt.engines.search.shrink import _plainer, shrink
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes

A, B, C = range(3)


def walker(model, seed):
    shapes = Shapes(model, model.routing)
    return Walker(TransitionSystem(model), shapes, Random(seed))


def packet(name, node, destination):
    return Move(name, node, INPUT, (0, (destination,)))


@pytest.mark.parametrize("seed", range(3))
def test_minimising_finds_a_shorter_cause_where_no_move_can_go(base, seed):
    def knows_a_number(run, state):
        route = state.world.variables[A][base.model.table.variable].get(B)
        return run.size == 3 and bool(route and route[0])

    own = walker(base.model, seed)
    asked = Trace(3, (packet(0, A, B), Move(1, B, TAKE, (0, 0)), Move(2, A, TAKE, (1, 0))))
    assert knows_a_number(asked, own.system.replay(asked)[0]) and shrink(own.system, asked, knows_a_number) == asked
    told = TraceMinimiser(own, knows_a_number, Random(seed)).shortened(asked, 5_000)
    state, possible = own.system.replay(told)
    assert [move.node for move in possible] == [B, A] and knows_a_number(told, state)


def test_a_repetition_is_never_cut_below_one_round(base):
    def simpler(rounds):
        run = Trace(2, (Move(1, A, REPEAT, (rounds, (packet(0, A, B),))),))
        return {moves[0].value[0] for moves in _plainer(TransitionSystem(base.model), run, 0)} - {rounds}

    assert (simpler(16), simpler(2), simpler(1)) == ({8, 14, 15}, {1}, set())


def test_a_lagging_node_sits_still_and_then_takes_old_messages(base):
    own = walker(base.model, 0)
    own.restyle(lag=40)
    state, early, late = own.system.start(3), [], []
    while own.moves_made < 80:
        moves = early if own.moves_made < 40 else late
        moves += filter(None, [own.step(state, None, None)])
    assert C not in {move.node for move in early}
    taken = [move.cause for move in late if move.node == C and move.verb == TAKE]
    assert taken[0] in {move.name for move in early}
