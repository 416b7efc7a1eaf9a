"""Parse expressions and types by recursive descent. docs/language.md has the table of precedence."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NoReturn

from aodv_smt.errors import Source, Span, suggest
from aodv_smt.support import limits
from aodv_smt.trusted.language import advice
from aodv_smt.trusted.language.faults import PastLimit, Unparsable
from aodv_smt.trusted.language.lexer import RESERVED, Token, borrowed, tokens
from aodv_smt.trusted.language.syntax import Syntax, T

_DESCRIPTIONS = {
    "NAME": "a name", "NUMBER": "a number", "STRING": "a quoted text", "LABEL": "a @label",
    "END": "the end of the line", "INDENT": "an indented line", "DEDENT": "the end of the block",
    "EOF": "the end of the file",
}  # fmt: skip
_RELATIONS = ("=", "!=", "<", "<=", ">", ">=", "in")
_HEIGHT = attrgetter("height")
TOO_DEEP = f"nested more deeply than the limit of {limits.NESTING}"


class ExpressionParser:
    """`token` is the next one to be read, and `end` the position after the last that was."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.token, self.end = Token("EOF", "", 0, 0), 0

    def start_at(self, position: int, block: int | None = None) -> None:
        self._rest = tokens(self.source, position, block)
        self._ahead: Token | None = None
        self._brackets: list[Token] = []
        self.token, self.end = next(self._rest), position

    def advance(self) -> Syntax:
        token = self._skip()
        return Syntax(token.kind, (), Span(self.source, token.start, token.end), token.text)

    def _skip(self) -> Token:
        token = self.token
        if token.kind in ("(", "[", "{"):
            self._brackets.append(token)
        elif token.kind in (")", "]", "}"):
            self._brackets.pop()
        self.token, self._ahead = self._ahead or next(self._rest, token), None
        self.end = token.end
        return token

    def peek(self) -> str:
        """The kind of the token after the next."""
        self._ahead = self._ahead or next(self._rest, self.token)
        return self._ahead.kind

    def accept(self, kind: str) -> bool:
        return self.token.kind == kind and self._skip() is not None

    def expect(self, *kinds: str) -> Syntax:
        token = self.pass_over(*kinds)
        return Syntax(token.kind, (), Span(self.source, token.start, token.end), token.text)

    def pass_over(self, *kinds: str) -> Token:
        """Like `expect`, for a token that does not become part of the tree."""
        if self.token.kind not in kinds:
            self.fail(*kinds)
        return self._skip()

    def optional(self, kind: str) -> Syntax:
        return self.advance() if self.token.kind == kind else self.absent()

    def after(self, kind: str, item: Callable[[], Syntax]) -> Syntax:
        self.pass_over(kind)
        return item()

    def optionally(self, kind: str, item: Callable[[], Syntax]) -> Syntax:
        return item() if self.accept(kind) else self.absent()

    def absent(self) -> Syntax:
        return Syntax("absent", (), Span(self.source, self.end, self.end))

    def fail(self, *expected: str) -> NoReturn:
        token, text = self.token, self.source.text
        span = Span(self.source, token.start, token.end)
        cause = f"unexpected '{span.text[:40]}'" if token.text else f"unexpected {_DESCRIPTIONS[token.kind][4:]}"
        if token.kind == "INDENT":
            cause = "unexpected indented line"
        if len(expected) <= 6:
            cause += f"; expected {' or '.join(_DESCRIPTIONS.get(kind, repr(kind)) for kind in expected)}"
        if token.text in ("protocol", "variant", "include") and token.text in expected:
            cause = f"'{token.text}' needs a name after it, which starts with a letter"
        elif token.kind == "NAME":
            cause += suggest(token.text, [kind for kind in expected if kind.islower()])
        elif token.kind in RESERVED and "NAME" in expected:
            cause += f"; '{token.text}' is a reserved word"
        elif (token.kind == "END" and "(" in expected[1:]) or (token.kind == "END" and expected[0] in ("then", "else")):
            cause += "; in a process, an expression that goes on to the next line needs brackets around it"
        if self._brackets and "\n" in text[(opened := self._brackets[-1]).start : token.start]:
            cause += f"; is the '{opened.text}' on line {Span(self.source, opened.start, opened.end).line} closed?"
        raise Unparsable(cause + borrowed(text[max(0, token.end - 2) : token.end]), span)

    def node(self, kind: str, start: int, parts: Sequence[Syntax]) -> Syntax:
        span, height = Span(self.source, start, self.end), 1 + max(map(_HEIGHT, parts)) if parts else 1
        if height > limits.NESTING:
            raise PastLimit(TOO_DEEP, span)
        return Syntax(kind, tuple(parts), span, "", height)

    def check_count(self, count: int) -> None:
        if count > limits.ITEMS:
            cause = f"more items in one file, block or list than the limit of {limits.ITEMS:,}"
            raise PastLimit(cause, Span(self.source, self.token.start, self.token.end))

    def separated(self, item: Callable[[], T], first: T | None = None, by: str = ",") -> list[T]:
        items = [item() if first is None else first]
        while self.accept(by):
            items.append(item())
            self.check_count(len(items))
        return items

    def bracketed(self, item: Callable[[], T]) -> list[T]:
        self.pass_over("(")
        items = [] if self.token.kind == ")" else self.separated(item)
        self.pass_over(")", ",")
        return items

    def name(self) -> Syntax:
        return self.expect("NAME")

    def type(self) -> Syntax:
        start = self.token.start
        self._refuse_list()
        if self.token.kind == "(":
            parts = self.bracketed(self.type)
            if len(parts) < 2:
                raise Unparsable("a tuple has two parts or more", Span(self.source, start, self.end))
            return self.node("tuple_type", start, parts)
        parts = [self.name()]
        if self.accept("["):
            parts += self.separated(self.type)
            self.pass_over("]", ",")
        named = self.node("type", start, parts)
        return self.node("optional_type", start, [named]) if self.accept("?") else named

    def _refuse_list(self) -> None:
        if self.token.kind in ("[", "|"):
            cause = f"unexpected '{self.token.kind}'; {advice.LISTS if self.token.kind == '[' else advice.SIZES}"
            raise Unparsable(cause, Span(self.source, self.token.start, self.token.end))

    def expression(self, first: Syntax | None = None) -> Syntax:
        """`first` is its first operand, if that has been read already."""
        start = first.span.start if first else self.token.start
        first = first or self._prefixed()
        if self.token.kind not in ("and", "or", "=>"):
            return first
        disjuncts: list[Syntax] = []
        while not disjuncts or self.accept("or"):
            at = self.token.start if disjuncts else start
            conjuncts = self.separated(self._prefixed, None if disjuncts else first, by="and")
            disjuncts.append(self.node("conjunction", at, conjuncts) if conjuncts[1:] else conjuncts[0])
            self.check_count(len(disjuncts))
        left = self.node("disjunction", start, disjuncts) if disjuncts[1:] else disjuncts[0]
        return self.node("implies", start, [left, self.expression()]) if self.accept("=>") else left

    def _prefixed(self) -> Syntax:
        kind, _, start, _ = self.token
        if kind not in ("not", "forall", "exists", "if", "let"):
            return self._relation(start)
        if self.accept("not"):
            return self.node("negation", start, [self._prefixed()])
        if self.accept("forall") or self.accept("exists"):
            binders = self._binders()
            self.pass_over(":", ",")
            return self.node(kind, start, [binders, self.expression()])
        if self.accept("if"):
            parts = [self.expression(), self.after("then", self.expression), self.after("else", self.expression)]
            return self.node("conditional", start, parts)
        self.pass_over("let")
        return self.let(start)

    def _relation(self, start: int) -> Syntax:
        left = self.sum()
        if self.token.kind in _RELATIONS:
            return self.node("compare", start, [left, self.advance(), self.sum()])
        if self.accept("is"):
            return self.node("is", start, [left, self.name()])
        if self.token.kind == "not":
            at, _ = self.advance().span.start, self.pass_over("in")
            relation = Syntax("not in", (), Span(self.source, at, self.end), "not in")
            return self.node("compare", start, [left, relation, self.sum()])
        return left

    def let(self, start: int) -> Syntax:
        parts = [self.name(), self.after("=", self.expression), self.after(";", self.expression)]
        return self.node("let", start, parts)

    def sum(self) -> Syntax:
        start, left = self.token.start, self._product()
        while self.token.kind in ("+", "-", "|", "&"):
            left = self.node("binary", start, [left, self.advance(), self._product()])
        return left

    def _product(self) -> Syntax:
        start, left = self.token.start, self._postfix()
        while self.token.kind in ("*", "%", "/"):
            left = self.node("binary", start, [left, self.advance(), self._postfix()])
        return left

    def _postfix(self) -> Syntax:
        start, value = self.token.start, self._atom()
        while self.token.kind in (".", "[", "with"):
            if self.accept("with"):
                value = self.node("copy", start, [value, *self.named_fields()])
            else:
                value = self.selection(value, start)
        return value

    def selection(self, value: Syntax, start: int) -> Syntax:
        if self.accept("."):
            return self.node("field", start, [value, self.expect("NAME", "NUMBER")])
        key = self.after("[", self.expression)
        self.pass_over("]")
        return self.node("lookup", start, [value, key])

    def named_fields(self) -> list[Syntax]:
        self.pass_over("(")
        fields, _ = self.separated(self._named), self.pass_over(")", ",")
        return fields

    def _named(self) -> Syntax:
        return self.node("named", self.token.start, [self.name(), self.after(":", self.expression)])

    def _argument(self) -> Syntax:
        return self._named() if self.token.kind == "NAME" and self.peek() == ":" else self.expression()

    def call(self) -> Syntax:
        return self.node("call", self.token.start, [self.name(), *self.bracketed(self._argument)])

    def _atom(self) -> Syntax:
        start = self.token.start
        if self.token.kind == "NAME":
            return self.call() if self.peek() == "(" else self.advance()
        self._refuse_list()
        if self.token.kind == "NUMBER":
            return self.advance()
        if self.pass_over("NAME", "NUMBER", "(", "{").kind == "(":
            parts, _ = self.separated(self.expression), self.pass_over(")", ",")
            return self.node("tuple", start, parts) if parts[1:] else parts[0]
        return self._braces(start)

    def _braces(self, start: int) -> Syntax:
        if self.accept("}"):
            return self.node("set", start, [])
        at, head = self.token.start, self.expression()
        if self.accept(":"):
            head = self.node("entry", at, [head, self.expression()])
        if self.accept("for"):
            kind, parts = "comprehension", [head, self._binders(), self.optionally("if", self.expression)]
        elif head.kind == "entry":
            kind, parts = "map", self.separated(self._entry, head)
        else:
            kind, parts = "set", self.separated(self.expression, head)
        self.pass_over("}")
        return self.node(kind, start, parts)

    def _entry(self) -> Syntax:
        return self.node("entry", self.token.start, [self.expression(), self.after(":", self.expression)])

    def _binders(self) -> Syntax:
        return self.node("binders", self.token.start, self.separated(self._binder))

    def _binder(self) -> Syntax:
        if self.token.kind == "NAME" and self.peek() == ":":
            return self.node("over_type", self.token.start, [self.name(), self.after(":", self.name)])
        return self.node("over_keys", self.token.start, self.members())

    def members(self) -> list[Syntax]:
        """The names and the source of `x in s` or `(a, b) in s`."""
        if self.accept("("):
            names, _ = self.separated(self.name), self.pass_over(")", ",")
        else:
            names = [self.name()]
        return [*names, self.after("in", self.sum)]
