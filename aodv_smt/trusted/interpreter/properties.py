"""Evaluate properties on concrete states, and say why one is false."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import World
from aodv_smt.trusted.model.expressions import (
    Apply,
    Binder,
    Expr,
    Let,
    Operation,
    OverKeys,
    OverSent,
    Quantifier,
    Var,
    bound_by,
)
from aodv_smt.trusted.model.protocol import Acyclic, Property


@dataclass(frozen=True, slots=True)
class Blame:
    """`clause` is false for `values`. Of those, the `witnesses` were bound by `forall`."""

    clause: Expr
    values: dict[Var, Any]
    witnesses: tuple[Var, ...]


def holds(code: Code, claim: Property, world: World, old: World | None = None) -> bool:
    """A two-state property says nothing about a state that no step led to."""
    if isinstance(claim.claim, Acyclic):
        return not any(loops(code, claim.claim, world))
    return (claim.is_two_state and old is None) or bool(code.evaluate(claim.claim, {}, world, old))


def loops(code: Code, claim: Acyclic, world: World) -> Iterator[tuple[int, list[int]]]:
    """Each destination with each of its disjoint cycles, which start at their first node and follow the edges."""
    edge, nodes = code.function(claim.edge), range(len(world.variables))
    for destination in nodes:
        graph = {x: ahead for x in nodes if (ahead := [y for y in nodes if edge(world, destination, x, y)])}
        while cycle := _cycle(graph):
            start = cycle.index(min(cycle))
            yield destination, cycle[start:] + cycle[:start]
            graph = {x: ahead for x, ahead in graph.items() if x not in cycle}


def _cycle(graph: dict[int, list[int]]) -> list[int]:
    if not any(y in graph for ahead in graph.values() for y in ahead):
        return []
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(reversed(error.args[1][1:]))
    return []


def blame(code: Code, claim: Expr, world: World, old: World | None) -> Blame:
    """Narrow a false formula down to one clause, through `forall`, `=>`, `and` and `let`."""
    values: dict[Var, Any] = {}
    witnesses: list[Var] = []

    def value(expr: Expr) -> Any:
        return code.evaluate(expr, values, world, old)

    def falsify(binders: Sequence[Binder], body: Expr) -> bool:
        if not binders:
            return not value(body)
        binder = binders[0]
        if isinstance(binder, OverSent):
            rows: Sequence[tuple[Any, ...]] = world.sent(binder.kind)
        elif isinstance(binder, OverKeys):
            source = value(binder.source)
            rows = [(key, source[key]) if binder.value else (key,) for key in sorted(source)]
        else:
            rows = [(node,) for node in range(len(world.variables))]
        for row in rows:
            values.update(zip(bound_by(binder), row, strict=True))
            if falsify(binders[1:], body):
                return True
        return False

    while True:
        match claim:
            case Quantifier(universal=True) if falsify(claim.binders, claim.body):
                witnesses += (binder.var for binder in claim.binders)
                witnesses += (each.value for each in claim.binders if isinstance(each, OverKeys) and each.value)
                claim = claim.body
            case Operation(operator="=>"):
                claim = claim.operands[1]
            case Operation(operator="and"):
                claim = next(part for part in claim.operands if not value(part))
            case Let():
                values[claim.var] = value(claim.value)
                claim = claim.body
            case Apply() if isinstance(claim.function.body, Quantifier):
                values.update(zip(claim.function.parameters, list(map(value, claim.arguments)), strict=True))
                claim = claim.function.body
            case _:
                return Blame(claim, values, tuple(witnesses))
