"""What a packet is, and what it means that one circles. The prover and the interpreter both follow this definition.

A packet may be passed on, re-addressed, wrapped in another message or stored, so it is not identified by its contents.
It is a *journey*: a handler run that takes data, with all the runs that follow from it, directly or not. A run follows
from an earlier one in either of two ways.

- It takes a message that the earlier run sent, whether that is data or not.
- It is an event or an input at the same node, and changes a variable that the earlier run changed.

Three kinds of run follow from nothing, so what they send is a new packet:

- one that takes an input which brings a packet;
- a *delivery*, which takes data at its destination, runs `deliver`, and sends no data for that destination;
- one that passes a line which the specification declares an `origin`.

A packet *circles* if its journey can go on for ever, with data taken again and again, while no new packet is made and
the routes stand still. Handlers then run only on journeys that are under way. The routes also count as standing still
if all that data has one destination, and only its own forwarding changes them.

A run *forwards* if it takes no control message, and either sends data, or takes data and has
no unicast that fails.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from aodv_smt.trusted.model.expressions import Function
from aodv_smt.trusted.model.flow import Field, Flow, message_path
from aodv_smt.trusted.model.protocol import Action, Acyclic, Miss, Model, Send
from aodv_smt.trusted.model.types import NODE


class PacketRules:
    """`destinations` has, for each kind of data, the index of its destination field. None stands for the first node."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.destinations = {data.kind: data.destination for data in model.data}

    def brings_packet(self, kind: int) -> bool:
        """Whether this is an input that can name a packet's destination, or that has no need to."""
        message = self._model.messages[kind]
        names_node = any(part == NODE for _, part in message.record.fields)
        return message.is_input and (names_node or None in self.destinations.values())

    def is_control(self, kind: int) -> bool:
        return kind not in self.destinations and not self._model.messages[kind].is_input

    def sends_data(self, action: Action) -> bool:
        return isinstance(action, Send) and action.kind in self.destinations

    def forwards(self, taken: int | None, actions: Iterable[Action]) -> bool:
        """Whether a run forwards data, given the kind of message that it took and what it did."""
        if taken is not None and self.is_control(taken):
            return False
        done = list(actions)
        has_failed = any(isinstance(action, Miss) for action in done)
        return any(map(self.sends_data, done)) or (taken in self.destinations and not has_failed)

    @cached_property
    def influential(self) -> set[Field]:
        """The fields that can affect what a node does or where a packet is bound. Statistics, say, are left out."""
        records = ((self._model.messages[kind].record, field) for kind, field in self.destinations.items())
        bound = [(*message_path(record), record.names[field]) for record, field in records if field is not None]
        flow = Flow(self._model)
        return flow.upstream([*flow.tested, *bound])

    @cached_property
    def routes(self) -> set[Field]:
        """The fields that the routing graph reads, and the influential ones in the same variables."""
        graphs = (theorem.claim for theorem in self._model.routing)
        edges = [graph.edge for graph in graphs if isinstance(graph, Acyclic) and graph.carries_data]
        read = {field for edge in edges for field in self.fields_read(edge)}
        tables = {field[0] for field in read}
        return read | {field for field in self.influential if field[0] in tables}

    def fields_read(self, relation: Function) -> set[Field]:
        """The fields of node variables that a graph or an order reads."""
        variables = {var.name for var in self._model.variables}
        return {field for field in Flow(self._model, [Acyclic(relation, None)]).observed if field[0] in variables}
