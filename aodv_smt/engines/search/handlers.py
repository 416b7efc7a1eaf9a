"""Whole handlers compiled to Python functions: the search's fast path.

Nothing rests on this file: a run that it finds counts only once the reference interpreter has replayed it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.model.expressions import Operation
from aodv_smt.trusted.model.protocol import Assign, Enter, Guard, Miss, Model, Pick, Place, Receive, Rest, Send, Step

Handler = Callable[..., Any]
"""Takes the node, its variables, its place's arguments, the world, the message or pick, a `Chooser`, and a list
to which it adds what it sends. Gives its new place, its new variables and that list, or None if it is stuck."""


@frozen
class OwnEvent:
    """`options` takes a handler's arguments, and gives the picks with which the event can happen."""

    arm: Step
    options: Callable[..., Any]
    run: Handler


@frozen
class CompiledPlace:
    waits: bool
    is_loop: bool
    handle: Handler
    events: dict[str, OwnEvent]


class Compiler:
    """If it `reports_lines`, a handler tells its chooser of each assignment to a node variable and of each send."""

    def __init__(self, model: Model, code: Code, reports_lines: bool, notes_lines: bool = False) -> None:
        self._model, self._code, self._reports_lines = model, code, reports_lines
        self._ip = code.name(model.ip)
        self._variables = "".join(f"{code.name(var)}, " for var in model.variables)
        self._steps: list[Step] = []
        self._notes_lines, self._noted = notes_lines, list[str]()
        self._fired: Any = code.define("fired", "fired = {}")
        self.places = [self._place(place) for place in model.places]
        aging = (line for step in (model.timing.aging if model.timing else ()) for line in self._effect(step, False))
        self.age = self._define(Place("", (), ()), [*(f" {line}" for line in aging), f" return ({self._variables})"])

    @property
    def fired_lines(self) -> set[str]:
        """The lines that have fired in any run so far, if it `notes_lines`."""
        return {self._noted[index] for index in self._fired}

    def step(self, index: int) -> Step:
        """The step that a choice names by its index."""
        return self._steps[index]

    def _place(self, place: Place) -> CompiledPlace:
        events = {arm.line.lower(): self._event(place, arm) for arm in place.events}
        arms = [arm for arm in place.arms if arm not in place.events]
        return CompiledPlace(place.waits, place.is_loop, self._define(place, self._choice(arms, " ")), events)

    def _event(self, place: Place, arm: Step) -> OwnEvent:
        picks = isinstance(arm.action, Pick)
        options = self._members(arm) if picks else f"[None] * {self._test(arm)}"
        lines = [*(f" {line}" for line in self._effect(arm)), *self._choice(arm.next, " ")]
        run = self._define(place, [" picked = given", *lines])
        return OwnEvent(arm, self._define(place, [f" return {options}"]), run)

    def _define(self, place: Place, body: Iterable[str]) -> Handler:
        name, model = self._code.name, self._model
        head = f"def handler({self._ip}, variables, arguments, W, given=None, chooser=None, sent=None):"
        parameters = "".join(f"{name(var)}, " for var in place.parameters)
        unpack = f" ({self._variables}), ({parameters}) = variables, arguments"
        sender = "given" if place.is_loop else self._ip  # a loop is given the sender of its handler's message
        start = f" {name(model.sender)}, {name(model.costs)} = {sender}, chooser or {{}}"
        return self._code.define("handler", "\n".join([head, unpack, start, *body]))

    def _choice(self, steps: Sequence[Step], indent: str) -> Iterator[str]:
        while len(steps) == 1 and not isinstance(steps[0].action, Guard | Pick):
            yield from (indent + line for line in self._effect(steps[0]))
            steps = steps[0].next
        if _is_exclusive(steps):
            tests = [self._test(step) for step in steps]
            if steps and isinstance(steps[-1].action, Guard) and steps[-1].action.is_otherwise:
                tests[-1] = "True"
        else:
            first = len(self._steps)
            self._steps += steps
            yield f"{indent}ways = []"
            for index, step in enumerate(steps, first):
                if isinstance(step.action, Pick):
                    yield f"{indent}ways += [({index}, pick) for pick in {self._members(step)}]"
                else:
                    yield f"{indent}if {self._test(step)}: ways.append(({index}, None))"
            yield f"{indent}if not ways: return None"
            yield f"{indent}way, picked = chooser.choose(ways) if ways[1:] else ways[0]"
            tests = [f"way == {index}" for index in range(first, len(self._steps))]
        for step, test in zip(steps, tests, strict=True):
            yield f"{indent}if {test}:"
            yield from (f"{indent} {line}" for line in self._effect(step))
            yield from self._choice(step.next, indent + " ")
        yield f"{indent}return None"

    def _members(self, step: Step) -> str:
        assert isinstance(step.action, Pick)
        if step.action.source:
            return f"sorted({self._code.text(step.action.source)})"
        return f"[peer for peer in range(len(W.variables)) if peer != {self._ip}]"

    def _test(self, step: Step) -> str:
        match step.action:
            case Guard(expr):
                return self._code.text(expr)
            case Send("unicast", to) | Miss(Send(_, to)) if to:
                return f"{'' if isinstance(step.action, Send) else 'not '}chooser.reaches({self._code.text(to)})"
        return "True"

    def _effect(self, step: Step, may_report: bool = True) -> Iterator[str]:
        code, reports = self._code, self._reports_lines and may_report
        match step.action:
            case Pick(var, source):
                yield f"{code.name(var)} = picked"
                if not source:
                    yield "if not chooser.is_neighbour(picked): return None"
            case Assign(var, value):
                yield f"{code.name(var)} = {code.text(value)}"
                if reports and var in self._model.variables:
                    yield f"chooser.assigned(({self._variables}))"
            case Receive(var):
                yield f"{code.name(var)}, {code.name(self._model.sender)} = given, given[2]"
            case Enter(parameters, arguments):
                yield f"({''.join(f'{code.name(var)}, ' for var in parameters)}) = ({code.tuple_of(arguments)})"
            case Rest(place, arguments):
                yield f"return ({place}, ({code.tuple_of(arguments)})), ({self._variables}), sent"
            case Send(mode, to, kind, message):
                addressed = "None" if not to else f"({code.text(to)},)" if mode == "unicast" else code.text(to)
                yield f"sent.append(({kind}, {code.text(message)}, {addressed}))"
                if reports:
                    yield "chooser.sent(*sent[-1])"
        if self._notes_lines and step.is_transition:
            self._noted.append(step.line)
            yield f"fired[{len(self._noted) - 1}] = True"


def _is_exclusive(steps: Sequence[Step]) -> bool:
    """Whether it is plain from their form that at most one of these alternatives is ever open."""
    if len(steps) == 2 and isinstance(steps[1].action, Miss):
        return True
    guards = [step.action for step in steps if isinstance(step.action, Guard)]
    tests = [guard.condition for guard in guards if not guard.is_otherwise]
    kinds = {test.index for test in tests if isinstance(test, Operation) and test.operator == "is"}
    return len(guards) == len(steps) and (len(tests) <= 1 or len(kinds) == len(tests))
