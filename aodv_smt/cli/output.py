"""Results go to stdout and progress to stderr. Both are plain in a pipe and under NO_COLOR."""

from __future__ import annotations

import json
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from aodv_smt.support.files import write_atomically
from aodv_smt.support.progress import Progress, quiet

_QUICK_SECONDS, _REDRAW_SECONDS = 0.5, 0.08
_QUIET_SECONDS = 10  # between two lines of progress where there is no terminal to draw on


def _is_fancy(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def plain(line: str) -> str:
    return re.sub(r"\x1b\[[0-9;]*m", "", line)


def print_lines(lines: Iterable[str]) -> None:
    text = "\n".join(lines)
    print(text if _is_fancy(sys.stdout) else plain(text), flush=True)


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=1), flush=True)


def write(file: Path, text: str) -> None:
    write_atomically(file, text)
    note(f"Wrote {file}.")


def note(text: str) -> None:
    """Print to stderr. No result depends on a note, so one that cannot be written is dropped."""
    with suppress(OSError, ValueError):
        print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(quiet_seconds: float = _QUIET_SECONDS) -> Iterator[Progress]:
    """A bar on a terminal, and an occasional line elsewhere. Quick work shows nothing, and never imports rich."""
    is_fancy, shown = _is_fancy(sys.stderr), time.monotonic()
    draw: Progress = quiet

    def update(phase: str, done: int, total: int | None) -> None:
        nonlocal shown, draw
        pause = quiet_seconds if not is_fancy else _QUICK_SECONDS if draw is quiet else _REDRAW_SECONDS
        if time.monotonic() - shown > pause:
            if not is_fancy:
                note(f"{phase}: {done:,}" + (f" of {total:,}" if total else ""))
            elif draw is quiet:
                draw = stack.enter_context(_bar())
            draw(phase, done, total)
            shown = time.monotonic()

    with ExitStack() as stack:
        yield update


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    # Redrawn by hand: a drawing thread and forked workers do not mix.
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task, shown = bar.add_task("Starting", total=None), ""

        def update(phase: str, done: int, total: int | None) -> None:
            nonlocal task, shown
            if phase != shown:
                bar.remove_task(task)
                task, shown = bar.add_task(phase, total=total, completed=done), phase
            bar.update(task, completed=done, total=total, refresh=True)

        yield update
