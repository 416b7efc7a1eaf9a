"""Parse a specification, an overlay or a file of lemmas: one grammar serves all three."""

import re
from functools import lru_cache
from typing import cast

from aodv_smt.errors import InputError, Source, Span
from aodv_smt.frozen import replace
from aodv_smt.support import limits
from aodv_smt.trusted.language import recovery
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.faults import Faults, PastLimit, Unparsable, together
from aodv_smt.trusted.language.parse_expressions import TOO_DEEP
from aodv_smt.trusted.language.parse_lines import LineParser
from aodv_smt.trusted.language.syntax import Declaration, Edit, Header, Module, Syntax, TypedName
from aodv_smt.trusted.model.protocol import LEMMA_ROLES, ROLES, Role

_EDITS = ("replace", "before", "after", "remove", "extend")
_DECLARATIONS = (
    *("type", "record", "message", "input", "var", "table", "def", "process", "network", *ROLES),
    *(
        "const",
        "assume",
        "delay",
        "aging",
        "data",
        "order",
        "enum",
        "settled",
        "loop",
        "goal",
        "timer",
        "buffer",
        "origin",
    ),
)


def parse(source: Source) -> Module:
    module = parse_leniently(source)
    Faults(module.errors).raise_any()
    return module


@lru_cache(maxsize=256)
def parse_leniently(source: Source) -> Module:
    """What can be read of the file. Whoever makes a model of it must raise its `errors`."""
    parser = _Parser(source)
    try:
        return parser.module()
    except RecursionError:
        raise PastLimit(TOO_DEEP, Span(source, parser.token.start, parser.token.end)) from None


