"""Time whole processes, and watch their memory."""

import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

TOOL = str(Path(sys.executable).with_name("aodv-smt"))
Z3 = str(Path(sys.executable).with_name("z3"))


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.megabytes:5.0f} MB"


def once(arguments: Sequence[str], code: int = 0, environment: Mapping[str, str] | None = None) -> Measurement:
    """Memory is the peak of the resident sizes of the process and all its children, added up."""
    started, peak, ended = time.perf_counter(), 0, threading.Event()
    process = subprocess.Popen(
        [TOOL, *arguments], stdout=subprocess.PIPE, text=True, env={**os.environ, **(environment or {})}
    )

    def watch() -> None:
        nonlocal peak
        while not ended.wait(0.1):
            with suppress(psutil.Error):
                root = psutil.Process(process.pid)
                peak = max(peak, sum(each.memory_info().rss for each in (root, *root.children(recursive=True))))

    watcher = threading.Thread(target=watch)
    watcher.start()
    output = process.communicate()[0]
    seconds = time.perf_counter() - started
    ended.set()
    watcher.join()
    if process.returncode != code:
        raise SystemExit(f"aodv-smt {' '.join(arguments)} exited {process.returncode}, not {code}")
    return Measurement(seconds, peak / 1e6, output)


def median(arguments: Sequence[str], runs: int = 5, environment: Mapping[str, str] | None = None) -> Measurement:
    return summarise([once(arguments, environment=environment) for _ in range(runs)])


def summarise(runs: Sequence[Measurement]) -> Measurement:
    return Measurement(
        statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].output
    )
