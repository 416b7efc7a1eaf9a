"""Lay out a protocol as text, with its overlays applied."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import dedent
from typing import TYPE_CHECKING

from aodv_smt.errors import Span
from aodv_smt.trusted.language.syntax import Declaration, Line

if TYPE_CHECKING:
    from aodv_smt.trusted.language.loader import Specification


@dataclass(frozen=True, slots=True)
class Row:
    """`action` is set on the lines of processes; the steps that come from the line have the same span."""

    text: str
    action: Span | None = None


def listing(declarations: Sequence[Declaration]) -> list[Row]:
    rows: list[Row] = []
    for rank, declaration in enumerate(declarations):
        if rank and (declaration.body or declaration.keyword != declarations[rank - 1].keyword):
            rows.append(Row(""))
        span = declaration.span
        fields = ", ".join(field.span.one_line for field in declaration.fields)
        head = f"{declaration.keyword} {declaration.name.text}({fields})"
        if declaration.keyword == "process":
            rows += [Row(f"{'loop ' * bool(declaration.parts)}{head}:"), *_lines(declaration.body, 1)]
        elif declaration.keyword in ("record", "message", "input"):
            rows.append(Row(head))
        else:
            first, _, others = span.text.expandtabs(4).partition("\n")
            rows += [Row(first), *(Row(f"    {line}".rstrip()) for line in dedent(others).splitlines())]
    return rows


def difference(specification: Specification) -> list[str]:
    """A unified diff against the base; empty if there is no difference."""
    old, new = ([row.text for row in listing(each)] for each in (specification.base, specification.declarations))
    return list(difflib.unified_diff(old, new, "base", specification.variant, n=2, lineterm=""))


def _lines(body: tuple[Line, ...], depth: int) -> Iterator[Row]:
    for line in body:
        head = "+ " * line.is_alternative + (f"@{line.name} " if line.name else "")
        yield Row("    " * depth + head + line.text, line.action.span)
        yield from _lines(line.body, depth + 1)
