"""Results go to stdout and progress to stderr. Both are plain in a pipe and under NO_COLOR."""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from rich.text import Text

    from aodv_smt.prover.houdini import Progress

_REDRAW_SECONDS = 0.08


def _is_fancy(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def print_lines(lines: Iterable[Text]) -> None:
    if not _is_fancy(sys.stdout):
        print("\n".join(line.plain for line in lines))
        return
    from rich.console import Console

    Console(soft_wrap=True).print(*lines, sep="\n")


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=1))


def note(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not _is_fancy(sys.stderr):
        yield lambda phase, done, total: None
        return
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
        task, drawn, shown = bar.add_task("Starting", total=None), time.monotonic(), ""

        def update(phase: str, done: int, total: int | None) -> None:
            nonlocal task, drawn, shown
            if phase != shown:
                bar.remove_task(task)
                task, shown = bar.add_task(phase, total=total, completed=done), phase
            bar.update(task, completed=done, total=total)
            if time.monotonic() - drawn > _REDRAW_SECONDS:
                bar.refresh()
                drawn = time.monotonic()

        yield update
