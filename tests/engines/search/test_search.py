import os
import pickle
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aodv_smt
from aodv_smt.engines.search import scripts
from aodv_smt.engines.search.goal_checker import play
from aodv_smt.engines.search.moves import Trace, TransitionSystem
from aodv_smt.engines.search.search import Episode, Found, Search
from aodv_smt.engines.search.walk import Walker
from aodv_smt.engines.shapes import Shapes
from aodv_smt.trusted.verdict.goals import lemmas_of
from benchmarks import mutants
from tests.helpers import case, spec, tiny
from tests.soundness.generator import expressions


def test_the_loop_is_short_and_replays(refuted, base):
    found = refuted.counterexample
    assert refuted.verdict == "refuted" and len(found.run.nodes) <= 5
    assert sum(line.startswith(("handle", "flush")) for line in found.scenario) <= 20
    loops = aodv_smt.simulate(aodv_smt.load("resolution-a"), found.scenario).loops
    assert (loops[0].destination, loops[0].cycle) == (found.destination, found.cycle)
    assert aodv_smt.simulate(base, found.scenario).loops == []
    broken = [violation.invariant for violation in found.run.violations]
    assert broken[0] == "no_self_entry" and "numbers_never_drop" in broken and broken[-1] == "loop_freedom"


def test_a_run_ends_the_proving_and_its_broken_lemmas_count_as_dropped(refuted):
    dropped = {lemma.invariant: lemma.optional for lemma in refuted.dropped}
    assert dropped["no_self_entry"] and not dropped["numbers_never_drop"] and "even_means_valid" not in dropped
    assert refuted.inductions[0].violation.invariant == "numbers_never_drop"


@pytest.mark.slow
def test_the_seed_decides_the_run_and_jobs_do_not():
    specification = aodv_smt.load("unknown-reset")
    runs = [aodv_smt.prove(specification, seed=seed, jobs=jobs) for seed, jobs in ((1, 1), (1, 3), (2, 3))]
    one, same, other = (result.counterexample.scenario for result in runs)
    assert one == same != other and runs[0].inductions == runs[1].inductions
    assert (runs[0].dropped, runs[0].conditions) == (runs[1].dropped, runs[1].conditions)


def test_an_episode_and_its_result_can_be_sent_to_another_process():
    model = aodv_smt.load(spec=case("pick")).model
    episode = pickle.loads(pickle.dumps(Episode(0, 2_000)))
    one, other = (Search(model, model.properties, [], 0).run_episode(episode) for _ in range(2))
    assert one.trace and pickle.loads(pickle.dumps(one)) == other


def test_a_search_that_dies_after_its_find_is_done_again(monkeypatch):
    specification, parent, present = aodv_smt.load("break-keep"), os.getpid(), Search._present
    expected = aodv_smt.prove(specification, jobs=2).counterexample.scenario
    monkeypatch.setattr(Search, "_present", lambda *given: present(*given) if os.getpid() == parent else os._exit(1))
    assert aodv_smt.prove(specification, jobs=2).counterexample.scenario == expected


def test_the_older_invariant_falls_as_in_figure_1(base):
    result = aodv_smt.prove(base, invariant="bhargavan")
    assert result.verdict == "refuted" and not result.about_loops and result.counterexample.destination is None
    run = result.counterexample.run
    (broken,) = run.violations
    entry, dip = broken.witnesses["r"], broken.witnesses["dip"]
    assert len(run.nodes) == 3 and not entry["valid"] and entry["dsn"] > run.tables[entry["nhip"]][dip]["dsn"]


def test_a_step_property_is_refuted_by_a_run():
    result = aodv_smt.prove(aodv_smt.load("unknown-reset"), invariant="5.2")
    assert result.verdict == "refuted" and result.counterexample.invariant == "numbers_never_drop"


def test_a_run_that_does_not_replay_refutes_nothing(monkeypatch):
    harmless = Found(1, Trace(2, ()), ["nodes A B", "inject A B", "handle A"])
    monkeypatch.setattr(Search, "steps", lambda *arguments: iter([harmless]))
    assert aodv_smt.prove(aodv_smt.load("resolution-a"), infer=False, cache=False).verdict == "not-inductive"


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(["generated", "timed", "aodv", "babel", "rip", "rfc3561", "ns-3-full"]))
@pytest.mark.slow
def test_a_walk_and_its_scenario_end_in_the_same_state(seed, name):
    random = Random(seed)
    if name in ("generated", "timed"):
        model = spec(expressions.specification(random, name == "timed")).model
    else:
        model = (aodv_smt.load(name) if name in ("rfc3561", "ns-3-full") else aodv_smt.load(spec=name)).model
    system, shapes = TransitionSystem(model), Shapes(model, model.routing)
    state, walker = system.start(3), Walker(system, shapes, random)
    run = Trace(3, tuple(filter(None, [walker.step(state, 0, None) for _ in range(50)])))
    assert run.moves and system.replay(run)[1] == run.moves
    assert play(system, scripts.scenario(system, run)).network.world.variables == state.world.variables


