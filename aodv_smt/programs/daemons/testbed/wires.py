"""A network stack for each router. Its interfaces are veth pairs whose far ends lie at the hub, and lead nowhere."""

import fcntl
import os
import socket
import struct
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from aodv_smt.frozen import frozen
from aodv_smt.programs.daemons.testbed import sandbox
from aodv_smt.programs.daemons.testbed.faults import Breakdown
from aodv_smt.programs.daemons.testbed.frames import DATA_PORT, OUTSIDER, Address, Emission, address_of
from aodv_smt.programs.daemons.testbed.waiting import wait_until

_ROUTER_MAC, _NEIGHBOUR_MAC = bytes([2, 0, 0, 1]), bytes([2, 0, 0, 2, 0])
_ETHER_TYPES = {4: b"\x08\x00", 6: b"\x86\xdd"}
_EVERY_PROTOCOL, _GET_FLAGS, _RUNNING = 3, 0x8913, 0x40
_SETTINGS = {
    4: {
        "ipv4/ip_forward": 1,
        "ipv4/conf/all/rp_filter": 0,
        "ipv4/conf/default/rp_filter": 0,
        "ipv4/icmp_ratelimit": 0,
    },
    6: {
        "ipv6/conf/all/forwarding": 1,
        "ipv6/conf/default/addr_gen_mode": 1,
        "ipv6/conf/default/accept_dad": 0,
        "ipv6/icmp/ratelimit": 0,
    },
}


@frozen
class Port:
    """An interface of a router: its own address there with the prefix length, and that of each neighbour on it."""

    number: int
    address: str
    neighbours: Mapping[int, Address]

    @property
    def name(self) -> str:
        return f"eth{self.number}"


class Hub:
    """The driver's own network namespace, in which one packet socket reads and writes every wire."""

    def __init__(self, ip: Path) -> None:
        self.namespace, self._ip = sandbox.current_network(), ip
        self._indexes = count(1000)
        self._arrived: defaultdict[int, list[Emission]] = defaultdict(list)
        with suppress(FileNotFoundError):
            Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
        self.configure(["link set lo up"])
        self._wires = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_EVERY_PROTOCOL))
        self._wires.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._echo = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._echo.bind(("127.0.0.1", 0))
        self._echo.connect(self._echo.getsockname())

    def configure(self, lines: Sequence[str], *descriptors: int) -> None:
        """Run `ip` in the namespace that the driver is in at the moment."""
        done = subprocess.run(
            [self._ip, "-batch", "-"], input="\n".join(lines), capture_output=True, text=True, pass_fds=descriptors
        )
        if done.returncode:
            raise Breakdown(f"the network cannot be set up; the kernel must have veth and IPv6. ip said: {done.stderr}")

    def lay_wires(self, node: int, namespace: int, ports: Sequence[Port]) -> dict[int, str]:
        """The name of each port's far end. Linux is slow to report a carrier if both ends have the same index."""
        indexes = {port.number: next(self._indexes) for port in ports}
        lines = [
            f"link add wire{indexes[port.number]} index {indexes[port.number]} up type veth peer name {port.name} "
            f"address {(_ROUTER_MAC + bytes([node, port.number])).hex(':')} netns /proc/self/fd/{namespace}"
            for port in ports
        ]
        self.configure(lines, namespace)
        return {number: f"wire{index}" for number, index in indexes.items()}

    def send(self, wire: str, frame: bytes) -> None:
        self._wires.sendto(frame, (wire, 0))
        self.drain()

    def drain(self) -> None:
        """Returns when the kernel has handled every frame sent so far, since the echo queues behind them."""
        self._echo.send(b".")
        self._echo.recv(1)

    def emissions(self, node: int) -> list[Emission]:
        """What the node has sent since the last call."""
        self.drain()
        with suppress(BlockingIOError):
            while frame := self._wires.recv(2048, socket.MSG_DONTWAIT):
                if frame[6:10] == _ROUTER_MAC and frame[12:14] in _ETHER_TYPES.values():
                    self._arrived[frame[10]].append(Emission(None if frame[0] & 1 else frame[5], frame[14:]))
        return self._arrived.pop(node, [])

    def is_running(self, wire: str) -> bool:
        return _is_running(self._echo, wire)


def _is_running(beside: socket.socket, interface: str) -> bool:
    answer = fcntl.ioctl(beside, _GET_FLAGS, struct.pack("16s24x", interface.encode()))
    return bool(struct.unpack_from("H", answer, 16)[0] & _RUNNING)


class Host:
    """The kernel's side of one router. It forwards packets, and takes data for its own address."""

    def __init__(self, hub: Hub, node: int, version: int, ports: Sequence[Port]) -> None:
        self.node, self.version, self.ports, self._hub = node, version, ports, hub
        self._port_of = {neighbour: port for port in ports for neighbour in port.neighbours}
        self._namespace = sandbox.new_network()
        try:
            for key, value in _SETTINGS[version].items():
                Path("/proc/sys/net", key).write_text(str(value))
        finally:
            sandbox.join_network(hub.namespace)
        self._wires = hub.lay_wires(node, self._namespace, ports)
        with self.inside():
            hub.configure(list(self._configuration()))
            self._sink = socket.socket(socket.AF_INET6 if version == 6 else socket.AF_INET, socket.SOCK_DGRAM)
        self._sink.bind(("", DATA_PORT))
        wait_until(
            lambda: all(
                _is_running(self._sink, port.name) and hub.is_running(self._wires[port.number]) for port in ports
            )
        )
        hub.emissions(node)  # those of an earlier router of this number

    def _configuration(self) -> Iterator[str]:
        yield "link set lo up"
        yield f"address add {address_of(self.node, self.version)} dev lo"
        for port in self.ports:
            yield f"link set {port.name} up"
            yield f"address add {port.address} dev {port.name}"
            for neighbour, address in port.neighbours.items():
                mac = (_NEIGHBOUR_MAC + bytes([neighbour])).hex(":")
                yield f"neighbour add {address} lladdr {mac} dev {port.name} nud permanent"
        way_out = self._port_of[OUTSIDER]
        yield f"route add {address_of(OUTSIDER, self.version)} via {way_out.neighbours[OUTSIDER]} dev {way_out.name}"

    @contextmanager
    def inside(self) -> Iterator[None]:
        """Processes and sockets that are made meanwhile belong to this router."""
        sandbox.join_network(self._namespace)
        try:
            yield
        finally:
            sandbox.join_network(self._hub.namespace)

    def receive(self, neighbour: int, packet: bytes) -> None:
        port = self._port_of[neighbour].number
        header = _ROUTER_MAC + bytes([self.node, port]) + _NEIGHBOUR_MAC + bytes([neighbour])
        self._hub.send(self._wires[port], header + _ETHER_TYPES[self.version] + packet)

    def drain(self) -> None:
        self._hub.drain()

    def emissions(self) -> list[Emission]:
        return self._hub.emissions(self.node)

    def took_data(self) -> bool:
        try:
            return bool(self._sink.recv(64, socket.MSG_DONTWAIT))
        except BlockingIOError:
            return False

    def close(self) -> None:
        self._sink.close()
        os.close(self._namespace)
