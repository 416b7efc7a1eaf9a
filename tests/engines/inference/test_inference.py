"""Proofs with no lemma from the user. Each verdict here is the ordinary prover's."""

import subprocess
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aodv_smt
from aodv_smt.engines.inference import infer, ranking
from aodv_smt.engines.search.search import Search
from tests.helpers import Z3, case, spec
from tests.soundness.generator import expressions


def test_aodv_is_proved_on_a_page_and_the_lemmas_can_be_saved(cli, tmp_path):
    outcome = cli("prove", "--without-lemmas", "--budget", "0", "--save-lemmas", "found.awn", "--format", "json")
    assert outcome.code == 0 and outcome.json["scope"] == "packets"
    assert [row["inferred"] for row in outcome.json["invariants"]] == [True] * len(outcome.json["lemmas"]) + [False]
    assert len((tmp_path / "found.awn").read_text().splitlines()) <= 66
    assert cli("prove", "--without-lemmas", "--no-infer", "--budget", "0").code == 3
    for others in (["--without-lemmas"], []):
        assert cli("prove", "--no-infer", "--strict", "--lemmas", "found.awn", *others).code == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "protocol"),
    [("double-cost", None), ("etx", None), ("flat-metric", None), (None, "dsdv"), ("babel-stays-selected", "babel")],
)
def test_the_cases_are_proved(variant, protocol):
    result = aodv_smt.prove(aodv_smt.load(variant and case(variant), spec=protocol and case(protocol)), budget=0)
    assert result.verdict == "proved" and result.inferred.proved == result.lemmas != []


@pytest.mark.parametrize(
    "protocol", ["rpl", "pathvec", "successors", "shared-paths", "default-route", "own-number", "hold-down"]
)
def test_protocols_of_each_kind_are_proved_without_a_lemma(protocol):
    result = aodv_smt.prove(aodv_smt.load(spec=case(protocol)), budget=0, jobs=1)
    assert result.verdict == "proved" and result.inferred.proved == result.lemmas != []


def test_a_root_that_is_only_named_by_first_is_found():
    result = aodv_smt.prove(aodv_smt.load(spec=case("rann"), constants={"ADD_FIRST": True}), budget=0, jobs=1)
    assert result.verdict == "proved"


@pytest.mark.parametrize(("kept", "inferred"), [(slice(0, 3), []), (slice(0, 2), ["about_node"])])
def test_only_what_the_users_lemmas_lack_is_inferred(tmp_path, kept, inferred):
    (tmp_path / "some.awn").write_text("\n".join(Path(case("rpl-lemmas")).read_text().splitlines()[kept]))
    result = aodv_smt.prove(aodv_smt.load(spec=case("rpl"), lemmas=tmp_path / "some.awn"), budget=0, jobs=1)
    assert result.verdict == "proved" and result.inferred.proved == inferred
    assert "order loop_free by" in result.inferred.text and {"a", "b"} <= set(result.lemmas)


@pytest.mark.slow
def test_a_false_lemma_of_the_users_does_not_stand_in_the_way(tmp_path):
    (tmp_path / "false.awn").write_text("invariant small: forall x: node: x.s.version < 1000")
    result = aodv_smt.prove(aodv_smt.load(spec=case("rpl"), lemmas=tmp_path / "false.awn"), budget=0, jobs=1)
    assert result.verdict == "proved" and "small" not in result.lemmas


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "protocol", "sign"),
    [
        (case("zero-cost"), "babel", "since("),
        ("rfc3561-repaired", None, "exists p"),
        (None, case("storing"), "x.state"),
        (None, case("dual-full"), "taken("),
        (None, "dual", "taken("),
    ],
)
def test_ages_deadlines_default_routes_and_queries_are_inferred(variant, protocol, sign):
    result = aodv_smt.prove(aodv_smt.load(variant, spec=protocol, without_lemmas=True), budget=0)
    assert result.verdict == "proved" and sign in result.inferred.text


@pytest.mark.slow
def test_a_proof_does_not_hang_on_the_order_of_two_lines():
    result = aodv_smt.prove(aodv_smt.load(case("babel-fd-swapped"), spec=case("babel")), budget=0)
    assert result.verdict == "proved" and result.in_blocks and "settled invariant" in result.inferred.text


