"""Tell which packet is which, and so what became of each: delivered, lost, kept by a node, or still under way.

Data need not name its source, so packets carry a tag that no handler can see. Data that a handler sends has the tag of
the packet that it took, or else that of the oldest packet for that destination which the node has kept.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.interpreter.network import Effect, Envelope
from aodv_smt.trusted.interpreter.play import Turn
from aodv_smt.trusted.model.expressions import Expr, Operation, Var, children, free_variables
from aodv_smt.trusted.model.protocol import (
    Assign,
    Deliver,
    Guard,
    Miss,
    Model,
    Pick,
    Receive,
    Send,
    Step,
    expressions_of,
)
from aodv_smt.trusted.model.types import NODE

Tag = int | None
Kept = defaultdict[int, deque[Tag]]
"""By destination, the tags of the packets that a node keeps, oldest first."""
Status = Literal["delivered", "lost", "kept", "under way"]


def packet_input(model: Model) -> tuple[int, int | None] | None:
    """The kind of input that gives a source a packet, and its field for the destination; none for the first node.

    Of several fields that hold a node, one that is named like the data's destination comes first.
    """
    destinations = {
        model.messages[data.kind].record.fields[data.destination][0]
        for data in model.data
        if data.destination is not None
    }
    to_first = bool(model.data) and all(data.destination is None for data in model.data)
    data = model.data_kinds
    sends = (path for _, path in model.paths() if isinstance(send := path[-1].action, Send) and send.kind in data)
    forwarded = set[int]().union(*map(_kinds_taken, sends))
    for kind in (*sorted(forwarded, key=lambda kind: (kind != model.default_input, kind)), model.default_input):
        if kind is not None and model.messages[kind].is_input:
            nodes = {name: rank for rank, (name, part) in enumerate(model.messages[kind].record.fields) if part == NODE}
            if nodes or to_first:
                return kind, None if to_first else nodes[min(nodes, key=lambda name: name not in destinations)]
    return None


class Handover(NamedTuple):
    """What a handler run did with packets. `tags` has one for each effect that sent data, by the effect's rank.

    `status` is that of the packet that the run took, if it took one.
    """

    tags: dict[int, Tag]
    status: Status | None


class Custody:
    """A node keeps a packet that it neither sends nor delivers if it then changes a variable that is a store."""

    def __init__(self, model: Model) -> None:
        self._data = {data.kind: data.destination for data in model.data}
        self.input = packet_input(model)
        self._fields = self._data | dict([self.input] if self.input else [])
        stores = self._stores(model)
        self.stores = [rank for rank, var in enumerate(model.variables) if var in stores]

    def destination(self, kind: int, body: Sequence[int]) -> int | None:
        """None unless the message is data, or the input that brings a packet."""
        if kind not in self._fields:
            return None
        field = self._fields[kind]
        return 0 if field is None else body[field]

    def follow(self, node: int, tag: Tag, kept: Kept, effects: Sequence[Effect], has_stored: bool) -> Handover:
        """`tag` is that of the message which the run took. `kept` is brought up to date."""
        taken = effects[0].value if effects and isinstance(effects[0].step.action, Receive) else None
        bound = self.destination(taken.kind, taken.body) if taken else None
        tags: dict[int, Tag] = {}
        status: Status | None = None
        for rank, effect in enumerate(effects):
            action = effect.step.action
            if isinstance(action, Deliver) and bound == node:
                status = "delivered"
            elif isinstance(action, Send) and action.kind in self._data:
                target = self.destination(action.kind, effect.value.body) or 0
                if target == bound and not (status and kept[target]):
                    tags[rank], status = tag, status or "under way"
                else:
                    tags[rank] = kept[target].popleft() if kept[target] else None
        if bound is not None and not status:
            status = "kept" if has_stored else "lost"
            kept[bound] += [tag] * has_stored
        return Handover(tags, status)

    def _stores(self, model: Model) -> set[Var]:
        """What a node tests and then changes when it sends data that it has not just taken; never the routing table."""
        found = set[Var]()
        for _, path in model.paths():
            sends = any(isinstance(step.action, Send) and step.action.kind in self._data for step in path)
            if sends and not path[-1].next and not _kinds_taken(path) & self._fields.keys():
                tests = (step.action for step in path if isinstance(step.action, Guard | Pick))
                tested = {var for test in tests for expr in expressions_of(test) for var in free_variables(expr)}
                found |= tested & {step.action.var for step in path if isinstance(step.action, Assign)}
        return found - {model.variables[model.table.variable]} if model.table else found


@frozen
class Fate:
    """A packet that entered in the turn `start`. It was last at `node`, in the turn `end`, where `step` decided."""

    source: int
    destination: int
    start: int
    status: Status
    node: int
    end: int
    step: Step | None = None
    is_input: bool = True


class Ledger:
    """`fates` has every packet of a run, in the order in which they entered. Of copies, the luckiest counts."""

    def __init__(self, model: Model, turns: Iterable[Turn]) -> None:
        self.fates: list[Fate] = []
        self.deliveries: dict[int, Fate] = {}  # by turn
        self._custody = Custody(model)
        self._inputs = defaultdict[int, deque[Tag]](deque)
        self._kept = defaultdict[int, Kept](lambda: defaultdict(deque))
        self._tags: dict[int | None, int] = {}
        self._copies = Counter[int]()
        for rank, turn in enumerate(turns if model.data else ()):
            self._note(rank, turn)
        for node, kept in self._kept.items():
            for tag in (tag for tags in kept.values() for tag in tags):
                if tag is not None and self.fates[tag].status != "delivered":
                    self.fates[tag] = replace(self.fates[tag], status="kept", node=node)
        for tag in (tag for tag, count in self._copies.items() if count and self.fates[tag].status != "delivered"):
            self.fates[tag] = replace(self.fates[tag], status="under way")

    def _note(self, rank: int, turn: Turn) -> None:
        event = turn.event
        if event.verb == "inject":
            bound, node = self._custody.destination(event.kind, event.values), event.nodes[0]
            self._inputs[node].append(None if bound is None else self._new(node, bound, rank, True))
            self._copies.update([] if bound is None else [len(self.fates) - 1])
        elif turn.lost:
            self._move(self._take(event.nodes[0], turn.lost), "lost", event.nodes[0], rank, None)
        elif turn.node is not None:
            self._handler(rank, turn.node, turn)

    def _handler(self, rank: int, node: int, turn: Turn) -> None:
        effects = turn.effects
        tag = self._take(node, effects[0].value) if isinstance(effects[0].step.action, Receive) else None
        has_stored = any(delta.variable in self._custody.stores for _, delta in turn.changes)
        tags, status = self._custody.follow(node, tag, self._kept[node], effects, has_stored)
        if status:
            self._move(tag, status, node, rank, next(_deciding(effects), None))
        if status == "delivered" and tag is not None:
            self.deliveries[rank] = self.fates[tag]
        for place, sent_tag in tags.items():
            sent = effects[place]
            if sent_tag is None:
                sent_tag = self._new(
                    node, self._custody.destination(sent.value.kind, sent.value.body) or 0, rank, False
                )
            self._tags[sent.value.time] = sent_tag
            self._copies[sent_tag] += len(sent.reached)
            self._move(sent_tag, "lost", node, rank, sent.step)  # unless some copy of it turns up later

    def _new(self, node: int, destination: int, rank: int, is_input: bool) -> int:
        self.fates.append(Fate(node, destination, rank, "under way", node, rank, None, is_input))
        return len(self.fates) - 1

    def _take(self, node: int, message: Envelope) -> Tag:
        tag = self._inputs[node].popleft() if message.time is None else self._tags.get(message.time)
        self._copies.subtract([] if tag is None else [tag])
        return tag

    def _move(self, tag: Tag, status: Status, node: int, rank: int, step: Step | None) -> None:
        if tag is not None and self.fates[tag].status != "delivered":
            self.fates[tag] = replace(self.fates[tag], status=status, node=node, end=rank, step=step)


def _deciding(effects: Sequence[Effect]) -> Iterator[Step]:
    """The unicasts that failed, and then the guards that were passed, the last first."""
    for kind in (Miss, Guard):
        yield from (effect.step for effect in reversed(effects) if isinstance(effect.step.action, kind))


def _kinds_taken(path: Sequence[Step]) -> set[int]:
    """The kinds of message that the guards on a path ask for."""
    guards = (step.action for step in path if isinstance(step.action, Guard) and not step.action.is_otherwise)
    return {kind for guard in guards for kind in _kinds_asked(guard.condition, True)}


def _kinds_asked(expr: Expr, is_wanted: bool) -> Iterator[int]:
    """Leaves out the kinds that are tested only in order to rule them out."""
    operator = expr.operator if isinstance(expr, Operation) else None
    if isinstance(expr, Operation) and operator == "is" and is_wanted:
        yield expr.index
    for rank, child in enumerate(children(expr)):
        yield from _kinds_asked(child, is_wanted != (operator in ("not", "=>") and not rank))
