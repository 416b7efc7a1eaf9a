"""Evaluate properties on concrete states, and say why one is false."""

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import World
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.protocol import Acyclic, Property


@frozen
class Blame:
    """`clause` is false for `values`. Of those, the `witnesses` were bound by `forall`.

    `subject` tells this instance from the others in any state: it has the nodes, the keys and the messages' times.
    """

    clause: ex.Expr
    values: dict[ex.Var, Any]
    witnesses: tuple[ex.Var, ...]
    subject: tuple[Any, ...] = ()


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


def has_cycle(edges: Sequence[tuple[int, int]]) -> bool:
    """Remove the edges that lead to a dead end, again and again. Only a cycle keeps edges from being removed."""
    while edges:
        sources = {source for source, _ in edges}
        inner = [edge for edge in edges if edge[1] in sources]
        if len(inner) == len(edges):
            return True
        edges = inner
    return False


def _cycle(graph: dict[int, list[int]]) -> list[int]:
    if has_cycle([(x, y) for x, ahead in graph.items() for y in ahead]):
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            return list(reversed(error.args[1][1:]))
    return []


def blame(code: Code, claim: ex.Expr, world: World, old: World | None, given: dict[ex.Var, Any] | None = None) -> Blame:
    """Narrow a false formula down to one clause, through `forall`, `=>`, `and` and `let`.

    Its free variables have the `given` values.
    """
    return next(blames(code, claim, world, old, given), Blame(claim, {}, ()))


def blames(
    code: Code, claim: ex.Expr, world: World, old: World | None, given: dict[ex.Var, Any] | None = None
) -> Iterator[Blame]:
    """As `blame`, for all values and clauses that make the formula false."""

    def value(expr: ex.Expr, at: Blame) -> Any:
        return code.evaluate(expr, at.values, world, old)

    def instances(binders: Sequence[ex.Binder], at: Blame) -> Iterator[Blame]:
        if not binders:
            yield at
            return
        binder, shown = binders[0], [binders[0].var]
        if isinstance(binder, ex.OverSent):
            rows: Sequence[tuple[Any, ...]] = world.sent(binder.kind)
        elif isinstance(binder, ex.OverKeys):
            source = value(binder.source, at)
            rows = [(key, source[key]) if binder.value else (key,) for key in sorted(source)]
            shown += [binder.value] if binder.value else []
        else:
            rows = [(node,) for node in range(len(world.variables))]
        for row in rows:
            values = at.values | dict(zip(ex.bound_by(binder), row, strict=True))
            subject = (*at.subject, row[2] if isinstance(binder, ex.OverSent) else row[0])
            yield from instances(binders[1:], Blame(at.clause, values, (*at.witnesses, *shown), subject))

    def narrowed(at: Blame) -> Iterator[Blame]:
        match claim := at.clause:
            case ex.Quantifier(universal=True):
                parts: Iterable[Blame] = instances(claim.binders, replace(at, clause=claim.body))
            case ex.Operation(operator="=>"):
                parts = [replace(at, clause=claim.operands[1])]
            case ex.Operation(operator="and"):
                parts = (replace(at, clause=part) for part in claim.operands)
            case ex.Let():
                parts = [replace(at, clause=claim.body, values=at.values | {claim.var: value(claim.value, at)})]
            case ex.Apply(function=function) if isinstance(function.body, ex.Quantifier):
                arguments = zip(function.parameters, (value(part, at) for part in claim.arguments), strict=True)
                parts = [replace(at, clause=function.body, values=at.values | dict(arguments))]
            case _:
                yield at
                return
        for part in parts:
            if not value(part.clause, part):
                yield from narrowed(part)

    return narrowed(Blame(claim, given or {}, ()))
