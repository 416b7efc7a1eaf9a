"""Make a run as short and plain as it can be while it still breaks a property."""

from collections.abc import Callable, Iterator
from itertools import combinations

from aodv_smt.runtime.moves import Move, Mover, Run, State

Test = Callable[[Run, State], bool]


def cost(run: Run) -> tuple[int, ...]:
    handlers = sum(move.verb != "inject" for move in run.moves)
    return handlers, run.size, len(run.moves), sum(len(move.near) for move in run.moves)


def shrink(mover: Mover, run: Run, is_wanted: Test, thorough: bool = True) -> Run:
    """Greedy: take any simpler run that is still wanted, until there is none."""
    passes = [_without_stretches, _without_links, *([_without_pairs, _merged] if thorough else [])]
    rank = 0
    while rank < len(passes):
        before, position = run, 0
        while position < len(run.moves):
            prefix = mover.replay(Run(run.size, run.moves[:position]))[0]
            for size, kept, tail in passes[rank](mover, run, position):
                state, moves = mover.replay(Run(size, tail), prefix.copy() if kept else None)
                candidate = Run(size, run.moves[:kept] + moves)
                if cost(candidate) < cost(run) and is_wanted(candidate, state):
                    run = candidate
                    break
            else:
                position += 1
        rank = rank + 1 if run is before else 0
    return run


def in_order(mover: Mover, run: Run, is_wanted: Test) -> Run:
    """Name the nodes in the order in which they first act."""
    order = list(dict.fromkeys([*(move.node for move in run.moves), *range(run.size)]))
    renamed = mover.renamed(run, [order.index(node) for node in range(run.size)])
    state, possible = mover.replay(renamed)
    return renamed if possible == renamed.moves and is_wanted(renamed, state) else run


_Candidates = Iterator[tuple[int, int, tuple[Move, ...]]]
"""The number of nodes, how many moves stay as they are (all before the position, or none), and the moves after."""


def _without_stretches(mover: Mover, run: Run, at: int) -> _Candidates:
    for length in (len(run.moves), 16, 4, 2, 1):
        yield run.size, at, run.moves[at + length :]


def _without_links(mover: Mover, run: Run, at: int) -> _Candidates:
    """A message that no longer arrives is no longer handled, so a link may also take a later move with it."""
    move, later = run.moves[at], run.moves[at + 1 :]
    for other in sorted(move.near):
        lonelier = move._replace(near=move.near - {other})
        yield run.size, at, (lonelier, *later)
        for rank in (rank for rank, each in enumerate(later) if each.node == other and each.verb == "handle"):
            yield run.size, at, (lonelier, *later[:rank], *later[rank + 1 :])


def _without_pairs(mover: Mover, run: Run, at: int) -> _Candidates:
    later = run.moves[at + 1 :]
    for rank in range(len(later)):
        yield run.size, at, later[:rank] + later[rank + 1 :]


def _merged(mover: Mover, run: Run, at: int) -> _Candidates:
    for kept, gone in combinations(range(run.size), 2) if at == 0 else ():
        names = [kept if node == gone else node - (node > gone) for node in range(run.size)]
        yield run.size - 1, 0, mover.renamed(run, names).moves
