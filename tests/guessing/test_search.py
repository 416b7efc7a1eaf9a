from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aodv_smt
from aodv_smt.guessing.search.moves import Move, Mover, Run
from aodv_smt.guessing.search.search import Episode, Search
from aodv_smt.trusted.interpreter.codegen import Code
from benchmarks import mutants
from tests import generated
from tests.helpers import spec


def test_the_loop_is_short_and_replays(refuted, base):
    found = refuted.counterexample
    assert refuted.verdict == "refuted" and len(found.run.nodes) <= 5
    assert sum(line.startswith(("handle", "flush")) for line in found.scenario) <= 25
    loops = aodv_smt.simulate(aodv_smt.load("resolution-a"), found.scenario).loops
    assert (loops[0].destination, loops[0].cycle) == (found.destination, found.cycle)
    assert aodv_smt.simulate(base, found.scenario).loops == []
    broken = [each.invariant for each in found.run.violations]
    assert broken[0] == "no_self_entry" and "numbers_never_drop" in broken and broken[-1] == "loop_freedom"


def test_the_seed_decides_the_run_and_jobs_do_not():
    specification = aodv_smt.load("unknown-reset")
    runs = [aodv_smt.prove(specification, seed=seed, jobs=jobs) for seed, jobs in ((1, 1), (1, 3), (2, 3))]
    one, same, other = (each.counterexample.scenario for each in runs)
    assert one == same != other and runs[0].inductions == runs[1].inductions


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
    harmless = Run(2, (Move(0, "inject", value=(0, (1,))), Move(0, "handle")))
    monkeypatch.setattr(Search, "run", lambda *arguments: Episode(1, 0, harmless))
    assert aodv_smt.prove(aodv_smt.load("resolution-a")).verdict == "not-inductive"


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.booleans())
def test_the_fast_handlers_agree_with_the_reference_interpreter(base, seed, is_aodv):
    random = Random(seed)
    specification = base if is_aodv else spec(generated.specification(random))
    mover, moves = Mover(specification.model, Code()), []
    for node, other in ((random.randrange(3), random.randrange(3)) for _ in range(50)):
        near = frozenset(each for each in range(3) if each != node and random.random() < 0.6)
        inject = Move(node, "inject", value=(0, (other,) if is_aodv else (random.randrange(3), other)))
        moves.append(
            random.choice(
                [inject, Move(node, "flush" if is_aodv else "poke", near, other), *[Move(node, "handle", near)] * 3]
            )
        )
    run = Run(3, tuple(moves))
    reference = mover.play(run).network.world
    assert mover.replay(run)[0].world.variables == reference.variables
    steps = aodv_smt.simulate(specification, mover.scenario(run)).steps
    assert sum(each.verb not in ("connect", "disconnect") for each in steps) == len(mover.replay(run)[1])


@pytest.mark.parametrize(("change", "verdict"), [("'inc' to ''", "refuted"), ("'max' to 'min'", "proved")])
def test_mutants_are_judged(change, verdict):
    alike = [each for each in mutants.changes(mutants.spec_source(None)) if str(each).endswith(change)]
    assert mutants.judge(alike[0 if verdict == "refuted" else -1], budget=30_000) == verdict


def test_a_run_plays_under_the_base_even_where_that_uses_other_links(base):
    found = aodv_smt.prove(aodv_smt.load("resolution-b"), seed=16).counterexample
    assert aodv_smt.simulate(base, found.scenario).loops == []
