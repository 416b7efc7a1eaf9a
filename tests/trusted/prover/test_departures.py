"""Hops that leave a packet's own destination: they need not climb if they end the journey, or are finitely many."""

import pytest

import aodv_smt
from tests.trusted.prover.test_journeys import BACK, DIRECT, SEND, WAITING, indented, keep, protocol

RETURN = "unicast({}, packet(ip)) else MAIN()\nMAIN()"
KNOWN = f"{WAITING}\nvar known: set[node] = {{first()}}\nvar open: set[node] = {{}}"
LEARNING = "+ @learn [let near in neighbours()]\n    known := known | {near}\n    MAIN()"
TO_KNOWN = f"{DIRECT} and d in x.known"


def either(condition, then, otherwise="MAIN()"):
    return f"[{condition}]\n{indented(then, 1)}+ [otherwise]\n{indented(otherwise, 1)}"


def owing(fills, empties, graph=TO_KNOWN, opens="", shuts=""):
    """A destination notes who sent a packet, and later sends that node one for the destination itself."""
    onward = either("m.dest in known", SEND.format("m.dest"))
    pick = f"@repay [let d in {{d for (d, n) in waiting if n > 0 and {empties}}}]\n"
    repaying = pick + indented(f"waiting := waiting | {{d: waiting[d] - 1}}\n{shuts}" + RETURN.format("d"), 1)
    arrival = either("m.dest = ip", either(fills, opens + keep("sender()")), onward)
    text = protocol(arrival, event=repaying + LEARNING, more=KNOWN, graph=graph)
    return text.replace(indented(SEND.format("m.dest"), 3), indented(onward, 3), 1)


def moving_gate(gate, graph):
    """The arrival of a packet opens the gate, and the departure shuts it."""
    opens, shuts = f"{gate} := {gate} | {{sender()}}\n", f"{gate} := {gate} - {{d}}\n"
    return owing(f"sender() not in {gate}", f"d in {gate}", graph, opens, shuts)


HARMLESS = {
    "handed back and dropped": protocol(either("m.dest = ip", RETURN.format("sender()"))),
    "owed only to those that it cannot be sent to": owing("sender() not in known", "d in known"),
}
CIRCLING = {
    "handed back and passed on": protocol(either("m.dest = ip", RETURN.format("sender()"), SEND.format("m.dest"))),
    "handed back and tunnelled": protocol(
        either("m.dest = ip", RETURN.format("sender()"), BACK), RETURN.format("sender()")
    ),
    "handed back, and stored for free by the destination": protocol(
        BACK,
        keep("ip"),
        "@again [waiting[ip] > 0]\n    waiting := waiting | {ip: waiting[ip] - 1}\n"
        + indented("[let near in neighbours()]\n" + indented(RETURN.format("near"), 1), 1),
        WAITING,
    ),
    "owed to anyone": owing("true", "d in known"),
    "repaid to anyone": owing("sender() not in known", "true"),
    "let through by a gate that is no route": moving_gate("open", TO_KNOWN),
}


def proved(text, tmp_path, **options):
    (path := tmp_path / "test.awn").write_text(text, encoding="utf-8")
    return aodv_smt.prove(aodv_smt.load(spec=path), infer=False, jobs=1, **options)


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_departure_is_proved(name, tmp_path):
    result = proved(HARMLESS[name], tmp_path, budget=0)
    assert (result.verdict, result.scope) == ("proved", "packets")


@pytest.mark.parametrize("name", CIRCLING)
def test_a_departure_that_circles_does_not_even_get_a_proof_of_the_graph(name, tmp_path):
    assert proved(CIRCLING[name], tmp_path, budget=0).verdict == "not-inductive"
    assert proved(CIRCLING[name], tmp_path).verdict == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        moving_gate("known", TO_KNOWN),
        owing("sender() not in open", "d in open", f"{TO_KNOWN} and (d in x.open or x != y)"),
    ],
    ids=["forwarding moves it", "it stops no hop"],
)
def test_a_gate_must_be_a_route_that_stands_still(text, tmp_path):
    assert proved(text, tmp_path, budget=0).verdict == "not-inductive"
