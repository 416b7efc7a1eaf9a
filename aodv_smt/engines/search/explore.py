"""One episode of the search: plain random walks, and walks from the states whose features are the rarest.

A loop needs several unusual things to come together. Each of them is a rare feature or a broken guide, so it gets as
much attention as all the usual ones. This is width-based search (Lipovetzky and Geffner, 2012) with random walks in the
place of a queue. A fault that gives no such sign on the way is found sooner by plain walks, which cost half as much.
"""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from aodv_smt.engines.search.archive import Cause, Level, Point
from aodv_smt.engines.search.features import Features
from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.guides import Guide
from aodv_smt.engines.search.latecomers import with_latecomer
from aodv_smt.engines.search.minimise import TraceMinimiser
from aodv_smt.engines.search.moves import REPEAT, LoggedMove, Move, State, Trace
from aodv_smt.engines.search.shrink import pruned, shrink
from aodv_smt.engines.search.variation import closed, varied
from aodv_smt.engines.search.vectors import VectorReader
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes

MOST_NODES = 6
_FIRST_WALK, _LATER_WALK = 80, 24  # the moves of a walk from the initial state, and from any other
_LAGS = 0.75  # the share of walks from the initial state in which a node lags behind
_VARIATIONS = 6  # how many variations of a start are tried in the place of one walk
_SURVEYS = 6  # walks that show which features are usual, before any plain one
_WALKS_PER_LATECOMER, _LATECOMERS = 4, 100  # how often a level tries a late message, and how many times in all
_FIRST_ALLOWANCE = 5_000  # moves for minimising the levels' starts, plus half of those that the walks have made


class Plan(NamedTuple):
    """An episode's number of nodes, and its shares of plain walks, of walks that all seek one destination, and of
    walks that vary the past of the state that they start from. If it `loses`, time may pass while messages wait.
    If it has `latecomers`, it also tries old messages that are handed on only after a guide has broken."""

    size: int
    plain: float
    seeking: float
    varied: float = 0
    loses: bool = False
    latecomers: bool = False


