"""The prover's side of the race: the given lemmas, then inferred ones, and the explanation of a failure."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aodv_smt.frozen import frozen, replace
from aodv_smt.results import InductionCounterexample
from aodv_smt.support.cancellation import Cancellation, whenever
from aodv_smt.support.progress import Progress
from aodv_smt.tasks.options import Options
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Property
from aodv_smt.trusted.prover import backends, stuck, vacuity
from aodv_smt.trusted.prover.cache import Cache, default_location
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.houdini import Condition
from aodv_smt.trusted.prover.reserve import Reserve
from aodv_smt.trusted.prover.solvers import Solvers
from aodv_smt.trusted.verdict.attempts import ProofAttempt, Prover
from aodv_smt.trusted.verdict.goals import goals_of
from aodv_smt.trusted.verdict.judgement import judge

if TYPE_CHECKING:  # most variants are proved at once, and need not wait for inference to load
    from aodv_smt.engines.search.sample_runs import SampleRuns
    from aodv_smt.engines.search.search import Found
    from aodv_smt.tasks.inferring import PartialProof

_SPARED_SECONDS = 0.5


@frozen
class Entry:
    """What a race is about. `shared` is a cache of solver answers for one command, if the user's cache is off."""

    specification: Specification
    invariant: str | None
    options: Options
    cached_lemmas: str | None = None
    shared: Path | None = None
    cached_run: Found | None = None

    @property
    def goals(self) -> list[Property]:
        return goals_of(self.specification.model, self.invariant)


@frozen
class Findings:
    """`attempt` is the proof, or else the failed attempt to report. `failed_inferences` describes each that ended.

    `empty` are the proved goals whose graph had no edge in any sample run.
    """

    attempt: ProofAttempt | None = None
    vacuity: vacuity.VacuityCheck | None = None
    inductions: tuple[InductionCounterexample, ...] = ()
    failed_inferences: tuple[str, ...] = ()
    partial: PartialProof | None = None
    empty: tuple[Property, ...] = ()


def _sample(entry: Entry, cancellation: Cancellation) -> SampleRuns:
    """The search's modules load only now, when the solvers have work."""
    from aodv_smt.engines.search.sample_runs import sample

    return sample(entry.specification.model, entry.goals, cancellation.check)


