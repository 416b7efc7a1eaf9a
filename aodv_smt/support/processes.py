"""Run tasks in worker processes, which can be killed at any time and never outlive their parent.

Functions, tasks and results must be fit for pickling. Workers are forked where that is safe, because they then start at
once and inherit compiled code. A process with other threads starts them afresh.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
CleanUp = Callable[[], None] | None

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGALRM}
_RETRIES = 2
_POLL_SECONDS, _CLEAN_UP_SECONDS = 0.2, 0.5
_ORPHAN_WATCH = "orphan watch"

_function: Callable[..., Any]  # in a worker, what it applies to each task; it is sent only once


def can_start_workers() -> bool:
    """Python allows a daemonic process, such as a worker of multiprocessing.Pool, no children."""
    return not multiprocessing.current_process().daemon


def ordered_map(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    jobs: int,
    lost: Callable[[Task], Result],
    clean_up: CleanUp = None,
) -> Generator[Result, None, None]:
    """The results in the order of the tasks. Closing the generator kills the workers.

    A task is drawn only when a worker is free. One that keeps killing its worker gets the result of `lost`.
    Each worker calls `clean_up` as it is ended, to release what `function` keeps between tasks.
    """
    if jobs == 1 or not can_start_workers():
        yield from map(function, tasks)
        return
    waiting = iter(tasks)
    while owed := deque(islice(waiting, jobs)):
        with _pool(function, len(owed), clean_up) as submit, suppress(futures.BrokenExecutor):
            started = deque(map(submit, owed))
            while started:
                awaited = {started[0], *(future for future in started if not future.done())}
                futures.wait(awaited, return_when=futures.FIRST_COMPLETED)
                while started and started[0].done():
                    yield started.popleft().result()
                    owed.popleft()
                for task in islice(waiting, jobs - sum(not future.done() for future in started)):
                    owed.append(task)
                    started.append(submit(task))
        # One death fails all that a pool was running, so each task still owed is tried alone to find the one at fault.
        yield from (_alone(function, task, lost, clean_up) for task in owed)


def _alone(function: Callable[[Task], Result], task: Task, lost: Callable[[Task], Result], clean_up: CleanUp) -> Result:
    for _ in range(_RETRIES):
        with _pool(function, 1, clean_up) as submit, suppress(futures.BrokenExecutor):
            return submit(task).result()
    return lost(task)


@contextmanager
def _pool(
    function: Callable[[Task], Result], size: int, clean_up: CleanUp
) -> Iterator[Callable[[Task], futures.Future[Result]]]:
    pool = futures.ProcessPoolExecutor(size, _context(), _become_worker, (os.getpid(), function, clean_up))
    try:
        yield _starting_workers()(lambda task: pool.submit(_apply, task))
    finally:
        # There is no public way to end a running task before Python 3.14, nor to give up on a half-sent result.
        _end(list(pool._processes.values()))
        pool._result_queue._writer.close()  # type: ignore[attr-defined]
        pool.shutdown()


def _apply(task: object) -> Any:
    try:
        return _function(task)
    except SystemExit:  # the pool would take it for the task's error, and keep the worker
        os._exit(1)


class Background(Generic[Result]):
    """Runs `function(task, send)` in a worker. Each message that it sends goes to `receive`, on another thread.

    If the worker dies or fails, it `has_ended` but never `is_complete`.
    """

    def __init__(
        self, function: Callable[[Task, Callable[[Result], None]], None], task: Task, receive: Callable[[Result], None]
    ) -> None:
        self.is_complete, self.has_ended = False, threading.Event()
        ours, theirs = multiprocessing.Pipe(duplex=False)
        self._process = _context().Process(target=_serve, args=(os.getpid(), function, task, theirs))
        self._listener = threading.Thread(target=self._listen, args=(ours, receive), daemon=True)
        with _starting_workers(), theirs:
            self._process.start()
            self._listener.start()

    def _listen(self, pipe: Connection, receive: Callable[[Result], None]) -> None:
        with pipe, suppress(EOFError, OSError):
            while (message := pipe.recv()) is not None:
                receive(message)
            self.is_complete = True
        self.has_ended.set()

    def close(self) -> None:
        _end([self._process])
        self._listener.join(_CLEAN_UP_SECONDS)


def _serve(parent: int, function: Callable[[Any, Callable[[Any], None]], None], task: Any, pipe: Connection) -> None:
    _become_worker(parent, function)
    with suppress(Exception):  # the parent sees that the work is not complete
        function(task, pipe.send)
        pipe.send(None)


def _context() -> Any:
    """A fork copies the locks that other threads hold. The orphan watch only sleeps, and holds none."""
    if sum(thread.name != _ORPHAN_WATCH for thread in threading.enumerate()) == 1:
        return multiprocessing.get_context("fork")
    # Python's own "spawn" would run the caller's script again in each worker.
    from loky.backend import get_context

    return get_context("loky")


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Hold back signals: until a worker has set its own handlers, Ctrl-C would make it print a traceback."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _become_worker(parent: int, function: Callable[..., Any], clean_up: CleanUp = None) -> None:
    """Leave Ctrl-C to the parent. Unwind on SIGTERM, so that the worker's own solvers and workers end too."""
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: _unwind(clean_up))
    threading.Thread(target=_end_when_orphaned, args=(parent,), name=_ORPHAN_WATCH, daemon=True).start()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)


def _unwind(clean_up: CleanUp) -> None:
    """A signal to the whole group is followed by the parent's own, which must not cut the clean-up short."""
    signal.signal(signal.SIGTERM, lambda *_: None)
    if clean_up:
        clean_up()
    sys.exit()


def _end_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_CLEAN_UP_SECONDS)
    os._exit(1)


def _end(workers: list[BaseProcess]) -> None:
    for worker in workers:
        worker.terminate()
    deadline = time.monotonic() + _CLEAN_UP_SECONDS
    for worker in workers:
        worker.join(max(0, deadline - time.monotonic()))
        if worker.pid and worker.is_alive():
            with suppress(ProcessLookupError):
                os.kill(worker.pid, signal.SIGKILL)
            worker.join()
