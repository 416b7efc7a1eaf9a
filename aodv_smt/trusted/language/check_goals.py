"""Check the declarations that only `check` reads: goals and timers.

A shipped one that does not fit the user's changes is left out, since the user's file may be older than it.
"""

from collections.abc import Mapping, Sequence

from aodv_smt.errors import InputError, Span, suggest
from aodv_smt.frozen import replace
from aodv_smt.trusted.language.check_expressions import ExpressionChecker
from aodv_smt.trusted.language.faults import DuplicateName, Misplaced, UnknownName
from aodv_smt.trusted.language.scope import Scope
from aodv_smt.trusted.language.syntax import Declaration, GoalDecl, TimerDecl, only
from aodv_smt.trusted.model.expressions import Apply, Expr, Operation, Reference, Var, reachable, reads_history, uses
from aodv_smt.trusted.model.goals import HEARD, SURROUNDINGS, Goal, Timer
from aodv_smt.trusted.model.protocol import Guard, Model, Pick
from aodv_smt.trusted.model.types import BOOL, NAT

BUILT_IN_GOALS = ("delivers", "quiet", "never_stuck")


def with_goals_and_timers(
    model: Model,
    declarations: Sequence[Declaration],
    checker: ExpressionChecker,
    scopes: Mapping[str, Scope],
    at_node: Scope,
) -> tuple[Model, set[str]]:
    """The model, and the names of the functions that its goals and timers call."""
    timing = _TimerChecker(model, checker, scopes, at_node)
    goals, timers, period = _goals(declarations, checker), timing.timers(declarations), timing.period(declarations)
    written = filter(None, (*(goal.claim for goal in goals), *(timer.condition for timer in timers), period))
    called = {part.function.name for expr in written for part in reachable(expr) if isinstance(part, Apply)}
    return replace(model, goals=goals, timers=timers, period=period), called


def _goals(declarations: Sequence[Declaration], checker: ExpressionChecker) -> tuple[Goal, ...]:
    """A user's goal takes the place of a shipped one of the same name."""
    found: dict[str, Goal] = {}
    for declared in sorted(only(GoalDecl, declarations), key=lambda goal: not goal.span.source.is_ours):
        name = declared.name
        if name.text in BUILT_IN_GOALS:
            raise DuplicateName(f"every specification has the goal '{name.text}'; choose another name", name.span)
        if (first := found.get(name.text)) and not first.span.source.is_ours:
            raise DuplicateName(f"the goal '{name.text}' is already defined at {first.span.where}", name.span)
        try:
            claim = checker.check(declared.claim, _seeing(Scope(is_global=True), SURROUNDINGS, name.span), BOOL)
            if reads_history(claim):
                raise Misplaced("a goal sees only the present state; history is for the properties", claim.span)
            found[name.text] = Goal(name.text, declared.summary, declared.is_at_rest, claim, name.span)
        except InputError as error:
            if not name.span.source.is_ours:
                checker.faults.note(error)
    return tuple(found.values())


def _timer_lines(declarations: Sequence[Declaration]) -> list[TimerDecl]:
    """The user's come last, whatever the names of the overlays."""
    return sorted(only(TimerDecl, declarations), key=lambda line: not line.is_shipped)


class _TimerChecker:
    """`scopes` has, by label, what is visible below the first line of each event. Any handler sees `at_node`."""

    def __init__(self, model: Model, checker: ExpressionChecker, scopes: Mapping[str, Scope], at_node: Scope) -> None:
        self._model, self._checker, self._scopes, self._at_node = model, checker, scopes, at_node
        self._events = {f"@{arm.line}": arm.span for place in model.places for arm in place.events}
        inputs = (kind.record.name for kind in model.messages if kind.is_input)
        self._inputs = {name: checker.types.records[name].span for name in inputs}

    def timers(self, declarations: Sequence[Declaration]) -> tuple[Timer, ...]:
        """A later line for the same event, as in an overlay, takes the place of an earlier one.

        The events and inputs of a file that has no `timer` line are assumed to be timers.
        """
        lines = _timer_lines(declarations)
        sources = {**self._events, **self._inputs}
        found: dict[str, Timer] = {}
        for declared in (line for line in lines if not line.period):
            name = declared.label.text
            try:
                found[name] = self._timer(declared)
            except InputError as error:
                if not declared.is_shipped:
                    self._checker.faults.note(error)
                if name in sources:
                    found[name] = Timer(name, None, sources[name], is_assumed=True)
        with_timers = {line.span.source for line in lines}
        for name, span in sources.items():
            if name not in found and span.source not in with_timers:
                found[name] = Timer(name, None, span, is_assumed=True)
        return tuple(found.values())

    def period(self, declarations: Sequence[Declaration]) -> Expr | None:
        period = None
        for declared in (line for line in _timer_lines(declarations) if line.period):
            period = self._checker.check(declared.period, Scope(), NAT)
            if uses(period, "clock"):
                raise Misplaced("the length of a round is a constant", period.span)
        return period if self._model.timing else None

    def _timer(self, declared: TimerDecl) -> Timer:
        label, fields = declared.label, None
        if label.text in self._events:
            scope = self._scopes[label.text[1:]]
        elif label.text in self._inputs:
            record = self._checker.types.record(label)
            fields, scope = Var("%fields", record), self._at_node._replace(in_handler=True)
            for rank, (name, part) in enumerate(record.fields):
                whole = Reference(record, label.span, fields)
                scope = scope.define(name, Operation(part, label.span, "field", (whole,), rank))
        else:
            return self._alternative(declared)
        scope = _seeing(scope, [HEARD], label.span)
        condition = self._checker.check(declared.condition, scope, BOOL) if declared.condition else None
        return Timer(label.text, condition, declared.span, fields)

    def _alternative(self, declared: TimerDecl) -> Timer:
        label = declared.label
        if not any(
            f"@{step.line}" == label.text and isinstance(step.action, Guard | Pick) for step in self._model.transitions
        ):
            hint = (
                suggest(label.text, [*self._events, *self._inputs])
                or f"; the events are {', '.join(self._events) or 'none'}"
            )
            raise UnknownName(f"'{label.text}' is no event, input or alternative{hint}", label.span)
        if declared.condition:
            raise Misplaced(
                "an alternative within a handler takes no 'when'; its guard says when", declared.condition.span
            )
        return Timer(label.text, None, declared.span)


def _seeing(scope: Scope, variables: Sequence[Var], span: Span) -> Scope:
    for var in variables:
        scope = scope.define(var.name, Reference(var.type, span, var))
    return scope
