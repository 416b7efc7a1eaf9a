"""Play a scenario on the reference interpreter, and record what happens."""

from collections.abc import Callable, Sequence
from typing import Any

from aodv_smt.errors import InputError, Span
from aodv_smt.frozen import frozen, replace
from aodv_smt.support import limits
from aodv_smt.trusted.interpreter.changes import Delta, deltas
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Effect, Envelope, Frame, Network, World
from aodv_smt.trusted.interpreter.packets import Packets
from aodv_smt.trusted.interpreter.properties import Blame, blame, holds
from aodv_smt.trusted.interpreter.scenario import Event, Scenario, choice_word
from aodv_smt.trusted.model.expressions import Expr
from aodv_smt.trusted.model.protocol import Model, Pick, Property, Step
from aodv_smt.trusted.model.types import Record

_LAPS_BEFORE_GIVING_UP = 4
_MOST_CIRCLING = 200  # with more messages waiting than this, rounds are not compared


@frozen
class Breach:
    """The first line after which a watched property is false; no line if it is false from the start."""

    claim: Property
    step: Step | None
    blame: Blame | None


@frozen
class Turn:
    """One event, one handler run of a `settle`, or one message that a `wait` loses.

    `node` is set if a handler ran, and `changes` are by node.
    """

    event: Event
    node: int | None = None
    effects: tuple[Effect, ...] = ()
    changes: tuple[tuple[int, Delta], ...] = ()
    breaches: tuple[Breach, ...] = ()
    never_settles: bool = False
    clock: int = 0
    lost: Envelope | None = None