def test_jobs_change_nothing_and_export_covers_the_inferred_lemmas(cli, tmp_path):
    one, other = (
        aodv_smt.prove(aodv_smt.load(spec=case("dsdv")), jobs=jobs, budget=2_000, cache=False) for jobs in (1, 3)
    )
    assert one.inferred == other.inferred and one.conditions == other.conditions
    assert cli("export", "out", "--spec", case("dsdv")).code == 0
    files = [file.read_text() for file in (tmp_path / "out").glob("*.smt2")]
    answers = subprocess.run([Z3, "-in"], input="(reset)\n".join(files), capture_output=True, text=True)
    assert answers.stdout.split() == ["unsat"] * len(one.conditions)


@pytest.mark.slow
def test_a_wrong_guess_proves_nothing(monkeypatch):
    guess = infer.Guess((["lie: false"],), ())
    monkeypatch.setattr(infer.InferenceAttempt, "run", lambda *arguments: guess)
    specification = aodv_smt.load(case("dsdv-may"), spec=case("dsdv"))
    result = aodv_smt.prove(specification, budget=0, cache=False)
    assert result.verdict == "not-inductive" and len(result.inferred.failed) == len(
        infer.bounds_for(specification.model, specification.model.routing)
    )


@pytest.mark.slow
def test_an_undecided_verdict_says_what_was_tried_and_what_is_true(cli):
    outcome = cli("prove", "--spec", case("dsdv"), "--variant", case("dsdv-may"), "--budget", "0")
    assert outcome.code == 3 and "Counterexample to induction" in outcome.out
    assert "Inference found no proof with" in outcome.out and "These lemmas are proved all the same" in outcome.out
    assert "An order is missing" in outcome.out and "'order loop_freedom by closer'" in outcome.out


@pytest.mark.slow
def test_a_missing_lemma_is_told_from_a_missing_order(cli, write):
    event = "    + @forget [seq > 900]\n        rt := {}\n        MAIN()\n"
    rare = Path(case("default-route")).read_text().replace("def forwards", f"{event}def forwards")
    outcome = cli("prove", "--spec", write("rare.awn", rare), "--budget", "0")
    text = " ".join(outcome.out.split())
    assert outcome.code == 3 and "A lemma is missing" in text and "x.rt[d].seq rises" in text
    assert "The line in the way is" in text and "edges-climb is the condition that" in text and "--lemmas mine" in text


def test_a_time_limit_ends_in_unknown(cli):
    outcome = cli("prove", "--variant", case("flat-metric"), "--no-cache", "--time-limit", "0.5", "--format", "json")
    assert (outcome.code, outcome.json["verdict"], outcome.json["stopped"]) == (3, "unknown", "time limit")


@pytest.mark.parametrize(("protocol", "is_early"), [("dual", True), ("aodv", False), ("babel", False)])
def test_messages_under_way_come_early_only_if_a_node_counts_answers(protocol, is_early):
    model = aodv_smt.load(spec=protocol, without_lemmas=True).model
    rounds = infer.bounds_for(model, model.routing)
    assert next(bounds for bounds in rounds if bounds.channels or bounds.offsets).channels == is_early
    assert set(rounds) == set(infer.BOUNDS) - {infer.ORDER_ALONE, infer.DEADLINES}


def test_an_order_is_fitted_only_if_one_exists():
    assert ranking.fit([(1, 1, 0), (0, -1, 1), (1, -1, -1)], 3) == ((0, 1), (1, -1))
    assert ranking.fit([(1, -1), (-1, 1)], 2) is ranking.fit([(0, 0)], 2) is None


@pytest.mark.slow
def test_nothing_generated_is_both_proved_and_refuted():
    verdicts = []

    @settings(max_examples=12)
    @given(st.integers(0, 2**32))
    def check(seed):
        text = expressions.specification(Random(seed)).split("theorem anything")[0]
        specification = spec(f"{text}theorem goal: {Random(seed).choice(expressions.CLAIMS[:9])}")
        verdicts.append(aodv_smt.prove(specification, budget=0, time_limit=2, jobs=1).verdict)
        model = specification.model
        found = any(found.trace for found in Search(model, model.properties, [], 0).steps(1_000, 1, lambda _: None))
        assert not (found and verdicts[-1] == "proved")

    check()
    assert "proved" in verdicts and len(set(verdicts)) > 1
