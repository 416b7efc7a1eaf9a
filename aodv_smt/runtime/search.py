"""Search for a run that breaks a property, by random walks with multilevel splitting.

A state that breaks one more of the lemmas is nearer to breaking the goal. The run to such a state is shrunk and kept,
and later walks start from its end.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count
from random import Random

from aodv_smt.model.protocol import Property
from aodv_smt.model.types import BOOL, NODE
from aodv_smt.runtime.moves import Move, Mover, Run, State
from aodv_smt.runtime.padding import playable_under
from aodv_smt.runtime.properties import holds
from aodv_smt.runtime.shrink import cost, in_order, shrink
from aodv_smt.workers import ordered_map


@dataclass(frozen=True, slots=True)
class _Style:
    """Inputs go to the first `givers` nodes. A walk from the initial state is `stretches` long."""

    nodes: int
    givers: int
    stretches: int


# These are all chosen for the rate at which runs are found; benchmarks/search.py measures it.
# Episodes take the styles in turn: some faults need nodes that have done little, and others well-filled tables.
_STYLES = (_Style(3, 2, 2), _Style(5, 5, 12), _Style(5, 5, 12), _Style(4, 3, 4), _Style(5, 5, 12), _Style(5, 5, 12))
_STRETCH = 12  # moves between two looks at the properties
_LATER_STRETCHES = 8
_FIRST_PATIENCE, _LATER_PATIENCE = 5_000, 40_000  # in moves
_STARTS_PER_LEVEL = 2
_INPUT_NUMBERS = 6
_COST_LINE_BY_LINE = 10  # of a move on the reference interpreter, so that a budget lasts as long for any goal
_FAVOUR_PER_LEMMA = 8.0
_HANDLE_MAIL, _OWN_EVENT = 0.6, 0.2
_HEARS_BROADCAST, _HEARS_ADDRESSED = 0.35, 0.9

# A run is flawed if it is long, or cannot be played under the base. It is kept, but a few more are looked for first.
_SHORT_ENOUGH, _MOST_FINDS = 24, 6

_Level = frozenset[Property]


@dataclass(frozen=True, slots=True)
class Episode:
    """If there is a `run`, it breaks the goal at the index `goal`."""

    moves_spent: int
    goal: int = 0
    run: Run | None = None
    flaws: int = 0


class _Neighbours:
    """Decides a link only when a handler asks for it: few hear a broadcast, and most other messages arrive."""

    def __init__(self, node: int, size: int, chance: Callable[[], float]) -> None:
        self._size = size
        self.near: list[int] = []
        self._decided = [node]
        self._chance = chance

    def __contains__(self, other: int) -> bool:
        return self._decide(other, _HEARS_ADDRESSED)

    def __and__(self, others: frozenset[int]) -> list[int]:
        return [other for other in sorted(others) if other in self]

    def __iter__(self) -> Iterator[int]:
        return iter([other for other in range(self._size) if self._decide(other, _HEARS_BROADCAST)])

    def _decide(self, other: int, likelihood: float) -> bool:
        if other not in self._decided:
            self._decided.append(other)
            if self._chance() < likelihood:
                self.near.append(other)
        return other in self.near


class Search:
    def __init__(
        self, mover: Mover, goals: Sequence[Property], lemmas: Sequence[Property], seed: int, base: Mover | None = None
    ) -> None:
        self._mover, self._goals, self._seed, self._base = mover, goals, seed, base
        self._inputs = [kind for kind, each in enumerate(mover.model.messages) if each.is_input]
        # Walks keep neither the history nor the state before each line, so only some lemmas can guide them.
        self._guides = [each for each in lemmas if each.is_assumable and not each.reads_history]

    def run(self, budget: int, jobs: int, advance: Callable[[int], None]) -> Episode:
        """Episodes count in the order of their indices, whichever ends first, so `jobs` changes only the time."""
        spent = 0
        finds: list[Episode] = []
        lost = Episode(_FIRST_PATIENCE)
        with closing(ordered_map(lambda index: self.episode(index, budget), count(), jobs, lambda _: lost)) as episodes:
            while spent < budget and len(finds) < _MOST_FINDS and not any(each.flaws == 0 for each in finds):
                episode = next(episodes)
                spent += episode.moves_spent
                advance(spent)
                finds += [episode] if episode.run else []
        best = min(finds, key=lambda each: (each.flaws, each.run and cost(each.run)), default=lost)
        return replace(best, moves_spent=spent)

    def episode(self, index: int, budget: int) -> Episode:
        """Walk until a goal breaks or progress stops. The same arguments give the same result, in any process."""
        random, mover = Random(f"{self._seed}/{index}"), self._mover
        style = _STYLES[index % len(_STYLES)]
        initial = mover.start(style.nodes)
        ground = self._level(initial, frozenset())
        starts: dict[_Level, list[tuple[Run, State]]] = {ground: [(Run(style.nodes, ()), initial)]}
        spent, patience = 0, _FIRST_PATIENCE
        while spent < min(patience, budget):
            (level,) = random.choices(list(starts), [_FAVOUR_PER_LEMMA ** len(each) for each in starts])
            run, state = random.choice(starts[level])
            state, reached = state.copy(), level
            for _ in range(style.stretches if level == ground else min(style.stretches, _LATER_STRETCHES)):
                length = min(budget - spent, _STRETCH)
                run, spent = Run(style.nodes, (*run.moves, *self._walk(state, style, random, length))), spent + length
                if (reached := self._level(state, level)) != level:
                    break
            for rank, goal in enumerate(self._goals):
                spent += 0 if goal in mover.quickly_checked else _COST_LINE_BY_LINE * len(run.moves)
                if mover.breaks(run, goal, state):
                    return self._present(run, rank, spent)
            if reached not in starts:
                patience = spent + _LATER_PATIENCE
            if reached != level and len(starts.setdefault(reached, [])) < _STARTS_PER_LEVEL:
                run = self._to_level(run, reached)
                starts[reached].append((run, mover.replay(run)[0]))
        return Episode(spent)

    def _present(self, run: Run, rank: int, spent: int) -> Episode:
        def still_breaks(candidate: Run, state: State) -> bool:
            return self._mover.breaks(candidate, self._goals[rank], state)

        run = in_order(self._mover, shrink(self._mover, run, still_breaks), still_breaks)
        padded = playable_under(self._base, self._mover, run, still_breaks) if self._base else run
        return Episode(spent, rank, padded or run, (padded is None) + (cost(padded or run)[0] > _SHORT_ENOUGH))

    def _level(self, state: State, known: _Level) -> _Level:
        return known.union(
            [each for each in self._guides if each not in known and not holds(self._mover.code, each, state.world)]
        )

    def _to_level(self, run: Run, level: _Level) -> Run:
        def still_breaks(candidate: Run, state: State) -> bool:
            return not any(holds(self._mover.code, each, state.world) for each in self._guides if each in level)

        return shrink(self._mover, run, still_breaks, thorough=False)

    def _walk(self, state: State, style: _Style, random: Random, length: int) -> Iterator[Move]:
        mover, chance = self._mover, random.random
        for _ in range(length):
            ready = [
                node
                for node, (place, _) in enumerate(state.places)
                if state.inboxes[node] or not mover.places[place].waits
            ]
            verb, value = "handle", None
            if ready and chance() < _HANDLE_MAIL:
                node = ready[int(chance() * len(ready))]
            elif own := self._own_events(state, node := int(chance() * style.nodes), chance):
                verb, value = random.choice(own)
            elif self._inputs:
                node = int(chance() * style.givers)
                injection = Move(node, "inject", value=self._input(style.nodes, random))
                mover.apply(state, injection)
                yield injection
            neighbours = _Neighbours(node, style.nodes, chance)
            if mover.apply(state, (node, verb, neighbours, value)):
                yield Move(node, verb, frozenset(neighbours.near), value)

    def _own_events(self, state: State, node: int, chance: Callable[[], float]) -> list[tuple[str, object]]:
        if self._inputs and chance() > _OWN_EVENT:
            return []
        (place, arguments), variables = state.places[node], state.world.variables[node]
        events = self._mover.places[place].events.items()
        return [(verb, value) for verb, event in events for value in sorted(event.options(node, variables, arguments))]

    def _input(self, nodes: int, random: Random) -> tuple[int, tuple[int, ...]]:
        kind = random.choice(self._inputs)
        fields = self._mover.model.messages[kind].record.fields
        values = (
            random.random() < 0.5 if each == BOOL else random.randrange(nodes if each == NODE else _INPUT_NUMBERS)
            for _, each in fields
        )
        return kind, tuple(values)
