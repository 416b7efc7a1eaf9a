"""Sort what a node can do of its own accord into timers, settings and other events."""

from functools import cached_property

from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.ledger import packet_input
from aodv_smt.trusted.model.expressions import free_variables
from aodv_smt.trusted.model.goals import HEARD, Timer
from aodv_smt.trusted.model.protocol import Assign, Deliver, Model, Send, Step, steps_from
from aodv_smt.trusted.model.types import BOOL, is_number


@frozen(eq=False)
class Trigger:
    """An event, which starts at `arm`, or else an input of the kind `input`. With a `timer` it must fire."""

    name: str
    arm: Step | None
    input: int | None
    timer: Timer | None

    @cached_property
    def listens(self) -> bool:
        """Whether its condition asks which nodes are heard."""
        return bool(self.timer and self.timer.condition and HEARD in free_variables(self.timer.condition))

    @property
    def is_always_due(self) -> bool:
        return bool(self.timer and not self.timer.condition and not self.timer.is_assumed)


@frozen
class Events:
    """`timers` are in the order in which they fire. `others` are the events that can fire when they are not due.

    A *setting* is an event that only flips switches: variables of type bool that nothing else assigns to.
    `preferred` are the alternatives within handlers that are timers. The `unused_inputs` never come.
    """

    timers: tuple[Trigger, ...]
    settings: tuple[Trigger, ...]
    others: tuple[Trigger, ...]
    preferred: frozenset[str]
    unused_inputs: tuple[str, ...]


def events_of(model: Model) -> Events:
    arms = {f"@{arm.line}": arm for place in model.places for arm in place.events}
    packet = (packet_input(model) or (None,))[0]
    kinds = enumerate(model.messages)
    inputs = {message.record.name: kind for kind, message in kinds if message.is_input and kind != packet}
    switches = _settings(model)

    def counts(timer: Timer) -> bool:
        if timer.name in inputs:  # nothing says which numbers an input would bring
            fields = model.messages[inputs[timer.name]].record.fields
            return not timer.is_assumed or not any(is_number(whole) for _, whole in fields)
        return timer.name in arms and not (timer.is_assumed and arms[timer.name] in switches)

    timers = {
        one.name: Trigger(one.name, arms.get(one.name), inputs.get(one.name), one)
        for one in model.timers
        if counts(one)
    }
    events = [timers.get(name) or Trigger(name, arm, None, None) for name, arm in arms.items()]
    settings = tuple(event for event in events if event.arm in switches and not event.timer)
    return Events(
        tuple(timers.values()),
        settings,
        tuple(event for event in events if event not in settings and not event.is_always_due),
        frozenset(timer.name[1:] for timer in model.timers if timer.name[0] == "@" and timer.name not in arms),
        tuple(name for name in inputs if name not in timers),
    )


def time_passes(model: Model) -> bool:
    """Whether a round takes any time. If not, nothing ages either."""
    return bool(model.period and Code().evaluate(model.period, {}))


def _settings(model: Model) -> set[Step]:
    arms = [arm for place in model.places for arm in place.arms] + list(model.timing.aging if model.timing else ())
    actions = {arm: [step.action for step in steps_from([arm])] for arm in arms}
    written = {arm: {one.var for one in actions[arm] if isinstance(one, Assign)} & set(model.variables) for arm in arms}
    found = {
        arm
        for place in model.places
        for arm in place.events
        if {var.type for var in written[arm]} == {BOOL}
        and not any(isinstance(one, Send | Deliver) for one in actions[arm])
    }
    while shared := {arm for arm in found for other in arms if other not in found and written[arm] & written[other]}:
        found -= shared
    return found
