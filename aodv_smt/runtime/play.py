"""Play a scenario on the reference interpreter, and record what happens."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aodv_smt import limits
from aodv_smt.errors import InputError
from aodv_smt.model.expressions import Expr
from aodv_smt.model.protocol import Model, Pick, Property, Step
from aodv_smt.model.types import Record
from aodv_smt.runtime.changes import Delta, deltas
from aodv_smt.runtime.codegen import Code
from aodv_smt.runtime.network import Effect, Frame, Letter, Network, World
from aodv_smt.runtime.properties import Blame, blame, holds
from aodv_smt.runtime.scenario import Event, Scenario

_MOST_CIRCLING = 200  # with more mail than this, rounds are not compared


@dataclass(frozen=True, slots=True)
class Breach:
    """The first line after which a watched property is false; no line if it is false from the start."""

    claim: Property
    step: Step | None
    blame: Blame | None


@dataclass(frozen=True, slots=True)
class Turn:
    """One event, or one handler run of a `settle`. `node` is set if a handler ran."""

    event: Event
    node: int | None = None
    effects: tuple[Effect, ...] = ()
    changes: tuple[Delta, ...] = ()
    breaches: tuple[Breach, ...] = ()
    never_settles: bool = False


class Player:
    def __init__(self, model: Model, code: Code, scenario: Scenario, watched: Sequence[Property] = ()) -> None:
        self.network = Network(model, code, len(scenario.nodes))
        self.turns: list[Turn] = []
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
            network.link(event.nodes[0], event.nodes[1], event.verb == "connect")
            self.turns.append(Turn(event))
        elif event.verb == "inject":
            network.inboxes[event.nodes[0]].append(Letter(event.kind, event.values))
            self.turns.append(Turn(event))
        elif event.verb == "settle":
            self._settle(event)
        elif event.verb == "handle":
            self._handle(event, event.nodes[0])
        else:
            self._volunteer(event, event.nodes[0])

    def _settle(self, event: Event) -> None:
        network, start = self.network, self._handlers
        variables = list(network.world.variables)
        seen: set[str] = set()
        while ready := [node for node in range(len(self._names)) if network.is_ready(node)]:
            if variables != network.world.variables:
                variables, seen = list(network.world.variables), set()
            elif sum(map(len, network.inboxes)) <= _MOST_CIRCLING:
                rest = repr((network.places, [[letter[:2] for letter in inbox] for inbox in network.inboxes]))
                if rest in seen:  # the same round would come back for ever
                    self.turns.append(Turn(event, never_settles=True))
                    return
                seen.add(rest)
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

    def _volunteer(self, event: Event, node: int) -> None:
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
        before = network.world.variables[node]
        effects: list[Effect] = []
        breaches: list[Breach] = []
        while frame.next:
            old = network.world.snapshot() if self._watched else None
            effect = network.fire(frame, *first) if first and not effects else network.advance(frame)
            if not effect:
                raise InputError(
                    f"{self._names[node]} is stuck: no guard holds at {frame.next[0].span.where}", event.span
                )
            effects.append(effect)
            if old and effect.step.is_transition:
                breaches += self._watch(effect.step, old)
        changes = tuple(deltas(before, network.world.variables[node]))
        self.turns.append(Turn(event, node, tuple(effects), changes, tuple(breaches)))

    def _watch(self, step: Step | None, old: World | None) -> list[Breach]:
        code, world = self.network.code, self.network.world
        # Where nothing changed, only a two-state property can have become false.
        broken = [
            each for each in self._watched if (each.is_two_state or old != world) and not holds(code, each, world, old)
        ]
        self._watched = [each for each in self._watched if each not in broken]
        return [
            Breach(each, step, blame(code, each.claim, world, old) if isinstance(each.claim, Expr) else None)
            for each in broken
        ]