@pytest.mark.parametrize(
    ("variant", "protocol", "most_nodes"),
    [
        ("wrap", None, 4),
        ("hello-overwrites", None, 4),
        ("dsdv-may", "dsdv", 3),
        ("rip-split", "rip", 4),
        ("babel-non-strict", "babel", 4),
    ],
)
@pytest.mark.slow
def test_loops_are_found_without_a_lemma_from_the_user(variant, protocol, most_nodes):
    specification = aodv_smt.load(case(variant), spec=protocol and case(protocol))
    found = aodv_smt.prove(specification, infer=False).counterexample
    assert len(found.run.nodes) <= most_nodes and aodv_smt.simulate(specification, found.scenario).loops
    assert len(found.scenario) < 90
    rounds = [int(line.split()[1]) for line in found.scenario if line.startswith("repeat ")]
    assert (sum(rounds) > 20) == (variant == "wrap")
    assert any(" choose " in line for line in found.scenario) == (variant == "dsdv-may")


def test_a_protocol_without_any_lemma_is_guided_by_its_own_edges():
    specification = aodv_smt.load(spec="hwmp", without_lemmas=True)
    model = specification.model
    *_, found = Search(model, model.routing, [], 0).steps(150_000, 1, lambda _: None)
    assert len(found.trace.moves) <= 14 and aodv_smt.simulate(specification, found.scenario).loops


def test_every_member_of_a_pick_is_tried_and_the_run_is_the_shortest(cli):
    outcome = cli("prove", "--spec", case("pick"))
    assert outcome.code == 1 and "(1 node, 1 handler run; shortest on 1 node)" in outcome.out


def test_a_rule_that_fires_at_a_gap_is_reached():
    found = aodv_smt.prove(
        spec(tiny("a := a + 1\nP()", "theorem small: forall x: node: x.a < 500")), infer=False
    ).counterexample
    assert found.run.state["A"]["a"] == 500 and len(found.scenario) <= 12


def test_an_undecided_verdict_says_how_far_there_is_no_loop(cli):
    outcome = cli("prove", "--spec", case("dsdv"), "--no-infer", "--budget", "10000")
    assert outcome.code == 3 and "An exhaustive search found no loop on 3 nodes within" in outcome.out


@pytest.mark.parametrize(("change", "verdict"), [("'inc' to ''", "refuted"), ("'max' to 'min'", "proved")])
@pytest.mark.slow
def test_mutants_are_judged(change, verdict):
    alike = [mutant for mutant in mutants.mutants(aodv_smt.load()) if str(mutant).endswith(change)]
    assert mutants.judge(alike[0 if verdict == "refuted" else -1], budget=5_000) == verdict


@pytest.mark.slow
def test_a_run_plays_under_the_base_even_where_that_uses_other_links(base):
    found = aodv_smt.prove(aodv_smt.load("resolution-b"), seed=16).counterexample
    assert aodv_smt.simulate(base, found.scenario).loops == []


def test_time_may_pass_while_a_message_that_arrived_is_lost():
    found = aodv_smt.prove(aodv_smt.load(spec=case("notes")), infer=False, jobs=1).counterexample
    assert [line.split()[0] for line in found.scenario if not line.startswith(("nodes", "connect"))] == ["tell", "wait"]


def test_an_event_may_test_the_cost_of_a_link():
    event = "    + @measure [let n in {k for k in {first()} if cost(k) > 2}]\n        a := 1\n        P()\n"
    text = f"protocol p\nvar a: nat = 0\nnetwork P()\nprocess P():\n    receive(m)\n        P()\n{event}"
    found = aodv_smt.prove(spec(f"{text}theorem t: forall x: node: x.a = 0"), infer=False, jobs=1).counterexample
    assert any(line.startswith("cost ") for line in found.scenario)


def test_progress_stays_within_the_budget_and_is_reported_inside_a_long_repetition():
    model, reports = spec(tiny("a := (a + 1) % 30000\nP()", "theorem t: forall x: node: x.a < 30000")).model, []
    search = Search(model, model.properties, [], 0)
    *_, last = search.steps(3_000, 1, reports.append)
    assert max(reports) <= last.moves <= 3_000 and len(reports) > 20


@pytest.mark.parametrize(
    ("variant", "protocol", "without_lemmas"),
    [
        (case("cost"), None, False),
        pytest.param("resolution-b", None, True, marks=pytest.mark.slow),
        pytest.param("repaired+gap-32", "hwmp", True, marks=pytest.mark.slow),
    ],
)
def test_loops_that_need_an_old_message_are_found(variant, protocol, without_lemmas):
    specification = aodv_smt.load(variant, spec=protocol, without_lemmas=without_lemmas)
    model = specification.model
    steps = Search(model, model.routing, lemmas_of(model, model.routing), 0).steps(400_000, 1, lambda _: None)
    found = next(found for found in steps if found.trace)
    assert aodv_smt.simulate(specification, found.scenario).loops and (without_lemmas or found.moves < 45_000)
