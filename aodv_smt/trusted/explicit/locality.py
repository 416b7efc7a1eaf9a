"""Find the goals that are a conjunction of claims about one node each. Those can be judged one node at a time."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.explicit.nodes import freezer
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.goals import SURROUNDINGS

Address = tuple[ex.Var, tuple[int, ...]]
"""A variable, and the fields to follow from it."""


@frozen(eq=False)
class LocalGoal:
    """A goal `forall binders: body`, where the binders read no node, and the body only the node at `address`.

    The body depends on the network only through the values of the expressions `outside`.
    """

    bit: int
    binders: tuple[ex.Binder, ...]
    address: Address
    body: ex.Expr
    outside: tuple[ex.Expr, ...]

    @cached_property
    def freeze(self) -> Callable[[Any], Hashable]:
        return freezer([expr.type for expr in self.outside])

    def owner(self, values: Mapping[ex.Var, Any]) -> int:
        value = values[self.address[0]]
        for index in self.address[1]:
            value = value[index]
        return int(value)


def localised(bit: int, claim: ex.Expr) -> LocalGoal | None:
    binders, body = list[ex.Binder](), claim
    while isinstance(body, ex.Quantifier) and body.universal and _is_fixed(body.binders[0]):
        binders.append(body.binders[0])
        body = replace(body, binders=body.binders[1:]) if body.binders[1:] else body.body
    bound = {binder.var for binder in binders}
    match list(set(_nodes_read(body, {}))):
        case [address] if address and address[0] in bound:
            return LocalGoal(bit, tuple(binders), address, body, tuple(_outside(body, bound)))
    return None


def _is_fixed(binder: ex.Binder) -> bool:
    if isinstance(binder, ex.OverKeys):
        return not binder.value and not ex.uses(binder.source, "state", "clock")
    return isinstance(binder, ex.OverNodes)


def _nodes_read(expr: ex.Expr, given: Mapping[ex.Var, Address | None]) -> Iterator[Address | None]:
    """The address of each node whose variables are read; None for a node that is worked out in any other way."""
    if isinstance(expr, ex.Operation) and expr.operator == "state":
        yield _address(expr.operands[0], given)
    if isinstance(expr, ex.Apply):
        arguments = (_address(argument, given) for argument in expr.arguments)
        yield from _nodes_read(expr.function.body, dict(zip(expr.function.parameters, arguments, strict=True)))
    for child in ex.children(expr):
        yield from _nodes_read(child, given)


def _address(expr: ex.Expr, given: Mapping[ex.Var, Address | None]) -> Address | None:
    if isinstance(expr, ex.Reference):
        return given.get(expr.var, (expr.var, ()))
    if isinstance(expr, ex.Operation) and expr.operator == "field" and (whole := _address(expr.operands[0], given)):
        return whole[0], (*whole[1], expr.index)
    return None


def _outside(expr: ex.Expr, bound: set[ex.Var]) -> Iterator[ex.Expr]:
    """The largest parts that read the network, and otherwise only what is `bound`. No function can read the network."""
    free = set(ex.free_variables(expr))
    if free & set(SURROUNDINGS):
        if free <= bound | set(SURROUNDINGS) and not ex.uses(expr, "state", "clock"):
            yield expr
        else:
            for child in ex.children(expr):
                yield from _outside(child, bound)
