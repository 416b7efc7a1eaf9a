"""Bad specifications get the file, the line, the column and the cause."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aodv_smt
from aodv_smt import InputError
from tests.helpers import ROOT, spec, tiny


def test_an_error_shows_the_line_and_suggests_a_name():
    with pytest.raises(InputError) as caught:
        spec(tiny("count := 1\na := cuont + 1\nP()"))
    assert str(caught.value) == (
        "test.awn:14:10: error: unknown name 'cuont'; did you mean 'count'?\n        a := cuont + 1\n             ^^^^^"
    )


@pytest.mark.parametrize(
    ("lines", "declarations", "cause"),
    [
        ("a := true\nP()", "", "expected nat, but this is bool"),
        ("a := m.nn\nP()", "", "go has no field 'nn'; did you mean 'n'?"),
        ("a := n\nP()", "", "did you mean 'm.n'?"),
        ("a := mox(1, 2)\nP()", "", "did you mean 'max'?"),
        ("aa := 1\nP()", "", "'aa' is no node variable, and nothing reads it; did you mean 'a'?"),
        ("a := a * a\nP()", "", "keep arithmetic linear"),
        ("a := a % 0\nP()", "", "above 0"),
        ("[a == 1]\nP()", "", "writes '=' for '=='"),
        ("a := (1\nP()", "", "is the '(' on line 13 closed?"),
        ("P()", "var b: nat = (1", "never closed"),
        ("a := 1", "", "ends without a call"),
        ("P()\na := 1", "", "cannot be reached"),
        ("Q(m)", "", "recursion may never end: Q -> Q"),
        ("PP()", "", "unknown process 'PP'; did you mean 'P'?"),
        ("unicast(m.to, ping(1))\nP()", "", "a unicast can fail"),
        ("broadcast(m)\nP()", "", "only a 'message' can be sent"),
        ("broadcast(ping())\nP()", "", "the field 'n' of 'ping' needs a value"),
        ("a := 1\nreceive(other)\nP()", "", "'receive' must start a process"),
        ("ip := m.to\nP()", "", "cannot be assigned"),
        ("[otherwise]\nP()", "", "needs alternatives"),
        ("+ [true]\nP()", "", "needs a line above it"),
        ("[true]\n        a := 1\n    P()", "", "indentation matches no line"),
        ("@x a := 1\n@x a := 2\nP()", "", "already used at test.awn:13"),
        ("a := m.to.a\nP()", "", "looks at the whole network"),
        ("a := peek(m.to)\nP()", "def peek(x: node): nat = inner(x)\ndef inner(x: node): nat = x.a", "whole network"),
        ("P()", "def f(n: nat): nat = g(n)\ndef g(n: nat): nat = f(n)", "may not use itself: f -> g -> f"),
        ("P()", "def f(x: node): nat = old(x.a)", "'old' may stand only"),
        ("P()", "record R(r: R)", "contains itself"),
        ("P()", "var s: set[set[nat]] = {}", "set elements and map keys"),
        ("P()", "var a: bool = true", "already defined at test.awn:4"),
        ("P()", "var table: nat = 0", "reserved word"),
        ("P()", "theorem t: forall n: nat: n = n", "a variable ranges over"),
        ("P()", "replace def f(): nat = 1", "that is for an overlay"),
    ],
)
def test_causes(lines, declarations, cause):
    with pytest.raises(InputError, match=r"^test\.awn:\d+:\d+: error: ") as caught:
        spec(tiny(lines, declarations))
    assert cause in caught.value.cause


def chain(template, count):
    return "\n".join(template.format(rank, rank + 1) for rank in range(count))


@pytest.mark.parametrize(
    "text",
    [
        tiny("P()", f"theorem t: {chain('forall x{0}: node:', 9)} true"),
        tiny(f"a := {'1 + ' * 5000}1\nP()"),
        tiny(f"[{'not ' * 5000}true]\nP()"),
        tiny(f"a := {'9' * 5000}\nP()"),
        tiny("a := 1\n" * 1000 + "P()"),
        tiny("[a = 0]\n+ [otherwise]\n" * 40 + "P()"),
        tiny("P()", chain("def f{0}(n: nat): nat = f{1}(n) + f{1}(n)", 40) + "\ndef f40(n: nat): nat = n"),
        tiny("P()", chain("def f{0}(n: nat): nat = f{1}(n)", 900) + "\ndef f900(n: nat): nat = n"),
        tiny("P()", chain("record R{0}(a: R{1}, b: R{1})", 40) + "\nrecord R40(a: nat)"),
        tiny("P()", chain("type T{0} = T{1}", 900) + "\ntype T900 = nat"),
        tiny(
            "a := f0(a)\nP()",
            chain("def f{0}(n: nat): nat = f{1}(n + n)", 40) + "\ndef f40(n: nat): nat = n" + "\ntheorem t: true",
        ),
    ],
    ids=["binders", "sum", "not", "digits", "lines", "paths", "doubling", "calls", "records", "aliases", "formula"],
)
def test_limits_are_refused_by_name(text):
    with pytest.raises(InputError, match=r"^test\.awn:\d+:\d+: error: .*(limit|at most)"):
        aodv_smt.prove(spec(text))


def test_what_is_just_within_the_limits_runs():
    lines = "a := a + 1\n" * 330 + "[a > 0]\n" * 55 + f"a := {'max(1, ' * 12}{'1 + ' * 40}a{')' * 12}\nP()"
    run = aodv_smt.simulate(spec(tiny(lines)), ["nodes A", "inject A 0 A", "handle A"])
    assert run.state["A"]["a"] == 370


WORDS = (ROOT / "encodings/countdown.awn").read_text().replace("\n", " \n").split(" ")
TOKENS = [
    *'()[]{}:,.+-=|@"\n\t#é\0',
    *[
        "forall",
        "old",
        "receive",
        "m",
        "n",
        "{}",
        "X(1)",
        "[otherwise]",
        ":=",
        "with",
        "is",
        "let",
        "in",
        "acyclic",
        "by",
    ],
]


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, len(WORDS) - 1), st.sampled_from(["", *TOKENS, *WORDS])), min_size=1, max_size=12)
)
def test_a_mangled_specification_loads_or_is_refused(edits):
    words = list(WORDS)
    for position, word in edits:
        words[position] = word
    try:
        assert spec(" ".join(words)).model.places
    except InputError as error:
        assert error.span and str(error).startswith("test.awn:")


@given(st.text())
def test_arbitrary_text_is_refused(text):
    with pytest.raises(InputError):
        spec(text)
