import pytest

import aodv_smt
from aodv_smt.engines.search import scripts
from aodv_smt.engines.search.moves import TransitionSystem
from aodv_smt.engines.search.search import Episode, Search
from aodv_smt.trusted.verdict.goals import lemmas_of
from tests.helpers import case


@pytest.mark.parametrize("seed", range(3))
def test_a_later_round_hands_an_old_message_on_after_a_guide_has_broken(seed):
    specification = aodv_smt.load(case("mutants/reply-counts-down"))
    model = specification.model
    found = Search(model, model.routing, lemmas_of(model, model.routing), seed).run_episode(Episode(7, 20_000))
    assert aodv_smt.simulate(specification, scripts.scenario(TransitionSystem(model), found.trace)).loops


@pytest.mark.slow
def test_a_loop_that_needs_a_latecomer_is_found_within_the_default_budget():
    specification = aodv_smt.load(case("mutants/reply-counts-down"))
    result = aodv_smt.prove(specification, infer=False)
    assert result.verdict == "refuted" and aodv_smt.simulate(specification, result.counterexample.scenario).loops
