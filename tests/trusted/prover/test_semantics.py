"""What the prover knows of keys, addressees, roles, constants, time and blocks, and what it must not assume."""

import pytest

import aodv_smt
from aodv_smt import InputError
from tests.helpers import case, spec, tiny


def verdict(text, **options):
    return aodv_smt.prove(spec(text), **{"infer": False, "budget": 5_000, **options}).verdict


def test_keys_of_type_nat_are_not_negative():
    assert aodv_smt.prove(aodv_smt.load(spec=case("negkey")), infer=False).verdict == "proved"


ADDRESSED = """protocol addressed
input go(to: node)
message note(to: node)
var strange: bool = false
network P()
process P():
    receive(m)
    [m is go]
        {}
        P()
    + [m is note]
        strange := m.to != ip or sender(m) = ip
        P()
invariant addressed_right: forall m: note, y: node: y in addressed(m) => y = m.to
theorem t: forall x: node: not x.strange
"""


def test_only_its_addressee_receives_a_unicast():
    assert verdict(ADDRESSED.format("unicast(m.to, note(m.to)) else P()")) == "proved"
    assert verdict(ADDRESSED.format("broadcast(note(m.to))")) == "refuted"


@pytest.mark.parametrize(("claim", "right"), [("x.is_root => x = first()", "proved"), ("not x.is_root", "refuted")])
def test_only_the_first_node_runs_the_first_process(claim, right):
    text = "protocol roles\ninput go()\nvar is_root: bool = false\nnetwork ROOT() || NODE()\n"
    text += "process ROOT():\n receive(m)\n is_root := true\n ROOT()\nprocess NODE():\n receive(m)\n NODE()\n"
    assert verdict(f"{text}theorem t: forall x: node: {claim}") == right


def test_a_link_may_cost_any_positive_number():
    assert (
        verdict(
            tiny(
                "a := cost(m.to) - 1\n[cost(m.to) = 0]\n    a := 0\n    P()\n+ [otherwise]\n    P()",
                "theorem t: forall x: node: x.a = 0",
            )
        )
        == "refuted"
    )
    assert verdict(tiny("a := if cost(m.to) = 0 then 1 else 0\nP()", "theorem t: forall x: node: x.a = 0")) == "proved"


BOUNDED = tiny(
    "a := min(m.n, LOW)\nP()", "const LOW = 3\nconst HIGH = 2 * LOW\n{}\ntheorem t: forall x: node: x.a < HIGH"
)


def test_a_proof_covers_all_values_that_meet_the_assumptions_or_says_that_it_does_not():
    general, weak = (aodv_smt.prove(spec(BOUNDED.format(f"assume LOW {sign} HIGH"))) for sign in ("<", "<="))
    assert (general.verdict, general.timing.assumptions) == ("proved", ["LOW < HIGH"])
    assert (weak.verdict, weak.timing.assumptions, weak.timing.constants) == ("proved", [], {"LOW": 3, "HIGH": 6})


def test_set_gives_a_verdict_whatever_the_assumptions_say(cli, write):
    file = write("bounded.awn", BOUNDED.format("assume LOW < HIGH"))
    assert cli("prove", "--spec", file).code == 0
    assert cli("prove", "--spec", file, "--set", "HIGH=2").code == 1
    assert "HIGH = 10" in cli("prove", "--spec", file, "--set", "LOW=5").out
    assert "did you mean 'LOW'" in cli("prove", "--spec", file, "--set", "LOWW=5").err
    assert cli("prove", "--spec", file, "--set", "LOW=-1").code == 2


def test_contradictory_assumptions_are_an_error():
    with pytest.raises(InputError, match=r"test\.awn:\d+:.*contradict"):
        aodv_smt.prove(spec(BOUNDED.format("assume LOW < HIGH\nassume HIGH < LOW")))


TIMED = """protocol timed
input go()
message stamp(at: nat)
var late: bool = false
delay {}
network P()
process P():
    receive(m)
    [m is go]
        broadcast(stamp(clock()))
        P()
    + [m is stamp]
        late := clock() > m.at + 10
        P()
invariant honest: forall m: stamp: m.at = sent_at(m)
theorem t: forall x: node: not x.late
"""


def test_the_bound_on_delay_is_exact():
    assert (verdict(TIMED.format(10)), verdict(TIMED.format(11))) == ("proved", "refuted")


def test_a_settled_lemma_may_be_false_between_lines_and_a_theorem_may_not():
    lines, same = "a := m.n\nb := m.n\nc := b - a\nP()", "forall x: node: x.a = x.b"
    state = "var b: nat = 0\nvar c: nat = 0\ntheorem t: forall x: node: x.c = 0\n"
    result = aodv_smt.prove(spec(tiny(lines, f"{state}settled invariant same: {same}")), infer=False)
    assert (result.verdict, result.lemmas, result.in_blocks) == ("proved", ["same"], True)
    assert verdict(tiny(lines, f"{state}settled invariant other: true\ntheorem same: {same}")) == "refuted"


def test_a_block_does_not_hide_a_line_that_may_be_stuck():
    """After the send, the guard may never hold, so the assignment behind it cannot be counted on."""
    lines = "broadcast(ping(m.n))\n[m.n = 0]\na := 1\nP()"
    lemma = "settled invariant written: forall p: ping: sender(p).a = 1\ntheorem t: true"
    assert aodv_smt.prove(spec(tiny(lines, lemma)), infer=False).lemmas == []
    assert aodv_smt.prove(spec(tiny(lines.replace("[m.n = 0]\n", ""), lemma)), infer=False).lemmas == ["written"]
