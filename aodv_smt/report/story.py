"""A run cut into scenes, with what each contributes to the outcome. Text, charts and the page all tell it from here."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from aodv_smt.frozen import frozen, replace
from aodv_smt.report import phrases
from aodv_smt.results import Cause, Change, Happening, ProofResult, Simulation

_LONGEST_RULE = 140
_MOST_NUMBERS = 12
_STARTS_TRIED = 8  # of the latest steps like the present one, as the start of a block that comes again


@frozen
class Fold:
    """The last so many `scenes` happen again, for so many `rounds`, with nothing but numbers different."""

    scenes: int
    rounds: int
    steps: Sequence[Happening]
    is_exact: bool


@dataclass(slots=True)
class Scene:
    """A handler run, a wait or a loss, with the link changes and inputs that lead up to it.

    `index` is the step's place in the run. If it ends a block that is repeated, `folds` has the further rounds.
    """

    number: int
    index: int
    lead_up: list[Happening]
    step: Happening
    folds: list[Fold] = field(default_factory=list)

    @property
    def again(self) -> list[Happening]:
        return [step for fold in self.folds for step in fold.steps]

    @property
    def indices(self) -> range:
        """The places in the run of all its steps."""
        return range(self.index - len(self.lead_up), self.index + 1 + sum(len(fold.steps) for fold in self.folds))


@frozen
class Arrow:
    """A message, from the scene in which it is `sent` to that in which it is `taken`. Both count from 0."""

    sender: str
    sent: int
    receiver: str
    taken: int
    label: str
    is_lost: bool = False


def scenes(run: Simulation, cause: Cause | None = None) -> list[Scene]:
    """Rounds of a `repeat` that are like the one before are folded, but never the step that is the `cause`."""
    steps, found, lead_up = run.steps, list[Scene](), list[Happening]()
    known: dict[object, int] = {}
    shapes = [known.setdefault(_shape(step), len(known)) for step in steps]
    if cause:
        shapes[cause.step] = -1
    shown = defaultdict[int, list[tuple[int, int]]](list)  # by shape: a step's index, and the scenes before its own
    index = 0
    while index < len(steps):
        step = steps[index]
        starts = shown[shapes[index]][-_STARTS_TRIED:] if index and _starts_round(steps[index - 1], step) else []
        for start, earlier in reversed(starts):
            if rounds := _rounds(shapes, start, index):
                if lead_up:
                    found.append(Scene(len(found) + 1, index - 1, lead_up[:-1], lead_up[-1]))
                    lead_up = []
                again = steps[index : index + rounds * (index - start)]
                is_exact = all(map(_is_same, steps[start : index + len(again)], again))
                found[-1].folds.append(Fold(len(found) - earlier, rounds, again, is_exact))
                index += len(again)
                break
        else:
            shown[shapes[index]].append((index, len(found)))
            is_setting = step.verb.lstrip("!") in ("connect", "disconnect", "inject", "cost") and not step.is_handler
            if is_setting and index + 1 < len(steps):
                lead_up.append(step)
            else:
                found.append(Scene(len(found) + 1, index, lead_up, step))
                lead_up = []
            index += 1
    return found


def _starts_round(before: Happening, step: Happening) -> bool:
    return step.line < before.line or (step.line == before.line and step.text.lower() != "settle")


def _rounds(shapes: Sequence[int], start: int, end: int) -> int:
    """How often the steps from `start` to `end` come again, straight after."""
    matched = 0
    while end + matched < len(shapes) and shapes[end + matched] == shapes[start + matched]:
        matched += 1
    return matched // (end - start)


def _is_same(one: Happening, other: Happening) -> bool:
    return replace(one, clock=other.clock) == other


def _shape(step: Happening) -> object:
    """All that a step shows, but for the values of its numbers. A number that changes keeps its direction."""
    sent = [(sent.mode, sent.message.kind, sent.message.fields, sent.to, sent.missed) for sent in step.sent]
    changes = [
        (change.node, change.variable, re.sub(r"\b[0-9]+\b", "", change.key or ""), _trend(change.before, change.after))
        for change in step.changes
    ]
    taken = step.message and (step.message.kind, step.message.fields, step.sender)
    broken = [violation.invariant for violation in step.violations]
    return step.line, _without_numbers([step.verb, step.nodes, taken, sent, step.delivered, changes, broken])


def _trend(before: Any, after: Any) -> object:
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        return [_trend(before[key], after[key]) for key in before]
    return (before < after, before > after) if type(before) is type(after) is int else (before, after)


def _without_numbers(plain: Any) -> object:
    kind = type(plain)
    if kind is dict or kind is list or kind is tuple:
        return tuple(map(_without_numbers, plain.items() if kind is dict else plain))
    return ... if kind is int else plain


def arrows(told: Sequence[Scene]) -> list[Arrow]:
    """An inbox is in order, so a node takes the oldest message that reached it. One that nobody takes is left out."""
    found, waiting = list[Arrow](), defaultdict[str, deque[int | None]](deque)
    for rank, scene in enumerate(told):
        for step in (scene.step, *scene.again):
            is_shown = step is scene.step
            if (
                step.sender
                and step.message
                and waiting[step.nodes[0]]
                and (sent := waiting[step.nodes[0]].popleft()) is not None
                and is_shown
            ):
                found.append(Arrow(step.sender, sent, step.nodes[0], rank, step.message.kind, not step.is_handler))
            for sending in step.sent:
                for receiver in sending.to:
                    waiting[receiver].append(rank)
                failed = sending.missed if sending.mode == "unicast" and is_shown else []
                found += [
                    Arrow(step.nodes[0], rank, missed, rank, sending.message.kind, True)
                    for missed in failed
                    if missed != step.nodes[0]
                ]
    return found


def timed(step: Happening) -> str:
    return phrases.happening(step) + (f", at time {step.clock:,}" if step.clock is not None and step.is_handler else "")


def surroundings(scene: Scene) -> str:
    """The changes of links before a scene. Before the first they are the topology."""
    steps = [step for step in scene.lead_up if step.verb != "inject"]
    if scene.number == 1 and steps and all(step.verb == "connect" for step in steps):
        return f"Links at the start: {', '.join(map(phrases.link, steps))}"
    return ", ".join(map(phrases.happening, steps))


def changes(scene: Scene) -> list[Change]:
    return [change for change in scene.step.changes if not change.is_idle]


def sendings(scene: Scene, own: Sequence[Arrow]) -> Iterator[str]:
    """`own` are the arrows that start in this scene."""
    for sent in scene.step.sent:
        takers = [arrow.receiver for arrow in own if arrow.label == sent.message.kind and arrow.receiver in sent.to]
        if takers:
            yield f"{sent.mode}s {sent.message.kind} to {', '.join(sorted(set(takers)))}"
        elif sent.mode == "unicast":
            yield phrases.sending(sent, in_full=False)
    yield from (f"delivers {phrases.value(item)}" for item in scene.step.delivered)


def repetition(scene: Scene) -> Iterator[str]:
    """What the further rounds of a repeated block come to: the last value of each number that they change."""
    for fold in scene.folds:
        last: dict[str, Any] = {}
        for change in (change for step in fold.steps for change in step.changes if not change.is_idle):
            before, after = change.before, change.after
            if isinstance(before, dict) and isinstance(after, dict):
                changed = (name for name in after if type(after[name]) is int and after[name] != before.get(name))
                last |= {f"{phrases.place(change)}.{name}": after[name] for name in changed}
            elif type(after) is int:
                last[phrases.place(change)] = after
        outcome = ", ".join(f"{place} = {number}" for place, number in list(last.items())[-_MOST_NUMBERS:])
        delivered = sum(len(step.delivered) for step in fold.steps)
        parts = [
            f"and {f'the last {fold.scenes} steps' if fold.scenes > 1 else 'that'} "
            + phrases.count(fold.rounds, "more time"),
            "" if fold.is_exact else "with other numbers",
            f"with {phrases.count(delivered, 'more delivery')}" if delivered else "",
            f"until {outcome}" if outcome and not fold.is_exact else "",
        ]
        yield ", ".join(filter(None, parts))


def marks(scene: Scene, cause: Cause | None) -> list[str]:
    """What to notice at this scene. If it is the marked one, the reason comes first."""
    if not cause:
        return []
    remarks = [remark.text for remark in cause.remarks if remark.step in scene.indices]
    return [*(blame(cause) if cause.step in scene.indices else []), *remarks]


def blame(cause: Cause) -> list[str]:
    return [
        f"A route first goes wrong here: {cause.text}",
        f"The line is {cause.line.name}: {cause.line.text} ({cause.line.source})",
        *(f"It is allowed by {rule.name}: {_clipped(rule.text)} ({rule.source})" for rule in cause.rules),
        *(f"With {rule.name}, the assumption {rule.text} is broken ({rule.source})" for rule in cause.assumptions),
    ]


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_RULE else f"{text[: _LONGEST_RULE - 4]} ..."


def size(result: ProofResult) -> str:
    assert result.counterexample
    run, checked = result.counterexample.run, result.exhaustive
    handlers = sum(step.is_handler for step in run.steps)
    text = f"{phrases.count(len(run.nodes), 'node')}, {phrases.count(handlers, 'handler run')}"
    if checked and checked.events >= handlers - 1:
        text += (
            f"; shortest on {phrases.count(checked.nodes, 'node')}"
            + " with small numbers" * checked.numbers_are_sampled
        )
    return text
