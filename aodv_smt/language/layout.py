"""Turn the line breaks inside blocks into tokens, and drop all others."""

from collections.abc import Iterator

from lark import Token
from lark.lark import PostLex


class LayoutError(Exception):
    def __init__(self, cause: str, position: int) -> None:
        self.cause = cause
        self.position = position


class Layout(PostLex):
    """A block opens at the colon after a process's head or a label, and closes when the indentation returns."""

    always_accept = ("NEWLINE",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        levels: list[int] = []  # empty outside blocks
        brackets: list[Token] = []
        indent, in_head, last = 0, False, None
        for token in stream:
            if token.type != "NEWLINE":
                if token in ("(", "[", "{"):
                    brackets.append(token)
                elif token in (")", "]", "}") and brackets:
                    brackets.pop()
                elif not levels and not brackets:
                    if token.type == "COLON" and in_head:
                        levels.append(indent)
                    in_head = token.type in ("PROCESS", "LABEL") or (in_head and token.type == "NAME")
                last = token
                yield token
            elif not brackets:
                indent = len(token.rpartition("\n")[2].expandtabs(8))
                if levels and last:
                    yield from _break_line(levels, indent, last, token.end_pos or 0)
        if brackets:
            raise LayoutError(f"this '{brackets[0]}' is never closed", brackets[0].start_pos or 0)


def _break_line(levels: list[int], indent: int, last: Token, position: int) -> Iterator[Token]:
    yield Token.new_borrow_pos("_END", "", last)
    if indent > levels[-1]:
        levels.append(indent)
        yield Token.new_borrow_pos("_INDENT", "", last)
    while len(levels) > 1 and indent < levels[-1]:
        levels.pop()
        yield Token.new_borrow_pos("_DEDENT", "", last)
    if indent > levels[-1]:
        raise LayoutError("this line's indentation matches no line above it", position)
    if len(levels) == 1:
        levels.clear()
