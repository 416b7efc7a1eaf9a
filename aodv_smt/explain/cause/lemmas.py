"""Find the lines of a run that break a lemma, with the values for which they do."""

from collections.abc import Iterator, Sequence
from typing import Any

from aodv_smt.explain.cause.timeline import Moment, Timeline
from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.network import World
from aodv_smt.trusted.interpreter.properties import Blame, blames, holds
from aodv_smt.trusted.model.expressions import Expr
from aodv_smt.trusted.model.protocol import Property, Send
from aodv_smt.trusted.model.types import NODE, Collection, Record, Type

_LONG_RUN = 1_000  # lines, beyond which a lemma about all messages is too slow to evaluate at each


@frozen
class BrokenLemma:
    moment: Moment
    lemma: Property
    blame: Blame


def broken_lemmas(timeline: Timeline, lemmas: Sequence[Property]) -> Iterator[BrokenLemma]:
    """In order, each line that makes a lemma false for values for which it was true, if those concern the loop.

    They do if they name its destination, and if a message among them is ever handled.
    """
    moments = timeline.moments
    watched = [
        lemma
        for lemma in sorted(lemmas, key=lambda lemma: not lemma.citation)
        if (len(moments) < _LONG_RUN or not lemma.reads_history) and holds(timeline.code, lemma, timeline.start)
    ]
    turn_ends = {moment.turn: moment.after for moment in moments}
    for moment in moments:
        if isinstance(moment.step.action, Send) and moment.effect.value.time not in timeline.takers:
            continue
        for lemma in watched:
            new = _falsified(timeline, lemma, moment.after, moment.before)
            if new and not lemma.is_two_state:
                old = _falsified(timeline, lemma, moment.before, None)
                lasting = _falsified(timeline, lemma, turn_ends[moment.turn], None) if lemma.is_settled else new
                new = {key: blame for key, blame in new.items() if key not in old and key in lasting}
            for blame in new.values():
                if any(_names(timeline.destination, blame.values[var], var.type) for var in blame.witnesses):
                    yield BrokenLemma(moment, lemma, blame)


def _falsified(timeline: Timeline, lemma: Property, world: World, old: World | None) -> dict[object, Blame]:
    """By what they are about: an entry stays the same one when its fields change."""
    if not isinstance(lemma.claim, Expr) or holds(timeline.code, lemma, world, old):
        return {}
    return {(blame.clause, blame.subject): blame for blame in blames(timeline.code, lemma.claim, world, old)}


def _names(node: int, value: Any, whole: Type) -> bool:
    if isinstance(whole, Record):
        return any(_names(node, item, part) for item, (_, part) in zip(value, whole.fields, strict=True))
    if isinstance(whole, Collection):
        return any(_names(node, key, whole.key) for key in value)
    return whole == NODE and value == node
