"""Results as Markdown, for a CI summary or a pull request."""

import re

from aodv_smt.report import phrases, tables
from aodv_smt.verdict.results import ProofResult, StatusResult


def proof(result: ProofResult) -> str:
    parts = [f"**{result.verdict}**: {_escape(phrases.headline(result))}", _table(tables.invariants(result))]
    notes = (*phrases.totals(result), *phrases.warnings(result), *phrases.advice(result))
    parts.append("\n".join(f"- {_escape(note)}" for note in notes))
    for found in result.inductions:
        parts += "Counterexample to induction:", _table([["", ""], *map(list, phrases.induction(found))])
    if result.counterexample:
        parts += "The run:", "\n".join(f"    {line}" for line in result.counterexample.scenario)
    return "\n\n".join(parts)


def status(result: StatusResult, as_pattern: bool) -> str:
    listed = [row for row in result.results if not as_pattern or not row.is_as_expected]
    parts = [_table(tables.pattern(result.results))] if as_pattern else []
    parts += [_table(tables.verdicts(listed))] if listed else []
    return "\n\n".join([*parts, _escape(phrases.status_summary(result))])


def _table(rows: tables.Rows) -> str:
    lines = [f"| {' | '.join(map(_escape, row))} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def _escape(text: str) -> str:
    """An underscore within a word is no markup, and stays readable."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", phrases.printable(text).replace("\n", " "))
