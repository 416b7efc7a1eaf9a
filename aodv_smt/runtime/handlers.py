"""Whole handlers compiled to Python functions: the search's fast path.

Nothing rests on this file: a run that it finds counts only once the reference interpreter has replayed it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from aodv_smt.model.protocol import Assign, Enter, Guard, Miss, Model, Pick, Place, Receive, Rest, Send, Step
from aodv_smt.runtime.codegen import Code

Handler = Callable[..., Any]
"""Takes the node, its variables, its place's arguments, a pick, its neighbours, and all inboxes, which it changes.
Gives its new place and variables, or None if it is stuck."""


@dataclass(frozen=True, slots=True)
class OwnEvent:
    """`options` takes a handler's first three arguments."""

    arm: Step
    options: Callable[..., Any]
    run: Handler


@dataclass(frozen=True, slots=True)
class CompiledPlace:
    waits: bool
    handle: Handler
    events: dict[str, OwnEvent]


def compile_places(model: Model, code: Code) -> list[CompiledPlace]:
    return [_Compiler(model, code, place).compile() for place in model.places]


class _Compiler:
    def __init__(self, model: Model, code: Code, place: Place) -> None:
        self._code, self._place = code, place
        self._ip = code.name(model.ip)
        self._variables = "".join(f"{code.name(var)}, " for var in model.variables)

    def compile(self) -> CompiledPlace:
        place = self._place
        events = {arm.line.lower(): self._event(arm) for arm in place.events}
        arms = [arm for arm in place.arms if arm not in place.events]
        return CompiledPlace(place.waits, self._define(self._choice(arms, " ")), events)

    def _event(self, arm: Step) -> OwnEvent:
        code, steps, first = self._code, [arm], []
        if isinstance(arm.action, Pick):
            options = code.text(arm.action.source)
            steps, first = list(arm.next), [f" {code.name(arm.action.var)} = picked"]
        else:
            options = f"[None] * {self._test(arm)}"
        return OwnEvent(arm, self._define([f" return {options}"]), self._define([*first, *self._choice(steps, " ")]))

    def _define(self, body: Iterator[str] | list[str]) -> Handler:
        parameters = "".join(f"{self._code.name(var)}, " for var in self._place.parameters)
        head = f"def handler({self._ip}, variables, arguments, picked=None, near=None, inboxes=None, W=None):"
        unpack = f" ({self._variables}), ({parameters}) = variables, arguments"
        return self._code.define("handler", "\n".join([head, unpack, *body]))

    def _choice(self, steps: Sequence[Step], indent: str) -> Iterator[str]:
        while len(steps) == 1 and self._test(steps[0]) == "True":
            yield from (indent + line for line in self._effect(steps[0]))
            steps = steps[0].next
        for step in steps:
            yield f"{indent}if {self._test(step)}:"
            yield from (f"{indent} {line}" for line in self._effect(step))
            yield from self._choice(step.next, indent + " ")
        yield f"{indent}return None"

    def _test(self, step: Step) -> str:
        match step.action:
            case Guard(expr) | Pick(_, expr):
                return self._code.text(expr)
            case Send("unicast", to) | Miss(Send(_, to)) if to:
                return f"{self._code.text(to)} {'in' if isinstance(step.action, Send) else 'not in'} near"
        return "True"

    def _effect(self, step: Step) -> Iterator[str]:
        code = self._code
        match step.action:
            case Pick(var, source):
                yield f"{code.name(var)} = min({code.text(source)})"
            case Assign(var, value):
                yield f"{code.name(var)} = {code.text(value)}"
            case Receive(var):
                yield f"{code.name(var)}, inboxes[{self._ip}] = inboxes[{self._ip}][0], inboxes[{self._ip}][1:]"
            case Enter(parameters, arguments):
                yield f"({''.join(f'{code.name(var)}, ' for var in parameters)}) = ({code.tuple_of(arguments)})"
            case Rest(place, arguments):
                yield f"return ({place}, ({code.tuple_of(arguments)})), ({self._variables})"
            case Send(mode, to, kind, message):
                reached = (
                    "near" if not to else f"({code.text(to)},)" if mode == "unicast" else f"near & {code.text(to)}"
                )
                yield f"for node in {reached}: inboxes[node] += (({kind}, {code.text(message)}),)"
