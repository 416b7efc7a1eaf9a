"""Parsed files, before names and types are checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from aodv_smt.errors import Caution, InputError, Span

ROLES = ("invariant", "candidate", "theorem", "conjecture")


@dataclass(frozen=True, slots=True, eq=False)
class Syntax:
    """An expression, type or action. `kind` is "absent" for a part left out, and `word` is a token's plain text."""

    kind: str
    parts: tuple[Syntax, ...]
    span: Span
    word: str = ""
    height: int = 0

    @property
    def text(self) -> str:
        return self.word or self.span.text

    def __bool__(self) -> bool:
        return self.kind != "absent"


@dataclass(frozen=True, slots=True, eq=False)
class Line:
    """A line of a process and the lines indented under it. A `+` makes it an alternative to the line before."""

    is_alternative: bool
    label: Syntax | None
    action: Syntax
    body: tuple[Line, ...]
    amended: str = ""

    @property
    def text(self) -> str:
        """The action as it would be written, with any fields that overlays have set in it."""
        return self.amended or self.action.span.one_line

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
    """One change by an overlay. `target` is a name or a label.

    `extend process P` has the verb "branch", and `extend @label with (...)` has the verb "amend" and `values`.
    """

    verb: str
    target: Syntax
    declaration: Declaration | None = None
    lines: tuple[Line, ...] = ()
    field: Syntax | None = None
    values: tuple[Syntax, ...] = ()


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
    cautions: tuple[Caution, ...]

    def names(self) -> set[str]:
        """What the file declares: its declarations' names, and its labels with their @."""
        replaced = [edit.declaration for edit in self.edits if edit.declaration]
        blocks = [*(each.body for each in (*self.declarations, *replaced)), *(edit.lines for edit in self.edits)]
        labels = {line.label.text for block in blocks for line in all_lines(block) if line.label}
        return labels | {each.name.text for each in self.declarations}


def all_parts(syntax: Syntax) -> Iterator[Syntax]:
    yield syntax
    for part in syntax.parts:
        yield from all_parts(part)


def first_choice(lines: tuple[Line, ...]) -> tuple[Line, ...]:
    """The first line and its alternatives."""
    return lines[: next((rank for rank, line in enumerate(lines) if rank and not line.is_alternative), len(lines))]


def positional(call: Syntax, count: int) -> tuple[Syntax, ...]:
    name, arguments = call.parts[0], call.parts[1:]
    if len(arguments) != count:
        raise InputError(f"'{name.text}' takes {count} argument{'s' * (count != 1)}, not {len(arguments)}", call.span)
    for argument in arguments:
        if argument.kind == "named":
            raise InputError("only the fields of records and messages can be given by name", argument.span)
    return arguments


def verb_of(action: Syntax) -> str:
    """The built-in action or the process that a line calls."""
    return action.parts[0].text if action.kind == "call" else ""


def all_lines(body: tuple[Line, ...]) -> Iterator[Line]:
    for line in body:
        yield line
        yield from all_lines(line.body)


def line_names(process: Declaration) -> dict[Line, str]:
    """A line goes by its label, or else by its process and its rank there."""
    return {line: line.name or f"{process.name.text}.{rank}" for rank, line in enumerate(all_lines(process.body), 1)}
