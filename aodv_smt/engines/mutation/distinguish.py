"""Find a scenario on which a model and its mutant differ in something that a driver reports."""

from collections.abc import Collection, Sequence
from functools import cache
from random import Random

from aodv_smt.engines.mutation.corpus import Corpus, RunPoint
from aodv_smt.engines.mutation.mutants import Mutant
from aodv_smt.engines.mutation.stepper import Aftermath, Observer, Stepper, line_reader
from aodv_smt.engines.mutation.walks import Walk
from aodv_smt.errors import Span
from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.expressions import Expr, reachable
from aodv_smt.trusted.model.protocol import Step, expressions_of

_FOLLOW_UPS, _FOLLOW_UP_LINES = 30, 25  # walks from a difference that is hidden, in the hope that it comes to light


@frozen
class Distinction:
    """The model and the mutant differ after these lines, on `size` nodes. Perhaps they `were_played`."""

    size: int
    lines: tuple[str, ...]
    were_played: bool


class Distinguisher:
    """`verbs` are as for a `Walk`, and `hidden` as for an `Observer`."""

    def __init__(self, specification: Specification, corpus: Corpus, verbs: Collection[str], hidden: Collection[str]):
        model = specification.model
        self._inputs = replace(specification.inputs, lemmas=(), has_shipped_lemmas=False)
        self._corpus, self._verbs, self._read = corpus, verbs, line_reader(model)
        self._original, self._observer = Stepper(model, Code()), Observer(model, hidden)
        spans_in = cache(_spans_in)
        self._texts = {
            (step := path[-1]): {step.span}.union(*map(spans_in, expressions_of(step.action)))
            for _, path in model.paths()
        }

    def mutated(self, mutant: Mutant) -> Stepper | None:
        """None if the mutant does not type-check."""
        built = mutant.built(self._inputs)
        return Stepper(built.model, Code()) if built else None

    def distinction(self, mutant: Mutant, mutated: Stepper, random: Random) -> Distinction | None:
        """Single moves are tried from stored states. Only a run from the initial state counts."""
        start, their_start = Aftermath(self._original.start(3)), Aftermath(mutated.start(3))
        if self._observer.tells_apart(start, their_start):
            return Distinction(3, (), True)
        hidden = [(RunPoint(start, False), their_start)] if start != their_start else []
        for point in self._corpus.witnesses(self._steps_at(mutant.span)):
            assert point.before
            theirs = mutated.play(point.before.outcome.state, self._read(point.line))
            if theirs == point.outcome:
                continue
            if self._observer.tells_apart(point.outcome, theirs):
                if found := self._first_difference(mutated, point.size, point.lines, point.was_played):
                    return found
            elif theirs:
                hidden.append((point, theirs))
        for point, theirs in random.choices(hidden, k=_FOLLOW_UPS) if hidden else ():
            lines = [*point.lines, *self._follow_up(mutated, point, theirs, random)]
            if lines[point.length :] and (found := self._first_difference(mutated, point.size, lines, False)):
                return found
        return None

    def _steps_at(self, place: Span) -> list[Step]:
        """Those that read the text at this place. A constant's value leaves no trace of its place, so then all."""

        @cache
        def overlaps(span: Span) -> bool:
            return span.start < place.end and place.start < span.end and span.source.name == place.source.name

        return [step for step, spans in self._texts.items() if any(map(overlaps, spans))] or list(self._texts)

    def _follow_up(self, mutated: Stepper, point: RunPoint, theirs: Aftermath | None, random: Random) -> list[str]:
        """Lines after which the two differ visibly, or none."""
        ours: Aftermath | None = point.outcome
        walk, lines = Walk(self._original.network(point.outcome.state), self._verbs, random), list[str]()
        for line in walk.lines(_FOLLOW_UP_LINES, is_first=not point.length):
            assert ours and theirs
            lines.append(line)
            ours = self._original.play(ours.state, self._read(line))
            theirs = mutated.play(theirs.state, self._read(line))
            if not ours or ours == theirs:
                break
            if self._observer.tells_apart(ours, theirs):
                return lines
        return []

    def _first_difference(self, mutated: Stepper, size: int, lines: Sequence[str], played: bool) -> Distinction | None:
        our_state, their_state = self._original.start(size), mutated.start(size)
        for count, event in enumerate(map(self._read, lines), 1):
            ours, theirs = self._original.play(our_state, event), mutated.play(their_state, event)
            if not ours:
                break
            if not theirs or self._observer.tells_apart(ours, theirs):
                return Distinction(size, tuple(lines[:count]), played)
            our_state, their_state = ours.state, theirs.state
        return None


def _spans_in(expr: Expr) -> frozenset[Span]:
    return frozenset(part.span for part in reachable(expr))
