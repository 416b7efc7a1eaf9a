"""Ways to read a node's variables as a store of packets. Each is only a guess, which accounting.py has checked."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Expr, free_variables
from aodv_smt.trusted.model.types import Collection
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.state import Versions, Vocabulary
from aodv_smt.trusted.prover.terms import Term
from aodv_smt.trusted.prover.translate import Context
from aodv_smt.trusted.prover.values import DEFAULT_NODE, Leaf, as_key, key_sorts

Slot = Callable[[Versions, Sequence[Term]], tuple[Term, Term]]
"""How many packets the acting node holds under some keys, and their destination."""


@frozen(eq=False)
class Store:
    """Only finitely many keys have a count above 0, since each is a key of a map. It depends on `leaves` alone."""

    sorts: tuple[str, ...]
    slot: Slot
    leaves: frozenset[str]


def guessed_stores(vocabulary: Vocabulary, counter: Leaf) -> Iterator[Store]:
    """The leaf counts packets, or says that there is one. Their destination is a key, a field, or the first node."""
    own = [leaf for part in vocabulary.variables for leaf in vocabulary.leaves_of[part.name]]

    def enclosing(leaf: Leaf) -> list[Leaf]:
        """The sets and maps in which the leaf lies. It has no meaning at a key that one of them lacks."""
        prefixes = {leaf.name[:end] for end, mark in enumerate(leaf.name) if mark in ".$?"}
        return [outer for outer in own if outer.name.endswith("?") and outer.name[:-1] in prefixes]

    def read(leaf: Leaf, missing: Term, versions: Versions, keys: Sequence[Term]) -> Term:
        *present, value = (
            terms.apply(versions[part.name], *[vocabulary.node, *keys][: len(part.keys)])
            for part in (*enclosing(leaf), leaf)
        )
        number = terms.ite(value, "1", "0") if leaf.sort == "Bool" else value
        return terms.ite(terms.all_of(present), number, missing)

    def slot(destination: int | Leaf | None, versions: Versions, keys: Sequence[Term]) -> tuple[Term, Term]:
        if isinstance(destination, Leaf):
            node = read(destination, DEFAULT_NODE, versions, keys)
        else:
            node = DEFAULT_NODE if destination is None else keys[destination]
        return read(counter, "0", versions, keys), node

    sorts = counter.keys[1:]
    ranks = [rank for rank, sort in enumerate(sorts) if sort == "Node"]
    fields = [leaf for leaf in own if leaf.sort == "Node" and leaf.keys == counter.keys[: len(leaf.keys)]]
    # A field in the same variable is the likelier destination.
    fields.sort(key=lambda leaf: enclosing(leaf) != enclosing(counter))
    for destination in (*ranks, *fields, None):
        read_leaves = [counter, destination] if isinstance(destination, Leaf) else [counter]
        names = frozenset(part.name for leaf in read_leaves for part in (*enclosing(leaf), leaf))
        yield Store(sorts, partial(slot, destination), names)


def declared_store(conditions: Conditions, buffer: Expr) -> Store:
    """A `buffer` line gives a map of data messages."""
    model, vocabulary, whole = conditions.model, conditions.vocabulary, buffer.type
    assert isinstance(whole, Collection)
    kind = next(kind for kind, message in enumerate(model.messages) if message.record == whole.value)
    parts = dict(zip(model.variables, vocabulary.variables, strict=True))

    def slot(versions: Versions, keys: Sequence[Term]) -> tuple[Term, Term]:
        own = {var: vocabulary.read(part, versions, vocabulary.node) for var, part in parts.items()}
        held = conditions.translator.value(buffer, Context({model.ip: vocabulary.node, **own}, versions))
        key = as_key(whole.key, keys)
        return terms.ite(held.has(key), "1", "0"), conditions.destination(kind, held.get(key))

    used = (parts[var].name for var in free_variables(buffer) if var in parts)
    names = frozenset(leaf.name for name in used for leaf in vocabulary.leaves_of[name])
    return Store(key_sorts(whole.key), slot, names)
