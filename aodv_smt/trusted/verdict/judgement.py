"""The one place where a verdict is made, from a proof attempt and a replayed run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from aodv_smt.errors import InternalError
from aodv_smt.frozen import frozen
from aodv_smt.results import Scope, Verdict
from aodv_smt.trusted.model.protocol import Model, Property
from aodv_smt.trusted.prover.vacuity import VacuityCheck
from aodv_smt.trusted.verdict.attempts import ProofAttempt
from aodv_smt.trusted.verdict.goals import scope_of

if TYPE_CHECKING:  # a proof need not wait for the interpreter to load
    from aodv_smt.trusted.verdict.replay import Refutation


@frozen
class Judgement:
    """`scope` says what the goals mean for loops."""

    verdict: Verdict
    scope: Scope


def judge(
    model: Model,
    goals: Sequence[Property],
    attempt: ProofAttempt | None = None,
    vacuity: VacuityCheck | None = None,
    refutation: Refutation | None = None,
    was_stopped: bool = False,
) -> Judgement:
    """Work that `was_stopped` can still prove or refute, but it cannot say that the lemmas do not suffice."""
    scope = scope_of(model, goals)
    if refutation and refutation.goal in goals:
        if attempt and _proves(attempt, goals) and not (attempt.proof.gap and refutation.is_only_circling):
            raise _contradiction(refutation)
        return Judgement("refuted", scope)
    if not attempt:
        return Judgement("unknown", scope)
    if _proves(attempt, goals):
        # Premises that no initial state meets would prove anything.
        if not vacuity or not vacuity.initial_state_exists:
            return Judgement("unknown", scope)
        return Judgement("proved", "graph" if scope == "packets" and attempt.proof.gap else scope)
    # A lemma that was dropped for want of an answer may be the very one that was needed.
    dropped = attempt.proof.dropped
    is_sure = dropped and all(condition.status == "fails" for condition in dropped) and not was_stopped
    return Judgement("not-inductive" if is_sure else "unknown", scope)


def _contradiction(refutation: Refutation) -> InternalError:
    cause = f"the solver proved {refutation.goal.name}, but this run breaks it on the reference interpreter:"
    outcome = "This is a bug in aodv-smt or in the solver, and no verdict was reached."
    return InternalError(
        "\n".join([f"internal error: {cause}", *(f"    {line}" for line in refutation.lines), outcome])
    )


def _proves(attempt: ProofAttempt, goals: Sequence[Property]) -> bool:
    proof = attempt.proof
    return (
        [goal.name for goal in proof.goals] == [goal.name for goal in goals]
        and all(goal in proof.established for goal in proof.goals)
        and all(condition.status == "holds" for condition in proof.table)
    )
