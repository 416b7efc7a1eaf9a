"""Propose small changes that make a refuted protocol loop free, and leave it delivering wherever it did."""

import difflib
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import combinations, count
from pathlib import Path
from tempfile import TemporaryDirectory

from aodv_smt import results
from aodv_smt.engines.repair.candidates import candidates
from aodv_smt.engines.repair.edits import Candidate, edited
from aodv_smt.engines.repair.overlay import undoes
from aodv_smt.engines.repair.screening import Obstacle
from aodv_smt.engines.search.moves import Trace
from aodv_smt.explain.cause import suspects
from aodv_smt.frozen import replace
from aodv_smt.results import ProofResult, RepairResult
from aodv_smt.support.cancellation import NEVER, Cancellation, Stopped
from aodv_smt.support.processes import ordered_map
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.checking.comparison import instances_of
from aodv_smt.tasks.options import Options
from aodv_smt.tasks.prove import decide
from aodv_smt.tasks.trial import Fault, Trial, TrialResult, count_stuck, run_trial
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.prover.relations import INITIAL_STATE, TIME_PASSES
from aodv_smt.trusted.verdict.goals import goals_of
from aodv_smt.trusted.verdict.replay import replay

_MOST_REPAIRS, _MOST_OBSTACLES = 3, 8
_ROUND, _PROOFS_PER_ROUND, _PARTNERS = 40, 2, 40  # candidates
_ROUNDS_WITH_GIVEN_LEMMAS = 4  # inference is slow, so it waits while the given lemmas may yet prove some candidate
# After a repair is found, the search goes on for this multiple of --timeout. A poorer repair earns it more time.
_FURTHER, _FURTHER_IF_UNDOING, _FURTHER_IF_FRAGILE = 0.6, 1.5, 3


def repair(
    specification: Specification, options: Options, progress: Progress = quiet, cancellation: Cancellation = NEVER
) -> RepairResult:
    """The time limit gives a result with the repairs found so far. Work that is no longer wanted raises `Stopped`."""
    started, limit = time.monotonic(), cancellation.within(options.time_limit)
    options = replace(options, explained=0)
    with TemporaryDirectory() as scratch:
        shared = Path(scratch, "answers.sqlite")
        verdict, run = decide(specification, options, None, progress, shared, limit)
        workshop, stopped = _Workshop(specification, progress, limit), verdict.stopped
        try:
            if run:
                workshop.start(verdict, run, options, shared)
        except Stopped:
            if cancellation.is_unwanted and cancellation.is_unwanted():
                raise
            stopped = "time limit" if limit.is_due() else None
    fates = Counter(trial.fate for trial in workshop.latest.values())
    return RepairResult(
        spec=specification.name,
        variant=specification.variant,
        verdict=verdict.verdict,
        repairs=sorted(workshop.repairs or workshop.fragile, key=lambda found: (found.size, found.undoes))[
            :_MOST_REPAIRS
        ],
        tried=results.Tried(
            candidates=fates.total(),
            ill_formed=fates["ill-formed"],
            refuted=fates["known run"] + fates["new run"],
            runs=len(workshop.runs),
            losing_packets=fates["loses packets"],
            undecided=fates["undecided"] + fates["postponed"],
        ),
        instances=sum(1 for _ in instances_of(specification)),
        stopped=stopped,
        seconds=round(time.monotonic() - started, 3),
    )


