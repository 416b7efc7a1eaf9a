"""Where a value of one type serves as another: optional nodes, enumerations, and graphs without a destination.

Inferred lemmas know no enumerations, so code that `is_lenient` may mix them with numbers. Even there, a value of an
enumeration's type is always one of its members, which `equality` relies on.
"""

from aodv_smt.errors import Span
from aodv_smt.frozen import replace
from aodv_smt.trusted.language import optional
from aodv_smt.trusted.language.constants import is_literal
from aodv_smt.trusted.language.faults import Mistyped
from aodv_smt.trusted.model.expressions import Constant, Expr, Function, Operation, Reference, Var
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, OPTIONAL_NODE, Type, members_of


def fitted(expr: Expr, wanted: Type, is_lenient: bool = False) -> Expr:
    if (expr.type, wanted) == (OPTIONAL_NODE, NODE) and not optional.is_none(expr):
        return optional.node_in(expr)
    if expr.type == wanted and str(expr.type) == str(wanted):
        return expr
    if expr.type == wanted == NAT and is_lenient:
        is_member = isinstance(expr, Constant) and is_literal(expr) and expr.value < len(members_of(wanted))
        if is_member or not members_of(wanted):
            return replace(expr, type=wanted)
    raise Mistyped(f"expected {wanted}, but this is {expr.type}", expr.span)


def alike(first: Expr, second: Expr, is_lenient: bool) -> tuple[Expr, Expr]:
    """Both with one type."""
    if (first.type, second.type) == (NODE, OPTIONAL_NODE):
        return optional.some(first), second
    if first.type == second.type == NAT and str(first.type) != str(second.type) and is_lenient:
        return replace(first, type=NAT), replace(second, type=NAT)
    return first, fitted(second, first.type)


def equality(one: Expr, other: Expr, span: Span) -> Expr:
    """A proof lets an enumeration be any number. Its last member stands for all above, so no case is left over."""
    if one.type == OPTIONAL_NODE:
        return optional.equal(one, other, span)
    for member, value in ((one, other), (other, one)):
        if isinstance(member, Constant) and member.value == len(members_of(member.type)) - 1:
            return Operation(BOOL, span, "<=", (member, value))
    return Operation(BOOL, span, "=", (one, other))


def for_destinations(relation: Function, is_for_first_alone: bool) -> Function:
    """A relation of two nodes as one that takes a destination too."""
    destination, span, body = Var("d", NODE), relation.body.span, relation.body
    if is_for_first_alone:
        pair = Reference(NODE, span, destination), Operation(NODE, span, "first", ())
        body = Operation(BOOL, span, "and", (Operation(BOOL, span, "=", pair), body))
    return Function(relation.name, (destination, *relation.parameters), body)
