"""Real processes: killed, interrupted, and on a terminal."""

import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tests.helpers import TOOL


def start(*arguments):
    return psutil.Popen(
        [*TOOL, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def descendants(process, count, name=""):
    """Waits until there are so many, of that name."""
    while process.poll() is None:
        with suppress(psutil.Error):
            everyone = process.children(recursive=True)
            if len([child for child in everyone if name in child.name()]) >= count:
                return everyone
        time.sleep(0.01)
    pytest.fail("the tool ended before it could be disturbed")


def test_a_killed_solver_is_replaced():
    process = start("prove", "--no-cache", "--jobs", "2", "--variant", "resolution-g", "--format", "json")
    for solver in descendants(process, 2, "z3"):
        solver.kill()
    assert json.loads(process.communicate()[0])["verdict"] == "proved"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("command", ["prove --variant resolution-h", "status --all"])
def test_an_interrupt_leaves_no_process(command, ending):
    process = start(*command.split(), "--no-cache", "--jobs", "2")
    children = descendants(process, 2, "z3")
    os.killpg(process.pid, ending)
    out, err = process.communicate()
    assert (process.returncode, out) == (128 + ending, "") and "Traceback" not in err
    psutil.wait_procs(children, timeout=1)  # a solver that was just starting ends when it finds its input closed
    assert [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_progress_and_colour_unless_told_otherwise(no_color):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": no_color}
    impatient = "from aodv_smt.cli import main, output; output._QUICK_SECONDS = 0; main.main()"
    command = [sys.executable, "-c", impatient, "prove", "--no-cache"]
    process = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while data := os.read(ours, 4096):
            shown += data
    os.close(ours)
    assert process.wait() == 0 and b"is loop free" in shown
    assert (b"\x1b[" in shown, b"Proving" in shown) == (not no_color, not no_color)
