"""Parsed files, before names and types are checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from aodv_smt.errors import Span


@dataclass(frozen=True, slots=True, eq=False)
class Syntax:
    """An expression, type or action. `kind` is its rule in grammar.lark, or "absent" for a part left out."""

    kind: str
    parts: tuple[Syntax, ...]
    span: Span

    @property
    def text(self) -> str:
        return self.span.text

    def __bool__(self) -> bool:
        return self.kind != "absent"


@dataclass(frozen=True, slots=True, eq=False)
class Line:
    """A line of a process and the lines indented under it. A `+` makes it an alternative to the line before."""

    is_alternative: bool
    label: Syntax | None
    action: Syntax
    body: tuple[Line, ...]

    @property
    def name(self) -> str:
        return self.label.text[1:] if self.label else ""


@dataclass(frozen=True, slots=True, eq=False)
class Declaration:
    """`parts` depends on the keyword; parser.py says how. `fields` are a record's fields or the parameters."""

    keyword: str
    name: Syntax
    span: Span
    parts: tuple[Syntax, ...] = ()
    fields: tuple[Syntax, ...] = ()
    body: tuple[Line, ...] = ()


@dataclass(frozen=True, slots=True)
class Edit:
    """One change by an overlay. `target` is a name or a label."""

    verb: str
    target: Syntax
    declaration: Declaration | None = None
    lines: tuple[Line, ...] = ()
    field: Syntax | None = None


@dataclass(frozen=True, slots=True)
class Header:
    """`protocol NAME as QUALIFIER`, where that names the base, or `variant NAME on axis QUALIFIER`."""

    keyword: str
    name: str
    qualifier: str
    summary: str
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Module:
    span: Span
    header: Header | None
    includes: tuple[Span, ...]
    declarations: tuple[Declaration, ...]
    edits: tuple[Edit, ...]


def all_lines(body: tuple[Line, ...]) -> Iterator[Line]:
    for line in body:
        yield line
        yield from all_lines(line.body)


def line_names(process: Declaration) -> dict[Line, str]:
    """A line goes by its label, or else by its process and its rank there."""
    return {line: line.name or f"{process.name.text}.{rank}" for rank, line in enumerate(all_lines(process.body), 1)}
