"""Find what a name in a buffer refers to. This works on syntax, so it goes on working while the buffer has errors."""

import re
from collections.abc import Iterator

from aodv_smt.errors import Span
from aodv_smt.frozen import frozen
from aodv_smt.lsp.analysis import Analysis
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.syntax import Declaration, Edit, Line, Module, Syntax, Tree, all_lines, only, walk
from aodv_smt.trusted.model.types import NODE, Record, Type

_WORD = re.compile(r"@?\w*")


@frozen
class Symbol:
    """`kind` is a keyword, or "label", "field" or "local". `place` is the name where it is declared."""

    name: str
    kind: str
    place: Span
    signature: str


def word_at(analysis: Analysis, offset: int) -> Span | None:
    """The name or label under the cursor, which may be empty. None within a comment or a quoted text."""
    text = analysis.source.text
    start = text.rfind("\n", 0, offset) + 1
    before = re.sub(r'"[^"]*"|“[^”]*”', "", text[start:offset])
    if any(sign in before for sign in '#"“'):
        return None
    words = (word for word in _WORD.finditer(text, start) if word.end() >= offset)
    return Span(analysis.source, *next(words).span())


def is_member(word: Span) -> bool:
    return word.source.text[word.start - 1 : word.start] == "."


def declarations(analysis: Analysis) -> list[Declaration]:
    """Those that are in force come first."""
    return [declaration for module in analysis.modules for declaration in declarations_of(module)]


def declarations_of(module: Module) -> Iterator[Declaration]:
    replacements = (edit.declaration for edit in module.edits if edit.declaration)
    return (declaration for declaration in (*replacements, *module.declarations) if declaration.declares_name)


def declared(declaration: Declaration) -> Symbol:
    """The signature leaves out a body that is long."""
    span, text = declaration.span, declaration.span.one_line
    if isinstance(declaration, tree.ProcessDecl):
        text = f"process {declaration.name.text}({', '.join(one.span.one_line for one in declaration.parameters)})"
    elif isinstance(declaration, tree.FunctionDecl) and "\n" in span.text:
        text = Span(span.source, span.start, declaration.result.span.end).one_line
    elif isinstance(declaration, tree.PropertyDecl | tree.GoalDecl):
        text = f"{declaration.keyword} {declaration.name.text}" + f': "{declaration.summary}"' * bool(
            declaration.summary
        )
    elif isinstance(declaration, tree.MemberDecl):
        text = f"{declaration.name.text}: {declaration.enumeration.text}"
    return Symbol(declaration.name.text, declaration.keyword, declaration.name.span, text)


def labels(module: Module) -> Iterator[Symbol]:
    for line in only(Line, walk(module)):
        if line.label:
            yield Symbol(line.label.text, "label", line.label.span, f"{line.label.text} {line.text}")


def fields(analysis: Analysis) -> Iterator[tuple[str, Symbol]]:
    """Each with the name of its record or message."""
    for module in analysis.modules:
        owned = [(one.name.text, field) for one in only(tree.RecordDecl, module.declarations) for field in one.fields]
        owned += [(edit.target.text, edit.field) for edit in module.edits if edit.verb == "extend" and edit.field]
        for owner, field in owned:
            yield owner, Symbol(field.name.text, "field", field.name.span, f"{owner}.{field.span.one_line}")


def receiver_of(analysis: Analysis, word: Span) -> Type | None:
    """The type of what stands before the dot of a member."""
    aliases = {alias.name.text: alias.type.span.one_line for alias in only(tree.AliasDecl, declarations(analysis))}
    parameters = (part for item in _scopes(analysis, word.start) for part in only(tree.TypedName, walk(item)))
    texts = ((parameter.name.text, parameter.type.span.one_line) for parameter in parameters)
    known = analysis.types.by_text
    typed = {name: known[aliases.get(text, text)] for name, text in texts if aliases.get(text, text) in known}
    return analysis.types.before(analysis.source, word.start - 1, typed)


