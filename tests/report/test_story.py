"""A loop is told by what it depends on, in text, as a chart and as a trace."""

import json
import re

import itf_py

from aodv_smt.report import markdown, text


def test_the_story_marks_the_rule_and_leaves_out_what_is_idle(refuted):
    story = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(text.proof(refuted, False))).split("The run, replayed")[1]
    assert story.count("A route first goes wrong here") == 1 and "resolution-a.awn:" in story
    assert all(one < other for one, other in re.findall(r"\b([A-F])-([A-F])\b", story))
    changes = [each for step in refuted.counterexample.run.steps for each in step.changes if each.variable == "rt"]
    assert 0 < story.count(".rt[") == sum(not each.is_idle for each in changes) < len(changes)


def test_markdown_has_a_chart_with_an_arrow_for_each_message_taken(refuted):
    chart = markdown.proof(refuted).split("```mermaid\n")[1].split("```")[0]
    taken = [step for step in refuted.counterexample.run.steps if step.sender]
    assert chart.startswith("sequenceDiagram") and re.findall(r"(\w)->>(\w)", chart) == [
        (each.sender, *each.nodes) for each in taken
    ]


def test_an_independent_reader_opens_the_trace(cli, tmp_path):
    outcome = cli("simulate", "sequence-numbers-go-down", "--itf", "run.itf.json", "--format", "json")
    trace = itf_py.trace_from_json(json.loads((tmp_path / "run.itf.json").read_text()))
    assert len(trace.states) == len(outcome.json["steps"]) + 1 and {"rt", "sn", "links", "inbox"} <= set(trace.vars)
    entry = trace.states[-1].values["rt"]["S"]["D"]
    assert (entry.dsn, entry.valid, entry.nhip) == (2, False, "A")
