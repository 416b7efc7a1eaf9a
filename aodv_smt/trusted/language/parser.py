"""Parse a specification, an overlay or a file of lemmas: one grammar serves all three."""

from dataclasses import replace
from functools import lru_cache

from aodv_smt.errors import Caution, InputError, Source, Span
from aodv_smt.trusted.language.parse_expressions import TOO_DEEP, ExpressionParser
from aodv_smt.trusted.language.syntax import ROLES, Declaration, Edit, Header, Line, Module, Syntax

_EDITS = ("replace", "before", "after", "remove", "extend")
_DECLARATIONS = (
    *("type", "record", "message", "input", "var", "table", "def", "process", "network", *ROLES),
    *("const", "assume", "delay", "aging", "data", "order", "settled", "loop"),
)


@lru_cache(maxsize=256)
def parse(source: Source) -> Module:
    parser = _Parser(source)
    try:
        return parser.module()
    except RecursionError:
        raise InputError(TOO_DEEP, Span(source, parser.token.start, parser.token.end)) from None


class _Parser(ExpressionParser):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._cautions: list[Caution] = []

    def module(self) -> Module:
        header = self._header() if self.token.kind in ("PROTOCOL", "VARIANT") else None
        includes, declarations, edits = list[Span](), list[Declaration](), list[Edit]()
        while self.token.kind != "EOF":
            if self.token.kind in ("PROTOCOL", "VARIANT"):
                word = self.advance()
                raise InputError(f"'{word.kind.lower()}' belongs on the first line of a file, once", word.span)
            if self.token.kind == "INCLUDE":
                word = self.advance()
                includes.append(Span(self.source, self.end - len(word.text.split(None, 1)[1]), self.end))
            elif self.token.kind in _EDITS:
                edits.append(self._edit())
            else:
                declarations.append(self._declaration())
            self.check_count(len(includes) + len(declarations) + len(edits))
        parts = tuple(includes), tuple(declarations), tuple(edits), tuple(self._cautions)
        return Module(Span(self.source, 0, 0), header, *parts)

    def _header(self) -> Header:
        first = self.advance()
        words = first.text.split()
        summary = self.optional("STRING").text[1:-1] if first.kind == "VARIANT" else ""
        return Header(words[0], words[1], words[-1] if len(words) > 2 else "", summary, first.span)

    def _edit(self) -> Edit:
        verb = self.advance().text
        if verb == "remove":
            target = self.expect("LABEL", "NAME")
            return Edit(verb, target, field=self.name() if target.kind == "NAME" and self.accept(".") else None)
        if verb == "extend" and self.accept("process"):
            return Edit("branch", self.name(), lines=self._block())
        if verb == "extend":
            target, _ = self.expect("NAME", "LABEL", "process"), self.expect("with")
            if target.kind == "LABEL":
                return Edit("amend", target, values=tuple(self.named_fields()))
            return Edit(verb, target, field=self._parameter())
        if verb == "replace" and self.token.kind != "LABEL":
            if self.token.text not in (kinds := ("def", "var", "table", "process", "const", "loop")):
                self.fail("LABEL", *kinds)
            declaration = self._declaration()
            return Edit(verb, declaration.name, declaration=declaration)
        return Edit(verb, self.expect("LABEL"), lines=self._block())

    def _declaration(self) -> Declaration:
        if self.token.text not in _DECLARATIONS:
            self.fail(*_DECLARATIONS, *_EDITS, "protocol", "variant", "include")
        keyword = self.advance()
        declaration = self._property(keyword) if keyword.text in (*ROLES, "settled") else self._after(keyword)
        return replace(declaration, span=Span(self.source, keyword.span.start, self.end))

    def _after(self, keyword: Syntax) -> Declaration:
        """The rest of a declaration. One that has no name of its own gets one that no user could write."""
        word, span = keyword.text, keyword.span
        if word == "loop":
            return replace(self._after(self.expect("process")), parts=(keyword,))
        if word == "network":
            return Declaration(word, keyword, span, tuple(self.separated(self.call, by="||")))
        if word in ("assume", "delay"):
            claim = self.expression()
            title = "the delay" if word == "delay" else f"assume {claim.span.where}:{claim.span.column}"
            return Declaration(word, replace(keyword, word=title), span, (claim,))
        name = self.name()
        if word in ("record", "message", "input"):
            return Declaration(word, name, span, fields=tuple(self.bracketed(self._parameter)))
        if word == "process":
            return Declaration(word, name, span, fields=tuple(self.bracketed(self._parameter)), body=self._block())
        if word == "type":
            self.expect("=")
            return Declaration(word, name, span, (self.type(),))
        if word in ("aging", "data", "order"):
            return Declaration(word, replace(name, word=f"{word} {name.text}"), span, (name, self._detail(word)))
        fields = tuple(self.bracketed(self._parameter)) if word == "def" else ()
        declared = self.absent()
        if word != "const" or self.token.kind == ":":
            _, declared = self.expect(":"), self.type()
        self.expect("=")
        return Declaration(word, name, span, (declared, self.expression()), fields)

    def _detail(self, keyword: str) -> Syntax:
        if keyword == "data":
            return [self.advance(), self.name()][1] if self.token.text == "to" else self.absent()
        self.expect(":=" if keyword == "aging" else "by")
        return self.expression() if keyword == "aging" else self.name()

    def _property(self, keyword: Syntax) -> Declaration:
        settled = keyword if keyword.text == "settled" else self.absent()
        role = self.expect("invariant", "candidate") if settled else keyword
        name, citation = self.name(), self.expect("STRING") if self.accept("as") else self.absent()
        _, summary, start = self.expect(":"), self.optional("STRING"), self.token.start
        if self.accept("acyclic"):
            claim = self.node("acyclic", start, [self.name(), self.name() if self.accept("by") else self.absent()])
        else:
            claim = self.expression()
        return Declaration(role.text, name, keyword.span, (citation, summary, claim, settled))

    def _parameter(self) -> Syntax:
        start = self.token.start
        name = self.name()
        (self.expect(":"))
        declared = self.type()
        return self.node("parameter", start, [name, declared, self.expression() if self.accept("=") else self.absent()])

    def _block(self) -> tuple[Line, ...]:
        for kind in (":", "END", "INDENT"):
            self.expect(kind)
        return self._lines()

    def _lines(self) -> tuple[Line, ...]:
        lines: list[Line] = []
        while not lines or not self.accept("DEDENT"):
            plus, label = self.optional("+"), self.optional("LABEL")
            if plus and not lines:
                cause = "'+' needs a line above it, at the same indentation, to be an alternative to"
                raise InputError(cause, plus.span)
            action, _ = self._action(), self.expect("END")
            lines.append(Line(bool(plus), label or None, action, self._lines() if self.accept("INDENT") else ()))
            self.check_count(len(lines))
        return tuple(lines)

    def _action(self) -> Syntax:
        start = self.token.start
        if self.token.kind not in ("NAME", "["):
            self.fail("NAME", "[")
        if self.accept("["):
            kind, parts = self._guard()
            self.expect("]")
            return self.node(kind, start, parts)
        if self.peek() == "(":
            call = self.call()
            return self.node("fallible", start, [call, self.call()]) if self.accept("else") else call
        name, _ = self.name(), self.expect(":=", "(")
        return self.node("assign", start, [name, self.expression()])

    def _guard(self) -> tuple[str, list[Syntax]]:
        start = self.token.start
        if self.accept("otherwise"):
            return "otherwise", []
        if self.accept("let"):
            if self.peek() != "=":
                return "pick", self.members()
            parts = [self.name(), self.advance(), self.expression(), self.expect(";"), self.expression()]
            return "guard", [self.node("let", start, parts[::2])]
        if self.token.kind != "NAME" or self.peek() != "is":
            return "guard", [self.expression()]
        name, _, kind = self.name(), self.advance(), self.name()
        if not self.accept("and"):
            return "match", [name, kind, self.absent()]
        start, test = self.token.start, self.expression()
        if test.kind in ("disjunction", "implies") and test.span.start == start:
            meant = f"[{name.text} is {kind.text} and ({test.span.one_line})]"
            text = f"Here 'and' binds less tightly than elsewhere, so this guard means {meant}. Add the brackets."
            self._cautions.append(Caution("precedence", text, test.span))
        return "match", [name, kind, test]