def locals_at(analysis: Analysis, offset: int) -> list[Symbol]:
    """Parameters and bound names, nearest first. An overlay's lines see those of the process that they go into."""
    found, taken = [], {declaration.name.text for declaration in only(tree.VariableDecl, declarations(analysis))}
    for item in _scopes(analysis, offset):
        for name, written in reversed(list(_binders(item))):
            is_in_sight = name.span.source != analysis.source or name.span.start <= offset
            if name.text not in taken and (is_in_sight or not isinstance(item, tree.ProcessDecl | Edit)):
                whole = written or analysis.types.of_name(name.text, name.span.source, name.span.start)
                found.append(Symbol(name.text, "local", name.span, name.text + f": {whole}" * bool(whole)))
    return sorted(found, key=lambda symbol: symbol.place.source == analysis.source and symbol.place.start > offset)


def resolve(analysis: Analysis, word: Span) -> Symbol | None:
    """On the name in a `replace`, or on the label of an edit, this is what the edit changes."""
    name, text = word.text, word.source.text
    if name.startswith("@"):
        found = [label for module in analysis.modules for label in labels(module) if label.name == name]
    elif is_member(word):
        found = _members(analysis, name, receiver_of(analysis, word))
    else:
        is_call = text[word.end : word.end + 1] == "("
        named = [declaration for declaration in declarations(analysis) if declaration.name.text == name]
        named.sort(key=lambda declaration: declaration.name.span == word)
        own = [] if is_call else [local for local in locals_at(analysis, word.start) if local.name == name]
        found = [*own, *map(declared, named)]
        if record := _record_of_key(analysis, word):
            found = [*_members(analysis, name, record), *found]
    return next(iter(found), None)


def _members(analysis: Analysis, name: str, whole: Type | None) -> list[Symbol]:
    variables = [declared(one) for one in only(tree.VariableDecl, declarations(analysis)) if one.name.text == name]
    named = [(owner, field) for owner, field in fields(analysis) if field.name == name]
    if whole == NODE:
        return variables
    own = [field for owner, field in named if isinstance(whole, Record) and owner == whole.name]
    return own or [*(field for _, field in named), *variables]


def _record_of_key(analysis: Analysis, word: Span) -> Type | None:
    """If the word names a field that is declared or given a value, its record; one without a name if unknown."""
    for node in walk(analysis.module) if analysis.module else ():
        if isinstance(node, tree.RecordDecl) and any(field.name.span == word for field in node.fields):
            return Record(node.name.text, ())
        values = node.parts if isinstance(node, Syntax) else node.values if isinstance(node, Edit) else ()
        if any(part.kind == "named" and part.parts[0].span == word for part in values):
            if isinstance(node, Syntax) and node.kind == "copy":
                return analysis.types.before(analysis.source, values[0].span.end, {}) or Record("", ())
            return Record(values[0].text, ())
    return None


def extent(item: Declaration | Edit) -> Span:
    spans = [part.span for part in walk(item) if isinstance(part, Syntax | Declaration)]
    return Span(spans[0].source, min(span.start for span in spans), max(span.end for span in spans))


def _scopes(analysis: Analysis, offset: int) -> list[Tree]:
    """The declaration or edit around the cursor, and for an edit the process that it changes.

    One that is half written has not been parsed, but its first line still tells the process.
    """
    module, text = analysis.module, analysis.source.text
    items: list[Declaration | Edit] = [*module.declarations, *module.edits] if module else []
    around: list[Tree] = [item for item in items if extent(item).start <= offset <= extent(item).end]
    heads = re.findall(r"^\w.*", text[: offset + 1], re.MULTILINE)
    if target := re.match(
        r"(?:replace|before|after|extend)\s+(@\w+)|extend\s+process\s+(\w+)", heads[-1] if heads else ""
    ):
        for process in only(tree.ProcessDecl, declarations(analysis)):
            if target[2] == process.name.text or any(f"@{line.name}" == target[1] for line in all_lines(process.lines)):
                around.append(process)
    return around


def _binders(item: Tree) -> Iterator[tuple[Syntax, str]]:
    """Each name that is bound, with its type if that is written."""
    for node in walk(item):
        if isinstance(node, tree.FunctionDecl | tree.ProcessDecl):
            yield from ((parameter.name, parameter.type.span.one_line) for parameter in node.parameters)
        elif isinstance(node, Syntax) and node.kind == "over_type":
            yield node.parts[0], node.parts[1].text
        elif isinstance(node, Syntax):
            yield from ((name, "") for name in tree.bound_by(node) if name.kind == "NAME")
