"""The concrete meaning of expressions, as Python code. prover/translate.py gives the symbolic one.

Nodes are numbers from 0, records tuples, sets frozensets, and maps dicts that are never changed. Every name in the
generated code is made up here and every literal is a number, so no text of a specification ever becomes code.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.types import BOOL, Collection, Record, Type

_TEMPLATES = {
    "not": "(not {0})", "=>": "(not {0} or {1})", "if": "({1} if {0} else {2})",
    "=": "({0} == {1})", "<": "({0} < {1})", "<=": "({0} <= {1})",
    "+": "({0} + {1})", "-": "max({0} - {1}, 0)", "*": "({0} * {1})", "%": "({0} % {1})", "/": "({0} // {1})",
    "max": "max({0}, {1})", "min": "min({0}, {1})", "least": "min({0}, default=0)", "greatest": "max({0}, default=0)",
    "clock": "{world}.clock", "first": "0",
    "field": "{0}[{index}]", "is": "({0}[0] == {index})", "as": "{0}[1]",
    "in": "({0} in {1})", "union": "({0} | {1})", "keep": "keep({0}, {1}, True)", "drop": "keep({0}, {1}, False)",
    "state": "{world}.variables[{0}][{index}]", "taken": "{world}.taken[{0}]", "now": "{world}.now",
}  # fmt: skip


def default(whole: Type) -> Any:
    if isinstance(whole, Record):
        return tuple(default(part) for _, part in whole.fields)
    if isinstance(whole, Collection):
        return {} if whole.value else frozenset()
    return False if whole == BOOL else 0


def _keep(members: Any, keys: frozenset[Any], wanted: bool) -> Any:
    if isinstance(members, dict):
        return {key: value for key, value in members.items() if (key in keys) == wanted}
    return members & keys if wanted else members - keys


@lru_cache(2_000)
def _compiled(source: str) -> CodeType:
    """Variants of one protocol have most of their code in common."""
    return compile(source, "<specification>", "exec")


class Code:
    """Generates code into one namespace. In it, W is the network now and O the network before the step."""

    def __init__(self) -> None:
        allowed = (all, any, frozenset, len, max, min, range, sorted)
        self._namespace: dict[str, Any] = {"__builtins__": {}, "keep": _keep, **{f.__name__: f for f in allowed}}
        self._names: dict[ex.Var | ex.Function | Type, str] = {}
        self._compiled: dict[ex.Expr, tuple[Callable[..., Any], tuple[ex.Var, ...]]] = {}

    def name(self, thing: ex.Var | ex.Function | Type) -> str:
        return self._names.setdefault(thing, f"v{len(self._names)}")

    def define(self, name: str, source: str) -> Callable[..., Any]:
        exec(_compiled(source), self._namespace)
        defined: Callable[..., Any] = self._namespace[name]
        return defined

    def function(self, function: ex.Function) -> Callable[..., Any]:
        """Takes the network, then the function's own arguments."""
        name = self.name(function)
        if name not in self._namespace:
            lines, body = [f"def {name}(W, {', '.join(map(self.name, function.parameters))}):"], function.body
            while isinstance(body, ex.Let):
                lines.append(f" {self.name(body.var)} = {self.text(body.value)}")
                body = body.body
            self.define(name, "\n".join([*lines, f" return {self.text(body)}"]))
        defined: Callable[..., Any] = self._namespace[name]
        return defined

    def evaluate(self, expr: ex.Expr, values: Mapping[ex.Var, Any], world: object = None, old: object = None) -> Any:
        if expr not in self._compiled:
            free = tuple(ex.free_variables(expr))
            source = f"def run(W, O, {', '.join(map(self.name, free))}):\n return {self.text(expr)}"
            self._compiled[expr] = self.define("run", source), free
        run, free = self._compiled[expr]
        return run(world, old, *map(values.__getitem__, free))

    def text(self, expr: ex.Expr, world: str = "W") -> str:
        match expr:
            case ex.Constant():
                return repr(expr.value)
            case ex.Reference():
                return self.name(expr.var)
            case ex.Apply():
                self.function(expr.function)
                return f"{self.name(expr.function)}({world}, {self.tuple_of(expr.arguments, world)})"
            case ex.Let():
                return f"(lambda {self.name(expr.var)}: {self.text(expr.body, world)})({self.text(expr.value, world)})"
            case ex.Quantifier():
                loops = self._loops(expr.binders, world)
                return f"{'all' if expr.universal else 'any'}({self.text(expr.body, world)} {loops})"
            case ex.Comprehension(Collection(_, value)):
                element, condition = self.text(expr.element, world), self.text(expr.condition, world)
                rest = f"{element} {self._loops(expr.binders, world)} if {condition}"
                return f"{{{self.name(expr.binders[0].var)}: {rest}}}" if value else f"frozenset([{rest}])"
        assert isinstance(expr, ex.Operation)
        return self._operation(expr, world)

    def tuple_of(self, exprs: Sequence[ex.Expr], world: str = "W") -> str:
        return "".join([f"{self.text(expr, world)}, " for expr in exprs])

    def _operation(self, expr: ex.Operation, world: str) -> str:
        if expr.operator == "since" and isinstance(call := expr.operands[0], ex.Apply):
            return f"{world}.stamps.get(({expr.index}, {self.tuple_of(call.arguments, world)}), (0,))[0]"
        parts = [self.text(operand, "O" if expr.operator == "old" else world) for operand in expr.operands]
        match expr.operator, expr.type:
            case ("and" | "or" | "old", _):
                return f"({f' {expr.operator} '.join(parts)})"
            case "record", _:
                return f"({''.join(f'{part}, ' for part in parts)})"
            case "lookup", _:
                self._namespace[self.name(expr.type)] = default(expr.type)
                return f"{parts[0]}.get({parts[1]}, {self.name(expr.type)})"
            case "literal", Collection(_, None):
                return f"frozenset([{', '.join(parts)}])"
            case "literal", _:
                return f"{{{', '.join(map('{}: {}'.format, parts[::2], parts[1::2]))}}}"
        return _TEMPLATES[expr.operator].format(*parts, index=expr.index, world=world)

    def _loops(self, binders: Sequence[ex.Binder], world: str) -> str:
        loops = []
        for binder in binders:
            if isinstance(binder, ex.OverSent):
                source = f"{world}.sent({binder.kind})"
            elif isinstance(binder, ex.OverKeys):
                source = self.text(binder.source, world) + (".items()" if binder.value else "")
            else:
                source = f"range(len({world}.variables))"
            loops.append(f"for {', '.join(map(self.name, ex.bound_by(binder)))} in {source}")
        return " ".join(loops)
