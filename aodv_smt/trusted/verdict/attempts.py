"""Prove goals from lemmas: those that were given, or those that inference guesses."""

from collections.abc import Sequence
from functools import cached_property

from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import frozen, replace
from aodv_smt.support.progress import Progress
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Property
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.houdini import Houdini, Proof
from aodv_smt.trusted.prover.relations import RECEIVER
from aodv_smt.trusted.prover.solvers import EXPECTING_SAT, Solvers

INFERRED = "the inferred lemmas"


@frozen(eq=False)
class ProofAttempt:
    """A proof, or a failure to find one. `inferred` is the text of the lemmas that were added to the specification."""

    specification: Specification
    houdini: Houdini
    proof: Proof
    inferred: str = ""

    @property
    def conditions(self) -> Conditions:
        return self.houdini.conditions


class Prover:
    def __init__(
        self, specification: Specification, goals: Sequence[Property], solvers: Solvers, progress: Progress
    ) -> None:
        self.specification = specification
        self.goals = goals
        self.solvers = solvers
        self.progress = progress

    @cached_property
    def is_general(self) -> bool:
        """Whether a proof for all values that meet the assumptions would cover the values that runs use."""
        model = self.specification.model
        if all(Code().evaluate(assumption, {}) for assumption in model.assumptions):
            return bool(model.assumptions)
        conditions = Conditions(model, is_general=True)
        batch = conditions.possibilities(conditions.standstill, [], [conditions.standstill])
        if self.solvers.decide([batch], EXPECTING_SAT) == [["unsat"]]:
            raise InputError(
                "the assumptions contradict one another, so no values meet them", model.assumptions[-1].span
            )
        return False

    def first(
        self, specification: Specification | None = None, is_general: bool | None = None, defers: bool = False
    ) -> ProofAttempt:
        """Try to prove the goals from the invariants alone, without the candidates."""
        specification = specification or self.specification
        model, properties = specification.model, {claim.name: claim for claim in specification.model.properties}
        goals = [properties[goal.name] for goal in self.goals]
        houdini = Houdini(model, goals, self.solvers, self.is_general if is_general is None else is_general, defers)
        return ProofAttempt(specification, houdini, houdini.first(self.progress))

    def further(self, attempt: ProofAttempt) -> ProofAttempt:
        """Try all that is left. The last resort is longer blocks, which the shipped lemmas never need."""
        attempt = self._with_candidates(attempt)
        sources = {claim.span.source for claim in attempt.specification.model.properties if claim.is_settled}
        if attempt.proof.established or all(source.is_ours and source.name != INFERRED for source in sources):
            return attempt
        longer = self.first(attempt.specification, defers=True)
        longer = self._with_candidates(longer) if longer.conditions.deferred else attempt
        return longer if longer.proof.established else attempt

    def _with_candidates(self, attempt: ProofAttempt) -> ProofAttempt:
        """Try again with the candidates too; if that fails for all values of the constants, then for their own."""
        if not attempt.proof.established:
            attempt = replace(attempt, proof=attempt.houdini.choose(attempt.proof, self.progress))
        if not attempt.proof.established and attempt.conditions.is_general:
            return self._with_candidates(self.in_particular(attempt))
        return attempt

    def in_particular(self, attempt: ProofAttempt) -> ProofAttempt:
        """The first attempt for the constants' own values, which are those that runs use."""
        conditions = attempt.conditions
        return self.first(attempt.specification, False, bool(conditions.deferred)) if conditions.is_general else attempt

    def with_lemmas(self, text: str) -> ProofAttempt:
        """Try to prove the goals from inferred lemmas, which take the place of the shipped ones."""
        extended = self.specification.with_inferred(
            Source(INFERRED, text, is_ours=True), [goal.name for goal in self.goals]
        )
        return replace(self.further(self.first(extended)), inferred=text)

    def may_stray(self, attempt: ProofAttempt) -> bool:
        """Whether some line might send data other than along an edge of the routing graph."""
        conditions = attempt.conditions
        hops = (hop for goal in attempt.proof.goals for hop in conditions.forwarding(goal, None))
        lemmas = [lemma for lemma in attempt.houdini.unfailing(attempt.proof) if not lemma.reads_history]
        batches = (
            conditions.batch(relation, lemmas, [terms.formula(terms.quantify(True, [RECEIVER], goal))])
            for relation, _, goal in hops
        )
        return any(answer != "unsat" for (answer,) in self.solvers.decide(batches))
