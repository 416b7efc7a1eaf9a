"""The types of the specification language."""

from __future__ import annotations

from aodv_smt.frozen import field, frozen


@frozen
class Scalar:
    """An enumeration is equal to `nat`. Its `title` and `members` are only for checking types and showing values."""

    name: str
    title: str = field(default="", compare=False)
    members: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return self.title or self.name


@frozen
class Record:
    """A record or a kind of message; with no name, a tuple."""

    name: str
    fields: tuple[tuple[str, Type], ...]

    def __str__(self) -> str:
        return self.name or f"({', '.join(str(part) for _, part in self.fields)})"

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.fields]


@frozen
class Collection:
    """A finite map; with no value type, a finite set."""

    key: Type
    value: Type | None = None

    def __str__(self) -> str:
        return f"set[{self.key}]" if self.value is None else f"map[{self.key}, {self.value}]"


Type = Scalar | Record | Collection

NAT = Scalar("nat")
BOOL = Scalar("bool")
NODE = Scalar("node")
RECEIVED = Scalar("a message of any kind")
OPTIONAL_NODE = Record("node?", (("is_set", BOOL), ("node", NODE)))


def members_of(whole: Type) -> tuple[str, ...]:
    """Empty for any type but an enumeration."""
    return whole.members if isinstance(whole, Scalar) else ()


def is_number(whole: Type) -> bool:
    return whole == NAT and not members_of(whole)


def tuple_of(parts: list[Type]) -> Record:
    return Record("", tuple((str(index), part) for index, part in enumerate(parts)))


def is_key(candidate: Type) -> bool:
    """Sets hold, and maps are keyed by, scalars and tuples of scalars. That keeps formulas first order."""
    if isinstance(candidate, Record) and not candidate.name:
        return all(part in (NAT, BOOL, NODE) for _, part in candidate.fields)
    return candidate in (NAT, BOOL, NODE)


def count_parts(whole: Type) -> int:
    if isinstance(whole, Record):
        return 1 + sum(count_parts(part) for _, part in whole.fields)
    if isinstance(whole, Collection):
        return count_parts(whole.key) + (count_parts(whole.value) if whole.value else 0)
    return 1
