"""Collect runs of a model in which each of its tests comes out in every way that it can.

This is coverage-guided fuzzing. A feature is a test at one step with one outcome: a truth value, the truth values of
all operands of an `and` or `or`, or the distance between two numbers that are compared. A mutant differs from the model
at one such test or near it, so the few moves that show a step's features are the ones to try it on.
"""

import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from random import Random
from typing import Any

from aodv_smt.engines.mutation.stepper import Aftermath, Stepper, line_reader
from aodv_smt.engines.mutation.walks import Walk
from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Effect, Frame, Network
from aodv_smt.trusted.model.expressions import Constant, Expr, Operation
from aodv_smt.trusted.model.protocol import Model, Step
from aodv_smt.trusted.model.types import BOOL, NAT

_ON_NUMBERS: dict[str, Callable[[int, int], Any]] = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq, "max": max, "min": min,
}  # fmt: skip
_NEAR, _NEAR_A_CONSTANT = 2, 12  # greater distances count as the same; a counter is followed up to its limit
_COMBINATIONS = 40  # the most combinations of features that are kept for one step
_MOST_PASSING = 100
_SIZES = (3, 3, 4, 4, 5)
_FRESH_LINES, _LATER_LINES, _LONGEST_RUN = 60, 15, 150
_BATCH = 20  # walks from rare features, for each one from the initial state

_Feature = tuple[Step, Hashable]


@frozen(eq=False)
class RunPoint:
    """A run, as its last line and the run before that. It `was_played` if a scenario that was given starts with it."""

    outcome: Aftermath
    was_played: bool
    line: str = ""
    before: "RunPoint | None" = None
    length: int = 0

    @property
    def size(self) -> int:
        return len(self.outcome.state.places)

    @property
    def lines(self) -> list[str]:
        point, lines = self, []
        while point.before:
            lines.append(point.line)
            point = point.before
        return lines[::-1]


