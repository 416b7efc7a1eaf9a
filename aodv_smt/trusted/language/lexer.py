"""Split a file into tokens. Line breaks and indentation become tokens inside blocks, and are dropped elsewhere."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from aodv_smt.errors import Source, Span
from aodv_smt.support import limits
from aodv_smt.trusted.language.faults import PastLimit, Unparsable

# This list is closed: a stored file may use any other word as a name. Later keywords, such as `const`, have their
# meaning only at the start of a declaration, where a name could never stand.
RESERVED = frozenset(
    "acyclic after and as before by candidate conjecture def else exists extend for forall if in input invariant is "  # noqa: SIM905
    "let message network not or otherwise process record remove replace table then theorem type var with".split()
)

_PASTED = {
    "≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≠": "!=", "∧": "and", "∨": "or", "¬": "not",
    "∈": "in", "∊": "in", "∉": "not in", "∀": "forall", "∃": "exists", "⇒": "=>", "⟹": "=>", "→": "=>", "−": "-",
    "–": "-", "×": "*", "·": "*", "∪": "|", "∩": "&", "≔": ":=", "∅": "{ }", "∥": "||", "‖": "||",
}  # fmt: skip
_WORD = r"[A-Za-z][A-Za-z0-9_-]*"
_TOKEN = re.compile(
    rf"""[ \t\f]*(?:
      (?P<PROTOCOL>protocol[ \t]+{_WORD}(?:[ \t]+as[ \t]+{_WORD})?)
    | (?P<VARIANT>variant[ \t]+{_WORD}(?:[ \t]+on[ \t]+axis[ \t]+{_WORD})?)
    | (?P<INCLUDE>include[ \t]+(?:["“][^"”\n]*["”]|(?=[\w./~])[^\s\#]*(?:/|\.[aA][wW][nN])[^\s\#]*|{_WORD}))
    | (?P<NAME>[A-Za-z_][A-Za-z0-9_]*)
    | (?P<SIGN>:=|=>|<=|>=|!=|\|\||[-+*%|&=<>.,:;?()\[\]{{}}]|/(?![/*]))
    | (?P<NEWLINE>\n(?:[ \t]*(?:\#[^\n]*)?\n)*[ \t]*)
    | (?P<HEX>0[xX][0-9A-Fa-f]+)
    | (?P<NUMBER>[0-9]+)
    | (?P<LABEL>@[A-Za-z_][A-Za-z0-9_]*)
    | (?P<STRING>"[^"\n]*"|[“„][^"“”\n]*["“”]|‘[^’\n]*’)
    | (?P<COMMENT>\#[^\n]*)
    | (?P<OTHER>.))""",
    re.VERBOSE,
)
CONTINUATIONS = ("then", "else", "and", "or")
_NAME_A_LINE = ("timer", "origin", "remove")  # no block follows the label after these
_new = tuple.__new__  # makes a named tuple in half the time that its own class takes
BORROWED = {"==": "=", "&&": "and", "||": "or", "!": "not"}


class Token(NamedTuple):
    """The `kind` of a reserved word or a sign is its text."""

    kind: str
    text: str
    start: int
    end: int


def borrowed(text: str) -> str:
    """The end of an error message about an operator from another language."""
    return f"; this language writes '{BORROWED[text]}' for '{text}'" if text in BORROWED else ""


def tokens(source: Source, start: int = 0, block: int | None = None) -> Iterator[Token]:
    """A block opens at the colon after a process's head or a label, and closes when the indentation returns.

    After an error, reading may `start` later in the file, and there within a `block` of that indentation.
    """
    levels = [] if block is None else [-1, block]  # the indentation of each open block; empty outside blocks
    brackets: list[Token] = []
    indent, in_head, end, previous = 0, False, start, ""
    line_break: Token | None = None
    ifs: set[int] = set()  # the indentation of each `if` line that an `else` line could still belong to
    is_statement = True  # nothing has come on this line but what can stand before an `if`
    for token in _words(source, start):
        kind = token.kind
        if kind == "NEWLINE":
            line_break = None if brackets else token
            continue
        if line_break:
            depth = 0 if kind == "EOF" else len(line_break.text.rpartition("\n")[2].expandtabs(8))
            if not (levels and kind in CONTINUATIONS) or (kind == "else" and _is_line(source, token, depth in ifs)):
                indent, ifs = depth, {at for at in ifs if at < depth}
                if levels:
                    yield from (
                        Token(mark, "", end, end) for mark in _break_line(levels, indent, source, line_break.end)
                    )
                is_statement = True
        if kind == "if" and levels and is_statement:
            ifs.add(indent)
        is_statement &= kind in ("+", "LABEL", "else")
        line_break = None
        if kind in ("(", "[", "{"):
            brackets.append(token)
        elif kind in (")", "]", "}") and brackets:
            brackets.pop()
        elif not levels and not brackets:
            if kind == ":" and in_head:
                levels.append(indent)
            is_head = kind == "process" or (kind == "LABEL" and previous not in _NAME_A_LINE)
            in_head = is_head or (in_head and kind == "NAME")
        if kind == "EOF" and brackets:
            first = brackets[0]
            raise Unparsable(f"this '{first.text}' is never closed", Span(source, first.start, first.end))
        yield Token("EOF", "", end, end) if kind == "EOF" else token
        end, previous = token.end, token.text


def _is_line(source: Source, word: Token, is_under_if: bool) -> bool:
    """Whether an `else` at the start of a line is a line of its own, and does not continue the one before."""
    return is_under_if or source.text.startswith(":", word.end)


def _break_line(levels: list[int], indent: int, source: Source, position: int) -> Iterator[str]:
    yield "END"
    if indent > levels[-1]:
        levels.append(indent)
        yield "INDENT"
    while len(levels) > 1 and indent < levels[-1]:
        levels.pop()
        yield "DEDENT"
    if indent > levels[-1]:
        raise Unparsable("this line's indentation matches no line above it", Span(source, position, position + 1))
    if len(levels) == 1:
        levels.clear()


def _words(source: Source, position: int) -> Iterator[Token]:
    for found in _TOKEN.finditer(source.text + "\n", position):
        kind = found.lastgroup or ""
        text, end = found[kind], found.end()
        start = end - len(text)
        if kind == "NAME" or kind == "SIGN":
            yield _new(Token, (text if kind == "SIGN" or text in RESERVED else kind, text, start, end))
        elif text in _PASTED:
            yield from (Token(word, word, start, end) for word in _PASTED[text].split())
        elif kind == "OTHER":
            raise Unparsable(_unexpected(text), Span(source, start, end))
        elif kind == "NUMBER" and len(text) > limits.NUMBER_DIGITS:
            raise PastLimit(f"a number may have at most {limits.NUMBER_DIGITS} digits", Span(source, start, end))
        elif kind == "HEX":
            if len(text) > len("0x") + limits.HEX_DIGITS:
                raise PastLimit(
                    f"a number may have at most {limits.HEX_DIGITS} hexadecimal digits", Span(source, start, end)
                )
            yield Token("NUMBER", str(int(text, 16)), start, end)
        elif kind != "COMMENT":
            yield Token(kind, text, start, end)
    yield Token("EOF", "", 0, 0)


def _unexpected(character: str) -> str:
    if character in '"“„‘':
        return "this quoted text does not end on its line"
    if character == "/":
        return "a comment starts with '#', and division is written '/'"
    return f"unexpected {character!r}{borrowed(character)}"