class Explorer:
    """States that violate the same `guides` form a level. Levels that violate more of them get more walks.

    If the plan varies runs, there is also one level for each cause of the first violation.
    """

    def __init__(
        self, checker: GoalChecker, shapes: Shapes, guides: Sequence[Guide], plan: Plan, random: Random
    ) -> None:
        self._checker, self._system, self._guides, self._random = checker, checker.system, guides, random
        self._plan, self._minimising_work = plan, 0
        reader = VectorReader(shapes)
        self.walker = Walker(checker.system, shapes, random)
        self.walker.may_lose = checker.system.delay is not None and (plan.loses or not shapes.has_graph)
        # Latecomers have their own random numbers and count of moves, so that they change none of the walks.
        self._late_random = Random(str(random.getstate()))
        self._late_walker = Walker(checker.system, shapes, self._late_random)
        self._features = Features(shapes, reader)
        self._healthy = Level((), [Point(Trace(plan.size, ()), checker.system.start(plan.size), None)], {})
        self._levels: dict[tuple[tuple[Guide, ...], Cause], Level] = {((), None): self._healthy}

    @property
    def moves_made(self) -> int:
        return self.walker.moves_made + self._late_walker.moves_made

    def explore(self, moves: int) -> Trace | None:
        """Walk on for so many more moves."""
        limit, random, start = self.walker.moves_made + moves, self._random, self._healthy.starts[0]
        if self._checker.breaks(start.run, start.state):
            return start.run
        while (left := limit - self.walker.moves_made) > 0:
            levels = list(self._levels.values())
            (level,) = random.choices(levels, [level.weight for level in levels])
            level.walks += 1
            is_plain = level is self._healthy and level.walks > _SURVEYS and random.random() < self._plan.plain
            if level.broken and self._plan.varied and level.walks > _SURVEYS and random.random() < self._plan.varied:
                run = self._vary(level, left)
            else:
                run = self._walk(level, start if is_plain else level.draw(random), is_plain, left)
            if run := run or self._try_latecomer(level):
                return run
        return None

    def _try_latecomer(self, level: Level) -> Trace | None:
        start, (tries, waited) = level.starts[0], divmod(level.walks, _WALKS_PER_LATECOMER)
        is_due = self._plan.latecomers and level.broken and not waited and tries <= _LATECOMERS
        if not is_due or start.run.length > len(start.run.moves):
            return None
        return with_latecomer(self._late_walker, self._checker, start, self._late_random)

    def _vary(self, level: Level, most: int) -> Trace | None:
        """Vary the past of some of the level's starts, and walk on from the last one that still breaks its guides."""
        kept = None
        for _ in range(_VARIATIONS):
            start = self._random.choice(level.starts)
            if start.run.length == len(start.run.moves):
                point = varied(self.walker, start, self._random)
                if self._broken(point.state) == level.broken:
                    kept = point
                    if run := closed(self.walker, self._checker, point):
                        return run
        return self._walk(level, kept or start, False, most)

    def _walk(self, level: Level, point: Point, is_plain: bool, most: int) -> Trace | None:
        checker, walker, random, size = self._checker, self.walker, self._random, point.run.size
        state, moves, focus = point.state.copy(), list(point.run.moves), point.destination if level.broken else None
        lag = random.randint(_FIRST_WALK // 3, _FIRST_WALK * 3 // 4) if not moves and random.random() < _LAGS else 0
        is_seeking = self._plan.seeking > 0 and random.random() < self._plan.seeking
        favoured = (point.destination or 0) if is_seeking else point.destination
        walker.restyle(lag, is_seeking)
        for _ in range(min(most, _LATER_WALK if moves else _FIRST_WALK)):
            if self._system.model.timing and (trial := self._keep_alive(state, level)):
                state = trial[1]
                moves.append(trial[0])
                if self._guides:
                    break
            last = moves[-1] if moves else None
            if not (move := walker.perhaps_repeat(state, moves) or walker.step(state, favoured, last)):
                continue
            moves.append(move)
            if checker.data and (run := checker.chased(walker, state.copy(), moves)):
                return run
            if state.broken or (is_plain and move.verb == REPEAT and self._broken(state)):
                break
            if is_plain or not (rare := level.count_visits(self._features.of_last_move(state, focus))):
                continue
            if checker.is_bad(state):
                break
            if (broken := self._broken(state)) != level.broken:
                if not (level.broken and broken and (broken, level.cause) in self._levels):
                    break
                level = self._levels[broken, level.cause]
                rare = level.count_visits(rare)
            for feature, destination in rare:
                level.add(feature, Point(Trace(size, tuple(moves)), state.copy(), destination))
        if checker.is_bad(state):
            return Trace(size, tuple(moves))
        broken, cause = self._broken(state), level.cause
        if broken and self._plan.varied and not level.broken:
            cause = self._cause(point, moves)
        if broken and (broken, cause) not in self._levels:
            self._open_level(Trace(size, tuple(moves)), broken, cause, focus)
        return None

    def _cause(self, start: Point, moves: Sequence[Move]) -> Cause:
        """What kind of move first broke a guide. Of two ways to break one guide, only one may lead on to a loop."""
        state, log = start.state.copy(), list[LoggedMove]()
        for move in moves[len(start.run.moves) :]:
            self._system.apply(state, move, None, log)
            if self._broken(state):
                return log[-1].message.kind if log[-1].message else move.verb
        return None

    def _broken(self, state: State) -> tuple[Guide, ...]:
        return tuple([guide for guide in self._guides if not guide(state.world)])

    def _keep_alive(self, state: State, level: Level) -> tuple[Move, State] | None:
        """A long wait leaves few routes, so it is kept only if it breaks a guide, or if there are none to ask."""
        trial = state.copy()
        move = self.walker.perhaps_keep_alive(trial)
        return (move, trial) if move and (not self._guides or len(self._broken(trial)) > len(level.broken)) else None

    def _open_level(self, run: Trace, broken: tuple[Guide, ...], cause: Cause, destination: int | None) -> None:
        """Start a level from a short form of the run that reached it.

        Every later walk extends the first trace that violates a guide, so that one is minimised. Its level looks only
        at the destination concerned, and starts with as few nodes as the trace needs and with some to spare.
        """

        def is_wanted(trace: Trace, state: State) -> bool:
            is_broken = not any(guide(state.world) for guide in broken)
            return is_broken and (cause is None or self._cause(origin(trace.size), trace.moves) == cause)

        def origin(size: int) -> Point:
            return Point(Trace(size, ()), self._system.start(size), None)

        system, usual, sizes = self._system, self._healthy.visits, [run.size]
        if destination is None:
            before, allowance = system.work, _FIRST_ALLOWANCE + self.walker.moves_made // 2 - self._minimising_work
            run = TraceMinimiser(self.walker, is_wanted, self._random).shortened(
                shrink(system, run, is_wanted), allowance
            )
            self._minimising_work += system.work - before
            features = self._features.of_last_move(system.replay(run)[0])
            destination = min(features, key=lambda feature: usual.get(feature[0], 0))[1] if features else 0
            most = max(self._plan.size, min(run.size + 1, MOST_NODES))
            sizes = [size for size in range(max(run.size, 3), most + 1) for _ in range(2 ** (most - size))]
        else:
            run = pruned(system, run, lambda _, state: self._broken(state) == broken)
        runs = {size: Trace(size, run.moves) for size in sizes}
        starts = {size: Point(trace, system.replay(trace)[0], destination) for size, trace in runs.items()}
        self._levels[broken, cause] = Level(broken, [starts[size] for size in sizes], usual, cause)
