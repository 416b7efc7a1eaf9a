"""An episode on many nodes, in which old news that comes a short way meets routes that were learnt the long way round.

Such a loop needs a path through most of the network, and a message that waits all the while. Random walks hardly ever
make both, and no lemma breaks on the way to guide them. So this episode makes both on purpose, and then tries many
short endings.
"""

from collections.abc import Iterator
from random import Random

from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.moves import START, TAKE, Move, State, Trace
from aodv_smt.engines.search.vectors import NEXT_HOP, VectorReader
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes

_DESTINATION = 0  # a protocol with one root has it as its first node
_ENDINGS = 40  # that are tried after one beginning
_DESTINATION_SPEAKS, _DISTURBS, _LINK_FAILS = 0.7, 0.7, 0.6
_LONGEST_SHORT_WAY = 4


class Detours:
    def __init__(self, checker: GoalChecker, shapes: Shapes, size: int, random: Random) -> None:
        self._checker, self._size, self._random = checker, size, random
        self._reader = VectorReader(shapes)
        self.walker = Walker(checker.system, shapes, random)

    @property
    def moves_made(self) -> int:
        return self.walker.moves_made

    def explore(self, moves: int) -> Trace | None:
        """Go on for about so many more moves."""
        limit = self.walker.moves_made + moves
        while self.walker.moves_made < limit:
            state, beginning, unheard = self._beginning()
            for _ in range(_ENDINGS):
                if run := self._ending(state.copy(), list(beginning), unheard):
                    return run
        return None

    def _beginning(self) -> tuple[State, list[Move], list[Move]]:
        """Moves whose messages nobody takes yet, and then moves whose messages go far."""
        random, walker, nodes = self._random, self.walker, range(self._size)
        state = self._checker.system.start(self._size)
        walker.restyle(is_seeking=True, link_fails=0)
        started = [walker.make(state, node, START) for node in nodes]
        speakers = (_DESTINATION if random.random() < _DESTINATION_SPEAKS else random.choice(nodes) for _ in range(2))
        spoken = [walker.own_move(state, node, None) for node in list(speakers)[: random.randint(1, 2)]]
        unheard = list(filter(None, spoken))
        moves = [*filter(None, started), *unheard]
        for _ in range(random.randint(1, 2)):
            if first := walker.own_move(state, random.choice(nodes), _DESTINATION):
                moves += [first, *self._passed_on(state, first, random.randint(self._size // 2, self._size - 1), True)]
        return state, moves, unheard

    def _ending(self, state: State, moves: list[Move], unheard: list[Move]) -> Trace | None:
        """Perhaps a node finds that a link is broken. Then one of the waiting messages is passed on by a few nodes."""
        random, walker = self._random, self.walker
        walker.moves_made += 1
        if moves and random.random() < _DISTURBS:
            walker.restyle(is_seeking=True, link_fails=_LINK_FAILS)
            sources = [move.node for move in moves if move.verb not in (TAKE, START) and move not in unheard]
            node = random.choice(sources if sources and random.random() < 0.5 else range(self._size))
            moves += filter(None, [walker.own_move(state, node, _DESTINATION)])
        walker.restyle(is_seeking=True, link_fails=0)
        for move in self._passed_on(state, random.choice(unheard), _LONGEST_SHORT_WAY, False) if unheard else ():
            moves.append(move)
            if self._points_back(state, move.node) and (run := self._loop_at(state.copy(), moves, move.node)):
                return run
        return Trace(self._size, tuple(moves)) if self._checker.is_bad(state) else None

    def _passed_on(self, state: State, move: Move, hops: int, is_sought: bool) -> Iterator[Move]:
        """Each broadcast is taken by one node that has had none of them, for so many hops. If it `is_sought`, the last
        of these is the destination. Other messages are followed to their end."""
        passed = {move.node}
        for _ in range(3 * self._size):
            waiting = [
                (node, message)
                for node in range(self._size)
                for message in state.takeable(node)
                if message.source.move == move.name
                and not (message.is_broadcast and (node in passed or len(passed) > hops))
            ]
            if is_sought:
                is_last = len(passed) == hops
                waiting = [one for one in waiting if (one[0] == _DESTINATION) == is_last] or waiting
            if not waiting:
                return
            node, message = self._random.choice(waiting)
            if not (taken := self.walker.make(state, node, TAKE, message.source)):
                return
            passed.add(node)
            yield (move := taken)

    def _points_back(self, state: State, node: int) -> bool:
        """Whether the next hops that are stored, in use or not, lead from the node back to it."""
        reached = [node]
        for one in reached:
            vectors = self._reader.of_node(state.world.variables[one], one)
            ahead = {vector[NEXT_HOP] for about, vector in vectors if about == _DESTINATION} - {None}
            if node in ahead:
                return True
            reached += sorted(ahead.difference(reached))
        return False

    def _loop_at(self, state: State, moves: list[Move], node: int) -> Trace | None:
        """The run if it breaks a goal, or else with a packet from this node, if that circles."""
        if self._checker.is_bad(state):
            return Trace(self._size, tuple(moves))
        if not self._checker.data or not (sending := self.walker.own_move(state, node, _DESTINATION)):
            return None
        return self._checker.chased(self.walker, state, (*moves, sending))
