import subprocess
from random import Random

import pytest

import aodv_smt
from aodv_smt.trusted.prover.cache import default_location
from tests.helpers import TOOL, tiny


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def verdicts():
    countdown = aodv_smt.load(spec="countdown")
    return [aodv_smt.prove(countdown, invariant=name, budget=0, infer=False).verdict for name in (None, "never_one")]


def test_a_warm_run_asks_nothing_and_variants_share(base, tmp_path):
    cold, warm, other = (aodv_smt.prove(each).effort for each in (base, base, aodv_smt.load("resolution-d")))
    assert default_location().is_relative_to(tmp_path) and default_location().exists()
    assert cold.queries_cached == warm.queries_asked == 0 and warm.queries_cached == cold.queries_asked > 0
    assert 0 < other.queries_asked < other.queries_cached


def test_a_kept_verdict_is_the_same_and_depends_on_every_input(cli, write):
    arguments = [
        "prove",
        "--spec",
        write("own.awn", tiny("a := N\nP()", "const N = 0\ntheorem t: forall x: node: x.a = 0")),
        "--format",
        "json",
    ]
    cold, warm = cli(*arguments).json, cli(*arguments).json
    assert {**cold, "effort": None} == {**warm, "effort": None} and warm["effort"]["queries_asked"] == 0
    assert cli(*arguments, "--set", "N=1").code == 1
    (kept,) = default_location().parent.glob("results/*")
    kept.write_text(kept.read_text().replace('"goals": ["t"]', '"goals": ["forged"]'))
    assert cli(*arguments).json["goals"] == ["t"]
    write("own.awn", tiny("a := 1\nP()", "theorem t: forall x: node: x.a = 0"))
    assert cli(*arguments).code == 1


def test_no_cache_neither_reads_nor_writes():
    countdown = aodv_smt.load(spec="countdown")
    aodv_smt.prove(countdown, cache=False)
    assert not default_location().exists()
    aodv_smt.prove(countdown)
    assert aodv_smt.prove(countdown, cache=False).effort.queries_cached == 0


@pytest.mark.parametrize("damage", [3, 300, 30_000])
def test_a_damaged_cache_changes_no_verdict(damage):
    assert verdicts() == ["proved", "not-inductive"]
    data, random = bytearray(default_location().read_bytes()), Random(damage)
    for _ in range(damage):
        data[random.randrange(len(data))] = random.randrange(256)
    default_location().write_bytes(data)
    assert verdicts() == ["proved", "not-inductive"]


def test_a_cache_that_cannot_be_written_changes_no_verdict(tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert verdicts() == ["proved", "not-inductive"]


def test_runs_can_share_a_cache_at_the_same_time():
    command = [*TOOL, "prove", "--spec", "countdown"]
    runs = [
        subprocess.Popen(command + extra, stdout=subprocess.DEVNULL) for extra in ([], ["--invariant", "never_one"]) * 2
    ]
    assert [run.wait() for run in runs] == [0, 1, 0, 1]
