"""States from random runs. A clause that is false in one of them need never be put to the solver."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain, islice, permutations, product
from random import Random

from aodv_smt.engines.search.moves import Move, State, TransitionSystem
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes
from aodv_smt.trusted.interpreter.network import World
from aodv_smt.trusted.model.expressions import (
    Binder,
    Comprehension,
    Constant,
    Expr,
    Function,
    Operation,
    OverSent,
    binders_of,
    reachable,
)
from aodv_smt.trusted.model.protocol import Model
from aodv_smt.trusted.model.types import BOOL, Collection

_RUNS, _MOVES, _STRIDE = 32, 48, 8
_MOST_LONG_RUNS, _LONG_MOVES, _WITH_PATHS = 40, 240, 60
_PROBES, _PROBE_MOVES, _PROBES_PER_FRESH_START, _PER_SITUATION, _MOST_RARE = 200, 40, 4, 2, 400
_RECENT = 4  # messages of each kind that a rare state keeps, since the work on a state grows with their square


SampledStates = dict[tuple[tuple[str, ...], bool], list[World]]
"""By the names of the functions whose times of change the states record, and by whether they are the rare ones."""


class Samples:
    """`known` keeps the states for later attempts. `checkpoint` is called often, and may raise to stop the work."""

    def __init__(
        self,
        model: Model,
        graphs: Sequence[Function],
        shapes: Shapes,
        known: SampledStates,
        checkpoint: Callable[[], None],
    ) -> None:
        self._system, self._checkpoint = TransitionSystem(model, watched=()), checkpoint
        stamped = tuple(function.name for function in model.stamped)
        if (stamped, False) not in known:
            walker = Walker(self._system, shapes, Random(0))
            edges = [self._system.code.function(edge) for edge in graphs]
            usual = self._walk(walker, shapes), islice(self._walk_further(walker, edges), _WITH_PATHS)
            known[stamped, False] = list(chain(*usual))
        self._shapes, self._known, self._stamped = shapes, known, stamped
        self._worlds, self._rare = known[stamped, False], list[World]()

    def add_rare(self) -> None:
        """From now on, rows also come from states in which unusual kinds of message are under way together."""
        if (self._stamped, True) not in self._known:
            walker = Walker(self._system, self._shapes, Random(0))
            self._known[self._stamped, True] = list(islice(self._walk_to_rare(walker), _MOST_RARE))
        self._rare = self._known[self._stamped, True]

    def _walk(self, walker: Walker, shapes: Shapes) -> Iterator[World]:
        for run in range(_RUNS):
            self._checkpoint()
            walker.restyle()
            size = 3 + run % 2
            states = walker.states(size, _MOVES, 0 if shapes.has_one_root else run % size)
            yield from (state.world.snapshot() for state, _ in islice(states, run % _STRIDE, None, _STRIDE))

    def _walk_further(self, walker: Walker, edges: Sequence[Callable[..., bool]]) -> Iterator[World]:
        """States in which some route has several hops. In some protocols a short walk hardly ever gets that far."""
        paths = [(edge, *nodes) for edge in edges for nodes in permutations(range(4), 3)]
        for _ in range(_MOST_LONG_RUNS if edges else 0):
            self._checkpoint()
            walker.restyle(is_seeking=True)
            for state, _ in islice(walker.states(4, _LONG_MOVES), 0, None, 3 * _STRIDE):
                if any(edge(state.world, 0, x, y) and edge(state.world, 0, y, z) for edge, x, y, z in paths):
                    yield state.world.snapshot()

    def _walk_to_rare(self, walker: Walker) -> Iterator[World]:
        """A few states for each situation. Most walks start from the rarest so far, since an exchange of several
        messages seldom runs to its end in a walk from the initial state."""
        visits, latest = Counter[Hashable](), dict[Hashable, State]()
        for probe in range(_PROBES):
            self._checkpoint()
            walker.restyle(is_seeking=True)
            state, last = self._system.start(4), None
            if latest and probe % _PROBES_PER_FRESH_START:
                rarest = min(reversed(latest), key=visits.__getitem__)
                visits[rarest] += 1
                state = latest[rarest].copy()
            for _ in range(_PROBE_MOVES):
                if last := walker.step(state, 0, last):
                    visits[situation := _situation(state, last)] += 1
                    if visits[situation] <= _PER_SITUATION:
                        latest[situation] = state.copy()
                        yield _with_recent_history(state.world)

    def rows(
        self, binders: tuple[Binder, ...], atoms: Sequence[Expr], condition: Expr | None = None
    ) -> list[tuple[bool, ...]]:
        """The truth values that the atoms take, over all that the binders range over and that meets the condition."""
        span, found = self._system.model.origin, set[tuple[bool, ...]]()
        row = Operation(BOOL, span, "record", tuple(atoms))
        every = Comprehension(Collection(BOOL), span, binders, condition or Constant(BOOL, span, True), row)
        # A rare state lacks its older messages, so it would give a wrong value to an atom that looks through them all.
        inner = (binder for part in (row, every.condition) for expr in reachable(part) for binder in binders_of(expr))
        is_local = not any(isinstance(binder, OverSent) for binder in inner)
        for world in chain(self._worlds, self._rare if is_local else ()):
            self._checkpoint()
            value = self._system.code.evaluate(every if binders else row, {}, world)
            found.update(value if binders else [value])
        return sorted(found)

    def edges_follow(self, edge: Function, order: Function) -> bool:
        is_edge, is_ordered = map(self._system.code.function, (edge, order))
        triples = ((world, *nodes) for world in self._worlds for nodes in product(range(len(world.taken)), repeat=3))
        return all(is_ordered(*triple) for triple in triples if is_edge(*triple))


def _with_recent_history(world: World) -> World:
    recent = world.snapshot()
    recent.history = [sent[-_RECENT:] for sent in world.history]
    return recent


def _situation(state: State, last: Move) -> Hashable:
    """What kind of move was made, which variables it changed, and which kinds of addressed message are under way."""
    befores, _ = state.last
    pairs = (zip(before, state.world.variables[node], strict=True) for node, before in befores)
    changed = frozenset(rank for own in pairs for rank, (old, new) in enumerate(own) if old != new)
    return last.verb, changed, frozenset(message.kind for message in chain(*state.inboxes) if not message.is_broadcast)
