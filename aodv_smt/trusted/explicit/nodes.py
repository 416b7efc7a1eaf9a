"""The parts of a state, and the numbers by which the state space knows them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from aodv_smt.frozen import frozen
from aodv_smt.trusted.interpreter.ledger import Tag
from aodv_smt.trusted.model.types import Collection, Record, Type

Value = TypeVar("Value")


class LimitHit(Exception):
    """The exploration cannot go on. The text says which limit it is."""


class Numbering(Generic[Value]):
    """Gives equal keys, and only those, the same number."""

    def __init__(self, *first: Value) -> None:
        self.values: list[Value] = list(first)
        self._numbers: dict[Hashable, int] = {value: number for number, value in enumerate(first)}

    def number(self, value: Value, key: Hashable = None) -> int:
        """A value that can be hashed is its own key."""
        number = self._numbers.setdefault(value if key is None else key, len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number


class Local(NamedTuple):
    """A node between two handlers. All nodes have the same `clock`, except while a round's time is being added."""

    node: int
    place: tuple[int, tuple[Any, ...]]
    variables: tuple[Any, ...]
    clock: int = 0
    kept: tuple[tuple[int, int], ...] = ()  # the destination and the tag of each tagged packet that it keeps


@frozen
class Letter:
    """A message in an inbox. It has a `sender` only if the protocol reads that. A packet's `tag` is its source."""

    kind: int
    body: Any
    sender: int | None = None
    tag: Tag = None


def freezer(types: Sequence[Type]) -> Callable[[Any], Hashable]:
    """A function that makes a tuple of values of these types fit for hashing. It keeps distinct values distinct."""
    return _freezer(Record("", tuple(("", part) for part in types))) or (lambda values: values)


def _freezer(whole: Type) -> Callable[[Any], Hashable] | None:
    """None for a type without maps, whose values can be hashed as they are."""
    if isinstance(whole, Record):
        parts = [_freezer(part) for _, part in whole.fields]
        if any(parts):
            return lambda values: tuple([part(one) if part else one for part, one in zip(parts, values, strict=True)])
    elif isinstance(whole, Collection) and whole.value:
        if inner := _freezer(whole.value):
            return lambda entries: frozenset([(key, inner(value)) for key, value in entries.items()])
        return lambda entries: frozenset(entries.items())
    return None
