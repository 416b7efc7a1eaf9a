"""Parse a specification, an overlay or a file of lemmas: one grammar serves all three."""

from functools import cache, lru_cache
from importlib.resources import files

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from aodv_smt import limits
from aodv_smt.errors import InputError, Source, Span, suggest
from aodv_smt.language.layout import Layout, LayoutError
from aodv_smt.language.syntax import Declaration, Edit, Header, Line, Module, Syntax

_TOKEN_NAMES = {
    "NAME": "a name", "NUMBER": "a number", "STRING": "a quoted text", "LABEL": "a @label",
    "PROTOCOL": "'protocol'", "VARIANT": "'variant'", "INCLUDE": "'include'",
    "_END": "the end of the line", "_INDENT": "an indented line", "_DEDENT": "the end of the block",
    "$END": "the end of the file",
}  # fmt: skip
_BORROWED = {"==": "=", "&&": "and", "||": "or", "!": "not"}


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", postlex=Layout(), propagate_positions=True)


@lru_cache(maxsize=256)
def parse(source: Source) -> Module:
    try:
        tree = _parser().parse(source.text + "\n")
    except LayoutError as error:
        raise InputError(error.cause, Span(source, error.position, error.position + 1)) from None
    except UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        cause = "this quoted text does not end on its line" if error.char == '"' else f"unexpected {error.char!r}"
        raise InputError(cause + _borrowed(error.char), Span(source, at, at + 1)) from None
    except UnexpectedToken as error:
        raise _unexpected(source, error) from None
    return _module(_convert(tree, Span(source, 0, 0), 0))


def _borrowed(text: str) -> str:
    return f"; this language writes '{_BORROWED[text]}' for '{text}'" if text in _BORROWED else ""


def _unexpected(source: Source, error: UnexpectedToken) -> InputError:
    token = error.token
    start, end = token.start_pos or 0, token.end_pos or 0
    if not token.value:
        start = end
    expected = sorted(_TOKEN_NAMES.get(name) or f"'{_parser().get_terminal(name).pattern.value}'"
                      for name in error.expected)  # fmt: skip
    cause = f"unexpected '{token[:40]}'" if token.value else f"unexpected {_TOKEN_NAMES[token.type][4:]}"
    if len(expected) <= 6:
        cause += f"; expected {' or '.join(expected)}"
    if token.type == "NAME":
        cause += suggest(token, [name.strip("'") for name in expected if name.startswith("'")])
    elif token.isalpha() and "a name" in expected:
        cause += f"; '{token}' is a reserved word"
    opened = [each for each in error.state.value_stack if isinstance(each, Token) and each in ("(", "[", "{")]
    if opened and token.value and opened[-1].line != token.line:
        cause += f"; is the '{opened[-1]}' on line {opened[-1].line} closed?"
    return InputError(cause + _borrowed(source.text[max(0, end - 2) : end]), Span(source, start, end))


def _convert(node: Tree[Token] | Token | None, parent: Span, depth: int) -> Syntax:
    if node is None:
        return Syntax("absent", (), Span(parent.source, parent.start, parent.start))
    if isinstance(node, Token):
        span = Span(parent.source, node.start_pos or 0, node.end_pos or 0)
        if node.type == "NUMBER" and len(node) > limits.NUMBER_DIGITS:
            raise InputError(f"a number may have at most {limits.NUMBER_DIGITS} digits", span)
        return Syntax(node.type, (), span)
    span = parent if node.meta.empty else Span(parent.source, node.meta.start_pos, node.meta.end_pos)
    if depth > limits.NESTING:
        raise InputError(f"nested more deeply than the limit of {limits.NESTING}", span)
    if len(node.children) > limits.ITEMS:
        raise InputError(f"more items in one file, block or list than the limit of {limits.ITEMS:,}", span)
    below = depth + (node.data not in ("start", "block"))
    return Syntax(str(node.data), tuple([_convert(child, span, below) for child in node.children]), span)


def _module(root: Syntax) -> Module:
    header, includes, declarations, edits = None, [], [], []
    for rank, item in enumerate(root.parts):
        if item.kind in ("protocol", "variant"):
            if rank:
                raise InputError(f"'{item.kind}' belongs on the first line of a file, once", item.span)
            words = item.parts[0].text.split()
            summary = item.parts[-1].text[1:-1] if item.kind == "variant" else ""
            header = Header(item.kind, words[1], words[-1] if len(words) > 2 else "", summary, item.parts[0].span)
        elif item.kind == "include":
            includes.append(Span(item.span.source, item.span.end - len(item.text.split()[1]), item.span.end))
        elif edit := _edit(item):
            edits.append(edit)
        else:
            declarations.append(_declaration(item))
    return Module(Span(root.span.source, 0, 0), header, tuple(includes), tuple(declarations), tuple(edits))


def _edit(item: Syntax) -> Edit | None:
    match item.kind, item.parts:
        case "replace", (inner,):
            declaration = _declaration(inner)
            return Edit("replace", declaration.name, declaration=declaration)
        case "edit", (verb, label, _, block):
            return Edit(verb.text, label, lines=_lines(block))
        case "remove", (target,):
            return Edit("remove", target)
        case ("remove_field", (target, field)):
            return Edit("remove", target, field=field)
        case "extend", (target, field):
            return Edit("extend", target, field=field)
    return None


def _declaration(item: Syntax) -> Declaration:
    match item.kind, item.parts:
        case "alias", (name, aliased):
            return Declaration("type", name, item.span, (aliased,))
        case "record", (keyword, name, fields):
            return Declaration(keyword.text, name, item.span, fields=fields.parts)
        case "variable", (keyword, name, _, declared, _, initial):
            return Declaration(keyword.text, name, item.span, (declared, initial))
        case "function", (name, parameters, result, body):
            return Declaration("def", name, item.span, (result, body), parameters.parts)
        case "process", (_, name, parameters, block):
            return Declaration("process", name, item.span, fields=parameters.parts, body=_lines(block))
        case "network", calls:
            word = Span(item.span.source, item.span.start, item.span.start + len("network"))
            return Declaration("network", Syntax("NAME", (), word), item.span, calls)
    role, name, citation, summary, claim = item.parts
    return Declaration(role.text, name, item.span, (citation, summary, claim))


def _lines(block: Syntax) -> tuple[Line, ...]:
    lines: list[Line] = []
    for line in block.parts:
        plus, label, action, *body = line.parts
        if plus and not lines:
            raise InputError("'+' needs a line above it, at the same indentation, to be an alternative to", plus.span)
        lines.append(Line(bool(plus), label or None, action, _lines(body[0]) if body else ()))
    return tuple(lines)
