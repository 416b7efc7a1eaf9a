"""Turn what the prover and the search found into a result."""

from collections.abc import Sequence
from typing import Literal

from aodv_smt import results
from aodv_smt.explain import notices
from aodv_smt.frozen import replace
from aodv_smt.results import Counterexample, InvariantResult, ProofResult, Verdict
from aodv_smt.tasks.portfolio import Outcome
from aodv_smt.tasks.proving import Entry, Findings
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.model.protocol import Acyclic, Model, Property, Step
from aodv_smt.trusted.prover.houdini import Proof
from aodv_smt.trusted.verdict.attempts import INFERRED
from aodv_smt.trusted.verdict.goals import lemmas_of, redefinitions
from aodv_smt.trusted.verdict.judgement import judge
from aodv_smt.version import __version__


def summarise(entry: Entry, outcome: Outcome) -> ProofResult:
    specification, goals, model = entry.specification, entry.goals, entry.specification.model
    attempt, vacuity = outcome.findings.attempt, outcome.findings.vacuity
    judgement = judge(model, goals, attempt, vacuity, outcome.refutation, was_stopped=bool(outcome.stopped))
    verdict, is_proved = judgement.verdict, judgement.verdict == "proved"
    proof = attempt.proof if attempt else Proof(tuple(goals), (), (), ())
    if proof.gap and outcome.refutation:
        proof = _with_circling(proof, outcome.refutation.goal)
    lemmas = [lemma for lemma in proof.established if lemma not in proof.goals and is_proved]
    exhausted = outcome.found.exhausted if outcome.found and not is_proved else None
    covered = attempt.specification.model.parameters if attempt and is_proved and attempt.conditions.is_general else ()
    return ProofResult(
        variant=specification.variant,
        verdict=verdict,
        goals=[goal.name for goal in goals],
        about_loops=judgement.scope != "properties",
        lemmas=[lemma.name for lemma in lemmas],
        invariants=_invariants(proof, verdict),
        dropped=_dropped(model, proof, outcome.counterexample),
        counterexample=outcome.counterexample,
        inductions=list(outcome.findings.inductions),
        vacuity=results.Vacuity(
            vacuity.initial_state_exists, _transitions(vacuity.dead), _transitions(vacuity.undecided)
        )
        if vacuity
        else results.Vacuity(False, [], []),
        spec=specification.name,
        spec_hash=specification.digest,
        solvers=outcome.solver_versions,
        version=__version__,
        transitions=_transitions(model.transitions),
        conditions=[results.ConditionResult(row.claim.name, row.transition, row.status) for row in proof.table],
        scope=judgement.scope,
        graphs=[goal.claim.edge.name for goal in goals if isinstance(goal.claim, Acyclic)],
        timing=_timing(model, bool(covered)),
        origins=sorted(model.origins),
        in_blocks=bool(attempt and attempt.conditions.is_in_blocks),
        inferred=_inferred(outcome.findings, lemmas, verdict),
        exhaustive=results.Exhaustive(exhausted.nodes, exhausted.events, exhausted.numbers_are_sampled)
        if exhausted
        else None,
        warnings=list(notices.of_verdict(specification, outcome.findings.empty, proof, vacuity, verdict)),
        solver_errors=list(outcome.solver_errors),
        stopped=None if verdict in ("proved", "refuted") else outcome.stopped,
        effort=replace(outcome.effort, moves=0) if is_proved else outcome.effort,
        redefined=redefinitions(specification, goals),
        covered_constants=list(covered),
    )


def _with_circling(proof: Proof, goal: Property) -> Proof:
    """Every condition holds, and yet a packet circles. The table gets a row for that part of the goal."""
    row = next(row for row in proof.table if row.claim.name == goal.name)
    return replace(proof, table=(*proof.table, replace(row, transition="no-packet-circles", status="fails")))


def _dropped(model: Model, proof: Proof, counterexample: Counterexample | None) -> list[results.DroppedLemma]:
    """The lemmas that failed a condition, and then any others that the run breaks."""
    optional = {lemma.name for lemma in lemmas_of(model, proof.goals) if lemma.role == "candidate"}
    failures = {failed.claim.name: (failed.transition, failed.status) for failed in proof.dropped}
    for violation in counterexample.run.violations if counterexample else ():
        if violation.transition:
            failures.setdefault(violation.invariant, (violation.transition, "fails"))
    return [results.DroppedLemma(name, *failure, name in optional) for name, failure in failures.items()]


def _inferred(findings: Findings, lemmas: Sequence[Property], verdict: Verdict) -> results.Inferred | None:
    attempt, partial, failed = findings.attempt, findings.partial, list(findings.failed_inferences)
    if verdict == "proved" and attempt and attempt.inferred:
        names = [lemma.name for lemma in lemmas if lemma.span.source.name == INFERRED]
        return results.Inferred(attempt.inferred, names, [])
    if verdict in ("proved", "refuted") or not (failed or partial):
        return None
    if not partial:
        return results.Inferred("", [], failed)
    return results.Inferred(partial.text, partial.proved, failed, partial.obstacle)


def _timing(model: Model, is_general: bool) -> results.Timing:
    delay = model.timing.delay if model.timing else None
    return results.Timing(
        is_timed=bool(model.timing),
        delay=delay.span.one_line if delay else None,
        delay_value=Code().evaluate(delay, {}) if delay else None,
        reliable=[model.messages[kind].record.name for kind in sorted(model.reliable)],
        constants=dict(model.constants),
        assumptions=[assumption.span.one_line for assumption in model.assumptions if is_general],
    )


def _invariants(proof: Proof, verdict: Verdict) -> list[InvariantResult]:
    statuses: dict[Property, list[str]] = {}
    for condition in proof.table:
        statuses.setdefault(condition.claim, []).append(condition.status)
    return [
        InvariantResult(
            claim.name,
            claim.citation,
            claim.summary,
            _standing(own, verdict),
            len(own),
            own.count("holds"),
            claim.span.source.name == INFERRED,
        )
        for claim, own in sorted(statuses.items(), key=lambda item: item[0] in proof.goals)
    ]


def _standing(statuses: Sequence[str], verdict: Verdict) -> Literal["proved", "fails", "unknown", "unproved"]:
    if "fails" in statuses:
        return "fails"
    if "unknown" in statuses:
        return "unknown"
    return "proved" if verdict == "proved" else "unproved"


def _transitions(steps: Sequence[Step]) -> list[results.Transition]:
    return [results.Transition(step.name, step.line, step.span.where, step.span.one_line) for step in steps]
