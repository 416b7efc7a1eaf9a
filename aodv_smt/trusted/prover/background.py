"""State the lemmas once for all lines, so that a solver need not read them again for each.

In a plain condition the lemmas speak of the state before one line, which is defined by the path that leads there. Here
that state is a set of unknown functions, and each line has equations that tie them to its path. This is only a change
of variables: nothing is asserted that the plain condition does not assert or define, so both have the same answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.state import SELF, Versions, Vocabulary
from aodv_smt.trusted.prover.terms import Formula
from aodv_smt.trusted.prover.values import Leaf


class SharedPremises:
    """`text` asserts the premises, and declares or defines the symbols that are `written`."""

    def __init__(self, vocabulary: Vocabulary, premises: Sequence[Formula]) -> None:
        self._vocabulary = vocabulary
        own = [leaf for part in vocabulary.parts if part.per_node for leaf in vocabulary.leaves_of[part.name]]
        unknown = {vocabulary.pre[leaf.name]: _declared(vocabulary.pre[leaf.name], leaf) for leaf in own}
        self.written: set[str] = set()
        self.text = vocabulary.assertions(
            premises, vocabulary.arbitrary, vocabulary.arbitrary, self.written, (), unknown
        )
        self._unknown = [leaf for leaf in own if vocabulary.pre[leaf.name] in self.written]
        common = (leaf for part in vocabulary.parts if not part.per_node for leaf in vocabulary.leaves_of[part.name])
        self._common = {leaf.name: vocabulary.arbitrary[leaf.name] for leaf in common}
        self._tied: dict[str, dict[str, Formula]] = {}

    def ties(self, before: Versions) -> dict[str, Formula]:
        """New definitions of a line's symbols, in terms of the unknown functions."""
        assert self._common.items() <= before.items(), "a line must start from an arbitrary history and clock"
        found: dict[str, Formula] = {}
        for leaf in self._unknown:
            if (symbol := before[leaf.name]) not in self._tied:
                self._tied[symbol] = dict(self._ties(leaf, symbol))
            found |= self._tied[symbol]
        return found

    def _ties(self, leaf: Leaf, before: str) -> Iterator[tuple[str, Formula]]:
        """A path writes only the acting node's variables, so at any other node `@pre` is still the arbitrary start."""
        vocabulary = self._vocabulary
        pre, start = vocabulary.pre[leaf.name], vocabulary.arbitrary[leaf.name]
        keys, declared = vocabulary.keys(leaf), vocabulary.definitions[start]
        signature, now = f"{terms.bindings(keys)} {leaf.sort}", terms.apply(pre, *keys)
        _, _, axiom = declared.text.partition("\n")
        if before == start:
            yield start, Formula(f"(define-fun {start} {signature} {now})\n{axiom}", declared.uses)
            return
        own, path, defined = f"{leaf.name}@own", f"{before}@path", vocabulary.definitions[before]
        at_start = terms.ite(terms.same(keys[0], SELF), terms.apply(own, *keys), now)
        lines = [_declared(own, leaf).text, f"(define-fun {start} {signature} {at_start})", axiom]
        yield start, Formula("\n".join(lines), (SELF, *declared.uses))
        mine, computed = (terms.apply(symbol, SELF, *keys[1:]) for symbol in (pre, path))
        equation = f"(= {mine} {computed})"
        tie = terms.quantify(True, keys[1:], f"(! {equation} :pattern ({mine}))") if keys[1:] else equation
        lines = [defined.text.replace(before, path, 1), f"(assert {tie})", f"(define-fun {before} {signature} {now})"]
        yield before, Formula("\n".join(lines), (SELF, *defined.uses))


def _declared(symbol: str, leaf: Leaf) -> Formula:
    return Formula(f"(declare-fun {symbol} ({' '.join(leaf.keys)}) {leaf.sort})", ())
