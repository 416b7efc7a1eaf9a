"""Try one candidate for a repair, with the cheapest tests first."""

from pathlib import Path
from typing import Literal

from aodv_smt.engines.repair.edits import Candidate, applied
from aodv_smt.engines.repair.overlay import as_overlay, claim_of
from aodv_smt.engines.repair.screening import Obstacle, RunScreen, cleared
from aodv_smt.engines.search.moves import Trace
from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen, replace
from aodv_smt.results import ProofResult
from aodv_smt.support.cancellation import Cancellation
from aodv_smt.tasks.checking.comparison import keeps_delivering, plainly_loses_packets
from aodv_smt.tasks.options import Options
from aodv_smt.tasks.prove import decide
from aodv_smt.trusted.language.loader import Specification, build
from aodv_smt.trusted.prover import backends
from aodv_smt.trusted.prover.cache import Cache
from aodv_smt.trusted.prover.solvers import Solvers
from aodv_smt.trusted.verdict.goals import goals_of, scope_of

_NEARBY_WORK, _THOROUGH_NEARBY_WORK, _BUDGET = 4_000, 20_000, 60_000  # moves
_TIMEOUTS_PER_PROOF = 2

Fate = Literal["ill-formed", "known run", "new run", "postponed", "loses packets", "undecided", "repair"]


@frozen
class Fault:
    """What is known of the protocol to be repaired. `stuck` counts the choices at which a node can get stuck."""

    specification: Specification
    obstacles: tuple[Obstacle, ...]
    stuck: int
    options: Options
    shared: Path

    @property
    def has_lemmas(self) -> bool:
        return any(claim.role == "invariant" for claim in self.specification.model.properties)


@frozen
class Trial:
    """Unless it `is_thorough`, a candidate that needs other lemmas than the given ones is postponed."""

    candidate: Candidate
    runs: tuple[Trace, ...]
    is_thorough: bool


@frozen
class TrialResult:
    """`run` breaks the goal. A repair has its `overlay`, and the `proof` of that."""

    candidate: Candidate
    fate: Fate
    run: Trace | None = None
    cleared: frozenset[Obstacle] = frozenset()
    overlay: str = ""
    proof: ProofResult | None = None
    is_fragile: bool = False


def run_trial(fault: Fault, cancellation: Cancellation, trial: Trial) -> TrialResult:
    cancellation.check()
    try:
        with cancellation.enforced():
            changed = build(applied(fault.specification.inputs, trial.candidate.replacements))
            if claim_of(changed) != claim_of(fault.specification):
                return TrialResult(trial.candidate, "ill-formed")
            screened = _screen(fault, trial, changed, cancellation)
        return screened or _verify(fault, trial, changed, cancellation)
    except InputError:
        return TrialResult(trial.candidate, "ill-formed")


def count_stuck(result: ProofResult) -> int:
    return sum(warning.code == "stuck" for warning in result.warnings)


def _screen(fault: Fault, trial: Trial, changed: Specification, cancellation: Cancellation) -> TrialResult | None:
    candidate, goals, gone = trial.candidate, goals_of(changed.model), frozenset[Obstacle]()
    screen = RunScreen(changed.model, goals)
    if run := screen.breaking(trial.runs):
        return TrialResult(candidate, "known run", run)
    if run := screen.breaking_nearby(
        trial.runs, _THOROUGH_NEARBY_WORK if trial.is_thorough else _NEARBY_WORK, cancellation.check
    ):
        return TrialResult(candidate, "new run", run)
    if trial.is_thorough:
        return None
    if plainly_loses_packets(fault.specification, changed, cancellation):
        return TrialResult(candidate, "loses packets")
    if fault.obstacles:
        with Solvers([backends.backend("z3")], Cache(fault.shared), 1, fault.options.timeout / 2) as solvers:
            gone = cleared(changed.model, goals, fault.obstacles, solvers)
    return (
        None
        if fault.has_lemmas and len(gone) == len(fault.obstacles)
        else TrialResult(candidate, "postponed", cleared=gone)
    )


def _verify(fault: Fault, trial: Trial, changed: Specification, cancellation: Cancellation) -> TrialResult:
    """What is proved is the overlay that the user will get, so that `prove` gives the same verdict on it."""
    candidate, options = trial.candidate, fault.options
    if not (repaired := as_overlay(fault.specification, candidate.replacements)):
        return TrialResult(candidate, "ill-formed")
    budget, infer = (min(options.budget, _BUDGET), options.infer) if trial.is_thorough else (0, False)
    own = replace(options, jobs=1, budget=budget, infer=infer, time_limit=_TIMEOUTS_PER_PROOF * options.timeout)
    proof, run = decide(repaired, own, shared=fault.shared, cancellation=cancellation)
    cancellation.check()
    if proof.verdict == "refuted":
        return TrialResult(candidate, "new run", run)
    if proof.verdict != "proved" or proof.scope != scope_of(changed.model, goals_of(changed.model)):
        return TrialResult(
            candidate, "undecided" if trial.is_thorough else "postponed", None, frozenset(fault.obstacles)
        )
    is_idle = any(warning.code == "no-route" for warning in proof.warnings) or count_stuck(proof) > fault.stuck
    with cancellation.enforced():
        if is_idle or not keeps_delivering(fault.specification, repaired, options.timeout / 2, cancellation):
            return TrialResult(candidate, "loses packets")
        is_fragile = plainly_loses_packets(fault.specification, repaired, cancellation, changes=1)
    return TrialResult(candidate, "repair", None, frozenset(), repaired.inputs.overlays[-1].text, proof, is_fragile)
