"""One self-contained page. The template escapes everything, and the player's script writes only text nodes."""

from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from aodv_smt.language.listing import difference, listing
from aodv_smt.language.loader import Specification
from aodv_smt.report import phrases
from aodv_smt.verdict.results import Happening, ProofResult, Simulation


def proof(result: ProofResult, specification: Specification) -> str:
    rows = listing(specification.declarations)
    row_of = {row.action: number for number, row in enumerate(rows)}
    lines = {step.name: row_of[step.span] for step in specification.model.transitions}
    cells = {(each.invariant, each.transition): each.status for each in result.conditions}
    failing = {transition for (_, transition), status in cells.items() if status != "holds"}
    transitions = list(dict.fromkeys([*(name for _, name in cells if name not in lines), *lines]))
    return _render(
        "proof.html",
        result=result,
        rows=rows,
        lines=lines,
        texts={each.name: each for each in result.transitions},
        transitions=sorted(transitions, key=lambda name: name not in failing),
        cells=cells,
        explained={
            (each.violation.invariant, each.violation.transition): rank for rank, each in enumerate(result.inductions)
        },
        difference=difference(specification),
        player=_player(result.counterexample.run) if result.counterexample else None,
    )


def simulation(run: Simulation) -> str:
    return _render("simulation.html", run=run, player=_player(run))


def _render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("aodv_smt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(phrases=phrases, **values)


def _player(run: Simulation) -> dict[str, Any]:
    """Frames hold what changes; the script adds them up."""
    table = run.table_variable
    entries = [entry for values in run.state.values() for entry in values[table].items()] if table else []
    changed = {
        (each.node, each.key): each for step in reversed(run.steps) for each in step.changes if each.variable == table
    }
    at_start = {(node, key): row for node, values in run.state.items() if table for key, row in values[table].items()}
    at_start |= {key: change.before for key, change in changed.items()}
    first = {
        "title": "The initial state",
        "node": None,
        **{key: [] for key in ("details", "marks", "links", "arrows")},
        "entries": [[node, key, _cells(row)] for (node, key), row in at_start.items()],
    }
    return {
        "nodes": run.nodes,
        "fields": list(entries[0][1]) if entries else [],
        "frames": [first, *(_frame(lead_up, step, table) for lead_up, step in phrases.scenes(run))],
        "loops": [{"destination": each.destination, "cycle": each.cycle} for each in run.loops],
        "ending": " ".join(phrases.ending(run)),
    }


def _frame(lead_up: Sequence[Happening], step: Happening, table: str | None) -> dict[str, Any]:
    node = step.nodes[0] if step.nodes else None
    arrows = [[step.sender, node, step.message.kind, "taken"]] if step.sender and step.message else []
    for sent in step.sent:
        arrows += ([node, other, sent.message.kind, "sent"] for other in sent.to)
        arrows += ([node, other, f"{sent.message.kind} lost", "lost"] for other in sent.missed if other != node)
    return {
        "title": phrases.happening(step),
        "node": node,
        "details": [
            *(f"before that: {phrases.happening(each)}" for each in lead_up),
            *map(phrases.difference, step.changes),
            *phrases.actions(step),
        ],
        "marks": phrases.turning_point(step),
        "links": [
            [*each.nodes, each.verb == "connect"] for each in (*lead_up, step) if each.verb in ("connect", "disconnect")
        ],
        "arrows": arrows,
        "entries": [[each.node, each.key, _cells(each.after)] for each in step.changes if each.variable == table],
    }


def _cells(entry: dict[str, Any] | None) -> list[str] | None:
    return None if entry is None else list(map(phrases.value, entry.values()))
