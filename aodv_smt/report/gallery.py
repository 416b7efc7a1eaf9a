"""Lay out the networks on which a goal fails, for the page to draw."""

from itertools import groupby
from math import cos, pi, sin

from aodv_smt.frozen import frozen
from aodv_smt.results import CheckResult, InstanceResult

_MOST_DRAWINGS = 240
_WIDTH, _RADIUS = 120, 44

Point = tuple[float, float]


@frozen
class Stroke:
    """`style` is "link", "added" or "removed". One that `is_one_way` leads from `start` to `end`."""

    start: Point
    end: Point
    style: str
    is_one_way: bool


@frozen
class Drawing:
    """One network with its changes. `failures` has, by goal, the kinds of traffic under which it fails."""

    row: InstanceResult
    places: dict[str, Point]
    ends: set[str]
    strokes: list[Stroke]
    failures: dict[str, list[str]]


def failing_networks(result: CheckResult) -> tuple[list[Drawing], int]:
    """The smallest, and how many more there are."""
    failing = (row for row in result.instances if row.fails)
    groups = [list(rows) for _, rows in groupby(failing, lambda row: (row.links, row.change))]
    return [_drawing(rows) for rows in groups[:_MOST_DRAWINGS]], max(0, len(groups) - _MOST_DRAWINGS)


def _drawing(rows: list[InstanceResult]) -> Drawing:
    first = rows[0]
    angles = {node: 2 * pi * rank / len(first.nodes) for rank, node in enumerate(first.nodes)}
    places = {
        node: (round(_WIDTH / 2 + _RADIUS * sin(angle), 1), round(_WIDTH / 2 - _RADIUS * cos(angle), 1))
        for node, angle in angles.items()
    }
    styles = dict.fromkeys(first.links, "link")
    for verb, *words in map(str.split, first.change.split(", ") if first.change else ()):
        link = "".join(words) if "->" in words else "-".join(sorted(words))
        styles[link] = "added" if verb == "connect" else "removed"
    strokes = []
    for link, style in styles.items():
        one, other = link.replace("->", "-").split("-")
        strokes.append(Stroke(places[one], places[other], style, "->" in link))
    goals = dict.fromkeys(goal for row in rows for goal in row.fails)
    ends = {node for row in rows for node in row.traffic.replace(",", ":").split(":")}
    return Drawing(
        first, places, ends, strokes, {goal: [row.traffic for row in rows if goal in row.fails] for goal in goals}
    )
