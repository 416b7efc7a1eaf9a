"""One-token changes to AODV that the shipped lemmas do not decide, each with the lemmas or the run that explains it."""

import pytest

import aodv_smt
from tests.helpers import case

LOOP_FREE = ["neighbour-two-hops", "reverse-one-short", "reverse-two-short"]
CYCLES = {"forward-one-short": {"X", "Y"}, "reply-counts-down": {"A", "B", "W"}}
SENT_FROM_DESTINATION = ["flush-swaps-addresses", "destination-forwards", "queues-for-itself"]


def load(name, *lemmas):
    return aodv_smt.load(case(f"mutants/{name}"), lemmas=[case(f"mutants/{each}-lemmas") for each in lemmas])


def play(name):
    return aodv_smt.simulate(load(name), case(f"mutants/{name}.scenario"))


@pytest.mark.parametrize("name", LOOP_FREE)
@pytest.mark.slow
def test_a_miscount_next_to_the_destination_is_loop_free(name):
    result = aodv_smt.prove(load(name, name), infer=False, budget=0, jobs=1)
    assert (result.verdict, result.scope) == ("proved", "packets")


@pytest.mark.parametrize("name", CYCLES)
def test_a_miscount_in_replies_loops(name):
    assert [(loop.destination, set(loop.cycle)) for loop in play(name).loops] == [("D", CYCLES[name])]


@pytest.mark.parametrize("name", SENT_FROM_DESTINATION)
@pytest.mark.slow
def test_no_packet_circles_although_some_leave_their_destination(name):
    result = aodv_smt.prove(load(name), infer=False, budget=0, jobs=1)
    assert (result.verdict, result.scope) == ("proved", "packets")


@pytest.mark.parametrize("name", SENT_FROM_DESTINATION)
def test_no_order_covers_a_hop_against_an_edge(name):
    """The hop from D to N is no edge, so it needs N above D. The edge from N to D needs D above N in the same state."""
    run = play(name)
    last, back = run.steps[-1], run.tables["N"]["D"]
    assert last.nodes == ["D"] and not run.loops
    assert [(sent.message.kind, sent.message.fields["dip"], sent.to) for sent in last.sent] == [("pkt", "D", ["N"])]
    assert back["valid"] and back["nhip"] == "D"


@pytest.mark.slow
def test_the_search_does_without_lemmas_that_break_in_ordinary_runs():
    specification = load("forward-one-short")
    result = aodv_smt.prove(specification, infer=False)
    assert result.verdict == "refuted" and aodv_smt.simulate(specification, result.counterexample.scenario).loops


@pytest.mark.slow
def test_an_exception_for_direct_entries_is_inferred():
    result = aodv_smt.prove(load("reverse-one-short"), budget=0)
    assert (result.verdict, result.scope) == ("proved", "packets") and result.inferred
