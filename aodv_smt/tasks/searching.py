"""The search's side of the race: in a process of its own if there is a core to spare, and otherwise in turns."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import TYPE_CHECKING

from aodv_smt.frozen import frozen, replace
from aodv_smt.support.cancellation import NEVER, Cancellation, can_enforce
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.options import Options
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.verdict.goals import goals_of, lemmas_of

if TYPE_CHECKING:  # most variants are proved at once, and need not wait for these to load
    from aodv_smt.engines.search.moves import Trace
    from aodv_smt.engines.search.search import Found
    from aodv_smt.support.processes import Background

# On one core the search has this many moves to itself, which finds most loops. Then it takes turns with inference.
_HEAD_START = 120_000
_FIRST_TURN_SECONDS = 3


@frozen
class SearchTask:
    """Packets are followed only if data `may_stray` from the routing graph."""

    specification: Specification
    invariant: str | None
    options: Options
    may_stray: bool


def _episodes(task: SearchTask, jobs: int, report: Callable[[int], None]) -> Generator[Found, None, None]:
    from aodv_smt.engines.search.search import Search

    model, goals = task.specification.model, goals_of(task.specification.model, task.invariant)
    search = Search(model, goals, lemmas_of(model, goals), task.options.seed, task.may_stray)
    yield from search.steps(task.options.budget, jobs, report)


def _search_in_worker(task: SearchTask, send: Callable[[Found | int], None]) -> None:
    for found in _episodes(task, max(task.options.cores - 1, 1), send):
        send(found)


def quick_run(task: SearchTask, cancellation: Cancellation) -> Trace | None:
    """What the search finds with its head start alone, made short. It has not been replayed."""
    with closing(SearchSide(quiet, cancellation)) as search:
        search.start(replace(task, options=replace(task.options, budget=min(task.options.budget, _HEAD_START))))
        search.finish()
        return search.found.trace if search.found else None


class SearchSide:
    """`found` is the state of the search after its last whole episode."""

    def __init__(self, progress: Progress, cancellation: Cancellation) -> None:
        self._progress, self._cancellation = progress, cancellation
        self._worker: Background[Found | int] | None = None
        self._steps: Generator[Found, None, None] | None = None
        self._next_turn, self._started, self._budget = math.inf, 0.0, 0
        # Shortening a run has no checkpoints, so where no alarm can end it, it needs a process that can be killed.
        self._must_be_killable = cancellation != NEVER and not can_enforce()
        self.found: Found | None = None
        self.moves, self.seconds = 0, 0.0

    def start(self, task: SearchTask) -> None:
        """With no core to spare, the search runs in this process, and only when it is given a turn."""
        self._started, self._budget = time.monotonic(), task.options.budget
        self._steps = _episodes(task, 1, self._report) if self._budget else None
        if self._budget and (task.options.cores > 1 or self._must_be_killable):
            from aodv_smt.support.processes import Background, can_start_workers

            if can_start_workers():
                self._worker = Background(_search_in_worker, task, self._receive)

    def restart(self, task: SearchTask) -> None:
        self.close()
        self.found, self.moves = None, 0
        self.start(task)

    def has_run(self) -> bool:
        """True as soon as there is a run, before it has been made short. Any thread may ask."""
        return bool(self.found and self.found.trace)

    def take_head_start(self) -> None:
        if not self._worker:
            self._advance(_HEAD_START)
            self._next_turn = time.monotonic() + _FIRST_TURN_SECONDS

    def take_turn(self) -> None:
        """Do one more episode, if the other side has had as long as the last one took."""
        if (started := time.monotonic()) > self._next_turn:
            self._advance((self.found.moves if self.found else 0) + 1)
            self._next_turn = 2 * time.monotonic() - started

    def finish(self) -> None:
        """Search to the end of the budget, and make any run short. If the worker has died, do its work again here."""
        while self._worker and not self._worker.has_ended.wait(0.1):
            self._report(None)
        if self._steps and not (self._worker and self._worker.is_complete):
            for found in self._steps:
                self._receive(found)

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        if self._steps:
            self._steps.close()
            self.seconds = time.monotonic() - self._started
        self._worker = self._steps = None

    def _advance(self, moves: int) -> None:
        while self._steps and not self.has_run() and (not self.found or self.found.moves < moves):
            if not (found := next(self._steps, None)):
                return
            self._receive(found)

    def _receive(self, message: Found | int) -> None:
        if isinstance(message, int):
            self.moves = message
        elif message.trace or not self.has_run():
            self.found, self.moves = message, message.moves

    def _report(self, moves: int | None) -> None:
        """The search calls this between two slices of moves, so it is also where the search can be stopped."""
        if moves is not None:
            self.moves = moves
        self._cancellation.check()
        self._progress("Searching for a run", min(self.moves, self._budget), self._budget)
