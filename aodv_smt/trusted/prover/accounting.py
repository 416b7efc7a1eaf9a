"""Show that a journey makes no packets out of nothing: each packet that it sends or stores is *paid for*.

A packet in hand pays for any number of packets for its destination, whether they are sent, stored or handed to a loop.
A packet that leaves a store pays only for sending. So apart from hops, which climb, a packet moves only from an inbox
to a loop to a store, and never back. docs/proof.md has the whole argument.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Function
from aodv_smt.trusted.model.packets import PacketRules
from aodv_smt.trusted.model.protocol import Place, Rest, Send, Step
from aodv_smt.trusted.model.types import NODE
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.relations import RECEIVER, Relation
from aodv_smt.trusted.prover.segments import Journeys, Segment
from aodv_smt.trusted.prover.stores import Store, declared_store, guessed_stores
from aodv_smt.trusted.prover.terms import FALSE, TRUE, Formula, Term
from aodv_smt.trusted.prover.values import DEFAULT_NODE, Value, are_naturals, leaves

_MOST_GUESSES = 24  # of a store, for one segment


@frozen
class Obligation:
    """The goal must follow from the relation and the lemmas."""

    name: str
    relation: Relation
    goal: Formula


Decide = Callable[[Sequence[Obligation]], list[bool]]
"""True for each obligation that a solver has proved."""

Carrier = Callable[[Sequence[Value]], Term]
"""Reads, from a loop's arguments, the destination of the packet that the loop has in hand."""


