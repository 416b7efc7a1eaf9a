"""Small networks, their link changes, and all of them up to renaming the relays."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, permutations, product
from typing import NamedTuple

from aodv_smt.frozen import frozen

MOST_NODES = 10

Links = tuple[int, ...]
"""For each node, the nodes that its messages reach, as bits."""
Traffic = tuple[tuple[int, int], ...]
"""The source and the destination of each packet, in order."""


class LinkChange(NamedTuple):
    is_up: bool
    one: int
    other: int
    is_one_way: bool = False


@frozen
class Instance:
    """One network with its traffic, and the link changes that come in this order, each at any moment."""

    names: tuple[str, ...]
    links: Links
    changes: tuple[LinkChange, ...]
    traffic: Traffic

    @property
    def networks(self) -> list[Links]:
        """The links at the start, and after each change."""
        found = [self.links]
        for change in self.changes:
            found.append(changed(found[-1], change))
        return found


@lru_cache(maxsize=1 << MOST_NODES)
def members(nodes: int) -> tuple[int, ...]:
    return tuple(node for node in range(nodes.bit_length()) if nodes >> node & 1)


def changed(links: Links, change: LinkChange) -> Links:
    result = list(links)
    for near, far in [(change.one, change.other), (change.other, change.one)][: 2 - change.is_one_way]:
        result[near] = result[near] | 1 << far if change.is_up else result[near] & ~(1 << far)
    return tuple(result)


def built(size: int, changes: Sequence[LinkChange]) -> Links:
    links: Links = (0,) * size
    for change in changes:
        links = changed(links, change)
    return links


def connections(links: Links) -> list[LinkChange]:
    """The changes that build the network from nothing."""
    heard = incoming(links)
    pairs = ((one, other) for one, reached in enumerate(links) for other in members(reached))
    found = (LinkChange(True, one, other, not heard[one] >> other & 1) for one, other in pairs)
    return [link for link in found if link.is_one_way or link.one < link.other]


@lru_cache(maxsize=4096)
def incoming(links: Links) -> Links:
    nodes = range(len(links))
    return tuple(sum(1 << other for other in nodes if links[other] >> node & 1) for node in nodes)


@lru_cache(maxsize=4096)
def distances(links: Links, avoided: int = 0) -> dict[tuple[int, int], int]:
    """The hops between any two nodes that are connected by two-way links, with no `avoided` node between them."""
    both = [out & heard for out, heard in zip(links, incoming(links), strict=True)]
    found = {}
    for source in range(len(links)):
        found[source, source], reached, frontier = 0, 1 << source, [source]
        for node in frontier:
            if node == source or not avoided >> node & 1:
                for other in members(both[node] & ~reached):
                    found[source, other] = found[source, node] + 1
                    frontier.append(other)
                reached |= both[node]
    return found


def connected_networks(size: int, fixed: int, one_way: bool) -> list[Links]:
    """One of each class of networks that differ only in the names of the nodes from `fixed` on; fewest links first."""
    pairs, renamings = list(combinations(range(size), 2)), _renamings(size, fixed)
    seen, found = set[Links](), []
    for count in range(size - 1, len(pairs) + 1):
        for chosen in combinations(pairs, count):
            both = built(size, [LinkChange(True, *pair) for pair in chosen])
            if both in seen or len(distances(both)) < size * size:
                continue
            missing = [pair for pair in pairs if one_way and pair not in chosen]
            for directions in product(*((None, pair, pair[::-1]) for pair in missing)):
                links = both
                for pair in filter(None, directions):
                    links = changed(links, LinkChange(True, *pair, is_one_way=True))
                if links not in seen:
                    found.append(links)
                    seen.update(_renamed(links, renaming) for renaming in renamings)
    return sorted(found, key=lambda links: sum(map(int.bit_count, links)))


def change_sequences(links: Links, fixed: int, most: int, one_way: bool) -> Iterator[tuple[LinkChange, ...]]:
    """The sequences of up to `most` changes, shortest first; one of those that a renaming of relays makes alike."""
    symmetries = [renaming for renaming in _renamings(len(links), fixed) if _renamed(links, renaming) == links]
    level: list[tuple[tuple[LinkChange, ...], Links]] = [((), links)]
    for length in range(most + 1):
        yield from (sequence for sequence, _ in level)
        following = (
            ((*sequence, change), changed(now, change))
            for sequence, now in (level if length < most else ())
            for change in _possible_changes(now, one_way)
        )
        # The least of a class of sequences starts with the least of the class of its beginnings, so none is missed.
        level = [
            (sequence, now)
            for sequence, now in following
            if all(sequence <= tuple(_renamed_change(one, renaming) for one in sequence) for renaming in symmetries)
        ]


def _possible_changes(links: Links, one_way: bool) -> Iterator[LinkChange]:
    for one, other in combinations(range(len(links)), 2):
        forth, back = links[one] >> other & 1, links[other] >> one & 1
        if forth == back:
            yield LinkChange(not forth, one, other)
        if one_way or forth != back:
            yield from (LinkChange(not forth, one, other, True), LinkChange(not back, other, one, True))


@lru_cache(maxsize=64)
def _renamings(size: int, fixed: int) -> list[tuple[int, ...]]:
    fixed = min(fixed, size)
    return [(*range(fixed), *relays) for relays in permutations(range(fixed, size))]


def _renamed(links: Links, renaming: Sequence[int]) -> Links:
    result = [0] * len(links)
    for node, reached in enumerate(links):
        result[renaming[node]] = sum(1 << renaming[other] for other in members(reached))
    return tuple(result)


def _renamed_change(change: LinkChange, renaming: Sequence[int]) -> LinkChange:
    ends = [renaming[change.one], renaming[change.other]]
    one, other = ends if change.is_one_way else sorted(ends)
    return change._replace(one=one, other=other)
