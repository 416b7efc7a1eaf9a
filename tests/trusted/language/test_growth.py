"""Overlays that join, text as people type it, and names that yield to a user's own."""

import pytest

import aodv_smt
from aodv_smt import InputError
from aodv_smt.trusted.language.listing import listing
from tests.helpers import case, spec, tiny


def value(expression, lines=""):
    run = aodv_smt.simulate(spec(tiny(f"{lines}a := {expression}\nP()")), ["nodes A B", "inject A 7 B", "handle A"])
    return run.state["A"]["a"]


@pytest.mark.parametrize(
    ("expression", "right"),
    [
        ("(m.to, m.n).1 / 2", 3),
        ("min({m.n, 9}) + max({m.n, 9}) + min({k for k in {1} if k > 1})", 16),
        ("if m.n ≥ 7 ∧ ¬ (m.n ≠ 7) ∧ 1 ∉ {2} ∧ (∀ k ∈ {1}: k ≤ 1 ⇒ true) then m.n − 1 else 0", 6),
        ("if m.n = 7\n     then 1\n     else 2", 1),
        ("m.n\u2009+\u202f1", 8),
    ],
)
def test_expressions(expression, right):
    assert value(expression) == right


def test_a_pick_takes_a_tuple_apart_and_may_have_an_otherwise():
    choice = "[let (p, q) in {{k for k in {{(1, 2)}} if k.0 = {}}}]\n    a := q\n+ [otherwise]\n    a := 5\n"
    assert (value("a", choice.format(1)), value("a", choice.format(0))) == (2, 5)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [("a := if true then\n    1 else 2\nP()", "needs brackets"), ("a := 4 // 2\nP()", "a comment starts with '#'")],
)
def test_errors_say_what_to_write(lines, cause):
    with pytest.raises(InputError, match=cause):
        spec(tiny(lines))


def test_a_long_list_is_refused_before_it_is_read():
    with pytest.raises(InputError, match="limit of 2,000"):
        spec(tiny(f"a := min({{{'1, ' * 600_000}$}})\nP()"))


def test_a_loop_process_goes_on_within_one_handler_run():
    text = tiny(
        "a := m.n\nL()", "loop process L():\n [a > 0]\n  deliver(a)\n  a := a - 1\n  L()\n + [otherwise]\n  P()"
    )
    assert aodv_smt.simulate(spec(text), ["nodes A", "inject A 3 A", "handle A"]).steps[-1].delivered == [3, 2, 1]
    with pytest.raises(InputError, match="does not end"):
        aodv_smt.simulate(spec(text.replace("a - 1", "a")), ["nodes A", "inject A 3 A", "handle A"])


def test_the_rfcs_options_all_join_in_any_order():
    names = [
        "hello-literal",
        "gratuitous-rrep",
        "destination-only",
        "expanding-ring",
        "local-repair",
        "blacklist",
        "rollover",
    ]
    one, other = (aodv_smt.load("+".join(each)) for each in (names, names[::-1]))
    texts = [[row.text for row in listing(each.declarations)] for each in (one, other)]
    assert texts[0] == texts[1] and any("with (ttl: req.ttl - 1) with (dsn: later_of" in line for line in texts[0])


def test_two_overlays_add_at_one_label_and_a_new_input_leaves_inject_alone(write):
    twin = write(
        "twin.awn",
        "variant twin\ninput poke()\nafter @receive:\n [msg is poke]\n  deliver(1)\n  AODV()\n + [otherwise]",
    )
    run = aodv_smt.simulate(
        aodv_smt.load(f"{twin}+{case('hello-overwrites')}+hello"),
        ["nodes A B", "connect A B", "inject A B", "inject A poke", "inject A tick", "settle"],
    )
    assert [step.message.kind for step in run.steps if step.verb == "inject"] == ["newpkt", "poke", "tick"]
    assert [1] in [step.delivered for step in run.steps]


def test_two_overlays_may_not_set_the_same_field(write):
    with pytest.raises(InputError, match="both change ttl at @forward_request"):
        aodv_smt.load(write("a.awn", "variant a\nextend @forward_request with (ttl: 1)") + "+expanding-ring")


def test_a_users_names_win_over_later_shipped_ones(write):
    text = """variant mine
var clock: nat = 0
var const: nat = 0
def is_fresher(n: nat): nat = n + 1
def cost(n: nat): nat = n
def first(): nat = 5
after @own_number:
    @hello clock := is_fresher(cost(first()))
extend process AODV:
    @wait [true]
        const := 1
        AODV()
"""
    specification = aodv_smt.load(write("mine.awn", text) + "+hello+rfc3561")
    run = aodv_smt.simulate(specification, ["nodes A B", "connect A B", "inject A B", "settle", "wait A", "!wait 9"])
    assert (run.state["B"]["clock"], run.state["A"]["const"], run.steps[-1].clock) == (6, 1, 9)
    assert run.tables["A"]["B"]["valid"]


def test_a_name_that_was_always_shipped_cannot_be_declared_again(write):
    with pytest.raises(InputError, match="'inc' is already defined"):
        aodv_smt.load(write("mine.awn", "variant mine\ndef inc(n: nat): nat = n"))


def test_a_users_specification_of_a_shipped_name_keeps_its_meaning(cli, write):
    write("babel", tiny("P()", "invariant mine: forall x: node: x.a = 0").replace("tiny", "babel"))
    assert cli("prove", "--spec", "babel", "--format", "json").json["goals"] == ["mine"]


def test_files_are_included_and_may_have_odd_names(cli, write):
    write("c++/other.awn", "variant other “Smart quotes.”\nreplace def inc(n: nat): nat = n + 2")
    write("c++/mine.awn", "variant mine\ninclude ./other.awn\nreplace def inc(n: nat): nat = n + 3")
    write("a+b.awn", 'variant ab\ninclude "c++/mine.awn"')
    assert "n + 3" in cli("show", "--variant", "a+b.awn+forward-rrep", "--diff").out
    assert "include-path.awn:2:9: error: cannot read" in cli("show", "--variant", case("include-path")).err
    write("no #1.awn", "variant first")
    write("verdicts", '"./no #1.awn" proved # a comment')
    assert cli("status", "--expect", "verdicts").code == 0


@pytest.mark.parametrize("name", ["f", "(f)", "Resolution (f)"])
def test_a_variant_by_its_letter_gets_its_name(name):
    with pytest.raises(InputError, match="did you mean 'resolution-f'"):
        aodv_smt.load(name)


@pytest.mark.parametrize(
    "edit",
    [
        "remove rreq.osn",
        "remove inc",
        "replace def inc(n: bool): nat = 1",
        "extend rreq with more: nat",
        "var req: nat = 0",
    ],
)
def test_an_error_that_an_overlay_causes_points_into_it(write, edit):
    with pytest.raises(InputError, match=r"mine\.awn:3:\d+: error: after this change, encodings/aodv\.awn:\d+"):
        aodv_smt.load(write("mine.awn", f"variant mine\nreplace var sn: nat = 2\n{edit}"))
