"""Read --nodes, --links, --traffic and --shard, and list the instances that they stand for, smallest first."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations
from math import factorial
from string import ascii_uppercase

from aodv_smt.errors import InputError, suggest
from aodv_smt.frozen import frozen
from aodv_smt.tasks.checking.options import DEFAULT_NODES, CheckOptions
from aodv_smt.tasks.options import parse_shard
from aodv_smt.trusted.explicit import networks
from aodv_smt.trusted.explicit.networks import MOST_NODES, Instance, LinkChange, Links, Traffic
from aodv_smt.trusted.interpreter.ledger import packet_input
from aodv_smt.trusted.model.protocol import Model

_MOST_ENUMERATED_NODES, _MOST_INSTANCES, _MOST_PACKETS = 6, 2_000_000, 8
_NAME = r"\s*([A-Za-z0-9_]{1,20})\s*"

# Two packets with a common source, with a common destination, and one after the other in a chain, either way round.
_TWO_PACKETS = (((0, 1), (0, 2)), ((1, 0), (2, 0)), ((0, 1), (1, 2)), ((1, 2), (0, 1)))

Named = tuple[tuple[str, str], ...]


@frozen
class Family:
    """All the instances on one network: each sequence of changes, with each traffic."""

    names: tuple[str, ...]
    links: Links
    changes: tuple[tuple[LinkChange, ...], ...]
    traffic: tuple[Traffic, ...]

    def __iter__(self) -> Iterator[Instance]:
        return (Instance(self.names, self.links, one, traffic) for one in self.changes for traffic in self.traffic)

    def __len__(self) -> int:
        return len(self.changes) * len(self.traffic)


def families(model: Model, options: CheckOptions) -> list[Family]:
    written = list(dict.fromkeys(map(_packets, options.traffic)))
    given = packet_input(model)
    if written and not given:
        raise InputError("--traffic needs an input by which a source is given a packet, and the specification has none")
    to_first = bool(given and given[1] is None)
    destinations = sorted({destination for packets in written for _, destination in packets})
    if to_first and destinations[1:]:
        raise InputError("all of this protocol's data is bound for the first node, so the traffic has one destination")
    named = sorted({name for packets in written for packet in packets for name in packet})
    edges: list[tuple[str, str, bool]] = []
    if options.links is None:
        size = max(DEFAULT_NODES, len(named)) if options.nodes is None else options.nodes
        named = named or list(ascii_uppercase[: max(2, min(3, size)) if given else 1])
        _check_size(size, named)
        others = [letter for letter in ascii_uppercase if letter not in named][: size - len(named)]
    else:
        edges, present = _links(options.links)
        for name in (name for name in named if name not in present):
            raise InputError(f"the traffic names '{name}', which is not in --links{suggest(name, present)}")
        named, others = sorted(present), []
    names = (*sorted(named, key=lambda name: to_first and name not in destinations), *others)
    traffic = [tuple((names.index(one), names.index(other)) for one, other in packets) for packets in written]
    traffic = traffic or (_default_traffic(len(named), to_first) if given else [()])
    fixed = max(len(named), len(model.starts) - 1)
    _check_count(len(names), fixed, len(traffic), options)
    if options.links is None:
        sizes = range(max(2, len(named)), len(names) + 1)
        every = [links for size in sizes for links in networks.connected_networks(size, fixed, options.one_way)]
    else:
        ends = ((names.index(one), names.index(other), is_one_way) for one, other, is_one_way in edges)
        every = [networks.built(len(names), [LinkChange(True, *link) for link in ends])]
    return [
        Family(
            names[: len(links)],
            links,
            tuple(networks.change_sequences(links, fixed, options.changes, options.one_way)),
            tuple(traffic),
        )
        for links in every
    ]


def shard_of(every: Sequence[Family], shard: str) -> list[Family]:
    """Every Nth network, so that each part has small ones and large ones."""
    index, parts = parse_shard(shard)
    return list(every[index - 1 :: parts])


def _default_traffic(size: int, to_first: bool) -> list[Traffic]:
    """Two packets among the first three nodes, in four ways, and a single packet between any other two nodes."""
    found: list[Traffic] = list(_TWO_PACKETS) if size > 2 else [((1, 0),) if to_first else ((0, 1), (1, 0))]
    found += [(pair,) for pair in permutations(range(size), 2) if max(pair) > 2]
    return [traffic for traffic in found if not to_first or not any(destination for _, destination in traffic)]


def _packets(text: str) -> Named:
    found = [re.fullmatch(f"{_NAME}:{_NAME}", part) for part in text.split(",")]
    packets = tuple((match[1], match[2]) for match in found if match)
    if len(packets) < len(found):
        raise InputError(f"--traffic takes packets as SOURCE:DESTINATION, such as A:B,A:C, not '{text[:60]}'")
    if any(source == destination for source, destination in packets):
        raise InputError(f"a packet goes from one node to another, which '{text[:60]}' does not")
    if len(packets) > _MOST_PACKETS:
        raise InputError(
            f"one --traffic has at most {_MOST_PACKETS} packets; every order of their messages is explored"
        )
    return packets


def _links(text: str) -> tuple[list[tuple[str, str, bool]], set[str]]:
    """The links, and the nodes. A name that stands alone is a node without a link."""
    links, names = [], set[str]()
    for part in text.split(","):
        if not (found := re.fullmatch(f"{_NAME}(?:(->?){_NAME})?", part)):
            raise InputError(f"--links takes links such as A-B,B-C, or A->B for one direction, not '{part[:60]}'")
        if found[1] == found[3]:
            raise InputError(f"a link never joins a node to itself, as '{part.strip()}' does")
        links += [(found[1], found[3], found[2] == "->")] if found[2] else []
        names.update(filter(None, (found[1], found[3])))
    if not links:
        raise InputError(f"--links takes links such as A-B,B-C, and '{text[:60]}' has none")
    if len(names) > MOST_NODES:
        raise InputError(f"a network has at most {MOST_NODES} nodes, and this one has {len(names)}")
    return links, names


def _check_size(size: int, named: Sequence[str]) -> None:
    if not isinstance(size, int) or size < 2:
        raise InputError(f"--nodes takes a whole number from 2 to {_MOST_ENUMERATED_NODES}, not {size}")
    if size > _MOST_ENUMERATED_NODES:
        cause = f"there are far too many networks of {size} nodes; the most is {_MOST_ENUMERATED_NODES}"
        raise InputError(f"{cause}. --links checks one network of up to {MOST_NODES} nodes")
    if size < len(named):
        raise InputError(f"the traffic names {len(named)} nodes, which is more than --nodes {size}")


def _check_count(size: int, fixed: int, traffics: int, options: CheckOptions) -> None:
    """Refuse before enumerating. About three in four networks are connected, or one in six with one-way links."""
    pairs = size * (size - 1) // 2
    labelled = 4**pairs / 6 if options.one_way else 2**pairs * 3 / 4
    count = 1 if options.links is not None else labelled / factorial(max(0, size - fixed))
    count *= traffics * sum(
        (pairs * (2.6 if options.one_way else 1)) ** length for length in range(options.changes + 1)
    )
    if count > _MOST_INSTANCES:
        cause = f"these bounds make about {float(f'{count:.2g}'):,.0f} instances, and the most is {_MOST_INSTANCES:,}"
        raise InputError(f"{cause}; take fewer nodes, changes or kinds of traffic")
