"""Whether a changed protocol delivers packets on every static network on which the original does."""

import time
from collections.abc import Iterator
from typing import Literal

from aodv_smt.frozen import replace
from aodv_smt.support.cancellation import Cancellation
from aodv_smt.tasks.checking.instances import families
from aodv_smt.tasks.checking.options import DEFAULT_NODES, CheckOptions
from aodv_smt.tasks.checking.workers import Decider
from aodv_smt.trusted.explicit.networks import Instance
from aodv_smt.trusted.explicit.question import obstacle
from aodv_smt.trusted.language.loader import Specification

_STATIC = CheckOptions(("delivers",), DEFAULT_NODES, changes=0, events=0)
_GLANCE_NODES, _GLANCE_SECONDS = 3, 0.3


class _TooLong(Exception):
    """A faulty protocol can have states without end."""


class _Deliveries:
    """Decides `delivers` on one instance after another, each within so many `seconds` of processor time."""

    def __init__(
        self, specification: Specification, options: CheckOptions, seconds: float, cancellation: Cancellation
    ) -> None:
        self._specification, self._options = specification, options
        self._seconds, self._cancellation, self._end = seconds, cancellation, 0.0
        self._decider: Decider | None = None

    def on(self, instance: Instance) -> Literal["delivers", "fails", "undecided", "too long"]:
        self._decider = self._decider or Decider(self._specification, self._options, self._look)
        self._end = time.thread_time() + self._seconds
        try:
            decision = self._decider.decide(instance)
        except _TooLong:
            self._decider = None
            return "too long"
        return "fails" if decision.fails else "undecided" if decision.undecided else "delivers"

    def _look(self) -> None:
        self._cancellation.check()
        if time.thread_time() > self._end:
            raise _TooLong


def instances_of(specification: Specification, options: CheckOptions = _STATIC) -> Iterator[Instance]:
    """There are none for a protocol that has no packets to deliver."""
    if not obstacle(specification.model, "delivers"):
        yield from (instance for family in families(specification.model, options) for instance in family)


def plainly_loses_packets(
    original: Specification, changed: Specification, cancellation: Cancellation, changes: int = 0
) -> bool:
    """A quick look at the smallest networks, with so many link `changes`. False says nothing."""
    options = replace(_STATIC, nodes=_GLANCE_NODES, changes=changes)
    before, after = (_Deliveries(one, options, _GLANCE_SECONDS, cancellation) for one in (original, changed))
    for instance in instances_of(original, options):
        if (now := after.on(instance)) != "delivers" and (now != "fails" or before.on(instance) != "fails"):
            return now == "fails"
    return False


def keeps_delivering(
    original: Specification, changed: Specification, seconds: float, cancellation: Cancellation
) -> bool:
    """The original is asked only where the change does not deliver, and must then be seen to do no better.

    An original that floods the network for ever is undecided there. That does not excuse a change that loses packets.
    """
    before, after = (_Deliveries(one, _STATIC, seconds, cancellation) for one in (original, changed))
    for instance in instances_of(original):
        now = after.on(instance)
        if now != "delivers" and (now == "too long" or before.on(instance) not in ("fails", now)):
            return False
    return True
