import os
import signal
import threading
import time
from contextlib import closing

import psutil
import pytest

from aodv_smt.errors import InputError
from aodv_smt.support.processes import ordered_map


def test_a_killed_worker_is_retried_and_then_given_up(tmp_path):
    def fragile(task):
        if task == "always" or (task == "once" and not (tmp_path / task).exists()):
            (tmp_path / task).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return task.upper()

    results = ordered_map(fragile, ["a", "once", "always", "b", "c"], 2, lambda task: "lost")
    assert list(results) == ["A", "ONCE", "lost", "B", "C"]


def test_an_error_in_a_worker_reaches_the_caller():
    def refuse(task):
        raise InputError(task)

    with pytest.raises(InputError, match="first"):
        list(ordered_map(refuse, ["first", "second"], 2, str))


def test_closing_the_map_ends_busy_workers_and_leaves_no_thread():
    threads, children = threading.active_count(), psutil.Process().children()
    with closing(ordered_map(time.sleep, [0, 600, 600], 2, str)) as results:
        assert next(results) is None
    assert threading.active_count() == threads and set(psutil.Process().children()) <= set(children)


def test_each_worker_cleans_up_as_it_ends(tmp_path):
    results = ordered_map(lambda _: os.getpid(), range(8), 2, str, lambda: (tmp_path / str(os.getpid())).touch())
    workers = set(results)
    assert os.getpid() not in workers and workers <= {int(file.name) for file in tmp_path.iterdir()}
