"""Two solvers, and solvers that misbehave."""

import sys
from contextlib import closing
from importlib.util import find_spec

import pytest

import aodv_smt
from aodv_smt.trusted.prover import backends, solvers
from aodv_smt.trusted.prover.session import Session

needs_cvc5 = pytest.mark.skipif(not find_spec("cvc5"), reason="cvc5 is not installed")

FAKE = """
import os, sys, time
for line in sys.stdin:
    if line.startswith("(get-info"):
        print('(:version "fake")')
    elif line.startswith("(check-sat"):
        {}
    elif line.startswith("(echo"):
        print("<end>", flush=True)
"""


@pytest.fixture
def fake(monkeypatch):
    """Puts a script in the place of one solver."""
    monkeypatch.setattr(solvers, "GRACE_SECONDS", 0.05)

    def install(on_check, name="z3"):
        real = backends.backend
        command = (sys.executable, "-S", "-c", FAKE.format(on_check))
        monkeypatch.setattr(
            backends, "backend", lambda asked: backends.Backend(name, command) if asked == name else real(asked)
        )

    return install


@pytest.mark.parametrize(
    "on_check",
    ['print("unknown")', "time.sleep(600)", "os._exit(1)", 'print("(error)"); print("unsat")', "pass"],
    ids=["unknown", "hangs", "dies", "error", "silent"],
)
def test_no_answer_is_no_proof(cli, fake, on_check):
    fake(on_check)
    outcome = cli(
        "prove",
        "--spec",
        "countdown",
        "--no-cache",
        "--timeout",
        "0.05",
        "--budget",
        "0",
        "--no-infer",
        "--format",
        "json",
    )
    assert (outcome.code, outcome.json["verdict"]) == (3, "unknown")
    assert {each["status"] for each in outcome.json["conditions"]} == {"unknown"}


def test_the_solvers_own_error_is_quoted(cli, fake):
    fake('sys.exit("out of memory")')
    outcome = cli("prove", "--spec", "countdown", "--no-cache", "--budget", "0", "--no-infer")
    assert outcome.code == 3 and "z3: out of memory" in outcome.out and "--timeout" not in outcome.out


def test_a_real_timeout_gives_unknown(cli):
    outcome = cli("prove", "--no-cache", "--timeout", "0.001", "--budget", "0", "--no-infer")
    assert outcome.code == 3 and outcome.out.startswith("unknown:")
    # Z3 sometimes fails outright when it is cancelled so early. Its own words then take the place of the advice.
    assert ("--timeout" in outcome.out) != ("The solver failed. z3:" in outcome.out)


def test_a_solver_that_finds_everything_contradictory_proves_nothing(cli, fake):
    fake('print("unsat")')
    outcome = cli("prove", "--spec", "countdown", "--no-cache", "--format", "json")
    assert (outcome.code, outcome.json["verdict"], outcome.json["vacuity"]["initial_state"]) == (3, "unknown", False)
    assert outcome.json["lemmas"] == []


def test_disagreement_is_a_loud_error(cli, fake):
    fake('print("sat")', "cvc5")
    outcome = cli("prove", "--spec", "countdown", "--no-cache", "--cross-check")
    assert (outcome.code, outcome.out) == (3, "")
    assert "DISAGREE" in outcome.err and "z3 says unsat but cvc5 says sat" in outcome.err


def test_a_cross_check_needs_both_answers(cli, fake):
    fake('print("unknown")', "cvc5")
    outcome = cli(
        "prove", "--spec", "countdown", "--no-cache", "--cross-check", "--budget", "0", "--no-infer", "--format", "json"
    )
    assert (outcome.code, outcome.json["verdict"]) == (3, "unknown")


def test_unsat_on_a_few_nodes_is_never_trusted():
    assert {attempt.trusted for attempt in solvers.EXPECTING_UNSAT if "datatype" in attempt.sorts} == {("sat",)}


@needs_cvc5
@pytest.mark.slow
def test_both_solvers_prove_the_base(base):
    result = aodv_smt.prove(base, cross_check=True)
    assert result.verdict == "proved" and set(result.solvers) == {"z3", "cvc5"} and len(result.spec_hash) == 64


@needs_cvc5
def test_cvc5_finds_the_same_failures():
    z3, cvc5 = (
        aodv_smt.prove(aodv_smt.load(spec="countdown"), invariant="never_one", solver=each) for each in backends.NAMES
    )
    assert z3.verdict == cvc5.verdict == "refuted" and z3.conditions == cvc5.conditions


def pigeons(count):
    """More pigeons than holes. That is unsatisfiable, and the work to show it grows very fast with the count."""
    names = [f"p{rank}" for rank in range(count)]
    bounds = "".join(f"(declare-const {name} Int)(assert (<= 1 {name} {count - 1}))" for name in names)
    return f"{bounds}(assert (distinct {' '.join(names)}))\n"


def test_the_first_try_ends_by_itself_and_leaves_the_solver_fit_for_the_next_query():
    z3 = backends.backend("z3")
    with closing(Session(z3.command)) as session:
        script = z3.script(backends.BY_PATTERNS, "", "", [pigeons(14), pigeons(3)], 0.02)
        assert session.ask_within(*script, 60) == ["unknown", "unsat"]


def test_the_longest_timeout_is_one_that_the_solver_takes():
    result = aodv_smt.prove(aodv_smt.load(spec="countdown"), timeout=86_400, cache=False)
    assert (result.verdict, result.solver_errors) == ("proved", [])
