"""Addresses, and UDP over IPv4 or IPv6. A node is known by its number, which is the last byte of its addresses."""

import struct
from ipaddress import IPv4Address, IPv6Address

from aodv_smt.frozen import frozen

Address = IPv4Address | IPv6Address

OUTSIDER = 200
"""The number of a host beside every router, which the driver plays. It is the source of all data packets."""
DATA_PORT = 9
_UDP = 17
_TIME_EXCEEDED = {(1, 11), (58, 3)}  # the protocol and type of that message, in ICMP and ICMPv6


def address_of(node: int, version: int) -> Address:
    """The address that a node originates."""
    return (IPv6Address("fd00::") if version == 6 else IPv4Address("172.16.0.0")) + node


def _checksum(data: bytes) -> bytes:
    # The ones' complement sum of 16-bit words is their number modulo 65535. The result is never 0, which UDP reserves.
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


def udp(source: Address, destination: Address, port: int, payload: bytes, hop_limit: int = 1) -> bytes:
    """An IP packet, with the same port at both ends."""
    length, addresses = 8 + len(payload), source.packed + destination.packed
    header = struct.pack("!HHH", port, port, length)
    segment = header + _checksum(addresses + struct.pack("!HH", _UDP, length) + header + payload) + payload
    if source.version == 6:
        return struct.pack("!IHBB", 6 << 28, length, _UDP, hop_limit) + addresses + segment
    start = struct.pack("!BBHIBB", 0x45, 0, 20 + length, 0, hop_limit, _UDP)
    return start + _checksum(start + addresses) + addresses + segment


@frozen
class Emission:
    """An IP packet that a router has sent. `to` is the neighbour that its frame is for, or None for a multicast."""

    to: int | None
    packet: bytes

    @property
    def _transport(self) -> tuple[int, bytes]:
        if self.packet[0] >> 4 == 6:
            return self.packet[6], self.packet[40:]
        return self.packet[9], self.packet[4 * (self.packet[0] & 15) :]

    def payload(self, port: int) -> bytes | None:
        """What it carries, if it is UDP for that port."""
        protocol, segment = self._transport
        return segment[8:] if protocol == _UDP and int.from_bytes(segment[2:4]) == port else None

    @property
    def is_time_exceeded(self) -> bool:
        protocol, message = self._transport
        return (protocol, message[0]) in _TIME_EXCEEDED