class _ProbedCode(Code):
    """Adds the outcome of each test to `seen`. Expressions are total, so `and` and `or` may evaluate every operand."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[tuple[int, Hashable]] = set()
        self._sites: dict[Expr, int] = {}
        self._namespace.update(probe=self._probe, probe_all=self._probe_all, probe_numbers=self._probe_numbers)

    def text(self, expr: Expr, world: str = "W") -> str:
        site = self._sites.setdefault(expr, len(self._sites))
        if isinstance(expr, Operation) and expr.operator in ("and", "or"):
            operands = self.tuple_of(expr.operands, world)
            return f"{'all' if expr.operator == 'and' else 'any'}(probe_all({site}, ({operands})))"
        if isinstance(expr, Operation) and expr.operator in _ON_NUMBERS and expr.operands[0].type == NAT:
            reach = _NEAR_A_CONSTANT if any(isinstance(part, Constant) for part in expr.operands) else _NEAR
            return f"probe_numbers({site}, {expr.operator!r}, {reach}, {self.tuple_of(expr.operands, world)})"
        plain = super().text(expr, world)
        return f"probe({site}, {plain})" if expr.type == BOOL and not isinstance(expr, Constant) else plain

    def _probe(self, site: int, value: bool) -> bool:
        self.seen.add((site, value))
        return value

    def _probe_all(self, site: int, values: tuple[bool, ...]) -> tuple[bool, ...]:
        self.seen.add((site, values))
        return values

    def _probe_numbers(self, site: int, sign: str, reach: int, left: int, right: int) -> Any:
        self.seen.add((site, max(-reach, min(reach, left - right))))
        return _ON_NUMBERS[sign](left, right)


class _ProbedStepper(Stepper):
    """`visits` has the steps that were tried since it was cleared, each with the outcomes of its tests."""

    def __init__(self, model: Model) -> None:
        self._probed = _ProbedCode()
        super().__init__(model, self._probed)
        self.visits: defaultdict[Step, set[tuple[int, Hashable]]] = defaultdict(set)

    def options(self, network: Network, frame: Frame, step: Step) -> list[Any]:
        seen = self._probed.seen = self.visits[step]
        options = network.options(frame, step)
        seen.add((-1, min(len(options), 2)))
        return options

    def fire(self, network: Network, frame: Frame, step: Step, picked: Any) -> Effect:
        self._probed.seen = self.visits[step]
        return network.fire(frame, step, picked)


class Corpus:
    """`verbs` are as for a `Walk`."""

    def __init__(self, model: Model, verbs: Collection[str]) -> None:
        self._verbs, self._read = verbs, line_reader(model)
        self._stepper = _ProbedStepper(model)
        self._witnesses: defaultdict[Step, list[RunPoint]] = defaultdict(list)
        self._passing: defaultdict[Step, list[RunPoint]] = defaultdict(list)
        self._combinations: defaultdict[Step, set[frozenset[Hashable]]] = defaultdict(set)
        self._shortest: dict[_Feature, RunPoint] = {}
        self._hits: Counter[_Feature] = Counter()

    def witnesses(self, steps: Collection[Step]) -> list[RunPoint]:
        """The runs whose last lines show a feature of these steps, or else show some feature and pass through one.

        Those that were played come first, and then short ones.
        """
        own = dict.fromkeys(point for step in steps for point in self._witnesses.get(step, ()))
        passing = dict.fromkeys(point for step in steps for point in self._passing.get(step, ()) if point not in own)
        points = [*own, *_spread(list(passing), _MOST_PASSING)]
        return sorted(points, key=lambda point: (not point.was_played, point.length))

    def add_played(self, size: int, lines: Iterable[str]) -> None:
        point: RunPoint | None = RunPoint(Aftermath(self._stepper.start(size)), True)
        for line in lines:
            point = point and self._extended(point, line, True)

    def explore(self, lines: int, random: Random) -> Iterator[int]:
        """Walk on from the rarest features, for about so many lines. Yields how many have been drawn."""
        drawn, origins = 0, self._origins(random)
        while drawn < lines:
            point = next(origins)
            focus = self._read(point.line).nodes[0] if point.line else None
            walk = Walk(self._stepper.network(point.outcome.state), self._verbs, random, focus)
            draws = _LATER_LINES if point.length else _FRESH_LINES
            for line in walk.lines(draws, is_first=not point.length):
                if point.length >= _LONGEST_RUN or not (after := self._extended(point, line, False)):
                    break
                point = after
            drawn += draws
            yield min(drawn, lines)

    def _origins(self, random: Random) -> Iterator[RunPoint]:
        """A step counts as much as any other, however many features it has, and rare ones count the most."""
        while True:
            features = list(self._shortest)
            of_step = Counter(step for step, _ in features)
            weights = [1 / (self._hits[feature] ** 1.5 * of_step[feature[0]]) for feature in features]
            for feature in random.choices(features, weights, k=_BATCH) if features else ():
                self._hits[feature] += 1
                yield self._shortest[feature]
            yield RunPoint(Aftermath(self._stepper.start(random.choice(_SIZES))), False)

    def _extended(self, before: RunPoint, line: str, was_played: bool) -> RunPoint | None:
        visits = self._stepper.visits
        visits.clear()
        outcome = self._stepper.play(before.outcome.state, self._read(line))
        if not outcome:
            return None
        point, is_kept = RunPoint(outcome, was_played, line, before, before.length + 1), False
        for step, seen in visits.items():
            combinations, is_witness = self._combinations[step], False
            if len(combinations) < _COMBINATIONS and seen not in combinations:
                combinations.add(frozenset(seen))
                is_witness = True
            for test in seen:
                feature = step, test
                self._hits[feature] += 1
                known = self._shortest.get(feature)
                if not known or point.length < known.length:
                    self._shortest[feature], is_witness = point, is_witness or not known
            if is_witness:
                self._witnesses[step].append(point)
                is_kept = True
        for step in visits if is_kept else ():
            self._passing[step].append(point)
        return point


def _spread(points: list[RunPoint], most: int) -> list[RunPoint]:
    return points[:: len(points) // most + 1]
