"""Stop work whose time is up, or whose result is no longer wanted."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from aodv_smt.frozen import frozen, replace

_POLL_SECONDS, _GRACE_SECONDS = 0.05, 0.25


class Stopped(Exception):
    """The work is no longer wanted: its time is up, or the verdict has been reached in another way."""


@frozen
class Cancellation:
    """A token that says when to stop: at a `deadline` on the monotonic clock, or once the work `is_unwanted`."""

    deadline: float = math.inf
    is_unwanted: Callable[[], bool] | None = None

    def within(self, seconds: float | None) -> "Cancellation":
        return self if seconds is None else replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def is_due(self) -> bool:
        return time.monotonic() > self.deadline or bool(self.is_unwanted and self.is_unwanted())

    def check(self) -> None:
        if self.is_due():
            raise Stopped

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """If the block has not stopped by itself just after the deadline, raise `Stopped` in it, as Ctrl-C would.

        Unless `can_enforce`, the work stops only at its next `check`.
        """
        if self.deadline == math.inf or not can_enforce():
            yield
            return
        previous = signal.signal(signal.SIGALRM, _stop)
        try:
            signal.setitimer(signal.ITIMER_REAL, max(self.deadline - time.monotonic(), 0) + _GRACE_SECONDS)
            yield
        finally:
            try:
                signal.setitimer(signal.ITIMER_REAL, 0)
            finally:
                signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)


NEVER = Cancellation()


def can_enforce() -> bool:
    """It takes a signal, so it works only on the main thread, and only if the caller has set no alarm of its own."""
    return threading.current_thread() is threading.main_thread() and not signal.getitimer(signal.ITIMER_REAL)[0]


def _stop(*_: object) -> None:
    raise Stopped


@contextmanager
def whenever(condition: Callable[[], bool], action: Callable[[], None]) -> Iterator[None]:
    """During the block, another thread calls `action` as soon as the condition holds."""
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(_POLL_SECONDS):
            if condition():
                return action()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
