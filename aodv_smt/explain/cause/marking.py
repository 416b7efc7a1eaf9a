"""Choose the step of a looping run to mark, and say why."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from aodv_smt.engines.shapes import Shapes
from aodv_smt.errors import Span
from aodv_smt.explain.cause.culprits import Contribution, contributions, decisive_calls
from aodv_smt.explain.cause.lemmas import BrokenLemma, broken_lemmas
from aodv_smt.explain.cause.packets import of_packets
from aodv_smt.explain.cause.ranking import Ranking
from aodv_smt.explain.cause.routes import RouteArgument
from aodv_smt.explain.cause.timeline import Failure, Timeline
from aodv_smt.explain.describe import Describer, rule
from aodv_smt.explain.values import value_text
from aodv_smt.frozen import frozen, replace
from aodv_smt.results import Cause, Remark, Rule
from aodv_smt.trusted.interpreter.changes import deltas
from aodv_smt.trusted.interpreter.properties import loops
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.protocol import Acyclic, Model, Property, Send, Step, expressions_of
from aodv_smt.trusted.model.types import NAT, NODE, Collection
from aodv_smt.trusted.verdict.goals import goals_of, lemmas_of
from aodv_smt.trusted.verdict.replay import Refutation, replay

_MOST_RULES = 3
_LONGEST_CLAUSE = 100


@frozen
class Suspects:
    """The marked `step`, in the run's `turn`, and its handler's `path` up to the line at which the argument fails.

    `functions` are those that the marked line calls. `spans` are the line, those, and then the other lines that had a
    part. Both have the most suspect first.
    """

    turn: int
    step: Step
    path: tuple[Step, ...]
    functions: tuple[ex.Function, ...]
    spans: tuple[Span, ...]


def suspects(specification: Specification, scenario: Sequence[str]) -> Suspects | None:
    """None unless the scenario ends in a routing loop."""
    model = specification.model
    refutation = replay(specification, scenario, model.routing or goals_of(model))
    if not refutation or not (found := _first_failure(model, refutation)):
        return None
    timeline, failure = found
    marked, *others = contributions(model, failure)
    functions = _calls(timeline, marked)
    spans = [marked.moment.step.span, *(function.body.span for function in functions)]
    for line in others:
        spans += [line.moment.step.span, *(function.body.span for function in _calls(timeline, line))]
    path = tuple(moment.step for moment in reversed(failure.moment.path))
    return Suspects(failure.moment.turn, marked.moment.step, path, functions, tuple(dict.fromkeys(spans)))


def of_loop(model: Model, refutation: Refutation) -> Cause | None:
    if not (found := _first_failure(model, refutation)):
        return None
    timeline, failure = found
    marked, *others = contributions(model, failure)
    return Cause(
        step=failure.moment.turn,
        text=f"{failure.reason}.",
        line=rule(marked.moment.step),
        rules=list(dict.fromkeys(_rules(timeline, marked, others)))[:_MOST_RULES],
        calls=list(map(_definition, _calls(timeline, marked))),
        assumptions=[
            Rule(_values_in(model, claim), claim.span.where, claim.span.one_line) for claim in _unmet(timeline)
        ],
        remarks=list(_routes_to_itself(timeline)),
    )


def _first_failure(model: Model, refutation: Refutation) -> tuple[Timeline, Failure] | None:
    goal = refutation.goal
    if not refutation.cycle or not isinstance(goal.claim, Acyclic):
        return None
    destination, cycle = refutation.cycle
    timeline = Timeline(model, refutation.events, goal.claim, destination)
    argument = RouteArgument(timeline, Ranking(timeline, Shapes(model, [goal])))
    invariants = [lemma for lemma in lemmas_of(model, [goal]) if lemma.role == "invariant"]
    by_lemmas = _by_lemmas(timeline, argument, invariants)
    by_routes = iter(sorted(argument.of_cycle(cycle), key=lambda failure: failure.moment.turn))
    # Lemmas about the constants are false from the first line if those break an assumption, which tells nothing.
    ways = [*([by_routes, by_lemmas] if _unmet(timeline) else [by_lemmas, by_routes]), argument.against_order()]
    if all(looping != destination for looping, _ in loops(timeline.code, goal.claim, timeline.end)):
        ways.insert(0, of_packets(timeline, cycle))
    return next(((timeline, failure) for way in ways for failure in way), None)


def _by_lemmas(timeline: Timeline, argument: RouteArgument, lemmas: Sequence[Property]) -> Iterator[Failure]:
    """When time passes, many lines act at once. One that does something to a route then goes before the others."""
    for _, at_once in groupby(broken_lemmas(timeline, lemmas), key=lambda broken: id(broken.moment.after)):
        firsts = (next(group) for _, group in groupby(at_once, key=lambda broken: broken.moment))
        yield min(
            (_explained(timeline, argument, broken) for broken in firsts), key=lambda failure: failure.fault == "other"
        )


def _explained(timeline: Timeline, argument: RouteArgument, broken: BrokenLemma) -> Failure:
    """In the words of routes where those fit, and else in the lemma's own."""
    lemma, blame = broken.lemma, broken.blame
    title = lemma.name + (f" ({lemma.citation})" if lemma.citation else "")
    if failure := argument.at(broken.moment):
        return replace(failure, reason=f"{failure.reason}; that breaks {title}")
    describer = Describer(timeline.model, timeline.names)
    values = ", ".join(
        f"{var.name} = {value_text(describer.value(blame.values[var], var.type))}" for var in blame.witnesses
    )
    claim = blame.clause.span.one_line
    if len(claim) > _LONGEST_CLAUSE and lemma.summary:
        claim = f'"{lemma.summary}"'
    # The message agrees with what a receiver stores of it, so it is the sender's table that is out of step.
    is_unbacked = isinstance(broken.moment.step.action, Send) and ex.uses(blame.clause, "state")
    reason = f"{title} breaks, since {claim} is false for {values}"
    return Failure(
        broken.moment, "other" if not is_unbacked else "fails to store" if broken.moment.passes_on else "bluffs", reason
    )