class _Parser(LineParser):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._includes, self._declarations, self._edits = list[Span](), list[Declaration](), list[Edit]()
        self._errors, self._skipped = list[InputError](), set[str]()
        self._item_start = 0

    def module(self) -> Module:
        header, position = None, 0
        while position < len(self.source.text):
            self._item_start, self.line_start = position, None
            try:
                self.start_at(position)
                if not position and self.token.kind in ("PROTOCOL", "VARIANT"):
                    header = self._header()
                while self.token.kind != "EOF":
                    self._item()
                break
            except Unparsable as error:
                position = self._recover(error)
        parts = tuple(self._includes), tuple(self._declarations), tuple(self._edits), tuple(self.cautions)
        return Module(Span(self.source, 0, 0), header, *parts, tuple(self._errors), frozenset(self._skipped))

    def _item(self) -> None:
        self._item_start, self.line_start = self.token.start, None
        if self.token.kind in ("PROTOCOL", "VARIANT"):
            word = self.advance()
            raise Unparsable(f"'{word.kind.lower()}' belongs on the first line of a file, once", word.span)
        if self.token.kind == "INCLUDE":
            word = self.advance()
            self._includes.append(Span(self.source, self.end - len(word.text.split(None, 1)[1]), self.end))
        elif self.token.kind in _EDITS:
            self._edits.append(self._edit())
        else:
            self._declarations.append(declaration := self._declaration())
            for rank, member in enumerate(declaration.members if isinstance(declaration, tree.EnumDecl) else ()):
                self._declarations.append(tree.MemberDecl("member", member, member.span, declaration.name, rank))
        self.check_count(len(self._includes) + len(self._declarations) + len(self._edits))

    def _recover(self, error: InputError) -> int:
        """Look for further errors in each remaining line of a process, and give the start of the next declaration."""
        text, at, line = self.source.text, self._note(error), self.line_start
        after = max(self._item_start + 1, text.rfind("\n", 0, at) + 1)
        end = recovery.next_declaration(text, after, (*_DECLARATIONS, *_EDITS, "include"))
        self._skipped.update(re.findall(r"@?\w+", re.sub(r"#.*", "", text[self._item_start : end])))
        while line is not None and (line := recovery.next_line(text, line, max(at, line))) < end:
            try:
                self.start_at(line, recovery.indentation(text, line))
                self.single_line()
                at = self.end
            except Unparsable as further:
                at = self._note(further)
        return end

    def _note(self, error: InputError) -> int:
        assert error.span
        self._errors.append(error)
        if len(self._errors) >= limits.ERRORS:
            raise together(self._errors)
        return error.span.start

    def _header(self) -> Header:
        first = self.advance()
        words = first.text.split()
        summary = self.optional("STRING").text[1:-1] if first.kind == "VARIANT" else ""
        return Header(words[0], words[1], words[-1] if len(words) > 2 else "", summary, first.span)

    def _edit(self) -> Edit:
        verb = self.advance().text
        if verb == "remove":
            target = self.expect("LABEL", "NAME")
            name = self.name() if target.kind == "NAME" and self.accept(".") else None
            return Edit(verb, target, field=TypedName(name, self.absent(), self.absent(), name.span) if name else None)
        if verb == "extend" and self.accept("process"):
            return Edit("branch", self.name(), lines=self.block())
        if verb == "extend":
            target, _ = self.expect("NAME", "LABEL", "process"), self.expect("with")
            if target.kind == "LABEL":
                return Edit("amend", target, values=tuple(self.named_fields()))
            return Edit(verb, target, field=self._typed_name())
        if verb == "replace" and self.token.kind != "LABEL":
            if self.token.text not in (kinds := (*tree.REPLACEABLE, "loop")):
                self.fail("LABEL", *kinds)
            declaration = self._declaration()
            return Edit(verb, declaration.name, declaration=declaration)
        return Edit(verb, self.expect("LABEL"), lines=self.block())

    def _declaration(self) -> Declaration:
        if self.token.text not in _DECLARATIONS:
            self.fail(*_DECLARATIONS, *_EDITS, "protocol", "variant", "include")
        keyword = self.advance()
        declaration = self._property(keyword) if keyword.text in (*ROLES, "settled") else self._after(keyword)
        return replace(declaration, span=Span(self.source, keyword.span.start, self.end))

    def _after(self, keyword: Syntax) -> Declaration:
        """The rest of a declaration."""
        word = keyword.text
        if word == "loop":
            return self._process(self.expect("process"), is_loop=True)
        if word == "process":
            return self._process(keyword, is_loop=False)
        if word in ("goal", "timer"):
            return self._goal(keyword) if word == "goal" else self._timer(keyword)
        if word == "origin":
            return tree.OriginDecl(word, self.expect("LABEL"), keyword.span)
        head = word, keyword if word in ("network", "assume", "delay", "buffer") else self.name(), keyword.span
        match word:
            case "network":
                return tree.NetworkDecl(*head, tuple(self.separated(self.call, by="||")))
            case "assume" | "delay":
                return (tree.AssumeDecl if word == "assume" else tree.DelayDecl)(*head, self.expression())
            case "buffer":
                return tree.BufferDecl(*head, self.expression())
            case "record" | "message" | "input":
                return tree.RecordDecl(*head, self._typed_names())
            case "enum":
                if self.token.kind != "(" or self.peek() == ")":
                    raise Unparsable("write the members in brackets, as in enum State(idle, active)", head[1].span)
                return tree.EnumDecl(*head, tuple(self.bracketed(self.name)))
            case "type":
                return tree.AliasDecl(*head, self.after("=", self.type))
            case "aging":
                return tree.AgingDecl(*head, self.after(":=", self.expression))
            case "order":
                return tree.OrderDecl(*head, self.after("by", self.name))
            case "data":
                return tree.DataDecl(*head, self.after("NAME", self.name) if self.token.text == "to" else self.absent())
            case "def":
                parameters, result = self._typed_names(), self.after(":", self.type)
                return tree.FunctionDecl(*head, parameters, result, self.after("=", self.expression))
            case "const":
                return tree.ConstantDecl(*head, self.optionally(":", self.type), self.after("=", self.expression))
        return tree.VariableDecl(*head, self.after(":", self.type), self.after("=", self.expression))

    def _process(self, keyword: Syntax, is_loop: bool) -> Declaration:
        return tree.ProcessDecl("process", self.name(), keyword.span, self._typed_names(), self.block(), is_loop)

    def _property(self, keyword: Syntax) -> Declaration:
        is_settled = keyword.text == "settled"
        role = cast(Role, (self.expect(*LEMMA_ROLES) if is_settled else keyword).text)
        name, citation = self.name(), self.optionally("as", lambda: self.expect("STRING"))
        summary, start = self.after(":", lambda: self.optional("STRING")), self.token.start
        if self.accept("acyclic"):
            claim = self.node("acyclic", start, [self.name(), self.optionally("by", self.name)])
        else:
            claim = self.expression()
        return tree.PropertyDecl(role, name, keyword.span, citation.text[1:-1], summary.text[1:-1], claim, is_settled)

    def _goal(self, keyword: Syntax) -> Declaration:
        name = self.name()
        if self.token.text not in ("always", "at"):
            self.fail("always", "at rest")
        is_at_rest = self.advance().text == "at"
        if is_at_rest and not self._accept_word("rest"):
            self.fail("rest")
        summary = self.after(":", lambda: self.optional("STRING"))
        return tree.GoalDecl("goal", name, keyword.span, is_at_rest, summary.text[1:-1], self.expression())

    def _timer(self, keyword: Syntax) -> Declaration:
        label, nothing = self.expect("LABEL", "NAME"), self.absent()
        if label.text == "period":
            return tree.TimerDecl("timer", keyword, keyword.span, nothing, nothing, self.expression())
        condition = self.expression() if self._accept_word("when") else nothing
        return tree.TimerDecl("timer", keyword, keyword.span, label, condition, nothing)

    def _accept_word(self, word: str) -> bool:
        return self.token.text == word and self.accept("NAME")

    def _typed_names(self) -> tuple[TypedName, ...]:
        return tuple(self.bracketed(self._typed_name))

    def _typed_name(self) -> TypedName:
        name, declared, default = self.name(), self.after(":", self.type), self.optionally("=", self.expression)
        return TypedName(name, declared, default, Span(self.source, name.span.start, self.end))
