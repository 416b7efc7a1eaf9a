"""The symbolic meaning of expressions. runtime/codegen.py gives the concrete one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from aodv_smt.model.expressions import (
    Apply,
    Binder,
    Comprehension,
    Constant,
    Expr,
    Let,
    Operation,
    OverKeys,
    OverSent,
    Quantifier,
    Reference,
    Var,
)
from aodv_smt.model.types import BOOL, Collection
from aodv_smt.prover.state import Versions, Vocabulary
from aodv_smt.prover.terms import Term
from aodv_smt.prover.values import MESSAGE_ID, Members, Value, choose, default, equal, fresh_key


@dataclass(frozen=True, slots=True)
class Context:
    """`state` is the network that a property looks at, and `old` the one before the step."""

    values: Mapping[Var, Value] = field(default_factory=dict)
    state: Versions = field(default_factory=dict)
    old: Versions = field(default_factory=dict)

    def bind(self, more: Mapping[Var, Value]) -> Context:
        return Context({**self.values, **more}, self.state, self.old)


class Translator:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._terms = vocabulary.terms

    def value(self, expr: Expr, context: Context) -> Value:
        terms = self._terms
        match expr:
            case Reference():
                return context.values[expr.var]
            case Operation():
                return self._operation(expr, context)
            case Apply():
                arguments = [self.value(argument, context) for argument in expr.arguments]
                bound = dict(zip(expr.function.parameters, arguments, strict=True))
                return self.value(expr.function.body, replace(context, values=bound))
            case Constant():
                return terms.make.Bool(expr.value) if expr.type == BOOL else terms.make.Int(expr.value)
            case Let():
                return self.value(expr.body, context.bind({expr.var: self.value(expr.value, context)}))
            case Quantifier():
                variables, ranges, inner = self._range(expr.binders, context, {})
                body = self.value(expr.body, inner)
                claim = terms.implies(terms.all_of(ranges), body) if expr.universal else terms.all_of([*ranges, body])
                return terms.quantify(expr.universal, variables, claim)
        assert isinstance(expr, Comprehension)
        return self._comprehension(expr, context)

    def _range(
        self, binders: Sequence[Binder], context: Context, fixed: Mapping[Var, Value]
    ) -> tuple[list[Term], list[Term], Context]:
        """Variables for the binders that are not `fixed`, and the conditions for being in range."""
        variables: list[Term] = []
        ranges = []
        for binder in binders:
            if binder.var in fixed:
                key = fixed[binder.var]
            else:
                new, key = fresh_key(self._terms, MESSAGE_ID if isinstance(binder, OverSent) else binder.var.type)
                variables += new
            bound = {binder.var: key}
            if isinstance(binder, OverSent):
                history = self._vocabulary.read(self._vocabulary.histories[binder.kind], context.state)
                ranges.append(history.has(key))
                bound = dict(zip((binder.var, binder.sender, binder.time), history.get(key), strict=True))
            elif isinstance(binder, OverKeys):
                source = self.value(binder.source, context)
                ranges.append(source.has(key))
                if binder.value:
                    bound[binder.value] = source.get(key)
            context = context.bind(bound)
        return variables, ranges, context

    def _comprehension(self, expr: Comprehension, context: Context) -> Members:
        assert isinstance(expr.type, Collection)
        terms, is_map, element = self._terms, expr.type.value is not None, expr.element
        # Where the key is one of the bound variables, it takes that variable's place and saves a quantifier.
        named = (each.var for each in expr.binders if isinstance(element, Reference) and each.var is element.var)
        own = expr.binders[0].var if is_map else next(named, None)

        def has(key: Value) -> Term:
            variables, ranges, inner = self._range(expr.binders, context, {own: key} if own else {})
            ranges.append(self.value(expr.condition, inner))
            if not own:
                ranges.append(equal(terms, element.type, key, self.value(element, inner)))
            return terms.quantify(False, variables, terms.all_of(ranges))

        def get(key: Value) -> Value:
            return self.value(element, self._range(expr.binders, context, {expr.binders[0].var: key})[2])

        return Members(has, get) if is_map else Members(has)

    def _operation(self, expr: Operation, context: Context) -> Value:
        terms, make, vocabulary = self._terms, self._terms.make, self._vocabulary
        if expr.operator == "old":
            return self.value(expr.operands[0], replace(context, state=context.old))
        if expr.operator == "field":
            return self._field(expr.operands[0], expr.index, context)
        parts = [self.value(operand, context) for operand in expr.operands]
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
                return choose(terms, *parts)
            case "=":
                return equal(terms, expr.operands[0].type, *parts)
            case "<":
                return make.LT(*parts)
            case "<=":
                return make.LE(*parts)
            case "+":
                return make.Plus(parts)
            case "-":
                return terms.choose(make.LT(*parts), make.Int(0), make.Minus(*parts))
            case "*":
                return make.Times(parts)
            case "%":  # pysmt has no node for it
                return terms.apply("mod", ("Int", "Int"), "Int", parts)
            case "max":
                return terms.choose(make.LT(*parts), parts[1], parts[0])
            case "min":
                return terms.choose(make.LT(*parts), parts[0], parts[1])
            case "record":
                return tuple(parts)
            case "is":  # a received message is its kind, and a body for each kind
                return terms.equal(parts[0][0], make.Int(expr.index))
            case "as":
                return parts[0][1][expr.index]
            case "state":
                return vocabulary.read(vocabulary.variables[expr.index], context.state, parts[0])
            case "taken":
                return vocabulary.read(vocabulary.taken, context.state, parts[0])
            case "now":
                return vocabulary.read(vocabulary.now, context.state)
        return self._on_members(expr, parts)

    def _field(self, record: Expr, index: int, context: Context) -> Value:
        """One field of a map's entry is the commonest expression, and needs no terms for the other fields."""
        if isinstance(record, Operation) and record.operator == "lookup":
            source, key = (self.value(operand, context) for operand in record.operands)
            missing = default(self._terms, record.type)
            return choose(self._terms, source.has(key), source.get(key)[index], missing[index])
        return self.value(record, context)[index]

    def _on_members(self, expr: Operation, parts: list[Value]) -> Value:
        terms = self._terms
        if expr.operator == "literal":
            return self._literal(expr, parts)
        left, right = parts
        match expr.operator:
            case "in":
                return right.has(left)
            case "lookup":
                return choose(terms, left.has(right), left.get(right), default(terms, expr.type))
            case "keep":
                return Members(lambda key: terms.all_of((left.has(key), right.has(key))), left.get)
            case "drop":
                return Members(lambda key: terms.all_of((left.has(key), terms.negate(right.has(key)))), left.get)
        assert expr.operator == "union"
        return Members(
            lambda key: terms.any_of((left.has(key), right.has(key))),
            lambda key: choose(terms, right.has(key), right.get(key), left.get(key)),
        )

    def _literal(self, expr: Operation, parts: list[Value]) -> Value:
        assert isinstance(expr.type, Collection)
        terms, key_type = self._terms, expr.type.key
        if not parts:
            return default(terms, expr.type)
        keys, values = (parts[::2], parts[1::2]) if expr.type.value else (parts, [()] * len(parts))

        def get(key: Value) -> Value:
            found = values[0]
            for each, value in zip(keys[1:], values[1:], strict=True):
                found = choose(terms, equal(terms, key_type, key, each), value, found)
            return found

        return Members(lambda key: terms.any_of(equal(terms, key_type, key, each) for each in keys), get)