def _calls(timeline: Timeline, line: Contribution) -> tuple[ex.Function, ...]:
    """All that a line can call: those from overlays first, then those that let it happen, then the others."""
    results, own = decisive_calls(timeline, line), timeline.model.origin.source
    parts = (part for expression in expressions_of(line.moment.step.action) for part in ex.reachable(expression))
    functions = dict.fromkeys([*results, *(part.function for part in parts if isinstance(part, ex.Apply))])

    def innocence(function: ex.Function) -> tuple[bool, ...]:
        is_own = function.body.span.source == own
        return function not in results, is_own, not _works_on_numbers(function), results.get(function) is False

    return tuple(sorted(functions, key=innocence))


def _rules(timeline: Timeline, marked: Contribution, others: Sequence[Contribution]) -> Iterator[Rule]:
    """What let it happen: the lines and definitions of overlays that had a part, or else the protocol's own tests."""
    own, edited, plain = timeline.model.origin.source, [], []
    for line in (marked, *others):
        if line is not marked and line.moment.step.span.source != own:
            edited.append(rule(line.moment.step))
        for function, result in decisive_calls(timeline, line).items():
            if function.parameters and function.body.span.source != own:
                edited.append(_definition(function))
            elif line is marked and result is not False and _works_on_numbers(function):
                plain.append(_definition(function))
    yield from edited or plain


def _works_on_numbers(function: ex.Function) -> bool:
    """Whether its own body compares or computes numbers, or picks them for a record."""
    parts = [function.body]
    for part in parts:
        parts += ex.children(part)
    operations = (part for part in parts if isinstance(part, ex.Operation) and part.operator != "record")
    return any(operand.type == NAT for operation in operations for operand in operation.operands)


def _definition(function: ex.Function) -> Rule:
    return Rule(function.name, function.body.span.where, function.body.span.one_line)


def _unmet(timeline: Timeline) -> list[ex.Expr]:
    return [claim for claim in timeline.model.stated_assumptions if not timeline.code.evaluate(claim, {})]


def _values_in(model: Model, assumption: ex.Expr) -> str:
    words = re.findall(r"\w+", assumption.span.one_line)
    values = [f"{name} = {value_text(value)}" for name, value in model.constants if name in words]
    return ", ".join(values) or "these constants"


def _routes_to_itself(timeline: Timeline) -> Iterator[Remark]:
    """The argument takes the destination for the end of every path. An entry for itself makes it pass on hearsay."""
    model, node = timeline.model, timeline.destination
    whole = model.variables[model.table.variable].type if model.table else None
    if not model.table or not isinstance(whole, Collection) or whole.key != NODE:
        return
    for moment in timeline.moments:
        for delta in deltas(moment.before.variables[node], moment.after.variables[node]):
            if (delta.variable, delta.key, delta.before) == (model.table.variable, node, None):
                yield Remark(moment.turn, f"{timeline.names[node]} now has a route to itself.")
                return
