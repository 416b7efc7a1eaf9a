"""Frozen dataclasses that are quick to define.

`dataclasses` writes and compiles six methods for each frozen class. For the classes that a proof loads, that takes
longer than to parse and check the protocol. Here all classes share the code of their methods. To other code they are
dataclasses: `field` declares their fields, and `fields` and `asdict` take them. They can have no class variables.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import MISSING, Field, FrozenInstanceError, field, make_dataclass
from functools import cache
from operator import attrgetter
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform, overload

__all__ = ["field", "frozen", "replace"]

T = TypeVar("T")

_REQUIRED: Field[Any] = field()
_FROM_FACTORY = object()
# These are seldom used, and other libraries look closely at them, so they are taken from a real dataclass.
_BORROWED = "__repr__", "__dataclass_fields__", "__dataclass_params__"
_FIELDS: dict[type, dict[str, Field[Any]]] = {}

if TYPE_CHECKING:  # mypy checks the keywords of this function only
    from dataclasses import replace
else:

    def replace(instance: T, /, **changes: Any) -> T:
        """Like `dataclasses.replace`, which would need a real dataclass to be made first."""
        return type(instance)(**{name: getattr(instance, name) for name in instance.__match_args__} | changes)


@overload
def frozen(kind: type[T], /) -> type[T]: ...
@overload
def frozen(*, eq: bool) -> Callable[[type[T]], type[T]]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(kind: type | None = None, /, *, eq: bool = True) -> Any:
    """Like `dataclass(frozen=True)`. Without `eq`, an instance equals only itself."""
    if kind is None:
        return lambda kind: _completed(kind, eq)
    return _completed(kind, eq)


def _completed(kind: type, eq: bool) -> type:
    fields = _FIELDS[kind] = _fields_of(kind)
    members = {
        **{name: _OnFirstUse(kind, name) for name in ("__init__", *_BORROWED)},
        "__match_args__": tuple(fields),
        "__replace__": replace,
        "__setattr__": _refuse,
        "__delattr__": _refuse,
        **(_equality([name for name, one in fields.items() if one.compare]) if eq else {}),
    }
    if clashes := members.keys() & vars(kind).keys():
        raise TypeError(f"{kind.__name__} may not define {min(clashes)}")
    for name, member in members.items():
        setattr(kind, name, member)
    return kind


def _fields_of(kind: type) -> dict[str, Field[Any]]:
    fields: dict[str, Field[Any]] = {}
    for base in reversed(kind.__mro__):
        fields |= _FIELDS.get(base, {})
    own = vars(kind)
    for name in kind.__annotations__:
        given = own.get(name, _REQUIRED)
        fields[name] = given if isinstance(given, Field) else field(default=given)
    return fields


def _constructor(kind: type) -> FunctionType:
    """The code for that many fields, with these names and defaults."""
    fields = _FIELDS[kind]
    factories = {name: one.default_factory for name, one in fields.items() if one.default_factory is not MISSING}
    defaults: list[object] = []
    for name, one in fields.items():
        if name in factories or one.default is not MISSING:
            defaults.append(_FROM_FACTORY if name in factories else one.default)
        elif defaults:
            raise TypeError(f"{kind.__name__}.{name} has no default, but follows a field that has one")
    check = getattr(kind, "__post_init__", None)

    def finish(instance: object) -> None:
        values = vars(instance)
        for name, factory in factories.items():
            if values[name] is _FROM_FACTORY:
                values[name] = factory()
        if check:
            check(instance)

    code = _constructor_code(len(fields))
    real = dict(zip(code.co_varnames[1:], fields, strict=True))
    # Python keeps the keys of a dictionary as single constants, or in tuples.
    constants = [tuple(map(real.get, one)) if isinstance(one, tuple) else real.get(one, one) for one in code.co_consts]
    code = code.replace(
        co_varnames=("self", *fields), co_consts=tuple(constants), co_qualname=f"{kind.__qualname__}.__init__"
    )
    scope = {"assign": object.__setattr__, "finish": finish if factories or check else None}
    constructor = FunctionType(code, scope, argdefs=tuple(defaults))
    constructor.__annotations__ = _types_of(kind)
    return constructor


@cache
def _constructor_code(count: int) -> CodeType:
    names = [f"_{rank}" for rank in range(count)]
    values = ", ".join(f"{name!r}: {name}" for name in names)
    scope: dict[str, FunctionType] = {}
    body = f"assign(self, '__dict__', {{{values}}}); finish and finish(self)"
    exec(f"def __init__(self, {', '.join(names)}): {body}", scope)
    return scope["__init__"].__code__


def _equality(compared: list[str]) -> dict[str, Any]:
    key: Callable[[Any], Any] = attrgetter(*compared) if compared else lambda _: ()

    def __eq__(self: object, other: object) -> Any:
        return key(self) == key(other) if type(other) is type(self) else NotImplemented

    def __hash__(self: object) -> int:
        return hash(key(self))

    return {"__eq__": __eq__, "__hash__": __hash__}


def _refuse(self: object, name: str, value: object = None) -> None:
    raise FrozenInstanceError(f"cannot change the field {name!r}")


def _types_of(kind: type) -> dict[str, Any]:
    bases = [base for base in reversed(kind.__mro__) if base in _FIELDS]
    return {name: one for base in bases for name, one in base.__annotations__.items()}


def _as_dataclass(kind: type) -> type:
    fields = [(name, one, copy(_FIELDS[kind][name])) for name, one in _types_of(kind).items()]
    return make_dataclass(kind.__name__, fields, frozen=True)


class _OnFirstUse:
    """Stands for the constructor, or for a borrowed attribute, until that is first read."""

    def __init__(self, kind: type, name: str) -> None:
        self._kind, self._name = kind, name

    def __get__(self, instance: object, owner: type) -> Any:
        kind, name = self._kind, self._name
        value = _constructor(kind) if name == "__init__" else getattr(_as_dataclass(kind), name)
        setattr(kind, name, value)
        return value.__get__(instance, owner) if callable(value) else value
