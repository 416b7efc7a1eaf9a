"""Data-flow analysis: where each value can come from, and which values can influence what a node does.

A *field* here is a path to one scalar: ("v", "f") for the field f in a variable v, ("v", "#0") for a key of that map,
("v", "$") for a map's plain value, and ("%k", "f") in a message of the kind k.

The analysis ignores the order of lines, and so reports every flow that can happen, and perhaps more.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model import protocol as pr
from aodv_smt.trusted.model.types import BOOL, Collection, Record, Type

Field = tuple[str, ...]
Origins = frozenset[Field | int]
"""The fields and the literal numbers that a scalar is computed from."""

OWN_ADDRESS, SENDER, CLOCK = ("%ip",), ("%sender",), ("%clock",)
_NOTHING: Origins = frozenset()


@frozen
class _Contents:
    """The abstract value of a collection. That of a record is a tuple, and that of a scalar its `Origins`."""

    keys: Any
    values: Any


def message_path(record: Record) -> Field:
    return (f"%{record.name}",)


def key_paths(key: Type, path: Field) -> list[Field]:
    return [(*path, f"#{rank}") for rank in range(len(key.fields) if isinstance(key, Record) else 1)]


def value_path(value: Type, path: Field) -> Field:
    return path if isinstance(value, Record) else (*path, "$")


def _own(whole: Type, path: Field | None) -> Any:
    """A value each of whose scalars comes from its own field under `path`, or from nowhere."""
    if isinstance(whole, Record):
        return tuple(_own(part, path and (*path, name)) for name, part in whole.fields)
    if isinstance(whole, Collection):
        keys = [frozenset([key]) if path else _NOTHING for key in key_paths(whole.key, path or ())]
        values = _own(whole.value, path and value_path(whole.value, path)) if whole.value else ()
        return _Contents(tuple(keys) if isinstance(whole.key, Record) else keys[0], values)
    return frozenset([path]) if path else _NOTHING


def _scalars(value: Any) -> Iterator[Origins]:
    if isinstance(value, frozenset):
        yield value
    else:
        for part in (value.keys, value.values) if isinstance(value, _Contents) else value:
            yield from _scalars(part)


def _either(one: Any, other: Any) -> Any:
    if isinstance(one, _Contents):
        return _Contents(_either(one.keys, other.keys), _either(one.values, other.values))
    return tuple(map(_either, one, other)) if isinstance(one, tuple) else one | other


# What the lines alone give. One proof asks for the flow of its model several times, with different claims.
_OF_PROTOCOLS: WeakKeyDictionary[pr.Model, list[Any]] = WeakKeyDictionary()


class Flow:
    """`sources` has what is assigned to each field. `tested` fields decide a branch, a key or an address.

    `comparisons` has both sides of each `<`, `<=` and `=`, with whether it orders them. `moduli` has both sides of each
    `%`, and `matches` each collection's keys with what is looked up among them.

    The `claims` are analysed like guards of the protocol, so what they test and compare is included in all of these.
    `observed` has the fields that the claims alone read. The nth parameter of a graph is the field ("%", "n").
    """

    def __init__(self, model: pr.Model, claims: Sequence[ex.Expr | pr.Acyclic] = ()) -> None:
        self.sources: dict[Field, set[Field | int]] = {}
        self.tested: set[Field | int] = set()
        self.comparisons: dict[tuple[Origins, Origins, bool], None] = {}
        self.moduli: dict[tuple[Origins, Origins], None] = {}
        self.matches: dict[tuple[Origins, Origins], None] = {}
        self.addresses: dict[int, set[Field | int]] = {}
        self._model = model
        self._calls: dict[tuple[ex.Function, tuple[Any, ...]], Any] = {}
        self._variables = {var: _own(var.type, (var.name,)) for var in model.variables}
        self._messages = [_own(kind.record, message_path(kind.record)) for kind in model.messages]
        found: list[Any] = [self.sources, self.tested, self.comparisons, self.moduli, self.matches, self.addresses]
        if model not in _OF_PROTOCOLS:
            self._follow_lines(model)
            _OF_PROTOCOLS[model] = [part.copy() for part in found]
        for part, known in zip(found, _OF_PROTOCOLS[model], strict=True):
            part.update(known)
        by_protocol, self.tested, self._calls = self.tested, set(), {}
        for claim in claims:
            nodes = claim.edge.parameters if isinstance(claim, pr.Acyclic) else ()
            given = {var: frozenset([("%", str(rank))]) for rank, var in enumerate(nodes)}
            self._test(self._value(claim.edge.body if isinstance(claim, pr.Acyclic) else claim, given))
        self.observed = {origin for origin in self.tested if isinstance(origin, tuple)}
        self.tested |= by_protocol

    def _follow_lines(self, model: pr.Model) -> None:
        start = {model.ip: frozenset([OWN_ADDRESS]), model.sender: frozenset([SENDER]), **self._variables}
        start[model.costs] = _own(model.costs.type, None)
        reached: dict[pr.Step, dict[ex.Var, Any]] = {}
        for place, path in model.paths():
            parameters = {var: _own(var.type, (f"%{place.name}", var.name)) for var in place.parameters}
            reached[path[-1]] = self._step(path[-1].action, reached[path[-2]] if path[1:] else start | parameters)
        for step in model.timing.aging if model.timing else ():
            self._step(step.action, start)

    def upstream(self, origins: Iterable[Field | int]) -> set[Field]:
        """These fields, and all whose values can reach them."""
        found = [origin for origin in set(origins) if isinstance(origin, tuple)]
        for field in found:
            found += [one for one in self.sources.get(field, ()) if isinstance(one, tuple) and one not in found]
        return set(found)

    def _step(self, action: pr.Action, values: dict[ex.Var, Any]) -> dict[ex.Var, Any]:
        parts = [self._value(expr, values) for expr in pr.expressions_of(action)]
        match action:
            case pr.Guard():
                self._test(parts[0])
            case pr.Pick(var):
                return values | {var: self._test(parts[0].keys) if parts else _NOTHING}
            case pr.Assign(var) if var in self._variables:
                self._assign(self._variables[var], parts[0])
            case pr.Assign(var):
                return values | {var: parts[0]}
            case pr.Receive(var):
                return values | {var: ()}
            case pr.Enter(parameters):
                return values | dict(zip(parameters, parts, strict=True))
            case pr.Rest(index):
                place = self._model.places[index]
                for var, part in zip(place.parameters, parts, strict=True):
                    self._assign(_own(var.type, (f"%{place.name}", var.name)), part)
            case pr.Send(kind=kind):
                self._assign(self._messages[kind], parts[-1])
                self.addresses.setdefault(kind, set()).update(*_scalars(self._test(tuple(parts[:-1]))))
        return values

    def _assign(self, target: Any, value: Any) -> None:
        for (field,), origins in zip(_scalars(target), _scalars(value), strict=True):
            assert isinstance(field, tuple)
            self.sources.setdefault(field, set()).update(origins)

    def _test(self, value: Any) -> Any:
        for origins in _scalars(value):
            self.tested |= origins
        return value

    def _match(self, keys: Any, wanted: Any) -> None:
        self.matches |= dict.fromkeys(zip(_scalars(self._test(keys)), _scalars(self._test(wanted)), strict=True))

    def _value(self, expr: ex.Expr, values: Mapping[ex.Var, Any]) -> Any:
        match expr:
            case ex.Reference():
                return values[expr.var]
            case ex.Constant():
                return _NOTHING if expr.type == BOOL else frozenset([expr.value])
            case ex.Operation():
                return self._operation(expr, [self._value(operand, values) for operand in expr.operands])
            case ex.Apply(function=function):
                call = function, tuple([self._value(argument, values) for argument in expr.arguments])
                if call not in self._calls:
                    self._calls[call] = self._value(function.body, dict(zip(function.parameters, call[1], strict=True)))
                return self._calls[call]
            case ex.Let():
                return self._value(expr.body, {**values, expr.var: self._value(expr.value, values)})
        inner = dict(values)
        for binder in ex.binders_of(expr):
            inner |= {var: _own(var.type, None) for var in ex.bound_by(binder)}
            if isinstance(binder, ex.OverSent):
                inner[binder.var] = self._messages[binder.kind]
            elif isinstance(binder, ex.OverKeys):
                source = self._value(binder.source, inner)
                inner |= zip(ex.bound_by(binder), (self._test(source.keys), source.values), strict=False)
        if isinstance(expr, ex.Quantifier):
            return self._value(expr.body, inner)
        assert isinstance(expr, ex.Comprehension) and isinstance(expr.type, Collection)
        self._test(self._value(expr.condition, inner))
        element = self._value(expr.element, inner)
        return _Contents(inner[expr.binders[0].var], element) if expr.type.value else _Contents(element, ())

    def _operation(self, expr: ex.Operation, parts: list[Any]) -> Any:
        match expr.operator:
            case "field":
                return parts[0][expr.index]
            case "record":
                return tuple(parts)
            case "as":
                return self._messages[expr.index]
            case "state":
                self._test(parts[0])
                return self._variables[self._model.variables[expr.index]]
            case "old":
                return parts[0]
            case "clock":
                return frozenset([CLOCK])
            case "if":
                self._test(parts[0])
                return _either(parts[1], parts[2])
            case "union":
                return _either(*parts)
            case "lookup":
                self._match(parts[0].keys, parts[1])
                return parts[0].values
            case "keep" | "drop":
                self._match(parts[0].keys, parts[1].keys)
                return parts[0]
            case "in":
                self._match(parts[1].keys, parts[0])
                return _NOTHING
            case "least" | "greatest":
                self.comparisons[parts[0].keys, parts[0].keys, True] = None
                return parts[0].keys
            case "literal":
                assert isinstance(expr.type, Collection)
                result = _own(expr.type, None)
                keys, values = (parts[::2], parts[1::2]) if expr.type.value else (parts, [()] * len(parts))
                for key, value in zip(keys, values, strict=True):
                    result = _either(result, _Contents(key, value))
                return result
            case "<" | "<=" | "=" | "max" | "min":
                for pair in zip(_scalars(parts[0]), _scalars(parts[1]), strict=True):
                    self.comparisons[*pair, expr.operator != "="] = None
            case "%":
                self.moduli[parts[0], parts[1]] = None
            case "*" | "/":  # the operands have influence, but the result is in another unit and so not of their sort
                self._test(tuple(parts))
                return _NOTHING
        return _NOTHING.union(*_scalars(tuple(parts)))


@lru_cache(maxsize=8)
def cone_of_influence(model: pr.Model) -> set[Field]:
    """The fields that can have an effect on what a node does. Any other, such as a statistic, is only written."""
    flow = Flow(model)
    return flow.upstream(flow.tested)


def restricted(value: Any, whole: Type, path: Field, cone: set[Field]) -> Any:
    """A concrete value without the fields outside the cone of influence, in a form that can be compared and hashed."""
    if isinstance(whole, Record):
        parts = zip(whole.fields, value, strict=True)
        return tuple(restricted(member, part, (*path, name), cone) for (name, part), member in parts)
    if not isinstance(whole, Collection):
        return value if path in cone else None
    if cone.isdisjoint(key_paths(whole.key, path)):
        return None
    if not whole.value:
        return value
    inner = value_path(whole.value, path)
    return frozenset((key, restricted(member, whole.value, inner, cone)) for key, member in value.items())
