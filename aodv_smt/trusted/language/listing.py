"""Lay out a protocol as text, with its overlays applied."""

import difflib
from collections.abc import Iterator, Sequence
from textwrap import dedent

from aodv_smt.errors import Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.language.syntax import Declaration, Line, MemberDecl, ProcessDecl, RecordDecl, TypedName


@frozen
class Row:
    """`action` is set on the lines of processes; the steps that come from the line have the same span."""

    text: str
    action: Span | None = None


def listing(declarations: Sequence[Declaration]) -> list[Row]:
    rows: list[Row] = []
    declarations = [declaration for declaration in declarations if not isinstance(declaration, MemberDecl)]
    for rank, declaration in enumerate(declarations):
        if rank and (isinstance(declaration, ProcessDecl) or declaration.keyword != declarations[rank - 1].keyword):
            rows.append(Row(""))
        if isinstance(declaration, ProcessDecl):
            rows.append(Row(f"{'loop ' * declaration.is_loop}{_head(declaration, declaration.parameters)}:"))
            rows += _lines(declaration.lines, 1)
        elif isinstance(declaration, RecordDecl):
            rows.append(Row(_head(declaration, declaration.fields)))
        else:
            first, _, others = declaration.span.text.expandtabs(4).partition("\n")
            rows += [Row(first), *(Row(f"    {line}".rstrip()) for line in dedent(others).splitlines())]
    return rows


def difference(specification: Specification) -> list[str]:
    """A unified diff against the base; empty if there is no difference."""
    old, new = ([row.text for row in listing(side)] for side in (specification.base, specification.declarations))
    return list(difflib.unified_diff(old, new, "base", specification.variant, n=2, lineterm=""))


def _head(declaration: Declaration, fields: Sequence[TypedName]) -> str:
    return f"{declaration.keyword} {declaration.key}({', '.join(field.span.one_line for field in fields)})"


def _lines(body: tuple[Line, ...], depth: int) -> Iterator[Row]:
    for line in body:
        head = "+ " * line.is_alternative + (f"@{line.name} " if line.name else "")
        yield Row("    " * depth + head + line.text, line.action.span)
        yield from _lines(line.body, depth + 1)
