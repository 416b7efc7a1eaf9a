"""Let a user's own names win. A shipped name that a user's file also declares is renamed in the shipped files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.syntax import Declaration, Edit, Line, Module, Syntax

# The places at which a NAME token refers to a declaration: the kind of its parent, and its index there.
_REFERENCES = {("call", 0), ("type", 0), ("match", 1), ("over_type", 1), ("acyclic", 0), ("acyclic", 1)}
_FIELD_NAMES = {("named", 0), ("parameter", 0), ("field", 1)}


def yield_names(modules: Sequence[Module]) -> list[Module]:
    """The modules again, in the same order."""
    theirs = set[str]().union(*(each.names() for each in modules if not each.span.source.is_ours))
    if not theirs:
        return list(modules)
    ours = [each for each in modules if each.span.source.is_ours]
    taken = {name.lower() if name[0] == "@" else name for name in theirs}  # labels are the same in any letter case
    clashes = set[str]().union(*(each.names() for each in ours)) & taken - library.first_names() - {"network"}
    names = {name: unused_name(f"{name}_shipped", taken) for name in clashes if " " not in name}
    values = {each.name.text for module in ours for each in module.declarations if each.keyword in ("var", "const")}
    renamer = _Renamer(names, values, {name for name in clashes if " " in name})
    return [renamer.module(each) if each in ours and clashes else each for each in modules]


def unused_name(wanted: str, taken: set[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


class _Renamer:
    """`values` are the names of variables and constants. A nameless declaration, such as `data`, is `superseded`."""

    def __init__(self, names: Mapping[str, str], values: set[str], superseded: set[str]) -> None:
        self._names, self._values, self._superseded = names, values, superseded

    def module(self, module: Module) -> Module:
        kept = (each for each in module.declarations if each.name.text not in self._superseded)
        return replace(
            module, declarations=tuple(map(self._declaration, kept)), edits=tuple(map(self._edit, module.edits))
        )

    def _name(self, token: Syntax) -> Syntax:
        return replace(token, word=self._names[token.text]) if token.text in self._names else token

    def _syntax(self, syntax: Syntax, place: tuple[str, int] = ("", 0)) -> Syntax:
        if syntax.kind != "NAME":
            parts = (self._syntax(part, (syntax.kind, rank)) for rank, part in enumerate(syntax.parts))
            return replace(syntax, parts=tuple(parts))
        is_value = syntax.text in self._values
        return self._name(syntax) if (place not in _FIELD_NAMES if is_value else place in _REFERENCES) else syntax

    def _lines(self, lines: tuple[Line, ...]) -> tuple[Line, ...]:
        return tuple(
            Line(
                each.is_alternative,
                each.label and self._name(each.label),
                self._syntax(each.action),
                self._lines(each.body),
            )
            for each in lines
        )

    def _declaration(self, declaration: Declaration) -> Declaration:
        parts = tuple(map(self._syntax, declaration.parts))
        if declaration.keyword in ("data", "order"):
            parts = self._name(parts[0]), self._name(parts[1]) if declaration.keyword == "order" else parts[1]
        fields, body = tuple(map(self._syntax, declaration.fields)), self._lines(declaration.body)
        return replace(declaration, name=self._name(declaration.name), parts=parts, fields=fields, body=body)

    def _edit(self, edit: Edit) -> Edit:
        return Edit(
            edit.verb,
            self._name(edit.target),
            edit.declaration and self._declaration(edit.declaration),
            self._lines(edit.lines),
            edit.field and self._syntax(edit.field, ("field", 1)),
            tuple(map(self._syntax, edit.values)),
        )
