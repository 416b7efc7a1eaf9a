"""What a network of routers does whatever its protocol: it holds messages, and lets the kernels forward data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from aodv_smt.frozen import frozen
from aodv_smt.programs.daemons.testbed.daemon import Daemon
from aodv_smt.programs.daemons.testbed.faults import Impossible
from aodv_smt.programs.daemons.testbed.frames import DATA_PORT, OUTSIDER, address_of, udp
from aodv_smt.programs.daemons.testbed.wires import Host, Hub, Port

Answer = dict[str, Any]
DaemonT = TypeVar("DaemonT", bound=Daemon)
_LONGEST_HOP_LIMIT = 255


@frozen
class _Held:
    """A message on its way: a whole data packet with its destination, or else what the protocol made of it."""

    sender: int
    content: Any
    destination: int | None


class Routers(ABC, Generic[DaemonT]):
    """The nodes of one scenario, numbered from 1. Who hears a message is decided outside the driver."""

    version: ClassVar[int]
    events: ClassVar[tuple[str, ...]]
    """Those that `conform` may generate."""
    destination_field: ClassVar[str]
    dearest_link: ClassVar[int]

    def __init__(self, hub: Hub, make: Callable[[Host, str], DaemonT], names: Sequence[str]) -> None:
        self.names = dict(enumerate(names, 1))
        self.numbers = {name: node for node, name in self.names.items()}
        self._costs: dict[frozenset[int], int] = {}
        self._held: list[_Held] = []
        self.daemons = {
            node: make(Host(hub, node, self.version, self.ports(node)), name) for node, name in self.names.items()
        }

    @abstractmethod
    def ports(self, node: int) -> list[Port]: ...

    @abstractmethod
    def start(self, node: int) -> None: ...

    @abstractmethod
    def state(self, node: int) -> dict[str, Any]: ...

    @abstractmethod
    def take(self, node: int, sender: int, content: Any) -> list[Answer]:
        """Hand over a control message. Like `event`, this returns what the node sent."""

    @abstractmethod
    def event(self, node: int, verb: str, others: Sequence[int]) -> list[Answer]: ...

    def cost(self, one: int, other: int) -> int:
        return self._costs.get(frozenset([one, other]), 1)

    def hold(self, sender: int, to: str | list[str] | None, kind: str, fields: Answer, content: Any) -> Answer:
        self._held.append(
            _Held(sender, content, self.numbers[fields[self.destination_field]] if kind == "packet" else None)
        )
        return {"id": len(self._held) - 1, "from": self.names[sender], "to": to, "kind": kind, "fields": fields}

    def boot(self) -> Answer:
        for node in self.names:
            self.start(node)
        return {"state": {name: self.state(node) for node, name in self.names.items()}}

    def answer(self, verb: str, words: Sequence[str]) -> Answer:
        answer: Answer = {"state": {}}
        match verb, words:
            case "connect" | "disconnect", _:
                pass
            case "cost", [one, other, cost]:
                if int(cost) > self.dearest_link:
                    raise Impossible(f"a link can cost at most {self.dearest_link}")
                self._costs[frozenset([self._node(one), self._node(other)])] = int(cost)
            case "input", [name, _, destination]:
                answer |= self._send_data(self._node(name), self._node(destination), _LONGEST_HOP_LIMIT)
            case "probe", [name, destination, _]:
                hop_limit = 2 * len(self.names) + 1  # two laps of the longest loop
                answer |= {
                    "hop_limit": hop_limit,
                    **self._send_data(self._node(name), self._node(destination), hop_limit),
                }
            case "take", [name, identity]:
                node, held = self._node(name), self._held[int(identity)]
                if held.destination:
                    answer |= self._forward(node, held.sender, held.content, held.destination)
                else:
                    answer = {"sent": self.take(node, held.sender, held.content), "state": {name: self.state(node)}}
            case "event", [name, event, *others]:
                sent = self.event(self._node(name), event, [self._node(other) for other in others])
                answer = {"sent": sent, "state": {name: self.state(self._node(name))}}
            case _:
                raise Impossible(f"the driver has no way to play '{' '.join([verb, *words])}'")
        for daemon in self.daemons.values():
            daemon.is_alive()
        return answer

    def _node(self, name: str) -> int:
        if name not in self.numbers:
            raise Impossible(f"the driver expected a node, and not '{name}'")
        return self.numbers[name]

    def _send_data(self, node: int, destination: int, hop_limit: int) -> Answer:
        addresses = address_of(OUTSIDER, self.version), address_of(destination, self.version)
        return self._forward(node, OUTSIDER, udp(*addresses, DATA_PORT, b"data", hop_limit), destination)

    def _forward(self, node: int, sender: int, packet: bytes, destination: int) -> Answer:
        """The packet goes on as the kernel wrote it, so its hop limit falls."""
        host = self.daemons[node].host
        host.emissions()
        host.receive(sender, packet)
        emissions, fields = host.emissions(), {self.destination_field: self.names[destination]}
        return {
            "sent": [
                self.hold(node, self.names[emission.to], "packet", fields, emission.packet)
                for emission in emissions
                if emission.to in self.names and emission.payload(DATA_PORT)
            ],
            "delivered": [fields] if host.took_data() else [],
            "expired": any(emission.is_time_exceeded for emission in emissions),
        }

    def close(self) -> None:
        for daemon in self.daemons.values():
            daemon.close()
