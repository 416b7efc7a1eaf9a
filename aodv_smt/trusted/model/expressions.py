"""Typed expressions. Every operator is total; docs/language.md gives their meaning."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Literal

from aodv_smt.errors import Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.types import Type

Operator = Literal[
    "and", "or", "not", "=>", "if", "=", "<", "<=",
    "+", "-", "*", "%", "/", "max", "min", "least", "greatest",
    "record", "field", "is", "as",
    "literal", "in", "lookup", "union", "keep", "drop",
    "state", "taken", "now", "old", "clock", "first", "since",
]  # fmt: skip


@frozen(eq=False)
class Var:
    """A variable. Identity tells variables apart, so no pass has to think about shadowing."""

    name: str
    type: Type


@frozen(eq=False)
class Function:
    name: str
    parameters: tuple[Var, ...]
    body: Expr


@frozen(eq=False)
class Expr:
    type: Type
    span: Span


@frozen(eq=False)
class Constant(Expr):
    value: int | bool


@frozen(eq=False)
class Parameter(Constant):
    """A named constant that an assumption depends on. Runs use its value; a proof may leave it open."""

    name: str


@frozen(eq=False)
class Reference(Expr):
    var: Var


@frozen(eq=False)
class Operation(Expr):
    """`index` picks the field of `field`, the message kind of `is` and `as`, and the variable of `state`.

    The operands of a map `literal` are its keys and values in turn. The operand of `since` is a call of the
    function `index` among the model's `stamped` ones.
    """

    operator: Operator
    operands: tuple[Expr, ...]
    index: int = 0


@frozen(eq=False)
class Apply(Expr):
    function: Function
    arguments: tuple[Expr, ...]


@frozen(eq=False)
class Let(Expr):
    var: Var
    value: Expr
    body: Expr


@frozen
class OverNodes:
    var: Var


@frozen
class OverSent:
    """Ranges over the messages of one kind that have ever been sent."""

    var: Var
    kind: int
    sender: Var
    time: Var
    sent_at: Var
    addressed: Var


@frozen
class OverKeys:
    var: Var
    value: Var | None
    source: Expr


Binder = OverNodes | OverSent | OverKeys


@frozen(eq=False)
class Quantifier(Expr):
    universal: bool
    binders: tuple[Binder, ...]
    body: Expr


@frozen(eq=False)
class Comprehension(Expr):
    """A set of `element`s, or a map from its only binder's key to `element`."""

    binders: tuple[Binder, ...]
    condition: Expr
    element: Expr


def binders_of(expr: Expr) -> tuple[Binder, ...]:
    return expr.binders if isinstance(expr, (Quantifier, Comprehension)) else ()


def bound_by(binder: Binder) -> tuple[Var, ...]:
    if isinstance(binder, OverSent):
        return binder.var, binder.sender, binder.time, binder.sent_at, binder.addressed
    if isinstance(binder, OverKeys) and binder.value:
        return binder.var, binder.value
    return (binder.var,)


def children(expr: Expr) -> tuple[Expr, ...]:
    match expr:
        case Operation():
            return expr.operands
        case Reference():
            return ()
        case Apply():
            return expr.arguments
        case Let():
            return expr.value, expr.body
        case Quantifier():
            return *_sources(expr.binders), expr.body
        case Comprehension():
            return *_sources(expr.binders), expr.condition, expr.element
    return ()


def _sources(binders: tuple[Binder, ...]) -> list[Expr]:
    return [binder.source for binder in binders if isinstance(binder, OverKeys)]


def reachable(*exprs: Expr) -> Iterator[Expr]:
    """Every expression within these and the functions that they call, each once."""
    seen, waiting = set(exprs), list(dict.fromkeys(exprs))
    while waiting:
        current = waiting.pop()
        yield current
        for child in children(current) + ((current.function.body,) if isinstance(current, Apply) else ()):
            if child not in seen:
                seen.add(child)
                waiting.append(child)


def uses(expr: Expr, *operators: Operator) -> bool:
    return any(isinstance(part, Operation) and part.operator in operators for part in reachable(expr))


def reads_history(expr: Expr) -> bool:
    over_sent = any(isinstance(binder, OverSent) for part in reachable(expr) for binder in binders_of(part))
    return over_sent or uses(expr, "taken", "now", "since")


def free_variables(expr: Expr) -> dict[Var, None]:
    """In order of first use."""
    if isinstance(expr, Reference):
        return {expr.var: None}
    found: dict[Var, None] = {}
    for child in children(expr):
        found |= free_variables(child)
    if isinstance(expr, Let):
        found.pop(expr.var, None)
    for binder in binders_of(expr):
        for var in bound_by(binder):
            found.pop(var, None)
    return found


def reads_only(expr: Expr, node: Collection[Var]) -> bool:
    """Whether every variable that is read is of one node. `node` has the variables that are known to stand for it."""

    def is_node(part: Expr) -> bool:
        return isinstance(part, Reference) and part.var in node

    if isinstance(expr, Operation) and expr.operator == "state":
        return is_node(expr.operands[0])
    if isinstance(expr, Apply):
        passed = {var for var, given in zip(expr.function.parameters, expr.arguments, strict=True) if is_node(given)}
        if not reads_only(expr.function.body, passed):
            return False
    return all(reads_only(child, node) for child in children(expr))
