"""The network's state as first-order functions, and the symbols that stand for its versions."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.protocol import Model
from aodv_smt.trusted.model.types import NAT, NODE, Collection, Record, Type
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.terms import Formula, Names, Term
from aodv_smt.trusted.prover.values import DEFAULT_NODE, MESSAGE_ID, SORTS, Leaf, Members, Value, assemble, leaves

# The engine's own names start with '%', which a user's names cannot.
SELF = "%self"
TAKEN = "%taken"
NOW = "%now"
KIND = "%kind"
RECEIVED = "%received"
NEW = "%new"
CLOCK = "%clock"

Versions = Mapping[str, str]
"""For each leaf of the state, the symbol that holds it at some moment."""

_NOTHING: Mapping[str, Formula] = {}


@frozen
class Part:
    """A named piece of the state. One that is `per_node` has the node as its leaves' first key."""

    name: str
    type: Type
    per_node: bool


class Vocabulary:
    """Every symbol of every condition, with the text that declares or defines it."""

    def __init__(self, model: Model) -> None:
        self.names = Names()
        self.definitions: dict[str, Formula] = {}
        self.variables = [Part(var.name, var.type, True) for var in model.variables]
        self.taken, self.now = Part(TAKEN, NAT, True), Part(NOW, NAT, False)
        self.clock = Part(CLOCK, NAT, False)
        self.stamps = [Part(f"%since.{rank}", Collection(NODE, NAT), True) for rank in range(len(model.stamped))]
        self.histories = {
            index: Part(f"%sent.{kind.record.name}", Collection(MESSAGE_ID, _envelope(kind.record)), False)
            for index, kind in enumerate(model.messages)
            if not kind.is_input
        }
        self.parts = [*self.variables, self.taken, self.now, self.clock, *self.stamps, *self.histories.values()]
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
        self._read: dict[str, frozenset[str]] = {}
        for leaf in self.leaves.values():
            self.declare(self.arbitrary[leaf.name], leaf, self._in_the_past(leaf))

    def read(self, part: Part, versions: Versions, node: Term = "") -> Value:
        def leaf(name: str, keys: tuple[Term, ...]) -> Term:
            return terms.apply(versions[name], *keys)

        return assemble(part.type, part.name, leaf, (node,) if part.per_node else ())

    @staticmethod
    def keys(leaf: Leaf) -> list[Term]:
        """Parameters for a definition of `leaf`. No quantifier binds these names."""
        return [terms.variable(sort, f"k{rank}") for rank, sort in enumerate(leaf.keys)]

    def constant(self, symbol: str, sort: str) -> Term:
        self._add(symbol, Formula(f"(declare-fun {symbol} () {sort})", ()))
        return symbol

    def parameter(self, name: str, whole: Type) -> Term:
        self.declare(f"%const.{name}", Leaf(name, (), SORTS[whole], lambda value, keys: value))
        return f"%const.{name}"

    def declare(self, symbol: str, leaf: Leaf, bound: tuple[str, Term] | None = None) -> None:
        """An arbitrary function. Numbers are naturals in every state, which an axiom on a second line says."""
        text = f"(declare-fun {symbol} ({' '.join(leaf.keys)}) {leaf.sort})"
        if leaf.sort == "Int":
            keys = self.keys(leaf)
            value = terms.apply(symbol, *keys)
            facts = [f"(<= 0 {value})", *([terms.apply(bound[0], value, bound[1])] if bound else [])]
            text += f"\n(assert {terms.quantify(True, keys, terms.all_of(facts))})"
        self._add(symbol, Formula(text, bound[1:] if bound else ()))

    def define(self, symbol: str, leaf: Leaf, keys: Sequence[Term], value: Term) -> None:
        text = f"(define-fun {symbol} {terms.bindings(keys)} {leaf.sort} {value})"
        self._add(symbol, Formula(text, terms.formula(value).uses))

    def extreme(self, members: Members, is_least: bool) -> Term:
        """A symbol for the least or greatest member of a set, or 0 if it is empty. Every finite set has both."""
        member = self.names.variable("Int")
        test = terms.all_of([f"(<= 0 {member})", members.has(member)])
        if test == terms.FALSE:
            return "0"
        around = [variable for variable in terms.free_variables(test) if variable != member]
        symbol = f"%{'least' if is_least else 'greatest'}.{hashlib.sha256(test.encode()).hexdigest()[:16]}"
        value = terms.apply(symbol, *around)
        is_member = f"(let (({member} {value})) {test})"
        beats = terms.all_of([is_member, terms.apply("<=" if is_least else ">=", value, member)])
        axioms = (
            terms.quantify(True, around, terms.any_of([is_member, f"(= {value} 0)"])),
            terms.quantify(True, [*around, member], terms.implies(test, beats)),
        )
        text = f"(declare-fun {symbol} ({' '.join(map(terms.sort_of, around))}) Int)"
        self._add(symbol, Formula(text + "".join(f"\n(assert {axiom})" for axiom in axioms), terms.formula(test).uses))
        return value

    def leaves_read(self, symbols: Sequence[str]) -> frozenset[str]:
        """The leaves of the state whose @pre or @post these symbols stand for or are defined by."""
        for symbol in symbols:
            if symbol not in self._read:
                name, _, moment = symbol.rpartition("@")
                is_alias = moment in ("pre", "post")
                self._read[symbol] = frozenset([name]) if is_alias else self.leaves_read(self.definitions[symbol].uses)
        return frozenset().union(*[self._read[symbol] for symbol in symbols])

    def _add(self, symbol: str, definition: Formula) -> None:
        if self.definitions.setdefault(symbol, definition) != definition:
            raise AssertionError(f"the symbol {symbol} would have two meanings")

    def _in_the_past(self, leaf: Leaf) -> tuple[str, Term] | None:
        """Each send takes the next place in the order of sending, and no recorded time lies in the future."""
        if leaf.name.endswith(".%sent_at"):
            return "<=", self.arbitrary[CLOCK]
        if leaf.name == NOW or not is_time(leaf):
            return None
        return "<=" if leaf.name.startswith("%since") else "<", self.arbitrary[NOW]

    def assertions(
        self,
        formulas: Sequence[Formula],
        before: Versions,
        after: Versions,
        written: set[str],
        also: Iterable[str] = (),
        instead: Mapping[str, Formula] = _NOTHING,
    ) -> str:
        """The formulas as assertions, after the script for their symbols and for those in `also`."""
        needed = [*also, *(symbol for formula in formulas for symbol in formula.uses)]
        lines = self.script(needed, before, after, written, instead)
        return "".join([f"{line}\n" for line in (*lines, *(f"(assert {formula.text})" for formula in formulas))])

    def script(
        self,
        uses: Iterable[str],
        before: Versions,
        after: Versions,
        written: set[str],
        instead: Mapping[str, Formula] = _NOTHING,
    ) -> list[str]:
        """The text that `uses` depends on and is not `written` yet, with @pre and @post standing for two versions.

        A symbol that is in `instead` gets that text, and not its own.
        """
        lines: list[str] = []
        waiting: list[tuple[str | None, Iterator[str]]] = [(None, iter(uses))]
        while waiting:
            for name in waiting[-1][1]:
                if name not in written:
                    written.add(name)
                    definition = instead.get(name) or self.definitions.get(name) or self._alias(name, before, after)
                    waiting.append((definition.text, iter(definition.uses)))
                    break
            else:
                if text := waiting.pop()[0]:
                    lines.append(text)
        return lines

    def _alias(self, symbol: str, before: Versions, after: Versions) -> Formula:
        name, _, moment = symbol.rpartition("@")
        leaf, target = self.leaves[name], {"pre": before, "post": after}[moment][name]
        return _alias(symbol, target, leaf.keys, leaf.sort)


@lru_cache(10_000)
def _alias(symbol: str, target: str, keys: tuple[str, ...], sort: str) -> Formula:
    bindings = " ".join(f"(k!{rank} {key_sort})" for rank, key_sort in enumerate(keys))
    body = f"({target} {' '.join(f'k!{rank}' for rank in range(len(keys)))})" if keys else target
    return Formula(f"(define-fun {symbol} ({bindings}) {sort} {body})", (target,))


def is_time(leaf: Leaf) -> bool:
    return (
        leaf.name in (TAKEN, NOW)
        or leaf.name.endswith(".%time")
        or (leaf.name.startswith("%since") and leaf.sort == "Int")
    )


def _envelope(message: Record) -> Record:
    facts = ("%sender", NODE), ("%time", NAT), ("%sent_at", NAT), ("%addressed", Collection(NODE))
    return Record("", (("%body", message), *facts))
