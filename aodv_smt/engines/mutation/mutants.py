"""The one-token changes to a specification and its overlays."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Literal

from aodv_smt.errors import InputError, Source, Span
from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.language.inputs import Inputs
from aodv_smt.trusted.language.loader import Specification, build
from aodv_smt.trusted.language.syntax import (
    AliasDecl,
    ConstantDecl,
    Declaration,
    FunctionDecl,
    Line,
    PropertyDecl,
    Syntax,
    TypedName,
    only,
    walk,
)

Kind = Literal["operator", "constant", "call", "arguments", "line", "logic", "setting"]
KINDS: tuple[Kind, ...] = ("operator", "constant", "call", "arguments", "line", "logic")
"""Those that change the text."""

_TOKENS: dict[Kind, dict[str, tuple[str, ...]]] = {
    "operator": {
        "<": ("<=", ">"), "<=": ("<",), ">": (">=", "<"), ">=": (">",), "=": ("!=",), "!=": ("=",),
        "+": ("-",), "-": ("+",), "max": ("min",), "min": ("max",),
    },
    "constant": {"true": ("false",), "false": ("true",)},
    "logic": {"in": ("not in",), "not in": ("in",)},
}  # fmt: skip
_CONNECTIVES = {"conjunction": "or", "disjunction": "and"}
_GAP = re.compile(r"#.*|([^\s()#]+)")
_ALWAYS_USED = ("network", "var", "table", "aging", "delay")


@frozen
class Mutant:
    """The text at `span` becomes `new`, which is empty where something is left out.

    A "setting" changes no text: the constant named at `span` is no longer set from outside.
    """

    span: Span
    new: str
    kind: Kind

    @property
    def file(self) -> str:
        return self.span.source.name

    @property
    def line(self) -> int:
        return self.span.line

    @property
    def column(self) -> int:
        return self.span.column

    @property
    def old(self) -> str:
        return self.span.one_line

    @property
    def source(self) -> Source:
        """The whole file after the change."""
        source = self.span.source
        return replace(source, text=source.text[: self.span.start] + self.new + source.text[self.span.end :])

    def applied_to(self, inputs: Inputs) -> Inputs:
        if self.kind == "setting":
            return replace(
                inputs, settings={name: value for name, value in inputs.settings.items() if name != self.new}
            )
        after = {self.span.source: self.source}
        return replace(
            inputs,
            source=after.get(inputs.source, inputs.source),
            overlays=tuple(after.get(overlay, overlay) for overlay in inputs.overlays),
            builds_on=frozenset((after.get(one, one), after.get(other, other)) for one, other in inputs.builds_on),
        )

    def built(self, inputs: Inputs) -> Specification | None:
        """None if the specification no longer type-checks."""
        try:
            return build(self.applied_to(inputs))
        except InputError:
            return None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: '{self.old}' to '{self.new}'"


def mutants(specification: Specification, kinds: Collection[Kind] = KINDS) -> list[Mutant]:
    """The changes to what the nodes do, by file and position. Some do not type-check, which `Mutant.built` tells.

    Text that an overlay has replaced is left alone, as are the value of a constant that is set from outside, the
    properties, and the functions that only they call.
    """
    declarations = _behaviour(specification.declarations)
    endomorphisms = {function.key for function in only(FunctionDecl, declarations) if _keeps_type(function)}
    unlike = set(_unlike_parameters(specification.declarations))
    found: list[Mutant] = []
    for declaration in declarations:
        if isinstance(declaration, ConstantDecl) and declaration.name.text in specification.inputs.settings:
            found.append(Mutant(declaration.name.span, declaration.name.text, "setting"))
            continue
        found += (mutant for syntax in _syntax_of(declaration) for mutant in _changes(syntax, endomorphisms, unlike))
        for line in only(Line, walk(declaration)):
            first = line.label or line.action
            is_written_whole = first.span.source == line.action.span.source
            if not line.body and (line.label or line.action.kind == "assign"):
                start = (first if is_written_whole else line.action).span.start
                found.append(Mutant(replace(line.action.span, start=start), "", "line"))
    wanted = (mutant for mutant in dict.fromkeys(found) if mutant.kind in kinds)
    return sorted(wanted, key=lambda mutant: (mutant.file, mutant.span.start))


def _syntax_of(declaration: Declaration) -> list[Syntax]:
    return only(Syntax, walk(declaration))


def _behaviour(declarations: Sequence[Declaration]) -> list[Declaration]:
    """The declarations that a run can depend on."""
    unused = {declaration.key: declaration for declaration in declarations if not isinstance(declaration, PropertyDecl)}
    used = [unused.pop(declaration.key) for declaration in declarations if declaration.keyword in _ALWAYS_USED]
    for declaration in used:
        parts = _syntax_of(declaration)
        fields = {syntax.parts[syntax.kind == "field"] for syntax in parts if syntax.kind in ("field", "named")}
        fields.update(parameter.name for parameter in only(TypedName, walk(declaration)))
        names = (syntax.text for syntax in parts if syntax.kind == "NAME" and syntax not in fields)
        used += (unused.pop(name) for name in names if name in unused)
    return used


def _keeps_type(function: FunctionDecl) -> bool:
    """Whether its only argument can stand for its result."""
    return [parameter.type.span.one_line for parameter in function.parameters] == [function.result.span.one_line]


def _unlike_parameters(declarations: Sequence[Declaration]) -> Iterator[tuple[str, int]]:
    """Each name and rank at which a parameter plainly has another type than the next. It is dear to build a mutant."""
    aliases = {alias.key: alias.type.span.one_line for alias in only(AliasDecl, declarations)}
    for declaration in declarations:
        written = (parameter.type.span.one_line for parameter in only(TypedName, walk(declaration)))
        heads = [re.split(r"[\[( ]", aliases.get(text, text))[0] for text in written]
        for rank, (one, other) in enumerate(pairwise(heads)):
            if one != other and not {one, other} & aliases.keys():
                yield declaration.key, rank


def _changes(syntax: Syntax, endomorphisms: Collection[str], unlike: Collection[tuple[str, int]]) -> Iterator[Mutant]:
    span, parts = syntax.span, syntax.parts
    if syntax.kind == "NUMBER":
        number = int(syntax.text)
        yield from (Mutant(span, str(near), "constant") for near in (number - 1, number + 1) if near >= 0)
    elif not parts:
        for kind, table in _TOKENS.items():
            yield from (Mutant(span, token, kind) for token in table.get(syntax.text, ()))
    elif syntax.kind == "negation":
        yield Mutant(_token_between(span.source, span.start, parts[0].span.start), "", "logic")
    elif syntax.kind in _CONNECTIVES:
        for one, other in pairwise(parts):
            yield Mutant(
                _token_between(span.source, one.span.end, other.span.start), _CONNECTIVES[syntax.kind], "logic"
            )
    elif syntax.kind == "call":
        if parts[0].text in endomorphisms:
            yield Mutant(parts[0].span, "", "call")
        for rank, (one, other) in enumerate(pairwise(part for part in parts[1:] if part.kind != "named")):
            if (parts[0].text, rank) in unlike:
                continue
            both = Span(span.source, one.span.start, other.span.end)
            if one.span.source == other.span.source == span.source and one.span.text != other.span.text:
                yield Mutant(both, f"{other.span.text}, {one.span.text}", "arguments")


def _token_between(source: Source, start: int, end: int) -> Span:
    """The word or sign that stands there among brackets and comments."""
    found = next(match for match in _GAP.finditer(source.text, start, end) if match[1])
    return Span(source, *found.span())
