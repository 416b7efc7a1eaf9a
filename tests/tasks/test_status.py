from itertools import product
from xml.etree import ElementTree

import pytest

import aodv_smt
from aodv_smt.tasks import expected
from aodv_smt.trusted.language import library
from tests.helpers import PROTOCOLS


def rows(name, protocol="aodv"):
    return {row.variant: row.verdict for row in expected.parse(library.shipped(f"proofs/{protocol}.{name}"))}


def test_the_combinations_on_record_are_the_papers():
    axes = (
        [f"resolution-{letter}" for letter in "abcdef"],
        ["", "self-discard", "self-forward"],
        ["unknown-merge", "unknown-ignore", "unknown-reset", "flag-keep", "flag-reset"],
        ["", "forward-rreq"],
        ["", "forward-rrep"],
    )
    right = {
        "+".join(filter(None, names)): "refuted"
        if "reset" in names[2] or (names[0][-1] in "abc" and not names[1])
        else "proved"
        for names in product(*axes)
    }
    assert rows("combinations") == right and list(right.values()).count("proved") == 180


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_shipped_variant_has_a_verdict_on_record(protocol):
    assert {name for name in rows("expected", protocol) if "+" not in name} - {"base"} == set(
        library.overlays_of(protocol)
    )


@pytest.mark.slow
def test_a_shard_replays_reused_runs_under_each_combination(cli):
    outcome = cli("status", "--all", "--shard", "19/45", "--format", "json")
    results = outcome.json["results"]
    assert outcome.code == 0 and [row["variant"] for row in results] == list(rows("combinations"))[144:152]
    assert any(row["conditions"] == 0 for row in results)
    for row in results:
        assert aodv_smt.simulate(aodv_smt.load(row["variant"]), row["scenario"]).loops


@pytest.mark.slow
def test_workers_take_the_rows_in_any_order_and_report_them_in_the_files(cli):
    outcome = cli("status", "--all", "--shard", "1/45", "--jobs", "2", "--format", "json")
    found = [(row["variant"], row["verdict"], row["expected"]) for row in outcome.json["results"]]
    assert found == [(variant, verdict, verdict) for variant, verdict in rows("combinations").items()][:8]
    assert {verdict for _, verdict, _ in found} == {"proved", "refuted"}


def test_a_difference_exits_1_and_the_expectation_steers_nothing(cli, tmp_path):
    (tmp_path / "ci").mkdir()
    (tmp_path / "ci/mine.awn").write_text("variant mine")
    (tmp_path / "ci/verdicts").write_text("./mine.awn refuted <b>|my claim\nbreak-keep PROVED\nresolution-d proved\n")
    outcome = cli("status", "--expect", "ci/verdicts", "--format", "json", "--jobs", "6")
    assert outcome.code == 1
    assert [(row["verdict"], row["expected"]) for row in outcome.json["results"]] == [
        ("proved", "refuted"),
        ("refuted", "proved"),
        ("proved", "proved"),
    ]
    suite = ElementTree.fromstring(cli("status", "--expect", "ci/verdicts", "--format", "junit").out)[0]
    assert (suite.get("tests"), suite.get("failures")) == ("3", "2")
    assert (
        r"| \<b\>\|my claim |" in cli("status", "--expect", "ci/verdicts", "--shard", "1/3", "--format", "markdown").out
    )
    assert "proved, EXPECTED refuted" in cli("status", "--expect", "ci/verdicts", "--shard", "1/3").out


def test_bad_rows_are_reported_at_their_line(cli, tmp_path):
    for text, error in [("resolution-f prooved", "did you mean 'proved'"), ("resolution-z proved", "unknown variant")]:
        (tmp_path / "verdicts").write_text(f"resolution-f proved\n{text}")
        outcome = cli("status", "--expect", "verdicts")
        assert outcome.code == 2 and outcome.err.startswith("verdicts:2:") and error in outcome.err
    assert cli("status", "--shard", "0/2").code == cli("status", "--shard", "3/2").code == 2
