"""Remember solver answers, in memory and on disk.

What is stored is a receipt: the SHA-256 of the solver's version, the exact query and the answer. An answer is
recalled by computing its receipt and finding it, so damage to the file can lose answers but cannot make one up.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from aodv_smt.support.files import cache_folder
from aodv_smt.trusted.prover.backends import Answer

if TYPE_CHECKING:  # a proof without the disk need not wait for it to load
    import sqlite3

_DECIDED: tuple[Answer, ...] = ("unsat", "sat")


def default_location() -> Path | None:
    folder = cache_folder()
    return folder / "answers-1.sqlite" if folder else None


def fingerprint(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


class Cache:
    def __init__(self, location: Path | None) -> None:
        self._location = location
        self._known: dict[str, Answer] = {}
        self._unsaved: list[tuple[str]] = []
        self._database: sqlite3.Connection | None = None

    def recall(self, query: str) -> Answer | None:
        if query not in self._known and self._location:
            receipts = {fingerprint(query, answer): answer for answer in _DECIDED}
            with self._tolerantly():
                rows = self._open().execute("SELECT receipt FROM answers WHERE receipt IN (?, ?)", list(receipts))
                found = {receipts[receipt] for (receipt,) in rows if receipt in receipts}
                if len(found) == 1:
                    self._known[query] = found.pop()
        return self._known.get(query)

    def remember(self, query: str, answer: Answer) -> None:
        if answer in _DECIDED:
            self._known[query] = answer
            self._unsaved.append((fingerprint(query, answer),))

    def save(self) -> None:
        """Also closes the file, so that no connection is open when the process forks."""
        if self._unsaved and self._location:
            with self._tolerantly(), self._open() as database:
                database.executemany("INSERT OR IGNORE INTO answers VALUES (?)", self._unsaved)
        self._unsaved.clear()
        if self._database:
            self._database.close()
            self._database = None

    def _open(self) -> sqlite3.Connection:
        import sqlite3

        assert self._location
        if not self._database:
            self._location.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._location, timeout=0.5)
            self._database.execute("PRAGMA synchronous = OFF")
            self._database.execute("CREATE TABLE IF NOT EXISTS answers (receipt TEXT PRIMARY KEY) WITHOUT ROWID")
        return self._database

    @contextmanager
    def _tolerantly(self) -> Iterator[None]:
        """A damaged file is removed, to be rebuilt. After any other trouble we do without the disk."""
        import sqlite3

        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            location, self._location = self._location, None
            if location and getattr(error, "sqlite_errorname", "") in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                with suppress(OSError):
                    location.unlink()
                    self._database, self._location = None, location
