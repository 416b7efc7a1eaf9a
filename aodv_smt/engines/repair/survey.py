"""Find what a change may touch: each expression that a run can evaluate, with its type and the names in its scope."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from aodv_smt.errors import Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.protocol import Assign, Enter, Model, Pick, Receive, Rest, Step, expressions_of
from aodv_smt.trusted.model.types import NAT, Type

Visible = Mapping[str, ex.Var]


@frozen
class Site:
    expr: ex.Expr
    visible: Visible


class SiteSurvey:
    """It also sorts numbers into quantities, such as hop counts and sequence numbers.

    Two numbers are of one quantity if the protocol compares them, adds them, or passes one for the other. A change
    that mixes quantities is not worth trying.
    """

    def __init__(self, model: Model) -> None:
        self.sites: dict[Span, Site] = {}
        self.functions: dict[ex.Function, None] = {}
        self._model = model
        self._merged: dict[Hashable, Hashable] = {}
        self._in_handlers = _with({}, [model.ip, model.sender, model.costs, *model.variables])
        for var, initial in zip(model.variables, model.initial, strict=True):
            self._visit(initial, _with({}, [model.ip]))
            self._merge(var, initial)
        for place in model.places:
            self._steps(place.arms, _with(self._in_handlers, place.parameters))
        self._steps(model.timing.aging if model.timing else (), self._in_handlers)

    def quantity(self, number: Hashable) -> Hashable:
        """`number` is an expression, a variable, a function for its result, or a record with the index of a field."""
        while number in self._merged:
            number = self._merged[number]
        return number

    def _merge(self, *numbers: Hashable) -> None:
        first, *others = dict.fromkeys(map(self.quantity, numbers))
        self._merged |= dict.fromkeys(others, first)

    def _pass(self, targets: Iterable[Hashable], values: Iterable[ex.Expr]) -> None:
        for target, value in zip(targets, values, strict=True):
            if value.type == NAT:
                self._merge(target, value)

    def _steps(self, steps: Sequence[Step], visible: Visible) -> None:
        for step in steps:
            for expr in expressions_of(step.action):
                self._visit(expr, visible)
            after = visible
            match step.action:
                case Assign(var, value):
                    self._pass([var], [value])
                    after = _with(visible, [var])
                case Pick(var) | Receive(var):
                    after = _with(visible, [var])
                case Enter(parameters, arguments):
                    self._pass(parameters, arguments)
                    after = _with(self._in_handlers, parameters)
                case Rest(place, arguments):
                    self._pass(self._model.places[place].parameters, arguments)
            self._steps(step.next, after)

    def _visit(self, expr: ex.Expr, visible: Visible) -> None:
        """The parts that a short form expands to have its span too, so the outermost one counts."""
        self.sites.setdefault(expr.span, Site(expr, visible))
        inner = _with(visible, [var for binder in ex.binders_of(expr) for var in ex.bound_by(binder)])
        for child in ex.children(expr):
            self._visit(child, _with(inner, [expr.var]) if isinstance(expr, ex.Let) and child is expr.body else inner)
        if isinstance(expr, ex.Apply) and expr.function not in self.functions:
            self.functions[expr.function] = None
            self._visit(expr.function.body, _with({}, expr.function.parameters))
        self._relate(expr)

    def _relate(self, expr: ex.Expr) -> None:
        for binder in ex.binders_of(expr):
            if isinstance(binder, ex.OverKeys) and binder.value:
                self._merge(binder.value, _values_of(binder.source.type))
        match expr:
            case ex.Reference():
                self._merge(expr.var, expr)
            case ex.Apply():
                self._pass(expr.function.parameters, expr.arguments)
                self._pass([expr.function] * 2, [expr.function.body, expr])
            case ex.Let():
                self._pass([expr.var, expr], [expr.value, expr.body])
            case ex.Comprehension():
                self._pass([_values_of(expr.type)], [expr.element])
            case ex.Operation(operator="field"):
                self._merge((expr.operands[0].type, expr.index), expr)
            case ex.Operation(operator="lookup", operands=(ex.Reference(var=self._model.costs), _)):
                self._merge(self._model.costs, expr)
            case ex.Operation(operator="lookup"):
                self._merge(_values_of(expr.operands[0].type), expr)
            case ex.Operation(operator="record"):
                self._pass([(expr.type, index) for index in range(len(expr.operands))], expr.operands)
            case ex.Operation(operator="clock"):
                self._merge("clock", expr)
            case ex.Operation(operator="=" | "<" | "<=" | "+" | "-" | "max" | "min" | "if"):
                self._merge(expr, *(operand for operand in expr.operands if operand.type == NAT))


def _values_of(collection: Type) -> Hashable:
    return collection, "values"


def _with(visible: Visible, more: Iterable[ex.Var]) -> Visible:
    return {**visible, **added} if (added := {var.name: var for var in more}) else visible
