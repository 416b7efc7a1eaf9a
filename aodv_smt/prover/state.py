"""The network's state as first-order functions, and the symbols that stand for its versions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from aodv_smt.model.protocol import Model
from aodv_smt.model.types import NAT, NODE, Collection, Record, Type
from aodv_smt.prover.terms import Formula, Term, Terms
from aodv_smt.prover.values import DEFAULT_NODE, MESSAGE_ID, Leaf, Value, assemble, leaves

# The engine's own names start with '%', which a user's names cannot.
SELF, TAKEN, NOW, KIND, RECEIVED, NEW = "%self", "%taken", "%now", "%kind", "%received", "%new"

Versions = Mapping[str, str]
"""For each leaf of the state, the symbol that holds it at some moment."""


@dataclass(frozen=True, slots=True)
class Part:
    """A named piece of the state. One that is `per_node` has the node as its leaves' first key."""

    name: str
    type: Type
    per_node: bool


class Vocabulary:
    """Every symbol of every condition, with the text that declares or defines it."""

    def __init__(self, model: Model) -> None:
        self.terms = Terms()
        self.definitions: dict[str, Formula] = {}
        self.variables = [Part(var.name, var.type, True) for var in model.variables]
        self.taken, self.now = Part(TAKEN, NAT, True), Part(NOW, NAT, False)
        self.histories = {
            index: Part(f"%sent.{kind.record.name}", Collection(MESSAGE_ID, _envelope(kind.record)), False)
            for index, kind in enumerate(model.messages)
            if not kind.is_input
        }
        self.parts = [*self.variables, self.taken, self.now, *self.histories.values()]
        self.leaves_of = {
            part.name: [leaf.under("Node") if part.per_node else leaf for leaf in leaves(part.type, part.name)]
            for part in self.parts
        }
        self.leaves = {leaf.name: leaf for group in self.leaves_of.values() for leaf in group}
        self.arbitrary, self.pre, self.post = (
            {name: f"{name}@{moment}" for name in self.leaves} for moment in ("any", "pre", "post")
        )
        self.node = self.constant(SELF, "Node")
        self.constant(DEFAULT_NODE, "Node")
        for leaf in self.leaves.values():
            self.declare(self.arbitrary[leaf.name], leaf, self._in_the_past(leaf))

    def read(self, part: Part, versions: Versions, node: Term = None) -> Value:
        def leaf(name: str, keys: tuple[Term, ...]) -> Term:
            return self.at(versions[name], self.leaves[name], keys)

        return assemble(part.type, part.name, leaf, (node,) if part.per_node else ())

    def at(self, symbol: str, leaf: Leaf, keys: Sequence[Term]) -> Term:
        return self.terms.apply(symbol, leaf.keys, leaf.sort, keys)

    def keys(self, leaf: Leaf) -> list[Term]:
        """Parameters for a definition of `leaf`. No quantifier binds these names."""
        return [self.terms.apply(f"{sort[0].lower()}!k{rank}", (), sort) for rank, sort in enumerate(leaf.keys)]

    def constant(self, symbol: str, sort: str) -> Term:
        self._add(symbol, Formula(f"(declare-fun {symbol} () {sort})", ()))
        return self.terms.apply(symbol, (), sort)

    def declare(self, symbol: str, leaf: Leaf, bound: Callable[[list[Term]], Term] | None = None) -> None:
        """An arbitrary function. Numbers are naturals, and that holds of every state by its type."""
        terms, text = self.terms, f"(declare-fun {symbol} ({' '.join(leaf.keys)}) {leaf.sort})"
        uses: tuple[str, ...] = ()
        if leaf.sort == "Int":
            keys = self.keys(leaf)
            facts = [terms.make.LE(terms.make.Int(0), self.at(symbol, leaf, keys)), *([bound(keys)] if bound else [])]
            axiom = terms.formula(terms.quantify(True, keys, terms.all_of(facts)))
            text, uses = f"{text}\n(assert {axiom.text})", tuple(name for name in axiom.uses if name != symbol)
        self._add(symbol, Formula(text, uses))

    def define(self, symbol: str, leaf: Leaf, keys: Sequence[Term], value: Term) -> None:
        body = self.terms.formula(value, keys)
        text = f"(define-fun {symbol} {self.terms.bindings(keys)} {leaf.sort} {body.text})"
        self._add(symbol, Formula(text, body.uses))

    def _add(self, symbol: str, definition: Formula) -> None:
        if self.definitions.setdefault(symbol, definition) != definition:
            raise AssertionError(f"the symbol {symbol} would have two meanings")

    def _in_the_past(self, leaf: Leaf) -> Callable[[list[Term]], Term] | None:
        """Each send takes the clock's time and advances it, so all recorded times are earlier than the clock."""
        if leaf.name == NOW or not is_time(leaf):
            return None
        now = self.read(self.now, self.arbitrary)
        return lambda keys: self.terms.make.LT(self.at(self.arbitrary[leaf.name], leaf, keys), now)

    def script(self, uses: Iterable[str], before: Versions, after: Versions, written: set[str]) -> list[str]:
        """The text that `uses` depends on and is not `written` yet, with @pre and @post standing for two versions."""
        lines: list[str] = []
        waiting = [(name, False) for name in reversed(list(uses))]
        while waiting:
            name, is_ready = waiting.pop()
            if name in written:
                continue
            definition = self.definitions.get(name) or self._alias(name, before, after)
            if is_ready:
                written.add(name)
                lines.append(definition.text)
            else:
                waiting += [(name, True), *((used, False) for used in reversed(definition.uses))]
        return lines

    def _alias(self, symbol: str, before: Versions, after: Versions) -> Formula:
        name, _, moment = symbol.rpartition("@")
        leaf, target = self.leaves[name], {"pre": before, "post": after}[moment][name]
        bindings = " ".join(f"(k!{rank} {sort})" for rank, sort in enumerate(leaf.keys))
        body = f"({target} {' '.join(f'k!{rank}' for rank in range(len(leaf.keys)))})" if leaf.keys else target
        return Formula(f"(define-fun {symbol} ({bindings}) {leaf.sort} {body})", (target,))


def is_time(leaf: Leaf) -> bool:
    return leaf.name in (TAKEN, NOW) or leaf.name.endswith(".%time")


def _envelope(message: Record) -> Record:
    return Record("", (("%body", message), ("%sender", NODE), ("%time", NAT)))
