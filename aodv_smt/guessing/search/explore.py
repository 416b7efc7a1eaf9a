"""Search by novelty: keep each state that shows a new pair of features, and walk on from the rarest ones.

A loop needs several unusual things to come together. Each of them is a rare feature, so it gets as much attention as
all the usual ones, and so does each combination. This is width-based search (Lipovetzky and Geffner, 2012) with random
walks in the place of a queue.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from aodv_smt.guessing.search.features import Features
from aodv_smt.guessing.search.guides import Guide
from aodv_smt.guessing.search.judge import Judge
from aodv_smt.guessing.search.moves import REPEAT, WAIT, Move, Run, State
from aodv_smt.guessing.search.readings import Readers
from aodv_smt.guessing.search.shrink import shrink
from aodv_smt.guessing.search.walk import Walker
from aodv_smt.guessing.shapes import Shapes

_WALK = 24  # moves
_RIVALS = 5  # features drawn for each walk, of which the least visited is taken
_KEPT = 8  # states for each feature
_FRESH_START = 0.15  # the share of walks that start from the beginning of their level
_FAVOUR_PER_GUIDE = 8.0


class _Point(NamedTuple):
    """A state, with the moves that led to it from an `earlier` point. Its features are for one `destination`."""

    state: State
    features: int
    moves: tuple[Move, ...]
    earlier: _Point | None
    destination: int
    depth: int

    def run(self, more: Sequence[Move] = ()) -> Run:
        parts, point = [tuple(more)], self
        while point.earlier:
            parts.append(point.moves)
            point = point.earlier
        return Run(len(self.state.places), tuple([move for part in reversed(parts) for move in part]))


class _Level:
    """The states that are worth walking on from, among those that have `broken` the same guides."""

    def __init__(self, broken: Sequence[Guide], starts: Sequence[_Point], random: Random) -> None:
        self.broken, self.starts, self.walks = broken, starts, 1
        self._random = random
        self._seen: dict[int, int] = {}  # for each feature, those that it has been seen with
        self._points: dict[int, list[_Point]] = {}
        self._visits: dict[int, int] = {}
        self._features: list[int] = []

    def news(self, features: int, before: int) -> list[int]:
        """Those features that are in a new pair. Only the ones that were not there `before` need a look."""
        found = []
        for feature in _bits(features & ~before):
            self._visits[feature] = self._visits.get(feature, 0) + 1
            if fresh := features & ~self._seen.get(feature, 0):
                for each in {feature, *_bits(fresh)}:
                    self._seen[each] = self._seen.get(each, 0) | (features if each == feature else 1 << feature)
                    found.append(each)
        return found

    def add(self, point: _Point, features: Sequence[int]) -> None:
        for feature in features:
            if feature not in self._points:
                self._features.append(feature)
            points = self._points.setdefault(feature, [])
            if len(points) < _KEPT:
                points.append(point)
            elif points[at := int(self._random.random() * _KEPT)].depth >= point.depth:
                points[at] = point

    def familiarity(self, features: int) -> list[int]:
        return [*sorted(self._visits.get(each, 0) for each in _bits(features)), 1 << 60]

    def draw(self) -> _Point:
        self.walks += 1
        if not self._features or self._random.random() < _FRESH_START:
            return self._random.choice(self.starts)
        feature = min(self._random.choices(self._features, k=_RIVALS), key=lambda each: self._visits.get(each, 0))
        self._visits[feature] = self._visits.get(feature, 0) + 1
        return self._random.choice(self._points[feature])


def _bits(mask: int) -> Iterator[int]:
    while mask:
        highest = mask.bit_length() - 1
        yield highest
        mask ^= 1 << highest


class Explorer:
    """One episode. States that break the same `guides` form a level, and a level that breaks more is preferred."""

    def __init__(self, judge: Judge, shapes: Shapes, guides: Sequence[Guide], size: int, random: Random) -> None:
        self._judge = judge
        self._guides = guides
        self._size = size
        self._random = random
        readers = Readers(shapes)
        self.walker = Walker(judge.mover, shapes, readers, size, random)
        self._features = Features(shapes, readers)
        self._root = _Point(judge.mover.start(size), 0, (), None, 0, 0)
        self._levels = {
            frozenset[Guide](): _Level([], [self._root._replace(destination=each) for each in range(size)], random)
        }

    def explore(self, moves: int) -> Run | None:
        """Go on for so many more moves."""
        if self._judge.breaks(self._root.run(), self._root.state):
            return self._root.run()
        limit = self.walker.moves_made + moves
        while self.walker.moves_made < limit:
            levels = list(self._levels.values())
            (level,) = self._random.choices(
                levels, [_FAVOUR_PER_GUIDE ** len(each.broken) / each.walks for each in levels]
            )
            if run := self._walk(level, min(_WALK, limit - self.walker.moves_made)):
                return run
        return None

    def _walk(self, level: _Level, length: int) -> Run | None:
        judge, walker, point = self._judge, self.walker, level.draw()
        state = point.state.copy()
        before = point.features
        destination = point.destination
        moves = list[Move]()
        walker.may_wait = bool(judge.mover.model.timing) and self._random.random() < 0.5
        for _ in range(length):
            variables, recent = list(state.world.variables), moves or point.moves
            if judge.mover.model.timing and (trial := self._keep_alive(state, level)):
                state = trial[1]
                moves.append(trial[0])
                if self._guides:
                    break
            if not (
                move := walker.perhaps_repeat(state, recent)
                or walker.step(state, destination, recent[-1] if recent else None)
            ):
                continue
            moves.append(move)
            if judge.data and (run := self._chase(state.copy(), point, moves)):
                return run
            has_changed = variables != state.world.variables
            may_loop = has_changed and (
                move.verb in (WAIT, REPEAT) or judge.closes_cycle(state, move.node, (destination,))
            )
            if (state.broken or may_loop) and judge.is_bad(state):
                return point.run(moves)
            if has_changed and len(self._broken(level.broken, state)) < len(level.broken):
                break  # what was amiss has healed
            if move.verb == REPEAT and len(self._broken(self._guides, state)) > len(level.broken):
                break  # so rare a state is not left to heal
            features = self._features.of(state, destination)
            if news := level.news(features, before):
                point = _Point(state.copy(), features, tuple(moves), point, destination, point.depth + len(moves))
                moves = []
                level.add(point, news)
            before = features
        if judge.is_bad(state):  # a loop for another destination
            return point.run(moves)
        broken = self._broken(self._guides, state)
        if broken and frozenset(broken) not in self._levels:
            self._descend(point.run(moves), broken, level, destination)
        return None

    def _keep_alive(self, state: State, level: _Level) -> tuple[Move, State] | None:
        """A long wait leaves few routes, so it is kept only if it breaks a guide, or if there are none to ask."""
        trial = state.copy()
        move = self.walker.perhaps_keep_alive(trial)
        return (
            (move, trial)
            if move and (not self._guides or len(self._broken(self._guides, trial)) > len(level.broken))
            else None
        )

    def _broken(self, guides: Sequence[Guide], state: State) -> list[Guide]:
        return [each for each in guides if not each(state.world)]

    def _chase(self, state: State, point: _Point, moves: Sequence[Move]) -> Run | None:
        chased = list(self.walker.chase(state, moves[-1], self._judge.data))
        is_back = len(chased) > 2 * len({each.node for each in chased})
        return run if is_back and self._judge.circles(run := point.run([*moves, *chased]), state) else None

    def _descend(self, run: Run, broken: list[Guide], above: _Level, destination: int) -> None:
        """Start a level from a short form of the run that reached it, with an eye on the destination that is amiss."""
        mover = self._judge.mover
        run = shrink(mover, run, lambda _, state: self._broken(broken, state) == broken)
        state = mover.replay(Run(self._size, run.moves))[0]
        if not above.broken:
            destination = min(range(self._size), key=lambda each: above.familiarity(self._features.of(state, each)))
        start = _Point(state, 0, run.moves, self._root, destination, len(run.moves))
        self._levels[frozenset(broken)] = _Level(broken, [start], self._random)