class Accounts:
    """Every hop is in the relation `hops`. departures.py has the accounts for hops that are not."""

    def __init__(
        self,
        conditions: Conditions,
        rules: PacketRules,
        journeys: Journeys,
        hops: Function,
        decide: Decide,
    ) -> None:
        self._conditions, self._model, self._vocabulary = conditions, conditions.model, conditions.vocabulary
        self._rules, self._segments, self._hops, self._decide = rules, journeys.segments, hops, decide
        self._timers = journeys.releases
        self._sending = [segment for segment in self._segments if any(map(rules.sends_data, segment.actions))]
        self._declared = [declared_store(conditions, buffer) for buffer in self._model.buffers]
        self._guessed: dict[str, list[Store]] = {}
        self._growth: dict[Store, list[Obligation] | None] = {}

    def settle(self) -> list[Obligation] | Step:
        """The proved obligations that account for every packet, or else a line whose packet is not paid for."""
        options = {segment: self._options(segment) for segment in self._sending}
        proved: list[Obligation] = []
        used: dict[Store, list[Obligation]] = {}
        while options:
            tried: dict[Segment, Store | None] = {}
            for segment, stores in options.items():
                if not stores:
                    return next(step for step in segment.path if self._rules.sends_data(step.action))
                tried[segment] = stores.pop(0)
            due = [self._source(segment, store) for segment, store in tried.items()]
            for (segment, store), obligation, holds in zip(tried.items(), due, self._decide(due), strict=True):
                if holds and (growth := self._checked_growth(store) if store else []) is not None:
                    used |= {store: growth} if store else {}
                    proved.append(obligation)
                    del options[segment]
        for rank, growth in enumerate(used.values(), 1):
            proved += [Obligation(f"store-{rank}/{row.name}", row.relation, row.goal) for row in growth]
        return [*proved, *self._carried]

    def _options(self, segment: Segment) -> list[Store | None]:
        """The stores that might pay for what a segment sends, likeliest first. None stands for doing without."""
        vocabulary, writes = self._vocabulary, self._conditions.whole(segment).writes
        tables = {field[0] for field in self._rules.routes}
        counters = [
            (part.name in tables, leaf.sort != "Int", leaf)
            for part in vocabulary.variables
            for leaf in vocabulary.leaves_of[part.name]
            if leaf.name in writes and leaf.sort != "Node"
        ]
        for *_, leaf in counters:
            if leaf.name not in self._guessed:
                self._guessed[leaf.name] = list(guessed_stores(vocabulary, leaf))
        ranked = (store for *_, leaf in sorted(counters, key=lambda row: row[:2]) for store in self._guessed[leaf.name])
        declared = [store for store in self._declared if not store.leaves.isdisjoint(writes)]
        stores = [*declared, *islice(ranked, _MOST_GUESSES)]
        has_packet = any(not self._rules.is_control(kind) for kind in segment.kinds) or self._carriers.get(
            segment.place
        )
        is_table_only = not declared and all(is_table for is_table, *_ in counters)
        return [None, *stores] if has_packet or is_table_only else [*stores, None]

    def _source(self, segment: Segment, store: Store | None) -> Obligation:
        """Each packet that the segment sends is paid for, by what it has in hand or by one that leaves the store."""
        relation, carriers, goals = self._conditions.whole(segment), self._carriers, []
        self._vocabulary.names.next_formula()
        for destination in self._destinations(segment):
            released = self._releases(store, relation, partial(terms.same, right=destination)) if store else FALSE
            in_hand = self._may_send(segment, destination, carriers)
            goals.append(terms.any_of([in_hand, released, self._is_free(destination)]))
        return Obligation(f"packet-source/{segment.name}", relation, terms.formula(terms.all_of(goals)))

    def _destinations(self, segment: Segment) -> Iterator[Term]:
        """Those of the packets that the segment sends."""
        for step in segment.path:
            if isinstance(step.action, Send) and step.action.kind in self._rules.destinations:
                message = self._conditions.relations.value(step.action.message, step)
                yield self._conditions.destination(step.action.kind, message)

    def _is_free(self, destination: Term) -> Term:
        """Whether a packet that is sent to the destination needs no payment."""
        return FALSE

    def _pays(self, segment: Segment, destination: Term) -> Term:
        """Whether the data that the segment took, which has this destination, can pay."""
        return TRUE

    def _can_leave(self, destination: Term) -> Term:
        """Whether the acting node could send a packet for the destination to RECEIVER."""
        return self._conditions.relate(self._hops, destination, self._vocabulary.node, RECEIVER)

    def _releases(self, store: Store, relation: Relation, is_wanted: Callable[[Term], Term]) -> Term:
        """Whether a packet with a wanted destination leaves the store."""
        keys = [self._vocabulary.names.variable(sort) for sort in store.sorts]
        (count, held), (left, _) = store.slot(relation.before, keys), store.slot(relation.after, keys)
        facts = [*are_naturals(keys), terms.apply("<", left, count), is_wanted(held)]
        return terms.quantify(False, keys, terms.all_of(facts))

    def _checked_growth(self, store: Store) -> list[Obligation] | None:
        """The proof that whatever a journey puts in the store is paid for; None if there is none."""
        if store not in self._growth:
            due = [self._paid_growth(store, *pair) for pair in self._changes(store)]
            self._growth[store] = due if all(self._decide(due)) else None
        return self._growth[store]

    def _changes(self, store: Store) -> list[tuple[Segment | None, Relation]]:
        """The segments of journeys that write the store, and the passing of time if that does."""
        changes: list[tuple[Segment | None, Relation]] = [
            (segment, self._conditions.whole(segment)) for segment in self._segments
        ]
        changes += [(None, relation) for relation in self._conditions.transitions() if not relation.path]
        return [pair for pair in changes if not store.leaves.isdisjoint(pair[1].writes)]

    def _paid_growth(self, store: Store, segment: Segment | None, relation: Relation) -> Obligation:
        """A packet for which the node has no hop is free, since it cannot leave while the routes stand still."""
        carriers = self._carriers

        def is_excused(new: Term) -> Term:
            is_paid = self._in_hand(segment, new, carriers) if segment else FALSE
            return terms.any_of([is_paid, terms.negate(self._can_leave(new))])

        return self._growth_only_if(store, relation, is_excused)

    def _growth_only_if(self, store: Store, relation: Relation, is_excused: Callable[[Term], Term]) -> Obligation:
        """Each packet that the relation adds to the store has a destination that is excused, for any RECEIVER."""
        self._vocabulary.names.next_formula()
        keys = [self._vocabulary.names.variable(sort) for sort in store.sorts]
        (count, old), (new_count, new) = store.slot(relation.before, keys), store.slot(relation.after, keys)
        is_old = terms.all_of([terms.apply("<=", new_count, count), terms.same(old, new)])
        excuses = [terms.same(new_count, "0"), is_old, is_excused(new)]
        goal = terms.implies(terms.all_of(are_naturals(keys)), terms.any_of(excuses))
        return Obligation(relation.name, relation, terms.formula(terms.quantify(True, [*keys, RECEIVER], goal)))

    def _may_send(self, segment: Segment, destination: Term, carriers: dict[Place, list[Carrier]]) -> Term:
        """An input that may be a timer pays for nothing that is sent or handed to a loop."""
        in_hand = self._in_hand(segment, destination, carriers)
        if segment not in self._timers:
            return in_hand
        taken, _ = self._conditions.relations.received(segment.path[0])
        is_data = terms.any_of(terms.same(taken, str(kind)) for kind in self._rules.destinations)
        return terms.all_of([is_data, in_hand])

    def _in_hand(self, segment: Segment, destination: Term, carriers: dict[Place, list[Carrier]]) -> Term:
        """Whether a packet for the destination is paid for by the segment's message, or by its loop's arguments."""
        relations, start = self._conditions.relations, segment.path[0]
        arguments = relations.arguments(segment)
        ways = [terms.same(carrier(arguments), destination) for carrier in carriers.get(segment.place, ())]
        for kind in segment.kinds:
            taken, bodies = relations.received(start)
            pays = FALSE
            if kind in self._rules.destinations:
                is_alike = terms.same(self._conditions.destination(kind, bodies[kind]), destination)
                pays = terms.all_of([is_alike, self._pays(segment, destination)])
            elif self._rules.brings_packet(kind):
                fields = zip(self._model.messages[kind].record.fields, bodies[kind], strict=True)
                named = [*(node for (_, part), node in fields if part == NODE), *self._unnamed_destinations]
                pays = terms.any_of(terms.same(node, destination) for node in named)
            ways.append(terms.all_of([terms.same(taken, str(kind)), pays]))
        return terms.any_of(ways)

    @cached_property
    def _carriers(self) -> dict[Place, list[Carrier]]:
        """For each loop, the destinations among its arguments that are paid for on every way into it."""
        entries = [segment for segment in self._segments if segment.target.is_loop]
        carriers = {segment.target: list(self._possible_carriers(segment.target)) for segment in entries}
        while True:
            pairs = [(segment, carrier) for segment in entries for carrier in carriers[segment.target]]
            answers = self._decide([self._handed_over(segment, carrier, carriers) for segment, carrier in pairs])
            if all(answers):
                return carriers
            unpaid = {carrier for (_, carrier), holds in zip(pairs, answers, strict=True) if not holds}
            carriers = {place: [one for one in own if one not in unpaid] for place, own in carriers.items()}

    @property
    def _carried(self) -> list[Obligation]:
        carriers = self._carriers
        return [
            self._handed_over(segment, carrier, carriers)
            for segment in self._segments
            for carrier in carriers.get(segment.target, ())
        ]

    def _possible_carriers(self, place: Place) -> Iterator[Carrier]:
        def carrier(rank: int, read: Callable[[Value, Sequence[Term]], Term]) -> Carrier:
            return lambda arguments: read(arguments[rank], ())

        for rank, var in enumerate(place.parameters):
            scalars = (leaf for leaf in leaves(var.type, var.name) if not leaf.keys)
            yield from (carrier(rank, leaf.read) for leaf in scalars if leaf.sort == "Node")
        if self._unnamed_destinations:
            yield lambda arguments: DEFAULT_NODE

    def _handed_over(self, segment: Segment, carrier: Carrier, carriers: dict[Place, list[Carrier]]) -> Obligation:
        call, relation = segment.path[-1], self._conditions.whole(segment)
        assert isinstance(call.action, Rest)
        self._vocabulary.names.next_formula()
        destination = carrier([self._conditions.relations.value(expr, call) for expr in call.action.arguments])
        name = f"carried-{carriers[segment.target].index(carrier) + 1}/{segment.name}"
        return Obligation(name, relation, terms.formula(self._may_send(segment, destination, carriers)))

    @property
    def _unnamed_destinations(self) -> list[Term]:
        return [DEFAULT_NODE] if None in self._rules.destinations.values() else []
