"""Follow data packets, to see whether one circles. model/packets.py defines a journey, and circling."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import dropwhile
from typing import Any, NamedTuple

from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.network import Effect, Envelope, Network
from aodv_smt.trusted.model.flow import CLOCK, SENDER, Field, message_path, restricted
from aodv_smt.trusted.model.packets import PacketRules
from aodv_smt.trusted.model.protocol import Assign, Deliver, Receive, Send

_RUNS_PER_NODE = 8  # a longer lap is not looked for
_LEAST_KEPT = 256
_MOST_WAITING = 32  # with more messages waiting, no lasso is looked for


class NodeState(NamedTuple):
    place: tuple[int, tuple[Any, ...]]
    variables: tuple[Any, ...]


@frozen(eq=False)
class _Visit:
    """A handler run on a journey. `arrival` is the message by which it follows from the `earlier` run, if it does."""

    node: int
    arrival: Envelope | None
    before: NodeState
    after: NodeState
    clock: int
    effects: Sequence[Effect]
    earlier: _Visit | None


class Packets:
    """A packet is seen to circle when it has made a *lap*: a part of its journey that can be repeated for ever.

    In a lap, a message is back in an inbox from which its like was taken, and each node on the way is as it was then.
    Fields without influence, such as statistics, may differ.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._model = network, network.model
        self._rules = PacketRules(self._model)
        self._senders: dict[int | None, _Visit] = {}
        self._last_changes: dict[int, _Visit] = {}
        self._recent: deque[_Visit] = deque(maxlen=_LEAST_KEPT)
        self._most_senders = _LEAST_KEPT

    def state(self, node: int) -> NodeState:
        return NodeState(self._network.places[node], self._network.world.variables[node])

    def note(self, node: int, before: NodeState, effects: Sequence[Effect]) -> None:
        """Record a handler run that has just ended."""
        taken, after, arrival, earlier = _taken(effects), self.state(node), None, None
        if any(effect.step.line in self._model.origins for effect in effects):
            pass
        elif taken and taken.time is not None:
            if not self._is_delivery(node, taken, effects):
                arrival, earlier = taken, self._senders.get(taken.time)
        elif (last := self._last_changes.get(node)) and not (taken and self._rules.brings_packet(taken.kind)):
            earlier = last if self._changed(last.before, last.after) & self._changed(before, after) else None
        if earlier or any(self._rules.sends_data(effect.step.action) for effect in effects):
            visit = _Visit(node, arrival, before, after, self._network.world.clock, effects, earlier)
            self._recent.append(visit)
            self._senders |= {message.time: visit for message in _sent(effects)}
            if before != after:
                self._last_changes[node] = visit
        if len(self._senders) > self._most_senders:
            self._forget_handled()

    def circling(self) -> list[tuple[int, list[int]]]:
        """The destination and the cycle of each packet that is still on its way, and has been round once."""
        found = []
        for lap in filter(None, (self._lap(node, message) for node, message in self._waiting())):
            way = [visit.node for visit in lap if visit.arrival]
            start = way.index(min(way))
            found.append((self._destinations(lap)[0], (*way[start:], *way[:start])))
        return [(destination, list(cycle)) for destination, cycle in dict.fromkeys(found)]

    def never_settles(self) -> bool:
        """Whether the waiting messages keep packets circling, with no need for an event or an input."""
        if sum(map(len, self._network.inboxes)) <= _MOST_WAITING:
            for lap in filter(None, (self._lap(node, message) for node, message in self._waiting())):
                if all(visit.arrival for visit in self._since(lap[0])) and self._is_lasso(lap[0]):
                    return True
        laps = (self._lap(node, message) for node, message in self._waiting())
        return all(lap and all(visit.arrival for visit in lap) for lap in laps)

    def identity(self, envelope: Envelope) -> tuple[Any, ...]:
        """A message as a handler sees it: with its sender only if the protocol ever asks for that."""
        return envelope.kind, envelope.body, envelope.sender if SENDER in self._rules.influential else None

    def _waiting(self) -> Iterator[tuple[int, Envelope]]:
        return ((node, message) for node, inbox in enumerate(self._network.inboxes) for message in inbox)

    def _forget_handled(self) -> None:
        """A visit holds on to old values of the variables, so a long scenario cannot keep them all."""
        waiting = [message.time for _, message in self._waiting()]
        self._senders = {time: self._senders[time] for time in waiting if time in self._senders}
        self._most_senders = _LEAST_KEPT + 2 * len(waiting)

    def _lap(self, node: int, message: Envelope) -> list[_Visit]:
        """The runs that lead, in the shortest lap, to this waiting message; none if there is no lap."""
        lap: list[_Visit] = []
        visit = self._senders.get(message.time)
        while visit and len(lap) < _RUNS_PER_NODE * len(self._network.inboxes):
            lap.insert(0, visit)
            is_back = visit.node == node and visit.arrival and self._content(visit.arrival) == self._content(message)
            if is_back and self._destinations(lap) and (self._is_periodic(lap) or self._is_lasso(lap[0])):
                return lap
            visit = visit.earlier
        return []

    def _is_periodic(self, runs: Sequence[_Visit]) -> bool:
        return self._can_repeat(runs) and self._routes_stand_still(runs)

    def _is_lasso(self, first: _Visit) -> bool:
        """Whether all runs on journeys since this one can be repeated together, with the inboxes as they are.

        This finds a lap that needs the runs which it sets off on the side, such as those of acknowledgements.
        """
        runs = self._since(first) if sum(map(len, self._network.inboxes)) <= _MOST_WAITING else []
        if not runs or runs[0] is not first:
            return False
        sends = [effect for visit in runs for effect in visit.effects if isinstance(effect.step.action, Send)]
        for node, inbox in enumerate(self._network.inboxes):
            taken = [self._content(visit.arrival) for visit in runs if visit.node == node and visit.arrival]
            arrived = [self._content(effect.value) for effect in sends if node in effect.reached]
            waiting = list(map(self._content, inbox))
            if taken + waiting != waiting + arrived:
                return False
        return self._is_periodic(runs)

    def _since(self, first: _Visit) -> list[_Visit]:
        return [visit for visit in dropwhile(lambda visit: visit is not first, self._recent) if visit.earlier]

    def _can_repeat(self, lap: Sequence[_Visit]) -> bool:
        """Whether the lap's runs alone lead each node from its present state back to it, at the present time."""
        if CLOCK in self._rules.influential and lap[0].clock != self._network.world.clock:
            return False
        states = {visit.node: self.state(visit.node) for visit in lap}
        for visit in lap:
            if self._changed(states[visit.node], visit.before):
                return False
            states[visit.node] = visit.after
        return not any(self._changed(state, self.state(node)) for node, state in states.items())

    def _routes_stand_still(self, lap: Sequence[_Visit]) -> bool:
        changing = [visit for visit in lap if self._changes_routes(visit)]
        if changing and len(set(self._destinations(lap))) > 1:
            return False
        for visit in changing:
            taken = _taken(visit.effects)
            if not self._rules.forwards(taken.kind if taken else None, (step.step.action for step in visit.effects)):
                return False
        return True

    def _changes_routes(self, visit: _Visit) -> bool:
        """A run that assigns to a table twice may have changed it and put it back, so that counts as a change."""
        tables = {field[0] for field in self._rules.routes}
        actions = (effect.step.action for effect in visit.effects)
        assigned = [action.var for action in actions if isinstance(action, Assign) and action.var.name in tables]
        changed = self._changed_variables(visit.before, visit.after, self._rules.routes)
        return bool(changed) or len(assigned) > len(set(assigned))

    def _is_delivery(self, node: int, taken: Envelope, effects: Sequence[Effect]) -> bool:
        return (
            self._destination(taken) == node
            and any(isinstance(effect.step.action, Deliver) for effect in effects)
            and node not in map(self._destination, _sent(effects))
        )

    def _destinations(self, lap: Sequence[_Visit]) -> list[int]:
        """Those of the data that the lap's runs took, and then of the data that they sent. Empty if they took none."""
        taken = [self._destination(visit.arrival) for visit in lap if visit.arrival]
        if all(destination is None for destination in taken):
            return []
        sent = (self._destination(message) for visit in lap for message in _sent(visit.effects))
        return [destination for destination in (*taken, *sent) if destination is not None]

    def _destination(self, message: Envelope) -> int | None:
        """None unless the message is data."""
        if message.kind not in self._rules.destinations:
            return None
        field = self._rules.destinations[message.kind]
        return 0 if field is None else int(message.body[field])

    def _content(self, envelope: Envelope) -> tuple[Any, ...]:
        kind, body, sender = self.identity(envelope)
        record = self._model.messages[kind].record
        return kind, restricted(body, record, message_path(record), self._rules.influential), sender

    def _changed(self, old: NodeState, new: NodeState) -> set[str]:
        """The variables whose influential fields differ. The place and its arguments count as one more variable."""
        (index, arguments), (other_index, other_arguments) = old.place, new.place
        place, fields = self._model.places[index], self._rules.influential
        is_moved = index != other_index or any(
            restricted(one, var.type, path := (f"%{place.name}", var.name), fields)
            != restricted(other, var.type, path, fields)
            for var, one, other in zip(place.parameters, arguments, other_arguments, strict=True)
        )
        return self._changed_variables(old, new, fields) | ({"%place"} if is_moved else set())

    def _changed_variables(self, old: NodeState, new: NodeState, fields: set[Field]) -> set[str]:
        return {
            var.name
            for var, one, other in zip(self._model.variables, old.variables, new.variables, strict=True)
            if one is not other
            and restricted(one, var.type, (var.name,), fields) != restricted(other, var.type, (var.name,), fields)
        }


def _taken(effects: Sequence[Effect]) -> Envelope | None:
    return effects[0].value if effects and isinstance(effects[0].step.action, Receive) else None


def _sent(effects: Sequence[Effect]) -> Iterator[Envelope]:
    return (effect.value for effect in effects if isinstance(effect.step.action, Send))
