"""Keep idle solvers, since one takes as long to set itself up as to answer a dozen easy queries."""

from __future__ import annotations

from aodv_smt.trusted.prover.backends import Backend
from aodv_smt.trusted.prover.session import Session

_STARTED_AHEAD = 4  # solvers at most, since a small protocol needs no more


class Reserve:
    """Close it to end the solvers. It has no thread, so its owner may fork.

    A forked process may use its copy only if that was empty at the fork, since two processes must not share a solver.
    `versions` has what each solver has said of itself.
    """

    def __init__(self) -> None:
        self._idle: dict[Backend, list[Session]] = {}
        self.versions: dict[Backend, str] = {}

    def fill(self, backend: Backend, count: int) -> None:
        """Start solvers, which set themselves up while the caller does other work."""
        idle = self._idle.setdefault(backend, [])
        while len(idle) < min(count, _STARTED_AHEAD):
            idle.append(Session(backend.command, backend.warm_up))

    def take(self, backend: Backend) -> Session:
        idle = self._idle.setdefault(backend, [])
        while idle and not idle[-1].is_alive:
            idle.pop().close()
        return idle.pop() if idle else Session(backend.command)

    def put_back(self, backend: Backend, session: Session) -> None:
        self._idle.setdefault(backend, []).append(session)

    def close(self) -> None:
        sessions = [session for idle in self._idle.values() for session in idle]
        self._idle.clear()
        for session in sessions:
            session.interrupt()
        for session in sessions:
            session.close()
