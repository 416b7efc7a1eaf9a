"""Decide batches of queries on all cores, with the cache, on one solver or on two that must agree."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from aodv_smt.errors import SolverError
from aodv_smt.support.cancellation import Stopped
from aodv_smt.trusted.prover.backends import BY_PATTERNS, END, IN_FULL, ON_FEW_NODES, Answer, Backend, Strategy
from aodv_smt.trusted.prover.cache import Cache, fingerprint
from aodv_smt.trusted.prover.conditions import Batch
from aodv_smt.trusted.prover.reserve import Reserve
from aodv_smt.trusted.prover.session import Session

EXPECTING_UNSAT = (BY_PATTERNS, *ON_FEW_NODES, IN_FULL)
EXPECTING_SAT = (*ON_FEW_NODES, IN_FULL)
GRACE_SECONDS = 2.0

Result = TypeVar("Result")


class Solvers:
    """Use it in a `with` block, which may be entered again. Outside one it has no thread or open file.

    Nor has it any process, unless it is given a `reserve`, in which idle solvers then stay.
    `asked` and `recalled` have the distinct queries, by where their answer came from. `complaints` has what a solver
    said in the place of an answer.
    """

    def __init__(
        self, backends: Sequence[Backend], cache: Cache, jobs: int, timeout: float, reserve: Reserve | None = None
    ) -> None:
        self.timeout = timeout
        self.asked, self.recalled = set[str](), set[str]()
        self._backends = backends
        self._cache = cache
        self.jobs = jobs
        self.complaints: dict[str, None] = {}
        self._lock = threading.Lock()
        self._reserve, self._owns_reserve = reserve or Reserve(), not reserve
        self._running: set[Session] = set()
        self._is_closed = False
        self.versions: dict[str, str] = {}

    def __enter__(self) -> Solvers:
        self._threads, self._is_closed = ThreadPoolExecutor(self.jobs), False
        try:
            for backend in self._backends:
                known = self._reserve.versions
                self.versions[backend.name] = known[backend] = known.get(backend) or self._version(backend)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        self._threads.shutdown(cancel_futures=True)
        for session in self._running:
            session.close()
        self._running = set()
        if self._owns_reserve:
            self._reserve.close()
        self._cache.save()

    def stop(self) -> None:
        """End all queries. Any thread may call this; whoever waits for an answer gets `Stopped`."""
        with self._lock:
            self._is_closed = True
            running = tuple(self._running)
        for session in running:
            session.kill()

    def decide(
        self,
        batches: Iterable[Batch],
        strategies: Sequence[Strategy] = EXPECTING_UNSAT,
        advance: Callable[[int], None] = lambda done: None,
    ) -> list[list[Answer]]:
        """For each batch, an answer per goal. With two solvers, unsat means that both said so."""
        results, done = [], 0
        for answers in self.begin(batches, strategies):
            results.append(answers)
            done += len(answers)
            advance(done)
        return results

    def begin(
        self, batches: Iterable[Batch], strategies: Sequence[Strategy] = EXPECTING_UNSAT
    ) -> Iterator[list[Answer]]:
        """Like `decide`, but it returns once the batches are handed out. Each is waited for as it is read."""
        started = [[self._start(backend, batch, strategies) for backend in self._backends] for batch in batches]
        opinions = ([collect() for collect in collectors] for collectors in started)
        return ([self._agree(answers) for answers in zip(*one, strict=True)] for one in opinions)

    def submit(self, task: Callable[[], Result]) -> Future[Result]:
        return self._threads.submit(task)

    @contextmanager
    def session(self, backend: Backend, is_fresh: bool = False) -> Iterator[Session]:
        """A fresh process has no history that could sway the model that it finds, and is not used again."""
        with self._lock:
            if self._is_closed:
                raise Stopped
            session = Session(backend.command) if is_fresh else self._reserve.take(backend)
            self._running.add(session)
        try:
            yield session
        except BaseException:  # it may still owe an answer, which must not be taken for the next query's
            session.kill()
            raise
        finally:
            self._release(backend, session, is_fresh)

    def _release(self, backend: Backend, session: Session, is_fresh: bool) -> None:
        with self._lock:
            if self._is_closed:
                raise Stopped
            if session.failure:
                self._complain(backend, session.failure)
            if session.is_alive and not is_fresh:
                self._reserve.put_back(backend, session)
            else:
                session.close()
            self._running.remove(session)

    def _complain(self, backend: Backend, text: str) -> None:
        self.complaints[f"{backend.name}: {' '.join(text.split())[:300]}"] = None

    def _version(self, backend: Backend) -> str:
        for is_fresh in (False, True):
            with self.session(backend, is_fresh) as session:
                replies = session.ask(f"(get-info :version)\n{END}", 30)
            if replies and replies[0].startswith('(:version "'):
                return replies[0].split('"')[1]
        reason = " ".join(replies) or session.failure or "it does not answer"
        raise SolverError(f"{backend.name} does not start ({' '.join(backend.command)}): {reason}")

    def _start(self, backend: Backend, batch: Batch, strategies: Sequence[Strategy]) -> Callable[[], list[Answer]]:
        shared = fingerprint(backend.name, self.versions[backend.name], batch.background, batch.premises)
        queries = [fingerprint(shared, goal) for goal in batch.goals]
        answers = {query: answer for query in queries if (answer := self._cache.recall(query))}
        missing = {query: rank for rank, query in enumerate(queries) if query not in answers}
        self.recalled |= answers.keys() - self.asked
        self.asked |= missing.keys()
        future = self.submit(lambda: self._solve(backend, batch, missing, strategies)) if missing else None

        def collect() -> list[Answer]:
            for query, answer in (future.result() if future else {}).items():
                answers[query] = answer
                self._cache.remember(query, answer)
            return [answers.get(query, "unknown") for query in queries]

        return collect

    def _solve(
        self, backend: Backend, batch: Batch, goals: dict[str, int], strategies: Sequence[Strategy]
    ) -> dict[str, Answer]:
        """A solver that dies or overruns loses only the query it was on, and that one gets the next strategy.

        `goals` has the rank in the batch of each query to be asked.
        """
        answers: dict[str, Answer] = {}
        for strategy in strategies:
            seconds = self.timeout if strategy is IN_FULL else self.timeout / 5
            waiting = [query for query in goals if query not in answers]
            if waiting and strategy.seeks_models and batch.plain:
                batch = batch.plain()
            while waiting:
                asked = [batch.goals[goals[query]] for query in waiting]
                setting, script = backend.script(strategy, batch.background, batch.premises, asked, seconds)
                with self.session(backend) as session:
                    replies = session.ask_within(setting, script, seconds + GRACE_SECONDS)
                    for rank, (query, reply) in enumerate(zip(waiting, replies, strict=False)):
                        if reply not in ("sat", "unsat", "unknown"):  # after an error, no later answer can be trusted
                            self._complain(backend, reply or "it gave no answer")
                            session.kill()
                            del replies[rank:]
                            break
                        if reply in strategy.trusted:
                            answers[query] = "unsat" if reply == "unsat" else "sat"
                del waiting[: len(replies) + 1]
        return answers

    def _agree(self, answers: Sequence[Answer]) -> Answer:
        if "sat" in answers and "unsat" in answers:
            said = " but ".join(
                f"{backend.name} says {answer}" for backend, answer in zip(self._backends, answers, strict=True)
            )
            raise SolverError(f"THE SOLVERS DISAGREE on one condition: {said}. Nothing is proved.")
        return "sat" if "sat" in answers else "unknown" if "unknown" in answers else "unsat"
