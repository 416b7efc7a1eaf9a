"""The whole search: seeded episodes of exploration, then the run made short and written as a scenario."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import cached_property, partial
from itertools import count
from random import Random

from aodv_smt.engines.search import scripts
from aodv_smt.engines.search.detours import Detours
from aodv_smt.engines.search.exhaustive import BreadthFirstSearch, Exhausted
from aodv_smt.engines.search.explore import MOST_NODES, Explorer, Plan
from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.guides import Guide, guides, later_guides
from aodv_smt.engines.search.minimise import TraceMinimiser
from aodv_smt.engines.search.moves import Trace
from aodv_smt.engines.search.relevance import Idle, idle_changes
from aodv_smt.engines.search.shrink import shrink, tidy
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes
from aodv_smt.frozen import field, frozen, replace
from aodv_smt.support.processes import ordered_map
from aodv_smt.trusted.model.expressions import free_variables
from aodv_smt.trusted.model.protocol import Model, Property, expressions_of

# Episodes take these in turn. The first is for faults that are quickly found; the others seek rare features.
_PLANS = (
    Plan(5, 0.8, 0),
    Plan(4, 0, 0.5),
    Plan(5, 0, 0.2),
    Plan(4, 0, 0.2, varied=0.7),
    Plan(3, 0, 0.5, varied=0.5),
    Plan(4, 0, 0.2, varied=0.3, loses=True),
    Plan(MOST_NODES, 0.5, 0.2),
)
# A loop that depends on the costs of links tends to need a varied run, so then that plan comes early.
_PLANS_WITH_COSTS, _FIRST_EPISODE_WITH_COSTS = tuple(_PLANS[rank] for rank in (0, 3, 1, 2, 4, 5, 6)), 15_000
# In each later round, the third and the last plan have one node more than the largest before, up to this many.
_LARGEST_NETWORK = 9
_FIRST_EPISODE, _GROWTH, _LONGEST_EPISODE = 30_000, 1.2, 300_000  # in moves
# Each round also has an episode of detours, after the plan of this rank: early if data may stray, and otherwise last.
_DETOURS, _EARLY_DETOURS, _LATE_DETOURS = 50_000, 1, len(_PLANS) - 1
_MINIMISING = 100_000  # moves that may go into making a run shorter
_SLICE = 1_000  # moves between two reports of progress
_FOR_SHORTEST = 10_000  # moves that may go into showing that no run is shorter
_SHARE_OF_EXHAUSTIVE, _EXHAUSTIVE_NODES = 10, 3  # the exhaustive search gets a tenth of the budget


@frozen
class Episode:
    """One independent part of the search. Its `index` decides its plan and its random numbers."""

    index: int
    moves: int
    takes_detours: bool = False


@frozen
class Found:
    """How far the search has come. If there is a `trace`, `scenario` is its text, and nothing has been replayed yet."""

    moves: int = 0
    trace: Trace | None = None
    scenario: list[str] = field(default_factory=list)
    idle: Idle = field(default_factory=list)
    exhausted: Exhausted | None = None


class Search:
    """`lemmas` may guide it. Unless data `may_stray` from the routing graph, packets are not followed."""

    def __init__(
        self, model: Model, goals: Sequence[Property], lemmas: Sequence[Property], seed: int, may_stray: bool = False
    ) -> None:
        self._checker, self._lemmas, self._seed = GoalChecker(model, goals, may_stray), lemmas, seed

    @cached_property
    def _shapes(self) -> Shapes:
        return Shapes(self._checker.system.model, self._checker.goals)

    @cached_property
    def _has_costs(self) -> bool:
        model = self._checker.system.model
        parts = (part for _, path in model.paths() for part in expressions_of(path[-1].action))
        return any(model.costs in free_variables(part) for part in parts)

    @cached_property
    def _guides(self) -> list[Guide]:
        return guides(self._checker.system, self._shapes, self._checker.goals, self._lemmas)

    @cached_property
    def _later_guides(self) -> list[Guide]:
        return later_guides(self._checker.system, self._shapes, self._checker.goals, self._guides)

    def steps(self, budget: int, jobs: int, report: Callable[[int], None]) -> Generator[Found, None, None]:
        """The state after each episode. A run comes twice: as it was found, and then made short.

        Episodes count in a fixed order, so `jobs` changes only the time. `report` is given the moves so far, which
        never exceed the budget. It is called many times a second, and may raise to stop the search.
        """
        spent, for_exhaustive, run = 0, budget // _SHARE_OF_EXHAUSTIVE, None
        in_episode, system = 0, self._checker.system

        def advance(moves: int) -> None:
            nonlocal in_episode
            report(spent + (in_episode := moves))

        def checkpoint() -> None:
            report(spent + in_episode)

        # Other processes are not stopped through `report`, and must not call it.
        system.checkpoint = checkpoint if jobs == 1 else lambda: None
        work = partial(self.run_episode, report=advance) if jobs == 1 else self.run_episode
        detours = (_EARLY_DETOURS if self._checker.data else _LATE_DETOURS) if self._shapes.has_graph else None
        episodes = _within(budget - for_exhaustive, _episodes(self._has_costs, detours))
        with closing(ordered_map(work, episodes, jobs, lambda episode: Found(episode.moves))) as results:
            for result in results:
                spent += result.moves
                advance(0)
                if run := result.trace:
                    break
                yield Found(spent)
        system.checkpoint = checkpoint
        if not run:
            exhaustive = BreadthFirstSearch(self._checker, self._shapes, _EXHAUSTIVE_NODES)
            run, exhausted = exhaustive.search(for_exhaustive) if for_exhaustive else (None, None)
            spent += min(exhaustive.moves_made, for_exhaustive)
        if run:
            yield Found(spent, run, scripts.scenario(self._checker.system, run))
        yield self._present(run, spent) if run else Found(spent, exhausted=exhausted)

    def present_if_it_breaks(self, run: Trace) -> list[str]:
        """The scenario of a run that was found for another variant, if it breaks a goal here too."""
        system = self._checker.system
        state, possible = system.replay(run)
        run = Trace(run.size, possible)
        return scripts.scenario(system, run) if possible and self._checker.breaks(run, state) else []

    def run_episode(self, episode: Episode, report: Callable[[int], None] = lambda moves: None) -> Found:
        """The same episode gives the same result, in any process."""
        explorer, run = self._explorer(episode), None
        while not run and (left := episode.moves - explorer.moves_made) > 0:
            run = explorer.explore(min(left, _SLICE))
            report(min(explorer.moves_made, episode.moves))
        return Found(min(explorer.moves_made, episode.moves), run)

    def _explorer(self, episode: Episode) -> Explorer | Detours:
        random, (earlier_rounds, rank) = Random(f"{self._seed}/{episode.index}"), divmod(episode.index, len(_PLANS))
        if episode.takes_detours:
            return Detours(self._checker, self._shapes, min(MOST_NODES + 1 + earlier_rounds, _LARGEST_NETWORK), random)
        plan = (_PLANS_WITH_COSTS if self._has_costs else _PLANS)[rank]
        if plan is _PLANS[-1] or (plan is _PLANS[2] and earlier_rounds):
            plan = plan._replace(size=min(MOST_NODES + earlier_rounds, _LARGEST_NETWORK))
        if not earlier_rounds:
            return Explorer(self._checker, self._shapes, self._guides, plan, random)
        plan = plan._replace(latecomers=self._shapes.has_graph)
        return Explorer(self._checker, self._shapes, self._later_guides, plan, random)

    def _present(self, run: Trace, spent: int) -> Found:
        checker, system = self._checker, self._checker.system
        random, exhausted = Random(self._seed), None
        walker = Walker(system, self._shapes, random)
        run = TraceMinimiser(walker, checker.breaks, random).shortened(shrink(system, run, checker.breaks), _MINIMISING)
        if run.moves:
            exhaustive = BreadthFirstSearch(checker, self._shapes, run.size)
            shorter, exhausted = exhaustive.search(_FOR_SHORTEST, run.length - 1)
            run = shrink(system, shorter, checker.breaks) if shorter else run
        run = tidy(system, run, checker.breaks)
        is_shortest = exhausted and exhausted.events >= run.length - 1
        found = Found(spent, run, scripts.scenario(system, run), idle_changes(checker, run))
        return replace(found, exhausted=exhausted) if is_shortest else found


def _episodes(has_costs: bool, detours: int | None) -> Iterator[Episode]:
    for index in count():
        usual = min(_LONGEST_EPISODE, int(_FIRST_EPISODE * _GROWTH ** min(index, 50)))
        yield Episode(index, _FIRST_EPISODE_WITH_COSTS if has_costs and not index else usual)
        if index % len(_PLANS) == detours:
            yield Episode(index, _DETOURS, takes_detours=True)


def _within(budget: int, episodes: Iterator[Episode]) -> Iterator[Episode]:
    while budget > 0:
        episode = next(episodes)
        yield replace(episode, moves=min(budget, episode.moves))
        budget -= episode.moves
