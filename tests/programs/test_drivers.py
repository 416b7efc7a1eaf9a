"""Any program can be attached, and one that misbehaves gets an error and never a verdict."""

import shlex
import sys

import pytest

GREETING = """print('{"protocol": 1, "program": "toy", "version": "0"}', flush=True)"""
ENTRY = {"dsn": 1, "valid": True, "hops": 1, "pre": []}
LOOPING = {"A": {"rt": {"C": {**ENTRY, "nhip": "B"}}}, "B": {"rt": {"C": {**ENTRY, "nhip": "A"}}}, "C": {"rt": {}}}


def driver(on_line, greeting=GREETING):
    script = f"import json, os, sys, time\n{greeting}\nfor line in sys.stdin:\n    {on_line}\n    sys.stdout.flush()"
    return shlex.join([sys.executable, "-S", "-c", script])


@pytest.fixture
def replay(cli, write):
    return lambda command, *more: cli(
        "replay", write("s", "nodes A B C\nconnect A B"), "--on", command, "--timeout", "2", *more
    )


def test_a_few_lines_make_a_driver(replay):
    outcome = replay(driver(f"print(json.dumps(dict(state={LOOPING})))"), "--format", "json")
    assert outcome.code == 1 and outcome.json["loops"] == [{"destination": "C", "cycle": ["A", "B"]}]
    assert outcome.json["circling"] == [] and outcome.json["program"]["name"] == "toy"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (driver("sys.exit('out of tea')"), "exited with code 1. It printed: out of tea"),
        (driver("time.sleep(60)"), "no answer within 2 s"),
        (driver("print('hello')"), "no JSON object: 'hello'"),
        (driver("print('{}')"), "lacks 'state'"),
        (driver("""print('{"state": {}}')"""), "lack"),
        (driver("""print('{"state": {"A": {"rt": {"Z": {}}}, "B": {}, "C": {}}}')"""), "'Z' is no node"),
        (driver("""print(json.dumps(dict(state={n: dict(rt=dict(B=dict(dsn=1))) for n in "ABC"})))"""), "lack rt."),
        (driver("pass", "print('{}', flush=True)"), "its first line"),
    ],
    ids=["crashes", "hangs", "nonsense", "empty", "no nodes", "strange node", "no next hop", "no greeting"],
)
def test_a_faulty_driver_gives_no_verdict(replay, command, words):
    outcome = replay(command)
    assert (outcome.code, outcome.out) == (3, "") and words in outcome.err and "Traceback" not in outcome.err


def test_a_command_that_does_not_exist_is_bad_input(replay):
    assert replay("./no-such-driver").code == 2
