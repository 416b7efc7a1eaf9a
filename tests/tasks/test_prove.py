"""Time limits, sample runs, and the stored run."""

import base64
import os
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import aodv_smt
from aodv_smt.engines.inference.infer import InferenceAttempt
from aodv_smt.engines.search import sample_runs, search
from aodv_smt.explain.witness import WitnessFinder
from aodv_smt.tasks import inferring, stored_runs
from aodv_smt.trusted.prover import vacuity
from aodv_smt.trusted.prover.houdini import Houdini
from aodv_smt.trusted.prover.solvers import Solvers
from tests.helpers import spec, tiny

BREAKS = tiny("a := a + 1\nP()", "theorem small: forall x: node: x.a <= 2")
HOLDS = tiny("a := 1\nP()", "theorem small: forall x: node: x.a <= 2")
ASSUMES = tiny("a := a + STEP\nP()", "const STEP = 1\nassume STEP > 0\ntheorem small: forall x: node: x.a <= 2")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def for_ever(*_, **__):
    time.sleep(600)


@pytest.mark.parametrize(
    ("text", "owner", "phase", "verdict"),
    [
        (HOLDS, Houdini, "first", "unknown"),
        (HOLDS, sample_runs, "sample", "unknown"),
        (HOLDS, vacuity, "check", "unknown"),
        (BREAKS, Houdini, "choose", "unknown"),
        (BREAKS, WitnessFinder, "__init__", "unknown"),
        (BREAKS, InferenceAttempt, "run", "unknown"),
        (BREAKS, search.Search, "run_episode", "unknown"),
        (BREAKS, search, "shrink", "refuted"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_time_limit_ends_a_phase_that_never_looks_at_the_clock(text, owner, phase, verdict, monkeypatch):
    monkeypatch.setattr(owner, phase, for_ever)
    budget = 0 if owner is InferenceAttempt else 1_000
    result = aodv_smt.prove(
        spec(text), jobs=1, cache=False, time_limit=2 if verdict == "refuted" else 0.3, budget=budget
    )
    assert (result.verdict, result.stopped) == (verdict, "time limit" if verdict == "unknown" else None)


@pytest.mark.slow
def test_a_time_limit_holds_on_another_thread():
    with ThreadPoolExecutor() as threads:
        endless = spec(tiny("a := a + 2\nP()", "theorem odd: forall x: node: x.a != 1000000001"))
        result = threads.submit(aodv_smt.prove, endless, jobs=1, infer=False, budget=10**12, time_limit=1).result()
    assert result.stopped == "time limit"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_protocol_with_assumptions_that_is_stopped_shows_where_the_proof_fails(jobs, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Houdini, "choose", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        aodv_smt.prove(spec(ASSUMES), jobs=jobs, budget=0, cache=False)
    assert [found.line for found in caught.value.result.inductions] == ["a := a + STEP"]


@pytest.mark.parametrize("command", ["prove", "report", "status --expect verdicts"])
def test_a_sample_run_that_contradicts_a_proof_is_an_internal_error(command, cli, write, monkeypatch, empty_cache):
    file, _ = write("breaks.awn", BREAKS), write("verdicts", "base proved")
    with monkeypatch.context() as patch:
        patch.setattr(Solvers, "decide", lambda _, batches, *a, **k: [["unsat"] * len(b.goals) for b in batches])
        outcome = cli(*command.split(), "--spec", file)
    assert (outcome.code, outcome.out) == (3, "") and outcome.err.startswith("internal error: the solver proved small")
    assert cli("prove", "--spec", file, "--jobs", "1").code == 1


def test_a_sample_run_that_the_interpreter_does_not_confirm_is_no_error(monkeypatch):
    monkeypatch.setattr(sample_runs, "sample", lambda *_: sample_runs.SampleRuns(breaking=["nodes A B"]))
    assert aodv_smt.prove(spec(HOLDS), cache=False).verdict == "proved"


def test_sample_runs_see_a_routing_loop_and_only_the_lines_that_can_fire():
    model = aodv_smt.load("no-increment", spec="dsdv").model
    assert sample_runs.sample(model, model.routing).breaking
    lines = "[a > 5]\n    @never a := 0\n    P()\n+ [otherwise]\n    @always a := 1\n    P()"
    fired = sample_runs.sample(spec(tiny(lines)).model, []).fired_lines
    assert "always" in fired and "never" not in fired


@pytest.mark.slow
def test_a_second_command_replays_the_stored_run(monkeypatch, empty_cache):
    first = aodv_smt.prove(aodv_smt.load(spec="rip"), jobs=1)
    monkeypatch.setattr(search.Search, "steps", lambda *_: pytest.fail("it searched again"))
    monkeypatch.setattr(inferring, "infer", lambda *_: pytest.fail("it tried to infer lemmas"))
    second = aodv_smt.prove(aodv_smt.load(spec="rip"), jobs=1)
    assert first.effort.moves > 0 == second.effort.moves
    assert first.to_dict() | {"effort": 0} == second.to_dict() | {"effort": 0}
    with pytest.raises(pytest.fail.Exception):
        aodv_smt.prove(aodv_smt.load(spec="rip"), jobs=1, seed=1)


def test_a_stored_run_that_breaks_nothing_is_searched_for_again(monkeypatch, empty_cache):
    first = aodv_smt.prove(spec(BREAKS), jobs=1)
    monkeypatch.setattr(stored_runs, "loads", lambda _: search.Found(1, search.Trace(1, ()), ["nodes A"]))
    assert aodv_smt.prove(spec(BREAKS), jobs=1).counterexample == first.counterexample


def test_only_records_are_read_from_the_cache():
    assert stored_runs.loads(base64.b64encode(pickle.dumps(os.getpid)).decode()) is None
    assert stored_runs.loads("damaged") is None
