"""Make a run of one protocol playable under another, so that a user can set the two side by side."""

from aodv_smt.model.types import NODE
from aodv_smt.runtime.codegen import default
from aodv_smt.runtime.moves import Move, Mover, Run
from aodv_smt.runtime.shrink import Test

_MOST_INPUTS = 4


def playable_under(other: Mover, mover: Mover, run: Run, is_wanted: Test) -> Run | None:
    """Where the other protocol leaves a node without the message that it is to handle, queue an input behind it."""
    inputs = [
        [(kind, each.record) for kind, each in enumerate(m.model.messages) if each.is_input] for m in (mover, other)
    ]
    if inputs[0] != inputs[1]:
        return None
    for _ in range(_MOST_INPUTS + 1):
        # The other protocol may use links that this one ignores, so they must be as the scenario will have them.
        state, moves, as_saved = other.start(run.size), list(run.moves), mover.with_lasting_links(run).moves
        at = next((rank for rank, move in enumerate(as_saved) if not other.apply(state, move)), None)
        if at is None:
            return run
        node = moves[at].node
        if moves[at].verb != "handle" or not inputs[0]:
            return None
        # If the node goes on to messages that come in behind the input, it needs a turn to get that out of the way.
        ahead = len(mover.replay(Run(run.size, run.moves[:at]))[0].inboxes[node])
        turns = [rank for rank, move in enumerate(moves) if rank >= at and move[:2] == (node, "handle")]
        if turns[ahead:]:
            moves.insert(turns[ahead], Move(node, "handle"))
        kind, record = inputs[0][0]
        body = tuple(node if each == NODE else default(each) for _, each in record.fields)
        moves.insert(at, Move(node, "inject", value=(kind, body)))
        run = Run(run.size, tuple(moves))
        state, possible = mover.replay(run)
        if possible != run.moves or not is_wanted(run, state):
            return None
    return None
