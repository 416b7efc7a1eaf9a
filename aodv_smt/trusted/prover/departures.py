"""Account for *departures*: hops that leave the packet's own destination, and so need not climb.

A routing graph leads towards a destination, so no order can cover a hop from there back along an edge. Each class
here is another reason why such hops do not keep a journey going. docs/proof.md has the whole argument.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

from aodv_smt.frozen import replace
from aodv_smt.trusted.model.protocol import Step
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.accounting import Accounts, Obligation
from aodv_smt.trusted.prover.relations import RECEIVER
from aodv_smt.trusted.prover.segments import Segment
from aodv_smt.trusted.prover.stores import Store, guessed_stores
from aodv_smt.trusted.prover.terms import FALSE, Term

Gate = Callable[[Term], Term]
"""Whether the acting node's routes let packets for a destination out of a store."""


class LastHops(Accounts):
    """A packet that has departed pays for nothing, so its journey's data ends with it."""

    def _pays(self, segment: Segment, destination: Term) -> Term:
        return terms.negate(terms.same(self._conditions.relations.sender(segment.path[0]), destination))

    def _can_leave(self, destination: Term) -> Term:
        return terms.any_of([terms.same(destination, self._vocabulary.node), super()._can_leave(destination)])


class FirstHops(Accounts):
    """Each departure takes a packet from a store through a gate, and a journey fills the store only if that is shut.

    So there are finitely many. No line of a journey, and no passing of time, may write what `hops` reads.
    """

    def settle(self) -> list[Obligation] | Step:
        proved: dict[str, Obligation] = {}
        for rank, segment in enumerate(self._sending, 1):
            options = self._rations(segment, f"ration-{rank}")
            if not (due := next((due for due in options if all(self._decide(due[:1])) and all(self._decide(due))), ())):
                return next(step for step in segment.path if self._rules.sends_data(step.action))
            proved |= {row.name: row for row in due}
        others = super().settle()
        return others if isinstance(others, Step) else [*proved.values(), *others]

    def _is_free(self, destination: Term) -> Term:
        return terms.same(destination, self._vocabulary.node)

    def _rations(self, segment: Segment, name: str) -> Iterator[list[Obligation]]:
        """Each list of obligations, if it holds, bounds the segment's departures. The first says that it has none."""
        relation = self._conditions.whole(segment)

        def departure(is_rationed: Callable[[], Term]) -> Obligation:
            self._vocabulary.names.next_formula()
            departs = terms.any_of(map(self._is_free, self._destinations(segment)))
            goal = terms.any_of([terms.negate(departs), is_rationed()])
            return Obligation(f"departure/{segment.name}", relation, terms.formula(goal))

        yield [departure(lambda: FALSE)]
        for store, gate in product(filter(None, self._options(segment)), self._gates()):
            fills = (self._growth_only_if(store, change, _shut(gate)) for _, change in self._changes(store))
            named = [replace(row, name=f"{name}/{row.name}") for row in fills]
            yield [departure(partial(self._releases, store, relation, gate)), self._stops_hops(gate, name), *named]

    def _stops_hops(self, gate: Gate, name: str) -> Obligation:
        """The node has no hop through a shut gate. Otherwise any flag that the graph mentions would do."""
        self._vocabulary.names.next_formula()
        destination = self._vocabulary.names.variable("Node")
        goal = terms.implies(self._can_leave(destination), gate(destination))
        closed = terms.quantify(True, [destination, RECEIVER], goal)
        return Obligation(f"{name}/gate", self._conditions.standstill, terms.formula(closed))

    def _gates(self) -> Iterator[Gate]:
        """A flag of the destination's entry that `hops` reads, or else that the node has a hop."""
        vocabulary, read = self._vocabulary, self._conditions.leaves_of(self._hops)

        def is_set(flags: Store, destination: Term) -> Term:
            return terms.same(flags.slot(vocabulary.arbitrary, [destination])[0], "1")

        def has_hop(destination: Term) -> Term:
            other = vocabulary.names.variable("Node")
            return terms.quantify(
                False, [other], self._conditions.relate(self._hops, destination, vocabulary.node, other)
            )

        for leaf in (leaf for part in vocabulary.variables for leaf in vocabulary.leaves_of[part.name]):
            if leaf.name in read and (leaf.keys, leaf.sort) == (("Node", "Node"), "Bool"):
                yield partial(is_set, next(guessed_stores(vocabulary, leaf)))
        yield has_hop


def _shut(gate: Gate) -> Gate:
    return lambda destination: terms.negate(gate(destination))
