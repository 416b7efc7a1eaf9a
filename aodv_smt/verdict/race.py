"""Try to prove, and if that fails, let the search for a run and the inference of lemmas race each other."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from aodv_smt.progress import Progress, Stopped
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Property
from aodv_smt.trusted.prover import backends, cache, vacuity
from aodv_smt.trusted.prover.houdini import Condition
from aodv_smt.trusted.prover.solvers import Solvers
from aodv_smt.verdict.memory import Memory
from aodv_smt.verdict.options import Options
from aodv_smt.verdict.proving import Prover, Try
from aodv_smt.verdict.results import Induction

if TYPE_CHECKING:  # most variants are proved at once, and need not wait for these to load
    from aodv_smt.background import Background
    from aodv_smt.guessing.search.search import Found
    from aodv_smt.verdict.inferring import Partial

# On one core the search has this many moves to itself, which finds most loops. Then it takes turns with inference.
_HEAD_START = 120_000
_FIRST_TURN_SECONDS = 3


class Race:
    """Its attributes are what is known so far, and stay true if `run` is interrupted.

    At most one side can win, since both are checked, so the outcome does not depend on which is faster.
    """

    def __init__(
        self,
        specification: Specification,
        goals: Sequence[Property],
        memory: Memory,
        options: Options,
        progress: Progress,
        shared: Path | None,
    ) -> None:
        """`shared` stands in for the user's cache when that is off, for as long as one command runs."""
        self._options, self._progress = options, progress
        self._answers = cache.Cache(cache.default_location() if options.cache else shared)
        self._memory = memory
        self.solvers = Solvers(
            list(map(backends.backend, options.solver_names)), self._answers, options.cores, options.timeout
        )
        self.prover = Prover(specification, goals, self.solvers, self._report)
        self._deadline = time.monotonic() + options.time_limit if options.time_limit else None
        self._has_run = threading.Event()
        self._is_inferring = False
        self._give_way: Callable[[], None] = lambda: None
        self.best: Try | None = None
        self.vacuity: vacuity.Vacuity | None = None
        self.found: Found | None = None
        self.partial: Partial | None = None
        self.inductions: list[Induction] = []
        self.attempts: list[str] = []
        self.moves, self.search_seconds, self.is_out_of_time = 0, 0.0, False

    def run(self) -> None:
        try:
            with self._solving():
                self.best = self.prover.first()
                if self.best.proof.established or self._options.cores == 1:
                    self.best = self._check_vacuity(self.prover.further(self.best))
                if self.best.proof.established:
                    return
                may_stray = self.prover.may_stray(self.best)
            self._race(may_stray)
        except Stopped:
            self.is_out_of_time = True

    @contextmanager
    def _solving(self) -> Iterator[None]:
        """No thread outlives this block, so the process can fork after it."""
        with ExitStack() as stack:
            stack.callback(self._answers.save)
            stack.enter_context(self.solvers)
            if self._deadline:
                alarm = threading.Timer(self._deadline - time.monotonic(), self.solvers.stop)
                stack.callback(alarm.join)
                stack.callback(alarm.cancel)
                alarm.start()
            yield

    def _report(self, phase: str, done: int, total: int | None) -> None:
        if self._is_inferring:
            self._give_way()
        if (self._deadline and time.monotonic() > self._deadline) or (self._is_inferring and self._has_run.is_set()):
            raise Stopped
        self._progress(phase, done, total)

    def _check_vacuity(self, tried: Try) -> Try:
        """Inferred lemmas are left out here, or else each line that no run reaches would be laid at the user's door."""
        self._report("Checking for contradictory premises", 0, None)
        self.vacuity = vacuity.check(tried.conditions, () if tried.inferred else tried.proof.established, self.solvers)
        return tried

    def _race(self, may_stray: bool) -> None:
        from aodv_smt.background import Background

        options, started = self._options, time.monotonic()
        with ExitStack() as stack:
            stack.callback(lambda: setattr(self, "search_seconds", time.monotonic() - started))
            searcher = None
            if options.cores > 1 and options.budget:
                searcher = Background(
                    lambda report: [*self._search(may_stray, options.cores - 1, report)][-1], self._on_found
                )
                stack.callback(searcher.stop)
                stack.callback(lambda: setattr(self, "moves", max(self.moves, searcher.count)))
            steps = stack.enter_context(closing(self._search(may_stray, 1, self._searched)))
            if self._prove_further():
                return
            if not searcher:
                self._advance(steps, _HEAD_START)
                self._give_way = self._in_turns(steps)
            if options.infer and not self._has_run.is_set() and self._infer():
                return
            if not searcher or not self._await(searcher):
                self._advance(steps, options.budget + 1)
        if options.infer and options.explained and not self._has_run.is_set():
            self._sum_up()

    def _prove_further(self) -> bool:
        """With the candidates, or with lemmas that were inferred for the same input before."""
        assert self.best
        with self._solving():
            if self._options.cores > 1:
                self.best = self._check_vacuity(self.prover.further(self.best))
            if not self.best.proof.established and self._options.infer and (text := self._memory.lemmas()):
                self._accept(self.prover.with_lemmas(text))
            if not self.best.proof.established:
                from aodv_smt.verdict.induction import worth_explaining

                self._explain(self.best, worth_explaining(self.best.proof))
        return bool(self.best.proof.established)

    def _accept(self, tried: Try | None) -> bool:
        if tried and tried.proof.established:
            self.best, self.inductions = self._check_vacuity(tried), []
        return self.best is tried

    def _explain(self, tried: Try, failing: Sequence[Condition]) -> None:
        from aodv_smt.verdict.induction import explain

        self.inductions = explain(tried.conditions, failing[: self._options.explained], self.solvers, self._report)

    def _infer(self) -> bool:
        from aodv_smt.verdict.inferring import infer

        assert self.best
        try:
            with self._solving():
                self._is_inferring = True
                if has_won := self._accept(infer(self.prover, self.best, self.attempts)):
                    self._memory.remember_lemmas(self.best.inferred)
                return has_won
        except Stopped:
            if not self._has_run.is_set():
                raise
            return False
        finally:
            self._is_inferring = False

    def _sum_up(self) -> None:
        from aodv_smt.verdict.inferring import partial

        with self._solving():
            self.partial = found = partial(self.prover)
            if found.houdini and self.best and not self.inductions:
                self._explain(Try(self.prover.specification, found.houdini, self.best.proof), found.failing)

    def _search(self, may_stray: bool, jobs: int, report: Callable[[int], None]) -> Generator[Found, None, None]:
        from aodv_smt.guessing.search.search import Search

        model, goals = self.prover.specification.model, self.prover.goals
        lemmas = [each for each in model.properties if each.role in ("invariant", "candidate") and each not in goals]
        yield from Search(model, goals, lemmas, self._options.seed, may_stray).steps(self._options.budget, jobs, report)

    def _searched(self, moves: int) -> None:
        self.moves = moves
        self._report("Searching for a run", moves, self._options.budget)

    def _advance(self, steps: Iterator[Found], moves: int) -> None:
        while self._options.budget and not self._has_run.is_set() and (not self.found or self.found.moves < moves):
            if not (found := next(steps, None)):
                return
            self._on_found(found)

    def _in_turns(self, steps: Iterator[Found]) -> Callable[[], None]:
        """A function that lets the search do one more episode, if inference has had as long as the last one took."""
        due = time.monotonic() + _FIRST_TURN_SECONDS

        def give_way() -> None:
            nonlocal due
            if (started := time.monotonic()) > due:
                due = math.inf  # the search reports its progress too, and must not then give way to itself
                self._advance(steps, (self.found.moves if self.found else 0) + 1)
                due = 2 * time.monotonic() - started

        return give_way

    def _await(self, searcher: Background[Found]) -> bool:
        """False if the process died, so that the search is still to do."""
        while not searcher.has_ended.wait(0.1):
            self._searched(searcher.count)
        return searcher.result is not None

    def _on_found(self, found: Found) -> None:
        self.found, self.moves = found, found.moves
        if found.run:
            self._has_run.set()
            if self._is_inferring:
                self.solvers.stop()
