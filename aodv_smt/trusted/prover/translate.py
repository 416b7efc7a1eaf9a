"""The symbolic meaning of expressions. interpreter/codegen.py gives the concrete one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from aodv_smt.frozen import field, frozen, replace
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.types import Collection
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.state import Versions, Vocabulary
from aodv_smt.trusted.prover.terms import Term
from aodv_smt.trusted.prover.values import (
    DEFAULT_NODE,
    MESSAGE_ID,
    Members,
    Value,
    are_naturals,
    choose,
    default,
    equal,
    fresh_key,
    patched,
)


@frozen
class Context:
    """`state` is the network that a property looks at, and `old` the one before the step."""

    values: Mapping[ex.Var, Value] = field(default_factory=dict)
    state: Versions = field(default_factory=dict)
    old: Versions = field(default_factory=dict)

    def bind(self, more: Mapping[ex.Var, Value]) -> Context:
        return Context({**self.values, **more}, self.state, self.old)


_PLAIN = {"<": "<", "<=": "<=", "+": "+", "*": "*", "%": "mod", "/": "div"}


class Translator:
    """Unless it `is_general`, each parameter has the value that it has in runs."""

    def __init__(self, vocabulary: Vocabulary, is_general: bool = False) -> None:
        self._vocabulary = vocabulary
        self._names = vocabulary.names
        self._is_general = is_general

    def value(self, expr: ex.Expr, context: Context) -> Value:
        match expr:
            case ex.Reference():
                return context.values[expr.var]
            case ex.Operation():
                return self._operation(expr, context)
            case ex.Apply():
                arguments = [self.value(argument, context) for argument in expr.arguments]
                bound = dict(zip(expr.function.parameters, arguments, strict=True))
                return self.value(expr.function.body, Context(bound, context.state, context.old))
            case ex.Parameter() if self._is_general:
                return self._vocabulary.parameter(expr.name, expr.type)
            case ex.Constant():
                return str(expr.value).lower()
            case ex.Let():
                return self.value(expr.body, context.bind({expr.var: self.value(expr.value, context)}))
            case ex.Quantifier():
                variables, ranges, inner = self.in_range(expr.binders, context, {})
                body = self.value(expr.body, inner)
                claim = terms.implies(terms.all_of(ranges), body) if expr.universal else terms.all_of([*ranges, body])
                return terms.quantify(expr.universal, variables, claim)
        assert isinstance(expr, ex.Comprehension)
        return self._comprehension(expr, context)

    def in_range(
        self, binders: Sequence[ex.Binder], context: Context, fixed: Mapping[ex.Var, Value]
    ) -> tuple[list[Term], list[Term], Context]:
        """Variables for the binders that are not `fixed`, and the conditions for being in range."""
        variables: list[Term] = []
        ranges = []
        for binder in binders:
            if binder.var in fixed:
                key = fixed[binder.var]
            else:
                new, key = fresh_key(self._names, MESSAGE_ID if isinstance(binder, ex.OverSent) else binder.var.type)
                variables += new
                ranges += are_naturals(new)
            bound = {binder.var: key}
            if isinstance(binder, ex.OverSent):
                history = self._vocabulary.read(self._vocabulary.histories[binder.kind], context.state)
                ranges.append(history.has(key))
                bound = dict(zip(ex.bound_by(binder), history.get(key), strict=True))
            elif isinstance(binder, ex.OverKeys):
                source = self.value(binder.source, context)
                ranges.append(source.has(key))
                if binder.value:
                    bound[binder.value] = source.get(key)
            context = context.bind(bound)
        return variables, ranges, context

    def _comprehension(self, expr: ex.Comprehension, context: Context) -> Members:
        assert isinstance(expr.type, Collection)
        is_map, element = expr.type.value is not None, expr.element
        # Where the key is one of the bound variables, it takes that variable's place and saves a quantifier.
        named = (
            binder.var for binder in expr.binders if isinstance(element, ex.Reference) and binder.var is element.var
        )
        own = expr.binders[0].var if is_map else next(named, None)

        def has(key: Value) -> Term:
            variables, ranges, inner = self.in_range(expr.binders, context, {own: key} if own else {})
            ranges.append(self.value(expr.condition, inner))
            if not own:
                ranges.append(equal(self._names, element.type, key, self.value(element, inner)))
            return terms.quantify(False, variables, terms.all_of(ranges))

        def get(key: Value) -> Value:
            return self.value(element, self.in_range(expr.binders, context, {expr.binders[0].var: key})[2])

        return Members(has, get) if is_map else Members(has)

    def _operation(self, expr: ex.Operation, context: Context) -> Value:
        vocabulary = self._vocabulary
        if expr.operator == "since":
            return self._since(expr, context)
        if expr.operator == "old":
            return self.value(expr.operands[0], replace(context, state=context.old))
        if expr.operator == "field":
            return self._field(expr.operands[0], expr.index, context)
        parts = [self.value(operand, context) for operand in expr.operands]
        if expr.operator in _PLAIN:
            return terms.apply(_PLAIN[expr.operator], *parts)
        match expr.operator:
            case "and":
                return terms.all_of(parts)
            case "or":
                return terms.any_of(parts)
            case "not":
                return terms.negate(*parts)
            case "=>":
                return terms.implies(*parts)
            case "if":
                return choose(*parts)
            case "=":
                return equal(self._names, expr.operands[0].type, *parts)
            case "-":
                return terms.ite(terms.apply("<", *parts), "0", terms.apply("-", *parts))
            case "max":
                return terms.ite(terms.apply("<", *parts), parts[1], parts[0])
            case "min":
                return terms.ite(terms.apply("<", *parts), parts[0], parts[1])
            case "least" | "greatest":
                return vocabulary.extreme(parts[0], is_least=expr.operator == "least")
            case "first":
                return DEFAULT_NODE
            case "clock":
                return vocabulary.read(vocabulary.clock, context.state)
            case "record":
                return tuple(parts)
            case "is":  # a received message is its kind, and a body for each kind
                return terms.same(parts[0][0], str(expr.index))
            case "as":
                return parts[0][1][expr.index]
            case "state":
                return vocabulary.read(vocabulary.variables[expr.index], context.state, parts[0])
            case "taken":
                return vocabulary.read(vocabulary.taken, context.state, parts[0])
            case "now":
                return vocabulary.read(vocabulary.now, context.state)
        return self._on_members(expr, parts)

    def _since(self, expr: ex.Operation, context: Context) -> Term:
        """No relation writes the stamps. After a step, one is the present time if the step changed its value."""
        (call,), vocabulary = expr.operands, self._vocabulary
        assert isinstance(call, ex.Apply)
        node, key = (self.value(argument, context) for argument in call.arguments)
        stamps = vocabulary.read(vocabulary.stamps[expr.index], context.old, node)
        stamp = terms.ite(stamps.has(key), stamps.get(key), "0")
        if context.state is context.old:
            return stamp
        bound = dict(zip(call.function.parameters, (node, key), strict=True))
        values = (
            self.value(call.function.body, Context(bound, state, state)) for state in (context.old, context.state)
        )
        return terms.ite(equal(self._names, call.type, *values), stamp, vocabulary.read(vocabulary.now, context.old))

    def _field(self, record: ex.Expr, index: int, context: Context) -> Value:
        """One field of a map's entry is the commonest expression, and needs no terms for the other fields."""
        if isinstance(record, ex.Operation) and record.operator == "lookup":
            source, key = (self.value(operand, context) for operand in record.operands)
            missing = default(record.type)
            return choose(source.has(key), source.get(key)[index], missing[index])
        return self.value(record, context)[index]

    def _on_members(self, expr: ex.Operation, parts: list[Value]) -> Value:
        if expr.operator == "literal":
            return self._literal(expr, parts)
        left, right = parts
        match expr.operator:
            case "in":
                return right.has(left)
            case "lookup":
                return choose(left.has(right), left.get(right), default(expr.type))
            case "keep":
                return Members(lambda key: terms.all_of((left.has(key), right.has(key))), left.get)
            case "drop":
                return Members(
                    lambda key: terms.all_of((left.has(key), terms.negate(right.has(key)))),
                    left.get,
                    patched(left, right),
                )
        assert expr.operator == "union"
        return Members(
            lambda key: terms.any_of((left.has(key), right.has(key))),
            lambda key: choose(right.has(key), right.get(key), left.get(key)),
            patched(left, right),
        )

    def _literal(self, expr: ex.Operation, parts: list[Value]) -> Value:
        assert isinstance(expr.type, Collection)
        key_type = expr.type.key
        if not parts:
            return default(expr.type)
        keys, values = (parts[::2], parts[1::2]) if expr.type.value else (parts, [()] * len(parts))

        def get(key: Value) -> Value:
            found = values[0]
            for other, value in zip(keys[1:], values[1:], strict=True):
                found = choose(equal(self._names, key_type, key, other), value, found)
            return found

        def has(key: Value) -> Term:
            return terms.any_of(equal(self._names, key_type, key, listed) for listed in keys)

        return Members(has, get, only_key=keys[0] if len(keys) == 1 and isinstance(keys[0], str) else None)
