"""From "every hop climbs" to "no packet circles". model/packets.py defines circling; docs/proof.md has the argument.

Two more things must be shown: that the order in which hops climb stays fixed along a journey, and that the journey
makes no packets out of nothing. A specification can fail these and still have an acyclic graph, so a failure here is
not a failed proof. It is a *gap*, and the verdict then claims the graph alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from aodv_smt.errors import Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Function, reads_history, uses
from aodv_smt.trusted.model.packets import PacketRules
from aodv_smt.trusted.model.protocol import Acyclic, Deliver, Property, Send, Step
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.accounting import Accounts, Decide, Obligation
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.departures import FirstHops, LastHops
from aodv_smt.trusted.prover.relations import RECEIVER, Relation
from aodv_smt.trusted.prover.segments import Journeys, Segment, onward, segments_of
from aodv_smt.trusted.prover.terms import FALSE, TRUE, Term
from aodv_smt.trusted.prover.values import Value


@frozen
class Gap:
    """Why it was not shown that no packet circles. `reason` is a clause, without a full stop."""

    reason: str
    span: Span


def no_circling(conditions: Conditions, theorem: Property, decide: Decide, may_depart: bool) -> list[Obligation] | Gap:
    """The proved obligations by which no packet circles, given that the theorem's own conditions hold.

    If a packet `may_depart`, those say nothing of a hop from its own destination.
    """
    return _Argument(conditions, theorem, decide, may_depart).make()


class _Argument:
    def __init__(self, conditions: Conditions, theorem: Property, decide: Decide, may_depart: bool) -> None:
        assert isinstance(theorem.claim, Acyclic)
        self._conditions, self._model, self._decide = conditions, conditions.model, decide
        self._theorem, self._graph, self._may_depart = theorem, theorem.claim, may_depart
        self._rules = PacketRules(self._model)
        self._segments = list(segments_of(self._model))
        delivering = {segment: self._delivery(segment) for segment in self._segments if self._may_deliver(segment)}
        answers = decide(list(delivering.values()))
        self._deliveries = {segment: delivering[segment] for segment, ok in zip(delivering, answers, strict=True) if ok}
        self._journeys = Journeys(self._model, self._rules, self._segments, self._deliveries)

    def make(self) -> list[Obligation] | Gap:
        """The graph is tried first. It is the smaller relation, and so more often stays as it is."""
        along = [
            Obligation(f"along-edge/{relation.name}", relation, terms.formula(terms.quantify(True, [RECEIVER], goal)))
            for relation, _, goal in self._conditions.forwarding(self._theorem, None, self._may_depart)
        ]
        if not along:
            return []
        gaps = []
        choices = [(self._graph.edge, along)] if all(self._decide(along)) else []
        for hops, proved in [*choices, *([(self._graph.order, [])] if self._graph.order else [])]:
            kept = self._stays_fixed(hops)
            paid = kept if isinstance(kept, Gap) else self._is_paid_for(hops, is_unwritten=not kept)
            if not isinstance(kept, Gap) and not isinstance(paid, Gap):
                return [*proved, *self._deliveries.values(), *kept, *paid]
            gaps += [paid] if isinstance(paid, Gap) else []
        return gaps[0] if gaps else Gap("the solver did not confirm that data follows the graph", self._theorem.span)

    def _may_deliver(self, segment: Segment) -> bool:
        takes_data = any(kind in self._rules.destinations for kind in segment.kinds)
        return takes_data and not segment.target.is_loop and any(isinstance(one, Deliver) for one in segment.actions)

    def _delivery(self, segment: Segment) -> Obligation:
        """Every run of this segment is a delivery."""
        conditions, node = self._conditions, self._conditions.vocabulary.node
        relation = conditions.whole(segment)
        conditions.vocabulary.names.next_formula()
        taken, bodies = conditions.relations.received(segment.path[0])
        has_arrived = terms.any_of(
            terms.all_of([terms.same(taken, str(kind)), terms.same(conditions.destination(kind, bodies[kind]), node)])
            for kind in self._rules.destinations
        )
        sent = (
            conditions.destination(step.action.kind, conditions.relations.value(step.action.message, step))
            for step in segment.path
            if isinstance(step.action, Send) and self._rules.sends_data(step.action)
        )
        goal = terms.all_of([has_arrived, *(terms.negate(terms.same(other, node)) for other in sent)])
        return Obligation(f"delivered/{segment.name}", relation, terms.formula(goal))

    def _stays_fixed(self, hops: Function) -> list[Obligation] | Gap:
        """Along a journey, the relation that has all hops may lose pairs but never gains one."""
        what = f"the graph {hops.name}" if hops is self._graph.edge else f"the order {hops.name}"
        if reads_history(hops.body):
            return Gap(f"{what} reads the history of messages, which changes with every hop", hops.body.span)
        others = {field[0] for field in self._rules.fields_read(hops) - self._rules.routes}
        if loose := sorted(others & self._journeys.variables):
            return Gap(f"{what} reads {loose[0]}, which is no route and can change with every hop", hops.body.span)
        due = [self._gains_nothing(hops, relation) for relation in self._may_change(hops, bool(others))]
        for obligation, holds in zip(due, self._decide(due), strict=True):
            if not holds and (path := obligation.relation.path):
                return Gap(f"the line {path[-1].line} may add to {what} while it forwards a packet", path[-1].span)
            if not holds:
                return Gap(f"{what} may grow as time passes, while the routes stand still", hops.body.span)
        return due

    def _may_change(self, hops: Function, reads_more: bool) -> Iterator[Relation]:
        """The lines that can change the relation while the routes count as standing still, and the passing of time.

        If time changes the routes, they do not stand still. It matters only to a relation that reads more than those.
        """
        forwarding: set[Step] = set()
        for first in self._journeys.segments:
            if first.place.waits:
                run = onward(first, self._segments)
                # A later segment of the run may or may not be taken, so only what it sends is counted.
                actions = [*first.actions, *(one for part in run[1:] for one in part.actions if isinstance(one, Send))]
                kinds: Sequence[int | None] = first.kinds or (None,)
                if any(self._rules.forwards(kind, actions) for kind in kinds):
                    forwarding.update(step for part in run for step in part.path)
        read = self._conditions.leaves_of(hops)
        for relation in self._conditions.transitions():
            is_free = relation.path[-1] in forwarding if relation.path else reads_more or uses(hops.body, "clock")
            if is_free and not read.isdisjoint(relation.writes):
                yield relation

    def _gains_nothing(self, hops: Function, relation: Relation) -> Obligation:
        """With data in hand, only its destination matters. An input that brings a packet is on no journey."""
        conditions, names = self._conditions, self._conditions.vocabulary.names
        names.next_formula()
        destination, *pair = nodes = [names.variable("Node") for _ in range(3)]
        concerns = TRUE
        if relation.path and (received := conditions.relations.received(relation.path[0])):
            taken, bodies = received
            concerns = terms.any_of(
                terms.all_of([terms.same(taken, str(kind)), self._is_about(kind, bodies[kind], destination)])
                for kind in range(len(self._model.messages))
                if not self._rules.is_control(kind)
            )
        before, after = (conditions.relate(hops, destination, *pair, is_after=is_after) for is_after in (False, True))
        goal = terms.quantify(True, nodes, terms.implies(terms.all_of([concerns, after]), before))
        return Obligation(f"routes-kept/{relation.name}", relation, terms.formula(goal))

    def _is_about(self, kind: int, body: Value, destination: Term) -> Term:
        if kind in self._rules.destinations:
            return terms.same(self._conditions.destination(kind, body), destination)
        return FALSE if self._rules.brings_packet(kind) else TRUE

    def _is_paid_for(self, hops: Function, is_unwritten: bool) -> list[Obligation] | Gap:
        """`hops` is unwritten if no line may change it while the routes stand still, not even by taking pairs out."""
        kinds = (Accounts,) if not self._may_depart else (LastHops, FirstHops) if is_unwritten else (LastHops,)
        for kind in kinds:
            paid = kind(self._conditions, self._rules, self._journeys, hops, self._decide).settle()
            if not isinstance(paid, Step):
                return paid
        assert isinstance(paid, Step)
        return Gap(
            f"the line {paid.line} sends data that an earlier packet can have set off, and that data was not shown to "
            "be the packet in hand with its destination, or one from a store that runs out. If it is always a new "
            "packet, say so with 'origin @LABEL'; if it comes from a store, describe that with 'buffer'",
            paid.span,
        )
