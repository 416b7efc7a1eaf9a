"""Of the lines that lead up to a failure, tell which decided it, and by which definitions.

A line that stores or sends a value has often only been handed it. The line to blame is then the one that computed the
value, or the guard that compared it with the node's own and let it in.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from aodv_smt.explain.cause.timeline import Failure, Moment, Timeline
from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.protocol import Assign, Enter, Guard, Model, Pick, Rest, Send, expressions_of
from aodv_smt.trusted.model.types import NAT, NODE, Collection, Record

_ARITHMETIC: tuple[ex.Operator, ...] = ("+", "-", "*", "/", "%", "max", "min")
_ORDERINGS: tuple[ex.Operator, ...] = ("<", "<=")


@frozen
class Contribution:
    """The expressions by which a line has a part in a failure."""

    moment: Moment
    expressions: tuple[ex.Expr, ...]

    def uses(self, operators: Sequence[ex.Operator]) -> bool:
        return any(ex.uses(expression, *operators) for expression in self.expressions)

    def reads(self, variables: Sequence[ex.Var]) -> bool:
        return any(var in variables for expression in self.expressions for var in ex.free_variables(expression))

    def is_by_user(self, model: Model) -> bool:
        """Whether some of it is from an overlay of the user's own."""
        sources = (part.span.source for expression in self.expressions for part in ex.reachable(expression))
        return any(not source.is_ours and source != model.origin.source for source in sources)


def contributions(model: Model, failure: Failure) -> list[Contribution]:
    """The failing line, the lines that feed it and the guards before it, most suspect first."""
    moment, fault = failure.moment, failure.fault
    own = Contribution(moment, expressions_of(moment.step.action)[-1:])
    if fault == "readdresses":
        return list(dict.fromkeys([_readdressing(model, moment), own]))
    feeding, guards = list(_feeding(model, own)), list(_guards(moment))
    computing = [line for line in (own, *feeding) if line.uses(_ARITHMETIC)]
    admitting = [
        line
        for line in guards
        if line.reads(model.variables) and (line.uses(_ORDERINGS) or line.moment.step in model.edited)
    ]
    is_decisive = own.uses((*_ORDERINGS, "max", "min")) or (own in computing and not admitting) or _sets_number(own)
    deciding = [*[own] * is_decisive, *(line for line in feeding if line.reads(model.variables) and _has_numbers(line))]
    likely = {
        "forgets": [],
        "gives up": [*deciding, *computing],
        "strays": [line for line in guards if line.reads(model.variables) and _follows_table(model, moment)],
        "overrates": [*computing, *deciding],
        "overclaims": computing,
        "fails to store": [*_storing(model, moment), *computing],
        "bluffs": [line for line in guards if line.reads(model.variables) and moment.taken],
        "impersonates": [line for line in guards if line.reads([model.ip])],
    }.get(fault, [] if isinstance(moment.step.action, Send) else [*deciding, *admitting])
    ranked = list(dict.fromkeys([*likely, own, *feeding, *admitting, *guards]))
    near = {*likely, own, *feeding, *admitting}
    return sorted(ranked, key=lambda line: not (line in near and line.is_by_user(model)))


def _storing(model: Model, sending: Moment) -> Iterator[Contribution]:
    """The earlier lines of the handler that weigh or compute a route and store it in a table, latest first."""
    for moment in sending.path[1:]:
        if isinstance(action := moment.step.action, Assign) and action.var in model.variables:
            line = Contribution(moment, (action.value,))
            is_table = isinstance(action.var.type, Collection) and isinstance(action.var.type.value, Record)
            if is_table and line.uses((*_ORDERINGS, *_ARITHMETIC)):
                yield line


def _follows_table(model: Model, sending: Moment) -> bool:
    """Whether a line that sends data looks up its next hop by the packet's own address."""
    action = sending.step.action
    if not isinstance(action, Send) or not action.to or not (address := _address(model, action)):
        return False
    return ex.free_variables(address).keys() <= ex.free_variables(action.to).keys()


def _address(model: Model, send: Send) -> ex.Expr | None:
    """The destination of the data that is sent, if the line spells it out."""
    field = next((data.destination for data in model.data if data.kind == send.kind), None)
    message = send.message
    is_spelt_out = isinstance(message, ex.Operation) and message.operator == "record"
    return ex.children(message)[field] if is_spelt_out and field is not None else None


