"""The parts of Babel's packet format (RFC 8966, section 4) that the driver reads and writes, for IPv6 host routes."""

import struct
from collections.abc import Iterator
from ipaddress import IPv6Address

from aodv_smt.frozen import frozen
from aodv_smt.programs.daemons.testbed.frames import address_of, udp

PORT = 6696
INFINITY = 0xFFFF
_GROUP = IPv6Address("ff02::1:6")
_PAD, _HELLO, _IHU, _ROUTER_ID, _UPDATE, _SEQNO_REQUEST = 0, 4, 5, 6, 8, 10
_WILDCARD, _IPV6 = 0, 2
_SETS_DEFAULT_PREFIX, _SETS_ROUTER_ID = 0x80, 0x40
_LONG_INTERVAL = 60_000
"""In centiseconds. Each daemon has a clock of its own, so what it is told must not time out by that clock."""


def link_local(node: int) -> IPv6Address:
    return IPv6Address("fe80::") + node


def _tlv(kind: int, body: bytes) -> bytes:
    return bytes([kind, len(body)]) + body


@frozen
class Update:
    """`prefix` is the number of the node that originates it. A retraction may come without a router id."""

    prefix: int
    seqno: int
    metric: int
    router: bytes | None

    def __bytes__(self) -> bytes:
        fixed = struct.pack("!BBBBHHH", _IPV6, 0, 128, 0, _LONG_INTERVAL, self.seqno, self.metric)
        router = _tlv(_ROUTER_ID, bytes(2) + self.router) if self.router else b""
        return router + _tlv(_UPDATE, fixed + address_of(self.prefix, 6).packed)


@frozen
class SeqnoRequest:
    prefix: int
    seqno: int
    hop_count: int
    router: bytes

    def __bytes__(self) -> bytes:
        fixed = struct.pack("!BBHBx", _IPV6, 128, self.seqno, self.hop_count)
        return _tlv(_SEQNO_REQUEST, fixed + self.router + address_of(self.prefix, 6).packed)


def hello(seqno: int, interval: int = _LONG_INTERVAL) -> bytes:
    return _tlv(_HELLO, struct.pack("!HHH", 0, seqno & 0xFFFF, interval))


def ihu(cost: int) -> bytes:
    return _tlv(_IHU, struct.pack("!BxHH", _WILDCARD, cost, _LONG_INTERVAL))


def packet(sender: int, body: bytes) -> bytes:
    return udp(link_local(sender), _GROUP, PORT, struct.pack("!BBH", 42, 2, len(body)) + body)


def parse(payload: bytes) -> Iterator[Update | SeqnoRequest]:
    """The updates and seqno requests in a packet, each with what it takes from the TLVs before it (4.5)."""
    rest, default, router = payload[4 : 4 + int.from_bytes(payload[2:4])], bytes(16), None
    while rest:
        if rest[0] == _PAD:
            rest = rest[1:]
            continue
        kind, body, rest = rest[0], rest[2 : 2 + rest[1]], rest[2 + rest[1] :]
        if kind == _ROUTER_ID:
            router = body[2:10]
        elif kind == _UPDATE and body[0] == _IPV6 and body[2] == 128:
            flags, omitted, seqno, metric = struct.unpack_from("!xBxBxxHH", body)
            prefix = default[:omitted] + body[10 : 26 - omitted]
            default = prefix if flags & _SETS_DEFAULT_PREFIX else default
            router = prefix[8:] if flags & _SETS_ROUTER_ID else router
            yield Update(prefix[-1], seqno, metric, router)
        elif kind == _SEQNO_REQUEST and body[0] == _IPV6 and body[1] == 128:
            yield SeqnoRequest(body[29], int.from_bytes(body[2:4]), body[4], body[6:14])
