"""Reach a verdict: prove, and if that fails, search for a run."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from aodv_smt.language.loader import Specification
from aodv_smt.model.protocol import Acyclic, Model, Property, Step
from aodv_smt.prover import backends, cache, houdini, vacuity
from aodv_smt.prover.conditions import Conditions
from aodv_smt.prover.houdini import Condition, Progress, Proof, quiet
from aodv_smt.prover.relations import INITIAL_STATE
from aodv_smt.prover.solvers import Solvers
from aodv_smt.prover.witness import WitnessFinder
from aodv_smt.runtime.codegen import Code
from aodv_smt.runtime.moves import Mover, Run
from aodv_smt.runtime.search import Search
from aodv_smt.verdict import results
from aodv_smt.verdict.goals import goals_of
from aodv_smt.verdict.induction import recheck
from aodv_smt.verdict.options import Options
from aodv_smt.verdict.refute import replay
from aodv_smt.verdict.results import Counterexample, Induction, InvariantResult, ProofResult, Verdict
from aodv_smt.version import __version__


def start_solvers(options: Options, shared: Path | None = None) -> Solvers:
    """`shared` stands in for the user's cache when that is off, for as long as one command runs."""
    names = dict.fromkeys([options.solver, *(backends.NAMES if options.cross_check else ())])
    answers = cache.Cache(cache.default_location() if options.cache else shared)
    return Solvers([backends.backend(name) for name in names], answers, options.cores, options.timeout)


def decide(
    specification: Specification,
    options: Options,
    invariant: str | None = None,
    progress: Progress = quiet,
    shared: Path | None = None,
) -> tuple[ProofResult, Run | None]:
    """The result, and the refuting run in the form in which it can be tried on other variants."""
    started, model = time.monotonic(), specification.model
    goals, conditions = goals_of(model, invariant), Conditions(model)
    with start_solvers(options, shared) as solvers:
        proof = houdini.prove(model, goals, conditions, solvers, progress)
        progress("Checking that each line can fire", 0, None)
        liveness = vacuity.check(conditions, proof.established, solvers)
        inductions = _explain(model, _worth_explaining(proof)[: options.explained], conditions, solvers, progress)
    counterexample, run, moves, searching = None, None, 0, time.monotonic()
    if not proof.established:
        counterexample, run, moves = _search(specification, proof, options, progress)
    verdict = _verdict(proof, liveness, counterexample)
    optional = [each for each in model.properties if each.role == "candidate" and each not in goals]
    graphs = [each for each in model.properties if each.role == "theorem" and isinstance(each.claim, Acyclic)]
    effort = len(solvers.tally.asked), len(solvers.tally.recalled), options.seed, moves
    times = (round(time.monotonic() - since, 3) for since in (searching, started))
    result = ProofResult(
        variant=specification.variant,
        verdict=verdict,
        goals=[goal.name for goal in goals],
        about_loops=bool(graphs) and all(each in goals for each in graphs),
        lemmas=[each.name for each in proof.established if each not in goals] if verdict == "proved" else [],
        invariants=_invariants(proof, verdict),
        dropped=[
            results.DroppedLemma(each.claim.name, each.transition, each.status, each.claim in optional)
            for each in proof.dropped
        ],
        counterexample=counterexample,
        inductions=inductions,
        vacuity=results.Vacuity(
            liveness.initial_state_exists, _transitions(liveness.dead), _transitions(liveness.undecided)
        ),
        spec=specification.name,
        spec_hash=specification.digest,
        solvers=solvers.versions,
        version=__version__,
        effort=results.Effort(*effort, *times),
        transitions=_transitions(model.transitions),
        conditions=[results.ConditionResult(each.claim.name, each.transition, each.status) for each in proof.table],
    )
    return result, run


def _verdict(proof: Proof, liveness: vacuity.Vacuity, counterexample: Counterexample | None) -> Verdict:
    """The one place where a verdict is made from a proof."""
    if counterexample:
        return "refuted"
    everything_holds = all(condition.status == "holds" for condition in proof.table)
    if everything_holds and all(goal in proof.established for goal in proof.goals):
        return "proved" if liveness.initial_state_exists else "unknown"
    # A lemma dropped for want of an answer may be the very one that was needed.
    is_sure = proof.dropped and all(condition.status == "fails" for condition in proof.dropped)
    return "not-inductive" if is_sure else "unknown"


def _worth_explaining(proof: Proof) -> list[Condition]:
    """The first failure of each property, then the other failures. Properties that the reader can look up lead."""
    if proof.established:
        return []
    failing = {
        (each.claim, each.relation): each for each in proof.table if each.status == "fails" and each.relation.path
    }
    lasting = [each for each in proof.dropped if each.status == "fails" and (each.claim, each.relation) in failing]
    firsts = {(each.claim, each.relation) for each in lasting}
    ranked = sorted(lasting, key=lambda each: (each.relation is not lasting[0].relation, not each.claim.citation))
    return [*ranked, *(each for key, each in failing.items() if key not in firsts)]


def _explain(
    model: Model, failing: Sequence[Condition], conditions: Conditions, solvers: Solvers, progress: Progress
) -> list[Induction]:
    searches = [solvers.submit(WitnessFinder(each, conditions, solvers).find) for each in failing]
    code, found = Code(), []
    for done, (condition, search) in enumerate(zip(failing, searches, strict=True)):
        progress("Minimising counterexamples to induction", done, len(failing))
        if (witness := search.result()) and (induction := recheck(model, code, condition, witness)):
            found.append(induction)
    return found


def _search(
    specification: Specification, proof: Proof, options: Options, progress: Progress
) -> tuple[Counterexample | None, Run | None, int]:
    model = specification.model
    # A lemma that is false from the start marks no progress. Any other that is not proved might.
    false_at_once = [each.claim for each in proof.dropped if each.transition == INITIAL_STATE]
    lemmas = [
        each for each in model.properties if each.role in ("invariant", "candidate") and each not in false_at_once
    ]
    mover = Mover(model, Code())
    base = Mover(specification.unchanged(), Code()) if specification.overlays else None
    search = Search(mover, proof.goals, lemmas, options.seed, base)
    found = search.run(options.budget, options.cores, lambda spent: progress("Searching", spent, options.budget))
    if not found.run:
        return None, None, found.moves_spent
    milestones = [each.claim for each in proof.dropped if each.claim in lemmas]
    return (
        replay(specification, mover.scenario(found.run), proof.goals[found.goal], milestones),
        found.run,
        found.moves_spent,
    )


def _invariants(proof: Proof, verdict: Verdict) -> list[InvariantResult]:
    statuses: dict[Property, list[str]] = {}
    for condition in proof.table:
        statuses.setdefault(condition.claim, []).append(condition.status)
    rows = []
    for claim, own in sorted(statuses.items(), key=lambda item: item[0] in proof.goals):
        standing = _standing(own, verdict)
        rows.append(InvariantResult(claim.name, claim.citation, claim.summary, standing, len(own), own.count("holds")))
    return rows


def _standing(statuses: Sequence[str], verdict: Verdict) -> Literal["proved", "fails", "unknown", "unproved"]:
    if "fails" in statuses:
        return "fails"
    if "unknown" in statuses:
        return "unknown"
    return "proved" if verdict == "proved" else "unproved"


def _transitions(steps: Sequence[Step]) -> list[results.Transition]:
    return [results.Transition(step.name, step.line, step.span.where, step.span.one_line) for step in steps]
