"""Find a set of lemmas that is inductive and implies the goals, by dropping those that fail (the Houdini method)."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Literal

from aodv_smt.frozen import frozen, replace
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.trusted.model.protocol import LEMMA_ROLES, Acyclic, Model, Property
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.accounting import Obligation
from aodv_smt.trusted.prover.backends import Answer
from aodv_smt.trusted.prover.conditions import Batch, Conditions
from aodv_smt.trusted.prover.data_plane import Gap, no_circling
from aodv_smt.trusted.prover.relations import RECEIVER, Relation
from aodv_smt.trusted.prover.solvers import Solvers
from aodv_smt.trusted.prover.terms import Formula

Status = Literal["holds", "fails", "unknown"]
_STATUS: dict[Answer, Status] = {"unsat": "holds", "sat": "fails", "unknown": "unknown"}

# Transitions checked between two rounds of dropping. It is fixed, so that the result does not depend on --jobs.
_STRIDE = 4

_Task = tuple[Relation, list[Property]]


@frozen
class Condition:
    """Does `claim` hold after `relation`, given `assumed` before it?"""

    claim: Property
    transition: str
    relation: Relation
    goal: Formula
    assumed: tuple[Property, ...]
    status: Status


@frozen
class Proof:
    """If any properties are `established`, the table has their conditions and all of them hold. Otherwise it is the
    table of the first attempt. `dropped` has, for each lemma that was given up, the condition that it failed.

    With a `gap`, the routing graph is proved acyclic, but not that no packet circles.
    """

    goals: tuple[Property, ...]
    established: tuple[Property, ...]
    table: tuple[Condition, ...]
    dropped: tuple[Condition, ...]
    gap: Gap | None = None


class Houdini:
    """`first` tries the goals with the invariants. If that fails, `choose` adds the candidates and drops what fails."""

    def __init__(
        self, model: Model, goals: Sequence[Property], solvers: Solvers, is_general: bool = False, defers: bool = False
    ) -> None:
        self._goals = tuple(goals)
        lemmas = [claim for claim in model.properties if claim.role in LEMMA_ROLES and claim not in goals]
        observed = None
        if any(lemma.is_settled for lemma in lemmas):
            # Lemmas that hold after every line keep lines from joining into blocks, so the shipped ones are left out.
            lemmas = [lemma for lemma in lemmas if lemma.is_settled or not lemma.span.source.is_ours]
            observed = [*goals, *(lemma for lemma in lemmas if not lemma.is_settled or lemma.is_two_state)]
        self.conditions = Conditions(model, is_general, observed, defers)
        self._checker = _Checker(self.conditions, solvers)
        self._all = tuple(claim for claim in model.properties if claim in goals or claim in lemmas)
        self._core = tuple(claim for claim in self._all if claim in goals or claim.role == "invariant")

    def first(self, progress: Progress) -> Proof:
        table = self._checker.table(self._core, progress)
        failed = {row.claim: row for row in reversed(table) if row.status != "holds"}
        if failed:
            return Proof(self._goals, (), table, tuple(reversed(failed.values())))
        return self._checker.with_data_plane(Proof(self._goals, self._core, table, ()))

    def table(self, claims: Sequence[Property], progress: Progress) -> tuple[Condition, ...]:
        return self._checker.table(tuple(claims), progress)

    def unfailing(self, proof: Proof) -> list[Property]:
        """The invariants none of whose own conditions failed. That does not make them proved."""
        failed = {row.claim for row in proof.table if row.status != "holds"}
        return [claim for claim in self._core if claim.is_assumable and claim not in failed]

    def choose(self, first: Proof, progress: Progress) -> Proof:
        """If a hop loses a goal, packets are allowed to depart. That counts only if it shows that none circles."""
        proof = _choose(self._checker, first, self._core, self._all, progress)
        lost = [row for row in proof.dropped if row.claim in self._goals]
        if not lost or not all(isinstance(row.claim.claim, Acyclic) and row.relation.sending for row in lost):
            return proof
        second = _choose(self._checker.allowing_departures(), first, self._core, self._all, progress)
        return second if second.established and not second.gap else proof


def _choose(
    checker: "_Checker", tried: Proof, core: tuple[Property, ...], active: tuple[Property, ...], progress: Progress
) -> Proof:
    """Drop each lemma that has a condition that does not hold, until the rest is inductive or a goal is lost."""
    conditions, goals, first = checker.conditions, tried.goals, tried.table
    checker.check_standstill(active)
    relations = list(conditions.transitions())
    failing = {condition.relation for condition in first if condition.status != "holds"}
    suspects = [relation for relation in relations if relation in failing]
    # Candidates that leave the history alone are cheap, and the others tend to rest on them, so they are settled first.
    plain = {claim for claim in active if claim not in core and claim.is_assumable and not claim.reads_history}
    dropped: dict[Property, Condition] = {}
    # Transitions take turns, and those that failed before come first, so that a hopeless set collapses early.
    while not any(goal in dropped for goal in goals):
        progress("Choosing lemmas", 0, None)
        order = list(dict.fromkeys([*suspects, *relations]))
        queues = (
            checker.open_among([conditions.initial], active),
            checker.still_open(
                ((relation, [claim for claim in active if claim in plain]) for relation in order), active
            ),
            checker.open_among(order, active),
        )
        due = next(filter(None, (list(islice(queue, _STRIDE)) for queue in queues)), [])
        results = [*checker.check(due, active), *checker.acyclicity(active)]
        failed = [condition for condition in results if condition.status != "holds"]
        if not due and not failed:
            proof = Proof(goals, active, checker.table(active, progress), tuple(dropped.values()))
            return checker.with_data_plane(proof)
        for condition in failed:
            dropped.setdefault(condition.claim, condition)
        active = tuple(claim for claim in active if claim not in dropped)
        if due and due[-1][0] not in (conditions.initial, *suspects):
            turn = relations.index(due[-1][0]) + 1
            relations = relations[turn:] + relations[:turn]
    return Proof(goals, (), first, tuple(dropped.values()))


class _Checker:
    """Remembers the premises under which each condition held: with more premises it still holds."""

    def __init__(self, conditions: Conditions, solvers: Solvers, may_depart: bool = False) -> None:
        self.conditions = conditions
        self._solvers, self._may_depart = solvers, may_depart
        self._assumable = cache(lambda active: tuple(claim for claim in active if claim.is_assumable))
        self._graph_goals = cache(lambda claim: tuple(_goals_of_graph(conditions, claim, may_depart)))
        self._held: dict[tuple[Property, Relation], list[frozenset[Property]]] = {}
        self._active: tuple[tuple[Property, ...], frozenset[Property]] = (), frozenset()  # the last one, as a set

    def allowing_departures(self) -> "_Checker":
        other = _Checker(self.conditions, self._solvers, may_depart=True)
        other._held = self._held
        return other

    def table(self, active: tuple[Property, ...], progress: Progress) -> tuple[Condition, ...]:
        """Every condition of `active`, by property and then by transition."""
        conditions = self.conditions
        self.check_standstill(active)
        # A failing condition is slow and most likely follows an edited line. Asking it first keeps all cores busy.
        edited = conditions.model.edited
        relations = conditions.transitions()
        ordered = sorted(relations, key=lambda relation: edited.isdisjoint(relation.path)) if edited else relations
        due = self.open_among(chain([conditions.initial], ordered), active)
        checked = {(row.claim, row.relation): row for row in self.check(due, active, progress)}
        of_graphs = self.acyclicity(active)
        rows: dict[Property, list[Condition]] = {claim: [] for claim in active}
        for relation in (conditions.initial, *conditions.transitions()):
            for claim in self._applicable(relation, active):
                rows[claim].append(checked.get((claim, relation)) or self._condition(claim, relation, active, None))
        for row in of_graphs:
            rows[row.claim].append(row)
        return tuple(chain.from_iterable(rows.values()))

    def check_standstill(self, active: tuple[Property, ...]) -> None:
        """A transition that writes nothing that a property reads is, to that property, the same as standing still."""
        conditions, inductive = self.conditions, _inductive(active)
        still = (conditions.batch(conditions.standstill, [claim], [conditions.goal(claim)]) for claim in inductive)
        for claim, (answer,) in zip(inductive, self._solvers.decide(still), strict=True):
            if answer == "unsat":
                self._held.setdefault((claim, conditions.standstill), []).append(frozenset([claim]))

    def open_among(self, relations: Iterable[Relation], active: tuple[Property, ...]) -> Iterator[_Task]:
        return self.still_open(((relation, self._applicable(relation, active)) for relation in relations), active)

    def still_open(self, tasks: Iterable[_Task], active: tuple[Property, ...]) -> Iterator[_Task]:
        for relation, claims in tasks:
            if unsettled := [claim for claim in claims if not self._is_settled(claim, relation, active)]:
                yield relation, unsettled

    def check(self, due: Iterable[_Task], active: tuple[Property, ...], progress: Progress = quiet) -> list[Condition]:
        """A line with many callers is tried once for all of them, and for each call only if that fails."""
        tasks: list[_Task] = []

        def general_first() -> Iterator[_Task]:
            seen: set[tuple[Property, Relation]] = set()
            for relation, claims in due:
                tasks.append((relation, claims))
                form = relation.general or relation
                if unseen := [claim for claim in claims if (claim, form) not in seen]:
                    seen.update((claim, form) for claim in unseen)
                    yield form, unseen

        answers = self._ask(general_first(), active, progress)
        answers |= self._ask(self.still_open([task for task in tasks if task[0].general], active), active, quiet)
        pairs = ((claim, relation) for relation, claims in tasks for claim in claims)
        return [self._condition(*pair, active, answers.get(pair)) for pair in pairs]

    def _ask(
        self, tasks: Iterable[_Task], active: tuple[Property, ...], progress: Progress
    ) -> dict[tuple[Property, Relation], Answer]:
        asked: list[tuple[Property, Relation]] = []

        def batches() -> Iterator[Batch]:
            for relation, claims in tasks:
                asked.extend((claim, relation) for claim in claims)
                goals = [self.conditions.goal(claim) for claim in claims]
                yield self.conditions.shared_batch(relation, self._assumed(relation, active), goals)

        replies = self._solvers.decide(batches(), advance=lambda done: progress("Proving", done, len(asked)))
        answers = dict(zip(asked, chain.from_iterable(replies), strict=True))
        for (claim, relation), answer in answers.items():
            if answer == "unsat":
                self._held.setdefault((claim, relation), []).append(frozenset(self._assumed(relation, active)))
        return answers

    def acyclicity(self, active: tuple[Property, ...]) -> Iterator[Condition]:
        """Of each theorem of loop freedom: three on the order, and one for each line that is deferred or sends data.

        The solvers work on them until they are read.
        """
        conditions, assumed = self.conditions, self._assumed(self.conditions.standstill, active)
        due = [(claim, *part) for claim in active for part in self._graph_goals(claim)]
        answers = self._solvers.begin(
            conditions.shared_batch(relation, assumed, list(goals.values())) for _, relation, goals in due
        )
        return (
            Condition(claim, name, relation, goal, assumed, _STATUS[answer])
            for (claim, relation, goals), replies in zip(due, answers, strict=True)
            for (name, goal), answer in zip(goals.items(), replies, strict=True)
        )

    def with_data_plane(self, proof: Proof) -> Proof:
        """Add to a finished proof the conditions by which no packet circles, or the reason why there are none."""
        conditions, assumed = self.conditions, self._assumed(self.conditions.standstill, proof.established)

        def decide(due: Sequence[Obligation]) -> list[bool]:
            batches = (conditions.shared_batch(row.relation, assumed, [row.goal]) for row in due)
            return [answer == "unsat" for (answer,) in self._solvers.decide(batches)]

        for goal in proof.goals:
            if isinstance(goal.claim, Acyclic) and goal.claim.carries_data:
                found = no_circling(conditions, goal, decide, self._may_depart)
                if isinstance(found, Gap):
                    return replace(proof, gap=found)
                rows = [Condition(goal, row.name, row.relation, row.goal, assumed, "holds") for row in found]
                table = sorted([*proof.table, *rows], key=lambda row: proof.established.index(row.claim))
                proof = replace(proof, table=tuple(table))
        return proof

    def _applicable(self, relation: Relation, active: tuple[Property, ...]) -> list[Property]:
        return [claim for claim in _inductive(active) if claim.is_assumable or relation is not self.conditions.initial]

    def _assumed(self, relation: Relation, active: tuple[Property, ...]) -> tuple[Property, ...]:
        return () if relation is self.conditions.initial else self._assumable(active)

    def _is_settled(self, claim: Property, relation: Relation, active: tuple[Property, ...]) -> bool:
        """Whether a solver has said unsat to this condition, or to one that implies it."""
        conditions = self.conditions
        if active is not self._active[0]:
            self._active = active, frozenset(active)
        is_still = relation is not conditions.initial and not conditions.touches(relation, claim)
        for form in (conditions.standstill if is_still else None, relation, relation.general):
            for needed in self._held.get((claim, form), ()) if form else ():
                if needed <= self._active[1]:
                    return True
        return False

    def _condition(
        self, claim: Property, relation: Relation, active: tuple[Property, ...], answer: Answer | None
    ) -> Condition:
        status = "holds" if self._is_settled(claim, relation, active) else _STATUS[answer or "unknown"]
        return Condition(
            claim, relation.name, relation, self.conditions.goal(claim), self._assumed(relation, active), status
        )


def _goals_of_graph(
    conditions: Conditions, claim: Property, may_depart: bool
) -> Iterator[tuple[Relation, dict[str, Formula]]]:
    if isinstance(claim.claim, Acyclic):
        yield conditions.standstill, conditions.acyclicity(claim.claim)
        for relation in conditions.unfinished(claim):
            yield relation, {relation.name: conditions.edges_climb_meanwhile(claim.claim)}
        for relation, _, goal in conditions.forwarding(claim, claim.claim.order, may_depart):
            yield relation, {relation.name: terms.formula(terms.quantify(True, [RECEIVER], goal))}


def _inductive(properties: Iterable[Property]) -> list[Property]:
    return [claim for claim in properties if not isinstance(claim.claim, Acyclic)]
