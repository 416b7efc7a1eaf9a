"""Read scenarios: one event a line."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from aodv_smt.errors import InputError, Source, Span, suggest
from aodv_smt.frozen import frozen
from aodv_smt.support import limits
from aodv_smt.support.files import worded_lines
from aodv_smt.trusted.model.protocol import SCENARIO_VERBS, Model, Pick, Step
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, Record, Type, members_of

# A protocol's own event of one of these names wins. Written with a leading '!', the verb is always the built-in one.
YIELDING_VERBS: dict[str, tuple[Type, ...]] = {
    "wait": (NAT,), "lose": (NODE,), "cost": (NODE, NODE, NAT), "repeat": (NAT,), "end": (),
}  # fmt: skip
_SHAPES: dict[str, tuple[Type, ...]] = {
    "connect": (NODE, NODE), "disconnect": (NODE, NODE), "handle": (NODE,), "settle": (),
    **{f"!{verb}": shape for verb, shape in YIELDING_VERBS.items()},
}  # fmt: skip


@frozen
class Event:
    """`verb` is in lower case, and has its '!' if it is one of the yielding verbs.

    `values` are an input's fields, the parts of a pick, or a number. `choices` are the words after `choose`.
    """

    verb: str
    span: Span
    line: int
    nodes: tuple[int, ...] = ()
    kind: int = 0
    values: tuple[Any, ...] = ()
    choices: tuple[Span, ...] = ()
    is_one_way: bool = False  # a link from the first node to the second alone


@frozen
class Scenario:
    """The events of a repeated block stand here as often as they happen."""

    nodes: tuple[str, ...]
    events: tuple[Event, ...]


def picked_types(arm: Step) -> list[Type]:
    """What a scenario gives after the node, for an event that starts this arm."""
    if not isinstance(arm.action, Pick):
        return []
    key = arm.action.var.type
    return [part for _, part in key.fields] if isinstance(key, Record) else [key]


def word_for(value: Any, whole: Type, names: Sequence[str]) -> str:
    words = names if whole == NODE else members_of(whole)
    return words[value] if words else str(value).lower()


def choice_word(step: Step, picked: Any, names: Sequence[str]) -> str:
    """How a scenario names one of several open alternatives, or one member of a pick."""
    if not isinstance(step.action, Pick):
        return f"@{step.line}"
    parts = picked if isinstance(picked, tuple) else (picked,)
    words = (word_for(part, whole, names) for part, whole in zip(parts, picked_types(step), strict=True))
    return f"@{step.line}={','.join(words)}"


def parse(source: Source, model: Model) -> Scenario:
    lines = _without_slashes(worded_lines(source))
    _, first = next(lines, (0, [Span(source, 0, 0)]))
    if first[0].text.lower() != "nodes" or len(first) == 1:
        raise InputError("a scenario starts by naming its nodes, as in 'nodes S A D'", first[0])
    nodes: dict[str, int] = {}
    for name in first[1:]:
        if name.text in nodes:
            raise InputError(f"the node '{name.text}' is named twice", name)
        if not name.text.isprintable():
            raise InputError("a node's name has a character that cannot be printed", name)
        if len(nodes) == limits.SCENARIO_NODES:
            raise InputError(f"more nodes than the limit of {limits.SCENARIO_NODES}", name)
        nodes[name.text] = len(nodes)
    own_verbs = {arm.line.lower(): (NODE, *picked_types(arm)) for place in model.places for arm in place.events}
    return Scenario(tuple(nodes), _unrolled(_event(number, words, nodes, model, own_verbs) for number, words in lines))


def _without_slashes(lines: Iterator[tuple[int, list[Span]]]) -> Iterator[tuple[int, list[Span]]]:
    for number, words in lines:
        for word in (word for word in words if "//" in word.text):
            raise InputError("a comment starts with '#', not '//'", word)
        yield number, words


def _unrolled(events: Iterator[Event]) -> tuple[Event, ...]:
    played: list[Event] = []
    blocks: list[tuple[Event, int]] = []
    for event in events:
        if event.verb == "!repeat":
            blocks.append((event, len(played)))
        elif event.verb != "!end":
            played.append(event)
        elif not blocks:
            raise InputError("this 'end' has no 'repeat' before it", event.span)
        else:
            head, start = blocks.pop()
            if start + (len(played) - start) * head.values[0] > limits.SCENARIO_EVENTS:
                raise InputError(f"more events than the limit of {limits.SCENARIO_EVENTS:,}", head.span)
            played[start:] = played[start:] * head.values[0]
    if blocks:
        raise InputError("this 'repeat' has no 'end'", blocks[-1][0].span)
    return tuple(played)


def _event(
    line: int, words: list[Span], nodes: dict[str, int], model: Model, own_verbs: dict[str, tuple[Type, ...]]
) -> Event:
    verb, span = words[0].text.lower(), Span(words[0].source, words[0].start, words[-1].end)
    verb = f"!{verb}" if verb in YIELDING_VERBS and verb not in own_verbs else verb
    shapes, arguments, kind = _SHAPES | own_verbs, words[1:], 0
    if verb == "inject":
        kind = _input(arguments, nodes, model, span)
        shapes[verb] = (NODE, *(part for _, part in model.messages[kind].record.fields))
    if verb == "nodes":
        raise InputError("the nodes are named once, on the first line", words[0])
    if verb not in shapes:
        known = [*SCENARIO_VERBS, *own_verbs, *YIELDING_VERBS]
        raise InputError(f"unknown event '{words[0].text[:40]}'{suggest(verb, known)}", words[0])
    shape, choices = shapes[verb], list[Span]()
    if is_one_way := verb in ("connect", "disconnect") and [word.text for word in arguments[1:-1]] == ["->"]:
        del arguments[1]
    after = arguments[len(shape) :]
    if (verb == "handle" or verb in own_verbs) and after[1:] and after[0].text.lower() == "choose":
        arguments, choices = arguments[: len(shape)], arguments[len(shape) + 1 :]
    if len(arguments) != len(shape):
        raise InputError(f"write '{' '.join([words[0].text.lower(), *(str(part).upper() for part in shape)])}'", span)
    values = tuple(_value(word, wanted, nodes) for word, wanted in zip(arguments, shape, strict=True))
    count = shape.count(NODE) if verb in _SHAPES else 1
    if count == 2 and values[0] == values[1]:
        raise InputError("a link never joins a node to itself", span)
    if verb in ("!cost", "!wait") and not values[-1]:
        raise InputError(f"a {verb[1:]} is at least 1", arguments[-1])
    return Event(verb, span, line, values[:count], kind, values[count:], tuple(choices), is_one_way)


def _input(arguments: list[Span], nodes: dict[str, int], model: Model, span: Span) -> int:
    """The kind of input meant, whose name is taken out of the arguments. Without a name it is the protocol's own."""
    inputs = {message.record.name: index for index, message in enumerate(model.messages) if message.is_input}
    name, default = arguments[1].text if arguments[1:] else "", model.default_input
    if name in inputs:
        fits = len(arguments) - 2 == len(model.messages[inputs[name]].record.fields)
        if default is None or name not in nodes or (fits and len(inputs) > 1):
            return inputs[arguments.pop(1).text]
    if default is None:
        raise InputError(f"name an input after the node; this protocol has: {', '.join(inputs) or 'none'}", span)
    return default


def _value(word: Span, wanted: Type, nodes: dict[str, int]) -> int:
    text = word.text
    if wanted == NODE:
        if text not in nodes:
            raise InputError(f"unknown node '{text[:40]}'{suggest(text, nodes)}", word)
        return nodes[text]
    if members := members_of(wanted):
        if text not in members:
            raise InputError(f"expected one of: {', '.join(members)}", word)
        return members.index(text)
    if wanted == BOOL and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if wanted != BOOL and re.fullmatch(rf"[0-9]{{1,{limits.NUMBER_DIGITS}}}", text):
        return int(text)
    raise InputError("expected true or false" if wanted == BOOL else "expected a number", word)
