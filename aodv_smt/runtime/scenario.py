"""Read scenarios: one event a line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aodv_smt import limits
from aodv_smt.errors import InputError, Source, Span, suggest
from aodv_smt.files import worded_lines
from aodv_smt.model.protocol import SCENARIO_VERBS, Model, Pick, Step
from aodv_smt.model.types import BOOL, NODE, Record, Type


@dataclass(frozen=True, slots=True)
class Event:
    """`verb` is in lower case. `values` are an input's fields, or the parts of a pick."""

    verb: str
    span: Span
    line: int
    nodes: tuple[int, ...] = ()
    kind: int = 0
    values: tuple[Any, ...] = ()


@dataclass(frozen=True, slots=True)
class Scenario:
    nodes: tuple[str, ...]
    events: tuple[Event, ...]


def picked_types(arm: Step) -> list[Type]:
    """What a scenario gives after the node, for an event that starts this arm."""
    if not isinstance(arm.action, Pick):
        return []
    key = arm.action.var.type
    return [part for _, part in key.fields] if isinstance(key, Record) else [key]


def parse(source: Source, model: Model) -> Scenario:
    lines = worded_lines(source)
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
    own_verbs = {arm.line.lower(): picked_types(arm) for place in model.places for arm in place.events}
    return Scenario(tuple(nodes), tuple(_event(number, words, nodes, model, own_verbs) for number, words in lines))


def _event(
    line: int, words: list[Span], nodes: dict[str, int], model: Model, own_verbs: dict[str, list[Type]]
) -> Event:
    verb, span = words[0].text.lower(), Span(words[0].source, words[0].start, words[-1].end)
    shapes: dict[str, Sequence[Type]] = {
        "connect": (NODE, NODE),
        "disconnect": (NODE, NODE),
        "handle": (NODE,),
        "settle": (),
    }
    shapes |= {name: (NODE, *types) for name, types in own_verbs.items()}
    arguments, kind = words[1:], 0
    if verb == "inject":
        inputs = {each.record.name: index for index, each in enumerate(model.messages) if each.is_input}
        if len(inputs) > 1 and len(arguments) > 1 and arguments[1].text in inputs:
            kind = inputs[arguments.pop(1).text]
        elif len(inputs) == 1:
            (kind,) = inputs.values()
        else:
            raise InputError(f"name an input after the node; this protocol has: {', '.join(inputs) or 'none'}", span)
        shapes[verb] = (NODE, *(part for _, part in model.messages[kind].record.fields))
    if verb == "nodes":
        raise InputError("the nodes are named once, on the first line", words[0])
    if verb not in shapes:
        known = [*SCENARIO_VERBS, *own_verbs]
        raise InputError(f"unknown event '{words[0].text[:40]}'{suggest(verb, known)}", words[0])
    if len(arguments) != len(shapes[verb]):
        raise InputError(f"write '{' '.join([verb, *(str(each).upper() for each in shapes[verb])])}'", span)
    values = tuple(_value(word, wanted, nodes) for word, wanted in zip(arguments, shapes[verb], strict=True))
    if verb not in ("connect", "disconnect"):
        return Event(verb, span, line, values[:1], kind, values[1:])
    if values[0] == values[1]:
        raise InputError("a link never joins a node to itself", span)
    return Event(verb, span, line, values)


def _value(word: Span, wanted: Type, nodes: dict[str, int]) -> int:
    text = word.text
    if wanted == NODE:
        if text not in nodes:
            raise InputError(f"unknown node '{text[:40]}'{suggest(text, nodes)}", word)
        return nodes[text]
    if wanted == BOOL and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if wanted != BOOL and re.fullmatch(rf"[0-9]{{1,{limits.NUMBER_DIGITS}}}", text):
        return int(text)
    raise InputError("expected true or false" if wanted == BOOL else "expected a number", word)
