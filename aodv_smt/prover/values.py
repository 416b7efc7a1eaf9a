"""Symbolic values, and their flattening into first-order functions.

A scalar is a term, a record a tuple of values, and a set or map a pair of functions from keys. `get` says nothing
where `has` is false, so whatever reads it must test `has`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from aodv_smt.model.types import BOOL, NAT, NODE, Collection, Record, Scalar, Type
from aodv_smt.prover.terms import Term, Terms

Value = Any  # a Term, a tuple of values, or Members, as its type says

MESSAGE_ID = Scalar("message id")
SORTS: dict[Type, str] = {NAT: "Int", BOOL: "Bool", NODE: "Node", MESSAGE_ID: "Msg"}
DEFAULT_NODE = "%first"


class Members:
    def __init__(self, has: Callable[[Value], Term], get: Callable[[Value], Value] = lambda key: ()) -> None:
        self.has = cache(has)
        self.get = cache(get)


@dataclass(frozen=True, slots=True)
class Leaf:
    """One function of a flattened value: `rt?` is membership, `rt.dsn` a field, and `queues$` a map's value."""

    name: str
    keys: tuple[str, ...]
    sort: str
    read: Callable[[Value, Sequence[Term]], Term]

    def under(self, sort: str) -> Leaf:
        return Leaf(self.name, (sort, *self.keys), self.sort, self.read)


def key_sorts(key: Type) -> tuple[str, ...]:
    return tuple(SORTS[part] for _, part in key.fields) if isinstance(key, Record) else (SORTS[key],)


def as_key(key: Type, terms: Sequence[Term]) -> Value:
    return tuple(terms) if isinstance(key, Record) else terms[0]


def leaves(whole: Type, name: str) -> Iterator[Leaf]:
    if isinstance(whole, Record):
        for index, (field, part) in enumerate(whole.fields):
            yield from (_in_field(leaf, index) for leaf in leaves(part, f"{name}.{field}"))
    elif isinstance(whole, Collection):
        key = whole.key
        yield Leaf(f"{name}?", key_sorts(key), "Bool", lambda value, keys: value.has(as_key(key, keys)))
        if whole.value:
            yield from (_at_key(leaf, key) for leaf in leaves(whole.value, _value_name(whole.value, name)))
    else:
        yield Leaf(name, (), SORTS[whole], lambda value, keys: value)


def _in_field(leaf: Leaf, index: int) -> Leaf:
    return Leaf(leaf.name, leaf.keys, leaf.sort, lambda value, keys: leaf.read(value[index], keys))


def _at_key(leaf: Leaf, key: Type) -> Leaf:
    own = len(key_sorts(key))

    def read(value: Value, keys: Sequence[Term]) -> Term:
        return leaf.read(value.get(as_key(key, keys[:own])), keys[own:])

    return Leaf(leaf.name, key_sorts(key) + leaf.keys, leaf.sort, read)


def _value_name(value: Type, name: str) -> str:
    return name if isinstance(value, Record) else f"{name}$"


def assemble(whole: Type, name: str, leaf: Callable[[str, tuple[Term, ...]], Term], keys: tuple[Term, ...]) -> Value:
    """The inverse of `leaves`: the value whose leaves are given by name and keys."""
    if isinstance(whole, Record):
        return tuple(assemble(part, f"{name}.{field}", leaf, keys) for field, part in whole.fields)
    if not isinstance(whole, Collection):
        return leaf(name, keys)
    value = whole.value

    def below(key: Value) -> tuple[Term, ...]:
        return keys + (key if isinstance(key, tuple) else (key,))

    return Members(
        lambda key: leaf(f"{name}?", below(key)),
        lambda key: assemble(value, _value_name(value, name), leaf, below(key)) if value else (),
    )


def default(terms: Terms, whole: Type | None) -> Value:
    if isinstance(whole, Record):
        return tuple(default(terms, part) for _, part in whole.fields)
    if isinstance(whole, Collection):
        return Members(lambda key: terms.false, lambda key: default(terms, whole.value))
    if whole == NODE:
        return terms.apply(DEFAULT_NODE, (), "Node")
    return () if whole is None else terms.false if whole == BOOL else terms.make.Int(0)


def choose(terms: Terms, condition: Term, then: Value, otherwise: Value) -> Value:
    if isinstance(then, tuple):
        return tuple(choose(terms, condition, *pair) for pair in zip(then, otherwise, strict=True))
    if isinstance(then, Members):
        return Members(
            lambda key: terms.choose(condition, then.has(key), otherwise.has(key)),
            lambda key: choose(terms, condition, then.get(key), otherwise.get(key)),
        )
    return terms.choose(condition, then, otherwise)


def fresh_key(terms: Terms, key: Type) -> tuple[list[Term], Value]:
    variables = [terms.variable(sort) for sort in key_sorts(key)]
    return variables, as_key(key, variables)


def equal(terms: Terms, whole: Type, left: Value, right: Value) -> Term:
    if isinstance(whole, Record):
        return terms.all_of(equal(terms, part, a, b) for (_, part), a, b in zip(whole.fields, left, right, strict=True))
    if not isinstance(whole, Collection):
        return terms.equal(left, right)
    variables, key = fresh_key(terms, whole.key)
    same = [terms.equal(left.has(key), right.has(key))]
    if whole.value:
        same.append(terms.implies(left.has(key), equal(terms, whole.value, left.get(key), right.get(key))))
    return terms.quantify(True, variables, terms.all_of(same))
