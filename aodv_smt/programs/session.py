"""Play a scenario's events on a program. The inboxes are kept here, and the program is told which message to take."""

from collections import deque
from typing import Any, NamedTuple

from aodv_smt.errors import InputError
from aodv_smt.explain.describe import Describer
from aodv_smt.frozen import replace
from aodv_smt.programs.driver import Driver, Refused
from aodv_smt.programs.values import Reader, without
from aodv_smt.results import Happening, Message, Sending
from aodv_smt.support import limits
from aodv_smt.trusted.interpreter.changes import deltas
from aodv_smt.trusted.interpreter.codegen import default
from aodv_smt.trusted.interpreter.network import Envelope, World
from aodv_smt.trusted.interpreter.scenario import Event
from aodv_smt.trusted.model.protocol import Model


class Queued(NamedTuple):
    """A message in an inbox. `identity` is the driver's number for it. An input has neither that nor a sender."""

    message: Message
    sender: str | None = None
    identity: int | None = None


class ProgramRun:
    """A scenario under way on a program.

    `world` has the program's state as values of the model, and `worlds` that state at the start and after each of the
    `steps`. `absent` collects the variables and fields that the driver does not report. `has_expired` says that in the
    last step a kernel dropped a packet because its hop limit had run out.
    """

    def __init__(self, driver: Driver, model: Model, names: tuple[str, ...], absent: set[str]) -> None:
        self.model = model
        self.names = names
        self.absent = absent
        self.describer = Describer(model, names)
        self._driver, self._reader = driver, Reader(names, absent)
        self.inboxes: list[deque[Queued]] = [deque() for _ in names]
        self.links: set[frozenset[str]] = set()
        self.steps: list[Happening] = []
        self.world = World([tuple(default(var.type) for var in model.variables) for _ in names], [], [])
        self.worlds: list[World] = []
        self.has_expired = False
        self._ask(Event("nodes", model.origin, 1), "nodes", [], None, "nodes", *names)
        self.steps.clear()

    def play(self, event: Event) -> None:
        nodes, verb, words = [self.names[node] for node in event.nodes], event.verb.lstrip("!"), event.span.text.split()
        if event.choices:
            raise InputError("a program makes its own choices, so 'choose' cannot be played on it", event.choices[0])
        if event.is_one_way:
            raise InputError("a program's links work both ways, so '->' cannot be played on it", event.span)
        if event.verb in ("connect", "disconnect", "!cost", "!wait"):
            if verb in ("connect", "disconnect"):
                (self.links.add if verb == "connect" else self.links.discard)(frozenset(nodes))
            self.world.clock += event.values[0] if verb == "wait" else 0
            self._ask(event, verb, nodes, None, verb, *words[1:])
        elif event.verb == "inject":
            waiting = Queued(self.describer.message(Envelope(event.kind, event.values)))
            self.inboxes[event.nodes[0]].append(waiting)
            self._record(event, verb, nodes, waiting)
        elif event.verb == "!lose":
            self._record(event, verb, nodes, self._oldest(event, event.nodes[0], "lose"))
        elif event.verb == "handle":
            self.take(event, event.nodes[0], self._oldest(event, event.nodes[0], "handle"))
        elif event.verb == "settle":
            self._settle(event)
        else:
            self._ask(event, verb, nodes, None, "event", nodes[0], verb, *words[2:])

    def take(self, event: Event, node: int, waiting: Queued) -> None:
        name, message = self.names[node], waiting.message
        fields = (str(field).lower() if isinstance(field, bool) else field for field in message.fields.values())
        words = ("input", name, message.kind, *fields) if waiting.sender is None else ("take", name, waiting.identity)
        self._ask(event, "handle", [name], waiting, *words)

    def probe(self, event: Event, node: str, destination: str, source: str) -> int | None:
        """The packet's hop limit, if the driver can tell when that runs out."""
        hop_limit = self._ask(event, "probe", [node], None, "probe", node, destination, source).get("hop_limit")
        if hop_limit is not None and (type(hop_limit) is not int or not 0 < hop_limit < 256):
            self._driver.fail("its hop_limit is no number from 1 to 255")
        return hop_limit

    def note_expiry(self, event: Event, node: str) -> None:
        text = f"{node}'s kernel drops the packet, whose hop limit has run out, and sends ICMP time exceeded"
        self._record(event, "time-exceeded", [node], None, text=text, is_handler=True)

    def state(self, node: int) -> dict[str, Any]:
        pairs = zip(self.model.variables, self.world.variables[node], strict=True)
        return {
            var.name: without(self.describer.value(value, var.type), var.type, var.name, self.absent)
            for var, value in pairs
            if var.name not in self.absent
        }

    def _oldest(self, event: Event, node: int, verb: str) -> Queued:
        if not self.inboxes[node]:
            raise InputError(f"in {self._driver.program.name}, {self.names[node]} has no message to {verb}", event.span)
        return self.inboxes[node].popleft()

    def _settle(self, event: Event) -> None:
        """A program may let a packet circle for ever, so this stops where the interpreter would give up."""
        start, seen = len(self.steps), set[str]()
        while ready := [node for node, inbox in enumerate(self.inboxes) if inbox]:
            situation = repr((self.world.variables, [[queued[:2] for queued in inbox] for inbox in self.inboxes]))
            if situation in seen:
                return self._record(event, "settle", [], None)
            seen.add(situation)
            if len(self.steps) - start > limits.SETTLE_HANDLERS:
                cause = f"the network does not settle within the limit of {limits.SETTLE_HANDLERS:,} messages"
                raise InputError(cause, event.span)
            for node in ready:
                self.take(event, node, self.inboxes[node].popleft())
        return None

    def _record(self, event: Event, verb: str, nodes: list[str], taken: Queued | None, **details: Any) -> None:
        message, sender = taken[:2] if taken else (None, None)
        text = f"{nodes[0]} is handed a data packet, to send into the loop" if verb == "probe" else event.span.one_line
        is_own_event = verb == event.verb and verb not in ("connect", "disconnect", "inject", "settle", "nodes")
        is_handler, clock = is_own_event or verb in ("handle", "probe"), self.world.clock or None
        step = Happening(event.line, verb, nodes, text, message, sender, [], [], [], [], clock, is_handler)
        self.steps.append(replace(step, **details))
        self.worlds.append(self.world.snapshot())

    def _ask(self, event: Event, verb: str, nodes: list[str], taken: Queued | None, *words: object) -> dict[str, Any]:
        before = list(self.world.variables)
        try:
            answer = self._driver.ask(*words)
            if verb == "nodes" and set(answer["state"]) != set(self.names):
                raise KeyError("the state of every node")
            for name, reported in answer["state"].items():
                self._update(self._reader.node(name), reported)
            sent = [self._sending(sending) for sending in answer.get("sent", [])]
            delivered = list(answer.get("delivered", []))
        except Refused as refusal:
            raise InputError(f"{self._driver.program.name} cannot play this: {refusal}", event.span) from None
        except KeyError as error:
            self._driver.fail(f"its answer lacks {error}")
        except (TypeError, AttributeError, ValueError) as error:
            self._driver.fail(f"its answer does not fit the specification: {error}")
        pairs = enumerate(zip(before, self.world.variables, strict=True))
        changes = [self.describer.change(node, delta) for node, pair in pairs for delta in deltas(*pair)]
        self._record(event, verb, nodes, taken, sent=sent, delivered=delivered, changes=changes)
        self.has_expired = answer.get("expired") is True
        return answer

    def _update(self, node: int, reported: dict[str, Any]) -> None:
        """A state that lacks the routing table is an error: read as empty, it would always look free of loops."""
        variables, table = self.model.variables, self.model.table
        self.absent.update(var.name for var in variables if var.name not in reported)
        if table and variables[table.variable].name not in reported:
            raise KeyError(variables[table.variable].name)
        self.world.variables[node] = tuple(
            self._reader.value(reported[var.name], var.type, var.name) if var.name in reported else default(var.type)
            for var in variables
        )

    def _sending(self, sent: dict[str, Any]) -> Sending:
        """A kind of message that the model lacks is shown as the driver gave it."""
        sender, message = self.names[self._reader.node(sent["from"])], Message(str(sent["kind"]), dict(sent["fields"]))
        for record in (kind.record for kind in self.model.messages if kind.record.name == message.kind):
            described = self.describer.value(self._reader.value(message.fields, record, record.name), record)
            message = Message(record.name, without(described, record, record.name, self.absent))
        to, addressed = sent.get("to"), list(self.names)
        if to is not None:
            addressed = [self.names[self._reader.node(name)] for name in (to if isinstance(to, list) else [to])]
        reached = [name for name in self.names if name in addressed and frozenset([name, sender]) in self.links]
        for name in reached:
            self.inboxes[self.names.index(name)].append(Queued(message, sender, int(sent["id"])))
        mode = "broadcast" if to is None else "groupcast" if isinstance(to, list) else "unicast"
        missed = [] if to is None else [name for name in addressed if name not in reached]
        return Sending(mode, message, reached, missed)