class Player:
    def __init__(self, model: Model, code: Code, scenario: Scenario, watched: Sequence[Property] = ()) -> None:
        self.network = Network(model, code, len(scenario.nodes))
        self.turns: list[Turn] = []
        self.before_line: Callable[[Frame], None] = lambda frame: None
        self.after_turn: Callable[[Turn], None] = lambda turn: None
        self.packets = Packets(self.network)
        self._names = scenario.nodes
        self._watched = list(watched)
        self._handlers = 0
        self.at_start = self._watch(None, None)
        for event in scenario.events:
            self.play(event)

    @property
    def breaches(self) -> list[Breach]:
        return [*self.at_start, *(breach for turn in self.turns for breach in turn.breaches)]

    def play(self, event: Event) -> None:
        network = self.network
        if event.verb in ("connect", "disconnect"):
            network.link(event.nodes[0], event.nodes[1], event.verb == "connect", event.is_one_way)
            self._record(event)
        elif event.verb == "!cost":
            network.set_cost(event.nodes[0], event.nodes[1], event.values[0])
            self._record(event)
        elif event.verb == "inject":
            network.inboxes[event.nodes[0]].append(Envelope(event.kind, event.values))
            self._record(event)
        elif event.verb == "!wait":
            self._wait(event)
        elif event.verb == "!lose":
            self._lose(event, event.nodes[0])
        elif event.verb == "settle":
            self._settle(event)
        elif event.verb == "handle":
            self._handle(event, event.nodes[0])
        else:
            self._own_event(event, event.nodes[0])

    def _record(self, event: Event, **details: Any) -> None:
        self.turns.append(Turn(event, clock=self.network.world.clock, **details))
        self.after_turn(self.turns[-1])

    def _wait(self, event: Event) -> None:
        network = self.network
        if not network.model.timing:
            raise InputError("this protocol never reads the clock, so there is nothing to wait for", event.span)
        late = network.overdue(event.values[0])
        for node, envelope in late:
            if envelope.kind in network.model.reliable:
                what = f"the {network.model.messages[envelope.kind].record.name} for {self._names[node]}"
                cause = f"{what} is never lost, and would be past the bound on delay; handle it first"
                raise InputError(cause, event.span)
        for node, envelope in late:
            network.inboxes[node].remove(envelope)
            self._record(replace(event, verb="!lose", nodes=(node,), values=()), lost=envelope)
        old = network.world.snapshot()
        network.wait(event.values[0])
        pairs = enumerate(zip(old.variables, network.world.variables, strict=True))
        changes = tuple((node, delta) for node, pair in pairs for delta in deltas(*pair))
        self._record(event, changes=changes, breaches=tuple(self._watch(None, old)))

    def can_lose(self, node: int) -> bool:
        inbox = self.network.inboxes[node]
        return bool(inbox) and inbox[0].kind not in self.network.model.reliable

    def _lose(self, event: Event, node: int) -> None:
        inbox = self.network.inboxes[node]
        if not inbox:
            raise InputError(f"{self._names[node]} has no message to lose", event.span)
        if not self.can_lose(node):
            raise InputError("under a bound on delay, data whose unicast succeeded is never lost", event.span)
        self._record(event, lost=inbox.popleft())

    def _settle(self, event: Event) -> None:
        network, start = self.network, self._handlers
        variables, rounds = list(network.world.variables), 0
        seen: set[str] = set()
        while ready := [node for node in range(len(self._names)) if network.is_ready(node)]:
            rounds += 1
            if variables != network.world.variables:
                variables, seen = list(network.world.variables), set()
            elif sum(map(len, network.inboxes)) <= _MOST_CIRCLING:
                rest = repr((network.places, [list(map(self.packets.identity, inbox)) for inbox in network.inboxes]))
                if rest in seen:  # the same round would come back for ever
                    return self._record(event, never_settles=True)
                seen.add(rest)
            # No round comes back if a packet counts its hops, or its nodes count packets.
            if rounds > _LAPS_BEFORE_GIVING_UP * len(self._names) and self.packets.never_settles():
                return self._record(event, never_settles=True)
            if self._handlers - start > limits.SETTLE_HANDLERS:
                cause = f"the network does not settle within the limit of {limits.SETTLE_HANDLERS:,} messages"
                raise InputError(cause, event.span)
            for node in ready:
                self._handle(event, node)

    def _handle(self, event: Event, node: int) -> None:
        if not self.network.is_ready(node):
            raise InputError(f"{self._names[node]} has no message to handle", event.span)
        frame, place = self.network.begin(node), self.network.model.places[self.network.places[node][0]]
        frame.next = [arm for arm in frame.next if arm not in place.events]
        self._run(event, frame, None)

    def _own_event(self, event: Event, node: int) -> None:
        frame = self.network.begin(node)
        for arm in frame.next:
            is_tuple = isinstance(arm.action, Pick) and isinstance(arm.action.var.type, Record)
            picked = event.values if is_tuple else event.values[0] if event.values else None
            if arm.line.lower() == event.verb:
                if picked not in self.network.options(frame, arm):
                    cause = f"this cannot happen now: {arm.span.one_line} ({arm.span.where}) does not allow it"
                    raise InputError(cause, event.span)
                self._run(event, frame, (arm, picked))
                return
        raise InputError(f"{self._names[node]} is in a process that has no @{event.verb}", event.span)

    def _run(self, event: Event, frame: Frame, first: tuple[Step, Any] | None) -> None:
        network, node = self.network, frame.node
        self._handlers += 1
        if self._handlers > limits.SCENARIO_HANDLERS:
            raise InputError(f"more handler runs than the limit of {limits.SCENARIO_HANDLERS:,}", event.span)
        before = self.packets.state(node)
        effects: list[Effect] = []
        breaches: list[Breach] = []
        choices = list(event.choices)
        while frame.next:
            self.before_line(frame)
            old = network.world.snapshot() if self._watched else None
            effect = network.fire(frame, *(first if first and not effects else self._choose(event, frame, choices)))
            effects.append(effect)
            if len(effects) > limits.LOOP_LINES:
                cause = (
                    f"the loop at {effect.step.span.where} does not end within the limit of {limits.LOOP_LINES:,} lines"
                )
                raise InputError(cause, event.span)
            if old and effect.step.is_transition:
                breaches += self._watch(effect.step, old)
        if choices:
            raise InputError(f"{self._names[node]} never has the choice '{choices[0].text}' here", choices[0])
        self.packets.note(node, before, effects)
        changes = tuple((node, delta) for delta in deltas(before.variables, network.world.variables[node]))
        self._record(event, node=node, effects=tuple(effects), changes=changes, breaches=tuple(breaches))

    def _choose(self, event: Event, frame: Frame, choices: list[Span]) -> tuple[Step, Any]:
        """The way that the scenario's next choice names, if that is open; or else the first, with its least pick."""
        ways = ((step, picked) for step in frame.next for picked in self.network.options(frame, step))
        if choices:
            found = list(ways)
            for way in found:
                if choice_word(*way, self._names) == choices[0].text:
                    choices.pop(0)
                    return way
            ways = (way for way in found)
        for way in ways:
            return way
        raise InputError(
            f"{self._names[frame.node]} is stuck: no guard holds at {frame.next[0].span.where}", event.span
        )

    def _watch(self, step: Step | None, old: World | None) -> list[Breach]:
        code, world = self.network.code, self.network.world
        # Where nothing changed, only a two-state property can have become false.
        broken = [
            claim
            for claim in self._watched
            if (claim.is_two_state or old != world) and not holds(code, claim, world, old)
        ]
        self._watched = [claim for claim in self._watched if claim not in broken]
        return [
            Breach(claim, step, blame(code, claim.claim, world, old) if isinstance(claim.claim, Expr) else None)
            for claim in broken
        ]
