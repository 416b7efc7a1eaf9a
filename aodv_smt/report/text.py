"""Results for a terminal or a pipe. Everything is built as rich Text, so a user's names are never read as markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.text import Text

from aodv_smt.language.listing import listing
from aodv_smt.language.loader import Specification
from aodv_smt.language.syntax import Module
from aodv_smt.report import phrases, tables
from aodv_smt.verdict.results import Counterexample, Happening, ProofResult, Simulation, StatusResult

_COLOURS = {
    "proved": "green", "holds": "green", "refuted": "red", "fails": "red",
    "not-inductive": "yellow", "unknown": "yellow", "unproved:": "dim",
}  # fmt: skip


def _line(text: str = "", style: str = "") -> Text:
    return Text(phrases.printable(text), style)


def _table(rows: tables.Rows) -> Iterator[Text]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for rank, row in enumerate(rows):
        line = Text("  ", "" if rank else "bold")
        for cell, width in zip(row, widths, strict=True):
            colour = _COLOURS.get(cell.lstrip("0123456789 ").partition(" ")[0], "")
            line.append(phrases.printable(cell).ljust(width + 2), "bold red" if "EXPECTED" in cell else colour)
        line.rstrip()
        yield line


def proof(result: ProofResult, verbose: bool) -> Iterator[Text]:
    if verbose:
        yield from (*_table(tables.conditions(result)), _line())
    verdict = Text.assemble((result.verdict, f"bold {_COLOURS[result.verdict]}"), ": ", _line(phrases.headline(result)))
    yield from (verdict, _line(), *_table(tables.invariants(result)), _line())
    yield from map(_line, phrases.totals(result))
    yield from (_line(f"Warning: {warning}", "yellow") for warning in phrases.warnings(result))
    if verbose:
        yield from (_line(f"Dropped {each.invariant}: {each.status} at {each.transition}.") for each in result.dropped)
    for found in result.inductions:
        yield _line()
        nodes = phrases.count(len(found.nodes), "node")
        yield _line(f"Counterexample to induction, on {nodes} (re-checked; its state may be unreachable)", "bold")
        yield from (_line(f"  {label:<10} {text}") for label, text in phrases.induction(found))
    if result.counterexample:
        yield from (_line(), *_story(result.counterexample), _line(), verdict)
    if advice := list(phrases.advice(result)):
        yield from (_line(), *map(_line, advice))


def _story(found: Counterexample) -> Iterator[Text]:
    """Brief: sent messages by kind only, and of the tables only the entries for the destination of the loop."""
    run, scenes = found.run, list(phrases.scenes(found.run))
    size = f"{phrases.count(len(run.nodes), 'node')}, {phrases.count(len(scenes), 'handler run')}"
    yield _line(f"The run, replayed from the initial state ({size})", "bold")
    yield from (
        _line(f"      !! {phrases.violation(each)}", "bold yellow") for each in run.violations if not each.transition
    )
    for number, (lead_up, step) in enumerate(scenes, 1):
        links = ", ".join(phrases.happening(each) for each in lead_up if each.verb != "inject")
        yield Text.assemble(
            _line(f"{number:>4}. {phrases.happening(step)}"), _line(f"  [{links}]" if links else "", "dim")
        )
        changes = [each for each in step.changes if run.table_variable in (None, each.variable)]
        relevant = (phrases.difference(each) for each in changes if found.destination in (None, each.key))
        if details := [*relevant, *phrases.actions(step, in_full=False)]:
            yield _line(f"        {'; '.join(details)}", "dim")
        yield from _violations(step, found.invariant if found.destination else "")
    if found.destination:
        yield from (_line(f"      !! {each}", "bold red") for each in phrases.ending(run))


def _violations(step: Happening, unmentioned: str = "") -> Iterator[Text]:
    yield from (_line(f"      !! {each}", "bold yellow") for each in phrases.turning_point(step, unmentioned))


def simulation(run: Simulation) -> Iterator[Text]:
    yield from (_line(f"!! {phrases.violation(each)}", "bold yellow") for each in run.violations if not each.transition)
    for step in run.steps:
        yield _line(f"{step.line:>4}: {phrases.happening(step)}")
        yield from (
            _line(f"        {each}", "dim") for each in (*map(phrases.difference, step.changes), *phrases.actions(step))
        )
        yield from _violations(step)
    if len(rows := tables.final_state(run)) > 1:
        yield from (_line(), _line(f"At the end, under {run.variant}", "bold"), *_table(rows))
    yield _line()
    yield from (_line(each, "bold red" if run.loops else "green") for each in phrases.ending(run))


def status(result: StatusResult, as_pattern: bool) -> Iterator[Text]:
    yield from _table(tables.pattern(result.results) if as_pattern else tables.verdicts(result.results))
    if as_pattern and (different := [row for row in result.results if not row.is_as_expected]):
        yield from (_line(), *_table(tables.verdicts(different)))
    yield from (_line(), _line(phrases.status_summary(result), "bold"))


def protocol(specification: Specification) -> Iterator[Text]:
    """Each line of a process is followed by the names of its transitions."""
    names: dict[object, list[str]] = {}
    for step in specification.model.transitions:
        names.setdefault(step.span, []).append(step.name)
    for row in listing(specification.declarations):
        own = names.get(row.action, [])
        yield Text.assemble(_line(row.text), _line(f"    # {', '.join(own)}" if own else "", "dim"))


def difference(lines: Sequence[str], variant: str) -> Iterable[Text]:
    styles = {"+": "green", "-": "red", "@": "dim"}
    return [_line(line, styles.get(line[:1], "")) for line in lines] or [_line(f"{variant} is the same as the base.")]


def variants(overlays: Mapping[str, Module]) -> Iterator[Text]:
    groups: dict[str, tables.Rows] = {}
    for name, overlay in overlays.items():
        assert overlay.header
        joined = "+".join(each.text for each in overlay.includes)
        axis = f"axis {overlay.header.qualifier}" if overlay.header.qualifier else "combinations"
        groups.setdefault(axis, []).append([name, overlay.header.summary])
        groups[axis] += [["", f"= {joined}"]] if joined and not overlay.edits else []
    width = max(map(len, overlays), default=0)
    for axis in sorted(groups, key=lambda axis: (axis == "combinations", -len(groups[axis]), axis)):
        yield _line(axis, "bold")
        yield from (_line(f"  {name:<{width}}  {summary}") for name, summary in groups[axis])
    yield _line()
    yield _line("Join names with +, at most one per axis." if groups else "This protocol ships with no variants.")
