"""Try to prove the goals. If that fails, let the search for a run race the choice and the inference of lemmas.

The trusted code checks what either side finds, so at most one can win, and the outcome does not depend on their speed.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import closing, suppress
from enum import Enum, auto
from typing import TYPE_CHECKING, Literal

from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen
from aodv_smt.results import Counterexample, Effort
from aodv_smt.support.cancellation import NEVER, Cancellation, Stopped
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.proving import Entry, Findings, ProofSide
from aodv_smt.tasks.ready import ready_solvers
from aodv_smt.tasks.searching import SearchSide, SearchTask
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.prover.reserve import Reserve
from aodv_smt.trusted.verdict.goals import lemmas_of

if TYPE_CHECKING:
    from aodv_smt.engines.search.search import Found
    from aodv_smt.trusted.verdict.replay import Refutation

_LAST_REPLAY_SECONDS = 0.6


class Stage(Enum):
    """The states of the race. From each of the first four, a run that is found leads to RUN_FOUND."""

    FIRST_ATTEMPT = auto()
    KNOWN_LEMMAS = auto()  # the candidates, and lemmas that were inferred for the same input before
    INFERENCE = auto()
    SEARCH_ALONE = auto()
    GRAPH_PROVED = auto()  # but not that no packet circles, so the search looks for one that does
    RUN_FOUND = auto()
    UNDECIDED = auto()
    OVER = auto()


@frozen
class Outcome:
    """All that was known when the race ended. `counterexample` is the `refutation` in the form that users see."""

    findings: Findings
    found: Found | None
    refutation: Refutation | None
    counterexample: Counterexample | None
    stopped: Literal["time limit", "interrupted"] | None
    effort: Effort
    solver_versions: dict[str, str]
    solver_errors: tuple[str, ...]


def race(
    entry: Entry, progress: Progress = quiet, cancellation: Cancellation = NEVER, reserve: Reserve | None = None
) -> Outcome:
    """Cancellation and Ctrl-C end the race early, with an outcome that says so."""
    if not reserve:
        with ready_solvers(entry.options) as own:
            return race(entry, progress, cancellation, own)
    started, stage = time.monotonic(), Stage.FIRST_ATTEMPT
    proof, search = ProofSide(entry, progress, cancellation, reserve), SearchSide(progress, cancellation)
    stopped: Literal["time limit", "interrupted"] | None = None
    refutation, counterexample = None, None
    try:
        with closing(search), cancellation.enforced():
            refutation, counterexample = _replay(entry, entry.cached_run)
            search.found = entry.cached_run if refutation else None
            while stage is not Stage.OVER:
                stage = _advance(stage, entry, proof, search, cancellation)
            if not refutation:
                refutation, counterexample = _replay(entry, search.found)
    except (Stopped, KeyboardInterrupt) as reason:
        stopped = "time limit" if isinstance(reason, Stopped) else "interrupted"
        with suppress(Stopped), NEVER.within(_LAST_REPLAY_SECONDS).enforced():
            if not refutation:  # a run that has not been made short yet still refutes
                refutation, counterexample = _replay(entry, search.found, is_hurried=True)
    solvers, replayed = proof.solvers, (refutation, counterexample)
    seconds = round(search.seconds, 3), round(time.monotonic() - started, 3)
    effort = Effort(len(solvers.asked), len(solvers.recalled), entry.options.seed, search.moves, *seconds)
    return Outcome(proof.findings, search.found, *replayed, stopped, effort, solvers.versions, (*solvers.complaints,))


def _advance(stage: Stage, entry: Entry, proof: ProofSide, search: SearchSide, cancellation: Cancellation) -> Stage:
    """Do the work of one state, and return the next."""
    options = entry.options

    def try_known_lemmas() -> bool:
        if options.cores > 1 and proof.try_candidates():
            return True
        if options.infer and entry.cached_lemmas and proof.try_lemmas(entry.cached_lemmas):
            return True
        proof.check_vacuity()
        return False

    def checkpoint() -> None:
        search.take_turn()
        if cancellation.is_due() or search.has_run():
            raise Stopped

    match stage:
        case Stage.FIRST_ATTEMPT:
            with proof.solving():
                if proof.try_invariants():
                    return _after_proof(proof)
                if search.has_run():  # from an earlier command
                    return Stage.RUN_FOUND
                if options.cores == 1:
                    proof.explain_first_attempt()
                    if proof.try_candidates():
                        return _after_proof(proof)
                may_stray = proof.may_stray()
            search.start(SearchTask(entry.specification, entry.invariant, options, may_stray))
            if options.cores > 1:
                with proof.solving():  # this needs only one core, so it is best done while the search starts
                    proof.explain_first_attempt()
            return Stage.KNOWN_LEMMAS
        case Stage.KNOWN_LEMMAS:
            following = Stage.INFERENCE if options.infer else Stage.SEARCH_ALONE
            return _against_search(try_known_lemmas, proof, search, following)
        case Stage.INFERENCE:
            search.take_head_start()
            return _against_search(lambda: proof.try_inference(checkpoint), proof, search, Stage.SEARCH_ALONE)
        case Stage.SEARCH_ALONE:
            search.finish()
            return Stage.RUN_FOUND if search.has_run() else Stage.UNDECIDED
        case Stage.GRAPH_PROVED if not search.has_run():
            search.restart(SearchTask(entry.specification, entry.invariant, options, may_stray=True))
            search.finish()
        case Stage.GRAPH_PROVED:
            search.finish()
        case Stage.RUN_FOUND:
            with proof.solving():  # meanwhile the search's process makes the run short
                proof.return_to_first_attempt()
            search.finish()
        case Stage.UNDECIDED if options.explained:
            search.close()
            with proof.solving():
                proof.explain_failure()
    return Stage.OVER


def _after_proof(proof: ProofSide) -> Stage:
    return Stage.GRAPH_PROVED if proof.has_gap else Stage.OVER


def _against_search(prove: Callable[[], bool], proof: ProofSide, search: SearchSide, otherwise: Stage) -> Stage:
    try:
        if not search.has_run():
            with proof.solving(is_called_off=search.has_run):
                if prove():
                    return _after_proof(proof)
    except Stopped:
        if not search.has_run():
            raise
    return Stage.RUN_FOUND if search.has_run() else otherwise


def _replay(
    entry: Entry, found: Found | None, is_hurried: bool = False
) -> tuple[Refutation | None, Counterexample | None]:
    """If possible, the run is given a form that also plays without the overlays, so that users can compare."""
    if not found or not found.trace:
        return None, None
    from aodv_smt.engines.search.padding import playable_under
    from aodv_smt.explain.counterexample import of_refutation
    from aodv_smt.trusted.verdict.replay import replay

    specification, goals, code, forms = entry.specification, entry.goals, Code(), [found.scenario]
    if specification.overlays and not is_hurried:
        with suppress(InputError):  # the base may be whole only with an overlay
            forms.insert(0, playable_under(specification.unchanged, specification.model, code, found.scenario))
    lemmas = [] if is_hurried else lemmas_of(specification.model, goals)
    for lines in forms:
        if refutation := replay(specification, lines, goals, lemmas, code):
            return refutation, of_refutation(specification, refutation, found.idle)
    return None, None
