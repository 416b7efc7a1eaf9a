"""Symbolic values, and their flattening into first-order functions.

A scalar is a term, a record a tuple of values, and a set or map a pair of functions from keys. `get` says nothing
where `has` is false, so whatever reads it must test `has`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, Collection, Record, Scalar, Type
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.terms import FALSE, Names, Term

Value = Any  # a Term, a tuple of values, or Members, as its type says

MESSAGE_ID = Scalar("message id")
SORTS: dict[Type, str] = {NAT: "Int", BOOL: "Bool", NODE: "Node", MESSAGE_ID: "Msg"}
DEFAULT_NODE = "%first"


class Patch(NamedTuple):
    """Says of a collection that it is the same as `base` at every key but one."""

    base: Members
    key: Term


class Members:
    """`only_key` is that of a literal with one member, if it is a scalar."""

    def __init__(
        self,
        has: Callable[[Value], Term],
        get: Callable[[Value], Value] = lambda key: (),
        patch: Patch | None = None,
        only_key: Term | None = None,
    ) -> None:
        self.has = _remembering(has)
        self.get = _remembering(get)
        self.patch, self.only_key = patch, only_key


def patched(original: Members, change: Members) -> Patch | None:
    """What is known of a collection that can differ from the original only at the keys of `change`."""
    if not change.only_key:
        return None
    is_again = original.patch and original.patch.key == change.only_key
    return original.patch if is_again else Patch(original, change.only_key)


def _remembering(function: Callable[[Value], Value]) -> Callable[[Value], Value]:
    """Like functools.cache, which takes longer to set up than most of these short-lived functions take to run."""
    known: dict[Value, Value] = {}

    def remembered(key: Value) -> Value:
        if key not in known:
            known[key] = function(key)
        return known[key]

    return remembered


@frozen
class Leaf:
    """One function of a flattened value: `v?` is membership, `v.f` a field, and `v$` a map's plain value."""

    name: str
    keys: tuple[str, ...]
    sort: str
    read: Callable[[Value, Sequence[Term]], Term]

    def under(self, sort: str) -> Leaf:
        return Leaf(self.name, (sort, *self.keys), self.sort, self.read)


def key_sorts(key: Type) -> tuple[str, ...]:
    return tuple(SORTS[part] for _, part in key.fields) if isinstance(key, Record) else (SORTS[key],)


def as_key(key: Type, parts: Sequence[Value]) -> Value:
    return tuple(parts) if isinstance(key, Record) else parts[0]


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


def assemble(whole: Type, name: str, leaf: Callable[[str, tuple[Value, ...]], Value], keys: tuple[Value, ...]) -> Value:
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


def default(whole: Type | None) -> Value:
    if isinstance(whole, Record):
        return tuple([default(part) for _, part in whole.fields])
    if isinstance(whole, Collection):
        return Members(lambda key: FALSE, lambda key: default(whole.value))
    return () if whole is None else DEFAULT_NODE if whole == NODE else FALSE if whole == BOOL else "0"


def choose(condition: Term, then: Value, otherwise: Value) -> Value:
    if isinstance(then, str):
        return terms.ite(condition, then, otherwise)
    if isinstance(then, tuple):
        return tuple([choose(condition, *pair) for pair in zip(then, otherwise, strict=True)])
    return Members(
        lambda key: terms.ite(condition, then.has(key), otherwise.has(key)),
        lambda key: choose(condition, then.get(key), otherwise.get(key)),
        _common_patch(then, otherwise) or _common_patch(otherwise, then),
    )


def _common_patch(one: Members, other: Members) -> Patch | None:
    return one.patch if one.patch and (one.patch == other.patch or one.patch.base is other) else None


def fresh_key(names: Names, key: Type) -> tuple[list[Term], Value]:
    variables = [names.variable(sort) for sort in key_sorts(key)]
    return variables, as_key(key, variables)


def are_naturals(variables: Sequence[Term]) -> list[Term]:
    """Keys of the type nat are integers to the solver, so a variable for one is kept from being negative."""
    return [f"(<= 0 {variable})" for variable in variables if terms.sort_of(variable) == "Int"]


def equal(names: Names, whole: Type, left: Value, right: Value) -> Term:
    if isinstance(whole, Record):
        parts = zip(whole.fields, left, right, strict=True)
        return terms.all_of([equal(names, part, one, other) for (_, part), one, other in parts])
    if not isinstance(whole, Collection):
        return terms.same(left, right)
    variables, key = fresh_key(names, whole.key)
    alike = [terms.same(left.has(key), right.has(key))]
    if whole.value:
        alike.append(terms.implies(left.has(key), equal(names, whole.value, left.get(key), right.get(key))))
    return terms.quantify(True, variables, terms.implies(terms.all_of(are_naturals(variables)), terms.all_of(alike)))
