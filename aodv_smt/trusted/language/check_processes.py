"""Check processes and unfold them into trees of transitions.

A process that starts by receiving is a place where a node rests. Calls of all other processes are unfolded, so
a handler is a finite tree from one place to the next, and a line reached by two paths is two transitions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from aodv_smt.errors import Caution, InputError, Span, suggest
from aodv_smt.frozen import replace
from aodv_smt.support import limits
from aodv_smt.trusted.language import built_ins
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.check_expressions import ExpressionChecker, taken_apart
from aodv_smt.trusted.language.faults import (
    BadControlFlow,
    DuplicateName,
    Misplaced,
    Mistyped,
    PastLimit,
    UnknownName,
    WrongArguments,
)
from aodv_smt.trusted.language.narrowing import Need
from aodv_smt.trusted.language.scope import Scope
from aodv_smt.trusted.language.syntax import Line, ProcessDecl, Syntax, all_lines, first_choice, positional, verb_of
from aodv_smt.trusted.model import protocol as pr
from aodv_smt.trusted.model.expressions import Constant, Expr, Operation, OverKeys, Quantifier, Reference, Var
from aodv_smt.trusted.model.protocol import SCENARIO_VERBS, Action, Guard, Pick, Place, Rest, Send, Step
from aodv_smt.trusted.model.types import BOOL, NODE, RECEIVED, Collection, Record

ACTIONS = ("receive", "broadcast", "groupcast", "unicast", "deliver")
_GUARDS = ("guard", "match", "cases", "pick")


class _Path(NamedTuple):
    """How a line was reached. `prefix` tells apart the copies of a process that is called from several lines."""

    scope: Scope
    calls: tuple[Syntax, ...]
    prefix: str = ""
    last_branch: str = ""
    length: int = 0
    choices: int = 0


@dataclass(eq=False, repr=False)
class _Draft:
    """A step whose successors are still being unfolded."""

    name: str
    line: str
    span: Span
    action: Action
    next: list[_Draft] = field(default_factory=list)
    done: Step | None = None


_Work = tuple[list[_Draft], tuple[Line, ...], _Path]


class ProcessChecker:
    def __init__(self, declarations: Mapping[str, tree.Declaration], checker: ExpressionChecker, scope: Scope) -> None:
        self._checker, self._faults = checker, checker.faults
        self._declarations = declarations
        self._node_scope = scope._replace(in_handler=True)
        self.uncalled: list[ProcessDecl] = []
        self.scopes: dict[str, Scope] = {}  # below the first line of each handler, by that line's name
        self._processes = {process.key: process for process in tree.only(ProcessDecl, declarations.values())}
        self._names = {  # a line goes by its label, or else by its process and its rank there
            line: line.name or f"{name}.{rank}"
            for name, process in self._processes.items()
            for rank, line in enumerate(all_lines(process.lines), 1)
        }
        self._resting = [name for name, process in self._processes.items() if process.is_loop or _waits(process)]
        self._callers = Counter(name for line in self._names for name in _called(line.action))
        self._taken: Counter[str] = Counter()
        self._entered: set[str] = set()
        self._reached: set[Line] = set()
        self._ruled_out: set[Line] = set()
        # All calls of a process start in one scope, so its lines are checked once. No path has two copies of a line.
        self._heads: dict[str, tuple[tuple[Var, ...], Scope]] = {}
        self._checked: dict[tuple[Line, int], tuple[Scope, Action, Scope]] = {}  # by the identity of the scope before
        with self._faults.noted():
            self._check_labels()

    def unfold(self, network: Sequence[Syntax], at_start: Scope) -> tuple[tuple[Place, ...], tuple[Rest, ...]]:
        places = list(self._faults.collect(self._place, (self._processes[name] for name in self._resting)))
        starts = self._faults.collect(lambda call: self._start(call, at_start, places), network)
        called = {verb_of(call) for call in network}
        waiting = list(called & self._processes.keys())
        for name in waiting:
            callees = {callee for line in all_lines(self._processes[name].lines) for callee in _called(line.action)}
            waiting += (callees & self._processes.keys()) - called
            called |= callees
        self.uncalled = [process for name, process in self._processes.items() if name not in called]
        # Nothing runs these, but a mistake in one is still a mistake.
        self._faults.collect(self._place, (one for name, one in self._processes.items() if name not in self._entered))
        for line in self._names:
            if line not in self._reached and not self._faults.errors and line.action.word != tree.UNWRITTEN:
                cause = "an earlier test has settled the kind" if line in self._ruled_out else "a call never returns"
                raise BadControlFlow(f"{cause}, so this line cannot be reached", line.action.span)
        return tuple(places), starts

    def _start(self, call: Syntax, at_start: Scope, places: list[Place]) -> Rest:
        """A node that acts before it receives starts from a place of its own, which is added to `places`."""
        arms: list[_Draft] = []
        work = list(self._call(arms, call, "network", _Path(at_start, ())))
        if isinstance(arms[0].action, Rest):
            return arms[0].action
        places.append(Place(call.span.one_line, (), self._grow(arms, work)))
        return Rest(len(places) - 1, ())

    def _check_labels(self) -> None:
        seen: dict[str, Span] = {}
        for line in self._names:
            # Scenarios may write a label in any letter case.
            if line.label and (first := seen.setdefault(line.name.lower(), line.label.span)) is not line.label.span:
                raise DuplicateName(f"the label @{line.name} is already used at {first.where}", line.label.span)
        for process in (process for process in self._processes.values() if process.is_loop and _waits(process)):
            raise BadControlFlow(
                "a 'loop process' goes on at once, so it cannot wait at a 'receive'", process.name.span
            )
        for arm in (arm for one in self._processes.values() if _waits(one) for arm in first_choice(one.lines)):
            if _receives(arm):
                continue
            if not arm.name or arm.name.lower() in SCENARIO_VERBS or arm.action.kind == "fallible":
                cause = "an alternative to 'receive' needs a new @label for scenarios to call it by, and is no unicast"
                raise BadControlFlow(cause, arm.action.span)

    def _place(self, process: ProcessDecl) -> Place:
        self._entered.add(process.name.text)
        parameters, scope = self._checker.types.parameters(process.parameters, self._node_scope)
        arms: list[_Draft] = []
        steps = self._grow(arms, [(arms, process.lines, _Path(scope, (process.name,)))])
        return Place(process.name.text, parameters, steps, is_loop=process.is_loop)

    def _grow(self, roots: list[_Draft], work: list[_Work]) -> tuple[Step, ...]:
        """Unfold with a stack, not by recursion: handlers can be longer than Python's call stack."""
        while work:
            with self._faults.noted():
                work += reversed(list(self._unfold_choice(*work.pop())))
        drafts = list(roots)
        for draft in drafts:
            drafts += draft.next
        for draft in reversed(drafts):
            following = tuple(child.done for child in draft.next if child.done)
            draft.done = Step(draft.name, draft.line, draft.span, draft.action, following)
        return tuple(root.done for root in roots if root.done)

    def _unfold_choice(self, into: list[_Draft], lines: tuple[Line, ...], path: _Path) -> Iterator[_Work]:
        if not lines:
            process = path.calls[-1].text
            cause = f"a path through '{process}' ends without a call; say which process comes next"
            raise BadControlFlow(cause, self._processes[process].name.span)
        arms = first_choice(lines)
        rest = lines[len(arms) :]
        branches = len(arms) > 1 or arms[0].action.kind in ("fallible", *_GUARDS)
        path = path._replace(length=path.length + 1, choices=path.choices + branches)
        if path.length > limits.HANDLER_LINES or path.choices > limits.NESTING:
            cause = f"{limits.HANDLER_LINES} lines or {limits.NESTING} choices"
            raise PastLimit(f"one path through this handler is past the limit of {cause}", arms[0].action.span)
        for written, arm in self._possible(arms, path.scope):
            self._reached.add(written)
            name = self._names[written]
            here = path._replace(last_branch=name) if len(arms) > 1 else path
            if arm is not written:
                here = here._replace(prefix=f"{here.prefix}{arm.action.parts[1].text}/")
            if arm.action.kind == "call" and verb_of(arm.action) not in ACTIONS:
                if len(arms) > 1:
                    raise BadControlFlow("an alternative cannot start with a call; put a guard first", arm.action.span)
                yield from self._call(into, arm.action, name, here)
                continue
            try:
                if (key := (arm, id(here.scope))) not in self._checked:
                    self._checked[key] = here.scope, *self._action(arm, arms, here)
                _, action, scope = self._checked[key]
            except InputError as error:
                action, scope = Guard(Constant(BOOL, arm.action.span, False)), self._past(error, arm.action, here.scope)
            if path.length == 1:
                self.scopes.setdefault(name, scope)
            outcome = ".ok" if arm.action.kind == "fallible" else ""
            below = self._add(into, name + outcome, arm.action.span, action, here)
            yield below, (*arm.body, *rest), here._replace(scope=scope)
            if outcome and isinstance(action, Send):
                failed = self._add(into, f"{name}.failed", arm.action.span, pr.Miss(action), here)
                with self._faults.noted():
                    yield from self._call(
                        failed, arm.action.parts[1], name, here._replace(last_branch=f"{name}.failed")
                    )

    def _possible(self, arms: Sequence[Line], scope: Scope) -> list[tuple[Line, Line]]:
        """Each line with each of its cases, but for those that an earlier test of the message's kind has ruled out.

        Only a choice with an `[otherwise]` loses any, so one always remains.
        """
        cases = [(line, case) for line in arms for case in _cases_of(line)]
        if all(line.action.kind != "otherwise" for line in arms):
            return cases
        kinds, closed = self._checker.types.kinds, set[Line]()
        for case in (case for _, case in cases if case.action.kind == "match"):
            name, kind, extra = case.action.parts
            known = scope.names.get(name.text)
            if isinstance(known, Operation) and known.operator == "as" and kind.text in kinds:
                if kinds[known.index] != kind.text:
                    closed.add(case)
                elif not extra:
                    closed.update(line for line in arms if line.action.kind == "otherwise")
        self._ruled_out.update(line for line, case in cases if case in closed)
        return [(line, case) for line, case in cases if case not in closed]

    def _past(self, error: InputError, action: Syntax, scope: Scope) -> Scope:
        """Note the error in a line, and give the scope in which to look for more in the lines after it."""
        bound = {name.text for name in tree.bound_by(action)}
        if action.kind == "match":
            with suppress(InputError):
                narrowed = self._guard(replace(action, parts=(*action.parts[:2], tree.nothing(action))), scope)[1]
                self._faults.note(error)
                return narrowed
            bound = {action.parts[0].text}
            scope = scope._replace(names={name: scope.names[name] for name in scope.names.keys() - bound})
        self._faults.note(error, bound - scope.names.keys())
        return scope

    def _add(self, into: list[_Draft], line: str, span: Span, action: Action, path: _Path) -> list[_Draft]:
        name = path.prefix + line
        self._taken[name] += 1
        self._taken[""] += 1
        if self._taken[""] > limits.TRANSITIONS:
            raise PastLimit(f"the processes unfold to more steps than the limit of {limits.TRANSITIONS:,}", span)
        into.append(_Draft(name if self._taken[name] == 1 else f"{name}~{self._taken[name]}", line, span, action))
        return into[-1].next

    def _call(self, into: list[_Draft], call: Syntax, line: str, path: _Path) -> Iterator[_Work]:
        name = call.parts[0]
        if name.text not in self._processes:
            hint = suggest(name.text, [*self._processes, *ACTIONS])
            raise UnknownName(f"unknown process '{name.text}'{hint}", name.span)
        process = self._processes[name.text]
        if name.text not in self._heads:
            self._heads[name.text] = self._checker.types.parameters(process.parameters, self._node_scope)
        parameters, scope = self._heads[name.text]
        arguments = self._checker.arguments(call, [var.type for var in parameters], path.scope)
        if name.text in self._resting:
            self._add(into, f"{line}.call", call.span, Rest(self._resting.index(name.text), arguments), path)
            return
        callers = [caller.text for caller in path.calls]
        if name.text in callers:
            cycle = " -> ".join([*callers[callers.index(name.text) :], name.text])
            cause = f"this recursion may never end: {cycle} does not wait at a 'receive', and has no 'loop process'"
            raise BadControlFlow(cause, call.span)
        self._entered.add(name.text)
        entry = pr.Enter(parameters, arguments, name.text, self._callers[name.text])
        below = self._add(into, f"{line}.call", call.span, entry, path)
        if self._callers[name.text] > 1 and path.last_branch:
            path = path._replace(prefix=f"{path.prefix}{path.last_branch}/", last_branch="")
        yield below, process.lines, path._replace(scope=scope, calls=(*path.calls, name))

    def _action(self, line: Line, arms: Sequence[Line], path: _Path) -> tuple[Action, Scope]:
        syntax, scope, checker = line.action, path.scope, self._checker
        match syntax.kind, syntax.parts:
            case ("guard" | "match", _):
                condition, scope = self._guard(syntax, scope)
                return Guard(condition), scope
            case "otherwise", _:
                others = [arm.action for arm in arms if arm is not line]
                if not others or any(other.kind not in _GUARDS for other in others):
                    cause = "[otherwise] needs alternatives that all start with a guard or a pick"
                    raise BadControlFlow(cause, syntax.span)
                some = Operation(BOOL, syntax.span, "or", tuple(self._is_enabled(other, scope) for other in others))
                return Guard(
                    Operation(BOOL, syntax.span, "not", (some,)), True, is_implied=syntax.word == tree.UNWRITTEN
                ), scope
            case "pick", _:
                return self._pick(syntax, scope)
            case "assign", (name, value):
                return self._assign(name, value, scope)
            case "update", (target, value):
                checker.check(value, scope, checker.value(target, scope).type)
                action, after = self._assign(*_as_assignment(target, value, syntax.span), scope)
                if needs := list(self._entries_needed(target, scope)):
                    checker.needs[action.value] = needs
                return action, after
            case "fallible", (call, _):
                if verb_of(call) != "unicast":
                    raise BadControlFlow("only a unicast can fail, so only it takes 'else'", call.span)
                return self._send(call, scope), scope
        if verb_of(syntax) == "receive":
            (name,) = positional(syntax, 1)
            if name.kind != "NAME":
                raise WrongArguments("'receive' takes a new name for the message", name.span)
            if path.length > 1 or sum(map(_receives, arms)) > 1:
                raise BadControlFlow("'receive' must start a process, once; move the rest into a new one", syntax.span)
            var, scope = scope.bind(name, RECEIVED)
            return pr.Receive(var), scope
        if verb_of(syntax) == "deliver":
            return pr.Deliver(checker.value(positional(syntax, 1)[0], scope)), scope
        if verb_of(syntax) == "unicast":
            raise BadControlFlow("a unicast can fail: add 'else' and the process to go on with", syntax.span)
        return self._send(syntax, scope), scope

    def _pick(self, syntax: Syntax, scope: Scope) -> tuple[Pick, Scope]:
        *names, written = syntax.parts
        source, members = None, Collection(NODE)
        if verb_of(written) in built_ins.NEIGHBOURS and built_ins.is_meant(written.parts[0], self._declarations):
            positional(written, 0)
        else:
            source, members = self._checker.members(written, scope)
        if len(names) == 1:
            var, scope = scope.bind(names[0], members.key)
        elif source and members.value and len(names) == 2 and not isinstance(members.key, Record):
            cause = f"a pick from a map takes its key; read the value as {written.span.one_line}[{names[0].text}]"
            raise Mistyped(cause, names[1].span)
        else:
            var, scope = taken_apart(names, members.key, scope, syntax.span)
        return Pick(var, source), scope

    def _is_enabled(self, syntax: Syntax, scope: Scope) -> Expr:
        if syntax.kind == "cases":
            return Operation(BOOL, syntax.span, "or", tuple(self._guard(case, scope)[0] for case in syntax.parts))
        if syntax.kind != "pick":
            return self._guard(syntax, scope)[0]
        pick, _ = self._pick(syntax, scope)
        if not pick.source:
            raise BadControlFlow(
                "a node cannot tell that it has no neighbour, so this takes no [otherwise]", syntax.span
            )
        binder = OverKeys(pick.var, None, pick.source)
        return Quantifier(BOOL, syntax.span, False, (binder,), Constant(BOOL, syntax.span, True))

    def _guard(self, syntax: Syntax, scope: Scope) -> tuple[Expr, Scope]:
        if syntax.kind == "guard":
            return self._checker.check(syntax.parts[0], scope, BOOL), scope
        name, kind_name, extra = syntax.parts
        test = self._checker.check(Syntax("is", (name, kind_name), syntax.span), scope, BOOL)
        message, kind = self._checker.received(name, scope), self._checker.types.kind(kind_name)
        narrowed = Operation(self._checker.types.named(kind_name), name.span, "as", (message,), kind)
        scope = scope.define(name.text, narrowed)
        if extra:
            test = Operation(BOOL, syntax.span, "and", (test, self._checker.check(extra, scope, BOOL)))
        return test, scope

    def _entries_needed(self, target: Syntax, scope: Scope) -> Iterator[Need]:
        """`m[k].f := v` would start a missing entry from zeros, which is a surprise if its record has defaults."""
        checker, lost = self._checker, list[str]()
        while target.kind != "NAME":
            whole, part = target.parts
            source = checker.value(whole, scope)
            if isinstance(source.type, Record) and (record := checker.types.records.get(source.type.name)):
                others = (one for one in record.fields if one.name.text != part.span.text and one.default)
                lost += [one.span.one_line for one in others if not self._is_zero(one.default)]
            elif isinstance(source.type, Collection) and lost:
                is_there = Operation(BOOL, target.span, "in", (checker.check(part, scope, source.type.key), source))
                text = (
                    f"If {target.span.one_line} is missing, this makes an entry without the default '{lost[0]}'. "
                    f"Test '{part.span.one_line} in {whole.span.one_line}' first, or assign the whole entry."
                )
                yield Need(is_there, Caution("missing-entry", text, target.span))
                return
            target = whole

    def _is_zero(self, value: Syntax) -> bool:
        member = self._declarations.get(value.text)
        return value.text in ("0", "false", "none", "{}") or (isinstance(member, tree.MemberDecl) and not member.rank)

    def _assign(self, name: Syntax, written: Syntax, scope: Scope) -> tuple[pr.Assign, Scope]:
        target = scope.names.get(name.text)
        if name.text == "ip" or (target and target.type == RECEIVED):
            raise Misplaced(f"'{name.text}' cannot be assigned to", name.span)
        if not target:
            if name.text in self._faults.spoilt and written.kind == "set":
                raise UnknownName(f"unknown name '{name.text}'", name.span)  # a variable whose declaration is faulty
            value = self._checker.value(written, scope)
            var, scope = scope.bind(name, value.type)
            return pr.Assign(var, value), scope
        value = self._checker.check(written, scope, target.type)
        var = target.var if isinstance(target, Reference) else Var(name.text, target.type)
        return pr.Assign(var, value), scope.define(name.text, Reference(var.type, name.span, var))

    def _send(self, call: Syntax, scope: Scope) -> Send:
        verb, types = verb_of(call), self._checker.types
        *targets, written = positional(call, 1 if verb == "broadcast" else 2)
        message = self._checker.value(written, scope)
        kind = str(message.type)
        if not types.is_sent(kind):
            raise Mistyped(f"only a 'message' can be sent, and this is {kind}", written.span)
        if not targets:
            return Send("broadcast", None, types.kinds.index(kind), message)
        to = self._checker.check(targets[0], scope, NODE if verb == "unicast" else Collection(NODE))
        return Send("unicast" if verb == "unicast" else "groupcast", to, types.kinds.index(kind), message)


def _cases_of(line: Line) -> list[Line]:
    """`[m is a or m is b]` is one alternative for each kind, so that the lines under it can read the fields of both."""
    return [replace(line, action=case) for case in line.action.parts] if line.action.kind == "cases" else [line]


def _as_assignment(target: Syntax, value: Syntax, span: Span) -> tuple[Syntax, Syntax]:
    """`m[k] := v` is `m := m | {k: v}`, and `r.f := v` is `r := r with (f: v)`."""
    while target.kind != "NAME":
        whole, part = target.parts
        if target.kind == "field":
            value = Syntax("copy", (whole, Syntax("named", (part, value), span)), span)
        else:
            entry = Syntax("map", (Syntax("entry", (part, value), span),), span)
            value = Syntax("binary", (whole, Syntax("|", (), span, "|"), entry), span)
        target = whole
    return target, value


def _waits(process: ProcessDecl) -> bool:
    return any(map(_receives, first_choice(process.lines)))


def _receives(line: Line) -> bool:
    return verb_of(line.action) == "receive"


def _called(action: Syntax) -> list[str]:
    return [verb_of(part) for part in (action.parts if action.kind == "fallible" else (action,))]
