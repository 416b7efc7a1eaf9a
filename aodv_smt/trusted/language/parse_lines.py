"""Parse the lines of a process. An `if` becomes a guard and an `[otherwise]` here, so no later pass knows of it."""

from aodv_smt.errors import Caution, Source, Span
from aodv_smt.frozen import replace
from aodv_smt.trusted.language import advice
from aodv_smt.trusted.language.faults import Unparsable
from aodv_smt.trusted.language.parse_expressions import ExpressionParser
from aodv_smt.trusted.language.syntax import UNWRITTEN, Line, Syntax, nothing, only, walk

_IS_A_CHOICE = "an 'if' is a whole choice, so it takes no '+'; use 'else if', or write every alternative as a [guard]"
_LOOSER_THAN_AND = ("disjunction", "implies")


class LineParser(ExpressionParser):
    """`line_start` is the position of the line that is being read."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.cautions: list[Caution] = []
        self.line_start: int | None = None

    def block(self) -> tuple[Line, ...]:
        self.pass_over(":")
        return self._indented()

    def single_line(self) -> None:
        """Only to find an error in it."""
        self.optional("+"), self.optional("LABEL")
        is_else = self.accept("else")
        if self.token.kind == "if":
            self._condition(self.token.start)
        elif is_else:
            self.accept(":")
        else:
            self._action()
        if self.token.kind != "END":
            self.fail("END")

    def _indented(self) -> tuple[Line, ...]:
        self.pass_over("END"), self.pass_over("INDENT")
        return self._lines()

    def _lines(self) -> tuple[Line, ...]:
        lines: list[Line] = []
        is_after_if = False
        while not lines or not self.accept("DEDENT"):
            self.line_start = self.token.start
            plus, label = (self.advance() if self.token.kind == kind else None for kind in ("+", "LABEL"))
            if plus and not lines:
                cause = "'+' needs a line above it, at the same indentation, to be an alternative to"
                raise Unparsable(cause, plus.span)
            if plus and (is_after_if or self.token.kind == "if"):
                raise Unparsable(_IS_A_CHOICE, plus.span)
            if is_after_if := self.token.kind == "if":
                lines += self._if(label)
            else:
                action, _ = self._action(), self.pass_over("END")
                lines.append(Line(bool(plus), label, action, self._lines() if self.accept("INDENT") else ()))
            self.check_count(len(lines))
        return tuple(lines)

    def _if(self, label: Syntax | None) -> tuple[Line, Line]:
        guard, text = self._condition(self.token.start)
        taken = Line(False, label, guard, self._indented(), amended=f"[{text}]")
        self.line_start = self.token.start
        label = self.advance() if self.token.kind == "LABEL" and self.peek() == "else" else None
        if self.token.kind != "else":
            # Steps are matched with lines by their spans, so this one is the guard's with one character more.
            implied = Syntax("otherwise", (), replace(guard.span, end=guard.span.end + 1), UNWRITTEN)
            return taken, Line(True, None, implied, (), amended="[otherwise]")
        otherwise = Syntax("otherwise", (), self.advance().span)
        if self.token.kind == "if":
            # The label names the new condition, so that an overlay which replaces the line replaces that.
            return taken, Line(True, None, otherwise, self._if(label), amended="[otherwise]")
        self.accept(":")
        return taken, Line(True, label, otherwise, self._indented(), amended="[otherwise]")

    def _condition(self, start: int) -> tuple[Syntax, str]:
        """The guard that the head of an `if` stands for, and its text."""
        self.pass_over("if")
        first = self.token.start
        guard = self._let_or_pick(first, start) if self.accept("let") else self._guard_of(self.expression(), start)
        text = Span(self.source, first, self.end).one_line
        if not self.accept(":") and not self.accept("then") and self.token.kind != "END":
            self.fail(":")
        if self.token.kind != "END":
            cause = "the lines of an 'if' go below it, indented; to choose a value, write v := if c then a else b"
            raise Unparsable(cause, Span(self.source, self.token.start, self.token.end))
        return guard, text

    def _action(self) -> Syntax:
        start = self.token.start
        if cause := advice.for_line(self.token.text, self.peek):
            raise Unparsable(cause, Span(self.source, start, self.token.end))
        if self.token.kind not in ("NAME", "["):
            self.fail("NAME", "[")
        if self.accept("["):
            guard = self._guard(start)
            self.pass_over("]")
            return _spanning(guard, Span(self.source, start, self.end))
        if self.peek() == "(":
            call = self.call()
            return self.node("fallible", start, [call, self.call()]) if self.accept("else") else call
        target = self.name()
        while self.token.kind in (".", "["):
            target = self.selection(target, start)
        if self.token.kind in ("=", "+", "-", "|") or (self.token.kind == "(" and target.kind == "field"):
            cause = f"unexpected '{self.token.text}'; {advice.ASSIGNMENT}"
            raise Unparsable(cause, Span(self.source, self.token.start, self.token.end))
        self.pass_over(":=", "(")
        return self.node("assign" if target.kind == "NAME" else "update", start, [target, self.expression()])

    def _let_or_pick(self, at: int, start: int) -> Syntax:
        if self.peek() == "=":
            return self.node("guard", start, [self.let(at)])
        return self.node("pick", start, self.members())

    def _guard(self, start: int) -> Syntax:
        at = self.token.start
        if self.accept("otherwise"):
            return self.node("otherwise", start, [])
        if self.accept("let"):
            return self._let_or_pick(at, start)
        if self.token.kind != "NAME" or self.peek() != "is":
            return self._guard_of(self.expression(), start)
        test = self.node("is", at, [self.name(), self.after("is", self.name)])
        if not self.accept("and"):
            return self._guard_of(self.expression(first=test), start)
        at, rest = self.token.start, self.expression()
        if any(part.kind == "is" for part in only(Syntax, walk(rest))):
            return self._guard_of(self._conjoined(test, rest, at), start)
        if rest.kind in _LOOSER_THAN_AND and rest.span.start == at:
            meant = f"[{test.parts[0].text} is {test.parts[1].text} and ({rest.span.one_line})]"
            text = f"Here 'and' binds less tightly than elsewhere, so this guard means {meant}. Add the brackets."
            self.cautions.append(Caution("precedence", text, rest.span))
        return self.node("match", start, [*test.parts, rest])

    def _conjoined(self, test: Syntax, rest: Syntax, start: int) -> Syntax:
        """`test and rest` with the usual precedence. `rest` began at `start`, unless it was in brackets."""
        span = Span(self.source, test.span.start, rest.span.end)
        if rest.kind in _LOOSER_THAN_AND and rest.span.start == start:
            return replace(rest, parts=(self._conjoined(test, rest.parts[0], start), *rest.parts[1:]), span=span)
        return Syntax("conjunction", (test, rest), span, height=rest.height)

    def _guard_of(self, condition: Syntax, start: int) -> Syntax:
        """A condition that holds only for certain kinds of message becomes a `match` for each, or their `cases`."""
        matches = [self.node("match", start, parts) for parts in _cases(condition)]
        return (
            matches[0]
            if len(matches) == 1
            else self.node("cases" if matches else "guard", start, matches or [condition])
        )


def _cases(condition: Syntax) -> list[tuple[Syntax, Syntax, Syntax]]:
    """Each message, kind and further test for which the condition holds. Empty if it has another shape."""
    if condition.kind == "is" and condition.parts[0].kind == "NAME":
        return [(condition.parts[0], condition.parts[1], nothing(condition))]
    if condition.kind == "disjunction":
        found = list(map(_cases, condition.parts))
        return [case for cases in found for case in cases] if all(found) else []
    for rank, part in enumerate(condition.parts if condition.kind == "conjunction" else ()):
        if cases := _cases(part):
            others = (*condition.parts[:rank], *condition.parts[rank + 1 :])
            return [(name, kind, _all_of((*filter(None, [test]), *others), condition)) for name, kind, test in cases]
    return []


def _all_of(parts: tuple[Syntax, ...], whole: Syntax) -> Syntax:
    return replace(whole, parts=parts) if parts[1:] else parts[0]


def _spanning(guard: Syntax, span: Span) -> Syntax:
    parts = tuple(replace(part, span=span) for part in guard.parts) if guard.kind == "cases" else guard.parts
    return replace(guard, parts=parts, span=span)