def _sets_number(line: Contribution) -> bool:
    """Whether it writes a constant into a record, and so does not only take what it is handed."""
    parts = (part for expression in line.expressions for part in ex.reachable(expression))
    fields = (
        field
        for part in parts
        if isinstance(part, ex.Operation) and part.operator == "record"
        for field in part.operands
    )
    return any(isinstance(field, ex.Constant) and field.type == NAT for field in fields)


def _has_numbers(line: Contribution) -> bool:
    return any(expression.type != NODE for expression in line.expressions)


def _feeding(model: Model, line: Contribution) -> Iterator[Contribution]:
    """The earlier lines of the handler that give a value to a local which this one reads, directly or not."""
    needed = {var for expression in line.expressions for var in ex.free_variables(expression)} - set(model.variables)
    for moment in line.moment.path[1:]:
        if given := tuple(value for var, value in _bindings(model, moment).items() if var in needed):
            needed -= _bindings(model, moment).keys()
            needed |= {var for value in given for var in ex.free_variables(value) if var not in model.variables}
            if not all(isinstance(value, ex.Reference) for value in given):
                yield Contribution(moment, given)


def _bindings(model: Model, moment: Moment) -> dict[ex.Var, ex.Expr]:
    match moment.step.action:
        case Assign(var, value):
            return {var: value}
        case Enter(parameters, arguments):
            return dict(zip(parameters, arguments, strict=True))
        case Rest(place, arguments):  # of a `loop process`, or else no line would follow
            return dict(zip(model.places[place].parameters, arguments, strict=True))
    return {}


def _guards(moment: Moment) -> Iterator[Contribution]:
    """Latest first. `[otherwise]` says nothing itself, so the guards that it negates stand for it."""
    for earlier in moment.path[1:]:
        action, steps = earlier.step.action, [earlier.step]
        if isinstance(action, Guard) and action.is_otherwise and earlier.previous:
            steps = [step for step in earlier.previous.step.next if step is not earlier.step]
        for step in steps:
            if isinstance(step.action, Guard | Pick):
                yield Contribution(
                    replace(earlier, effect=earlier.effect._replace(step=step)), expressions_of(step.action)
                )


def _readdressing(model: Model, sending: Moment) -> Contribution:
    """The address is copied from line to line. Blame the last copy that is from something of another name."""
    action = sending.step.action
    assert isinstance(action, Send)
    if value := _address(model, action):
        field = next(data.destination for data in model.data if data.kind == action.kind) or 0
        moment, name = sending, model.messages[action.kind].record.names[field]
        for earlier in sending.path[1:]:
            if isinstance(value, ex.Reference) and value.var.name == name and value.var in _bindings(model, earlier):
                moment, value = earlier, _bindings(model, earlier)[value.var]
        if moment is not sending and not re.fullmatch(rf"(\w+\.)?{name}", value.span.text):
            return Contribution(moment, (value,))
    return Contribution(sending, (action.message,))


def decisive_calls(timeline: Timeline, line: Contribution) -> dict[ex.Function, Any]:
    """The functions on the way that evaluation took through the line, with their results, innermost first.

    Of the members of a table, only the entry for the loop's destination is followed.
    """
    found: dict[ex.Function, Any] = {}

    def value(expr: ex.Expr, values: Mapping[ex.Var, Any]) -> Any:
        return timeline.code.evaluate(expr, values, line.moment.before)

    def follow(expr: ex.Expr, values: Mapping[ex.Var, Any]) -> None:
        parts = ex.children(expr)
        match expr:
            case ex.Apply(function=function):
                follow(
                    function.body,
                    {var: value(part, values) for var, part in zip(function.parameters, parts, strict=True)},
                )
                found.setdefault(function, value(expr, values))
            case ex.Let():
                values = {**values, expr.var: value(expr.value, values)}
            case ex.Operation(operator="if"):
                parts = parts[0], parts[1] if value(parts[0], values) else parts[2]
            case ex.Operation(operator="and" | "or"):
                parts = tuple(part for part in parts if value(part, values) == value(expr, values))
            case ex.Comprehension(binders=(ex.OverKeys() as binder,)):
                members = value(binder.source, values)
                for key in sorted(members):
                    if binder.var.type != NODE or key == timeline.destination:
                        entry = {binder.value: members[key]} if binder.value else {}
                        for part in (expr.condition, expr.element):
                            follow(part, {**values, binder.var: key, **entry})
                parts = (binder.source,)
            case ex.Comprehension() | ex.Quantifier():
                parts = ()
        for part in parts:
            follow(part, values)

    for expression in line.expressions:
        # A guard that was not taken may read the fields of another kind of message than the one in hand.
        with suppress(LookupError, TypeError, AttributeError):
            follow(expression, line.moment.values)
    return found