class ProofSide:
    """Each step needs `solving`. It replaces `findings` whole, so they stay true if the step is interrupted.

    A step that returns a bool says whether the goals are now proved.
    """

    _first: ProofAttempt

    def __init__(self, entry: Entry, progress: Progress, cancellation: Cancellation, reserve: Reserve) -> None:
        options = entry.options
        answers = Cache(default_location() if options.cache else entry.shared)
        chosen = list(map(backends.backend, options.solver_names))
        self.solvers = Solvers(chosen, answers, options.cores, options.timeout, reserve)
        self.findings = Findings()
        self._samples = samples = cache(lambda: _sample(entry, cancellation))

        def report(phase: str, done: int, total: int | None) -> None:
            """The prover first reports once it has handed out its queries. That is the time for the sample runs."""
            progress(phase, done, total)
            if options.cores > 1:
                samples()

        self._prover = Prover(entry.specification, entry.goals, self.solvers, report)
        self._options, self._progress, self._cancellation = options, progress, cancellation
        self._explained: list[object] | None = None

    @contextmanager
    def solving(self, is_called_off: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """A step raises `Stopped` once it is cancelled or called off. No thread outlives the block, so it can fork."""
        self._cancellation.check()
        with self.solvers, whenever(lambda: is_called_off() or self._cancellation.is_due(), self.solvers.stop):
            yield

    def try_invariants(self) -> bool:
        self._first = self._prover.first()
        self.findings = Findings(self._first)
        return self._accept(self._first)

    def try_candidates(self) -> bool:
        """One solver thread idles at first if the search is running, since that finds most loops in this time."""
        is_over = threading.Event()
        if self._options.cores > 1 and self._options.budget:
            self.solvers.submit(lambda: is_over.wait(_SPARED_SECONDS))
        try:
            attempt = self._prover.further(self._first)
        finally:
            is_over.set()
        self.findings = replace(self.findings, attempt=attempt)
        return self._accept(attempt)

    def try_lemmas(self, text: str) -> bool:
        return self._accept(self._prover.with_lemmas(text))

    def try_inference(self, checkpoint: Callable[[], None]) -> bool:
        from aodv_smt.tasks.inferring import infer

        for description, attempt in infer(self._prover, self._latest, checkpoint):
            if attempt and self._accept(attempt):
                return True
            self.findings = replace(self.findings, failed_inferences=(*self.findings.failed_inferences, description))
        return False

    @property
    def has_gap(self) -> bool:
        """Whether the routing graph is proved acyclic, and yet a packet might circle."""
        return bool(self.findings.attempt and self.findings.attempt.proof.gap)

    def may_stray(self) -> bool:
        return self._prover.may_stray(self._first)

    def check_vacuity(self) -> None:
        self.findings = replace(self.findings, vacuity=self.findings.vacuity or self._vacuity(self._latest))

    def explain_first_attempt(self) -> None:
        """The interpreter checks a counterexample to induction, so it must be one for the constants' own values."""
        if self._options.explained and not self._particular.proof.established:
            self.findings = replace(self.findings, attempt=self._particular)
            self._explain(self._particular)

    def return_to_first_attempt(self) -> None:
        """A run is reported with the first proof attempt, so that the output does not depend on timing."""
        self.findings = replace(self.findings, attempt=self._particular)
        self._explain(self._latest)
        self.check_vacuity()

    def explain_failure(self) -> None:
        """With neither a proof nor a run, find out what is true so far, and where the proof is stuck."""
        from aodv_smt.tasks.inferring import partial_proof

        self._explain(self._latest)
        if self._options.infer:
            partial = partial_proof(self._prover, self._latest, self._cancellation.check)
            self.findings = replace(self.findings, partial=partial)
            if not self.findings.inductions:
                self._find_inductions(partial.conditions, partial.failing)

    @cached_property
    def _particular(self) -> ProofAttempt:
        return self._prover.in_particular(self._first)

    @property
    def _latest(self) -> ProofAttempt:
        return self.findings.attempt or self._first

    def _accept(self, attempt: ProofAttempt) -> bool:
        if not attempt.proof.established:
            return False
        specification, goals, lines = self._prover.specification, self._prover.goals, self._samples().breaking
        if lines:  # if the interpreter agrees that this run breaks what was proved, that is an internal error
            from aodv_smt.trusted.verdict.replay import replay

            judge(specification.model, goals, attempt, refutation=replay(specification, lines, goals))
        self.findings = Findings(attempt, self._vacuity(attempt), empty=self._samples().empty)
        return True

    def _vacuity(self, attempt: ProofAttempt) -> vacuity.VacuityCheck:
        """Inferred lemmas are ignored here: they would make unreachable lines look like the user's errors."""
        self._progress("Checking for contradictory premises", 0, None)
        conditions, established = attempt.conditions, attempt.proof.established
        found = vacuity.check(
            conditions, () if attempt.inferred else established, self.solvers, self._samples().fired_lines
        )
        return replace(found, stuck=stuck.open_choices(conditions, established, self.solvers))

    def _explain(self, attempt: ProofAttempt) -> None:
        """Conditions that have been explained already are not explained again."""
        from aodv_smt.explain.induction import worth_explaining

        failing = worth_explaining(attempt.proof)[: self._options.explained]
        places: list[object] = [(condition.claim, condition.relation, condition.assumed) for condition in failing]
        if places != self._explained:
            self._find_inductions(attempt.conditions, failing)
            self._explained = places

    def _find_inductions(self, conditions: Conditions, failing: Sequence[Condition]) -> None:
        from aodv_smt.explain.induction import explain

        found = explain(conditions, failing[: self._options.explained], self.solvers, self._progress)
        self.findings = replace(self.findings, inductions=tuple(found))