class _Workshop:
    """Its attributes stay true if it is stopped. `runs` counts how often each counterexample has been of use."""

    _fault: Fault

    def __init__(self, specification: Specification, progress: Progress, cancellation: Cancellation) -> None:
        self._specification, self._progress, self._cancellation = specification, progress, cancellation
        self.latest: dict[Candidate, TrialResult] = {}
        self.repairs: list[results.Repair] = []
        self.fragile: list[results.Repair] = []
        self.runs: Counter[Trace] = Counter()

    def start(self, verdict: ProofResult, run: Trace, options: Options, shared: Path) -> None:
        """Each round screens some candidates. If none is a repair yet, the best get inference and a longer search."""
        specification = self._specification
        self.runs[run] = 1
        self._fault = Fault(specification, _obstacles(verdict), count_stuck(verdict), options, shared)
        with self._cancellation.enforced():
            ranked = _ranked(specification, verdict)
        waiting, patience = list(ranked), _ROUNDS_WITH_GIVEN_LEMMAS if self._fault.has_lemmas else 1
        for rounds in count(1):
            self._try(waiting[:_ROUND], is_thorough=False)
            if all(found.undoes for found in self.repairs) and (rounds % patience == 0 or not waiting):
                self._try(self._postponed(), is_thorough=True)
            waiting = sorted([*self._pairs(ranked), *waiting], key=lambda candidate: candidate.cost)
            tried = {frozenset(candidate.replacements) for candidate in self.latest}
            waiting = [one for one in dict.fromkeys(waiting) if frozenset(one.replacements) not in tried]
            is_content = len(self.repairs) >= _MOST_REPAIRS or not all(found.undoes for found in self.repairs)
            if is_content or not (waiting or self._postponed()):
                return

    def _postponed(self) -> list[Candidate]:
        """Those that clear every obstacle come first."""
        postponed, needed = (
            (trial for trial in self.latest.values() if trial.fate == "postponed"),
            self._fault.obstacles,
        )
        ranks = {trial.candidate: (len(trial.cleared) < len(needed), trial.candidate.cost) for trial in postponed}
        return sorted(ranks, key=ranks.__getitem__)

    def _pairs(self, ranked: Sequence[Candidate]) -> Iterator[Candidate]:
        """A change that clears some obstacles may be half of a repair, above all with one that clears the rest."""
        needed = frozenset(self._fault.obstacles)
        halves = [trial for trial in self.latest.values() if frozenset() < trial.cleared < needed]
        halves = sorted(halves, key=lambda trial: (-len(trial.cleared), trial.candidate.cost))[:_PARTNERS]
        pairs = [(a.candidate, b.candidate, 0) for a, b in combinations(halves, 2) if a.cleared | b.cleared == needed]
        pairs += [(best.candidate, other, 2) for best in halves[:1] for other in ranked[:_PARTNERS]]
        for one, other, doubt in pairs:
            pair = Candidate((*one.replacements, *other.replacements), max(one.cost, other.cost) + doubt)
            yield from [pair] * (not pair.overlaps_itself)

    def _try(self, candidates: list[Candidate], is_thorough: bool) -> None:
        """A proof that fails takes long, so after a few of them it is the turn of new candidates."""
        failures, cores = 0, self._fault.options.cores
        while candidates and failures < _PROOFS_PER_ROUND and len(self.repairs) < _MOST_REPAIRS:
            trials = (Trial(one, tuple(dict(self.runs.most_common())), is_thorough) for one in tuple(candidates))
            limit = self._cancellation if cores == 1 else Cancellation(self._cancellation.deadline)
            with closing(ordered_map(partial(run_trial, self._fault, limit), trials, cores, _lost)) as outcomes:
                for trial in outcomes:
                    candidates.remove(trial.candidate)
                    failures += trial.fate == "undecided"
                    self._note(trial)
                    self._progress(f"Trying changes ({len(self.repairs)} found)", len(self.latest), None)
                    self._cancellation.check()
                    if trial.proof or failures == _PROOFS_PER_ROUND:  # a repair brings the deadline forward
                        break

    def _note(self, trial: TrialResult) -> None:
        earlier = self.latest.get(trial.candidate, trial)
        self.latest[trial.candidate] = replace(trial, cleared=earlier.cleared)
        if trial.run:
            self.runs[trial.run] += 1
        if trial.proof and trial.overlay not in (found.overlay for found in (*self.repairs, *self.fragile)):
            found = _described(self._specification, trial, trial.proof)
            (self.fragile if found.fragile else self.repairs).append(found)
            timeouts = _FURTHER_IF_FRAGILE if found.fragile else _FURTHER_IF_UNDOING if found.undoes else _FURTHER
            self._cancellation = self._cancellation.within(timeouts * self._fault.options.timeout)


def _lost(trial: Trial) -> TrialResult:
    return TrialResult(trial.candidate, "undecided")


def _obstacles(verdict: ProofResult) -> tuple[Obstacle, ...]:
    """One failing condition for each lemma and line."""
    lines = {
        INITIAL_STATE: INITIAL_STATE,
        TIME_PASSES: TIME_PASSES,
        **{step.name: step.line for step in verdict.transitions},
    }
    failing = (row for row in verdict.conditions if row.status == "fails" and row.transition in lines)
    found = {(row.invariant, lines[row.transition]): Obstacle(row.invariant, row.transition) for row in failing}
    return tuple(found.values())[:_MOST_OBSTACLES]


def _ranked(specification: Specification, verdict: ProofResult) -> list[Candidate]:
    """The suspects are the marked step with all that led to it, and the lines at which the proof fails."""
    assert verdict.counterexample
    lines, goals = verdict.counterexample.scenario, goals_of(specification.model)
    refutation, marked = replay(specification, lines, goals), suspects(specification, lines)
    assert refutation
    failing = {obstacle.transition for obstacle in _obstacles(verdict)}
    failing_lines = [step.span for step in specification.model.transitions if step.name in failing]
    steps = (effect.step for turn in refutation.player.turns for effect in turn.effects)
    return candidates(specification, goals, steps, marked.spans if marked else (), failing_lines)


def _described(specification: Specification, trial: TrialResult, proof: ProofResult) -> results.Repair:
    replacements, difference = trial.candidate.replacements, list[str]()
    for source in dict.fromkeys(replacement.span.source for replacement in replacements):
        old, new = source.text.splitlines(), edited(source, replacements).text.splitlines()
        difference += difflib.unified_diff(old, new, source.name, source.name, n=0, lineterm="")
    return results.Repair(
        edits=[
            results.TextEdit(span.source.name, span.line, span.column, span.start, span.end, span.text, replacement.new)
            for replacement in replacements
            if (span := replacement.span).text != replacement.new
        ],
        unset=[one.constant for one in replacements if one.constant in specification.inputs.settings],
        difference=difference,
        size=trial.candidate.size,
        undoes=undoes(specification, replacements),
        fragile=trial.is_fragile,
        overlay=trial.overlay,
        warnings=proof.warnings,
    )
