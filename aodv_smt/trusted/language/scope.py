"""What names mean: the declared types, and the variables visible at a point."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, cast

from aodv_smt.errors import Source, Span, suggest
from aodv_smt.frozen import field, frozen
from aodv_smt.support import limits
from aodv_smt.trusted.language import advice
from aodv_smt.trusted.language.faults import (
    Circular,
    DuplicateName,
    Faults,
    Mistyped,
    PastLimit,
    UnknownName,
    Unsupported,
    WrongArguments,
)
from aodv_smt.trusted.language.syntax import AliasDecl, Declaration, EnumDecl, RecordDecl, Syntax, TypedName
from aodv_smt.trusted.model.expressions import Expr, Function, OverSent, Reference, Var
from aodv_smt.trusted.model.types import (
    BOOL,
    NAT,
    NODE,
    OPTIONAL_NODE,
    Collection,
    Record,
    Scalar,
    Type,
    count_parts,
    is_key,
    tuple_of,
)

SCALARS = {"nat": NAT, "bool": BOOL, "node": NODE}
CONSTANTS = {"true": True, "false": False}
_TypeDecl = AliasDecl | EnumDecl | RecordDecl


@frozen
class Setting:
    """What checking needs to know beside the declarations. `origin` is the start of the specification's own file.

    A user's specification with properties of its own `is_copy`. It may share no more than its name with a shipped
    protocol, so a shipped theorem that does not fit it is left out rather than an error.
    """

    origin: Span
    constants: Mapping[str, int] = field(default_factory=dict)
    lemma_files: frozenset[Source] = frozenset()
    is_copy: bool = False
    builds_on: frozenset[tuple[Source, Source]] = frozenset()


class Scope(NamedTuple):
    """`is_global` code may look at the whole network, as only properties and their functions may.

    Only code `in_handler` knows the sender of the current message and the costs of links.
    """

    names: Mapping[str, Expr] = {}
    bound_at: Mapping[str, Span] = {}
    messages: Mapping[Var, OverSent] = {}
    is_global: bool = False
    in_property: bool = False
    allows_old: bool = False
    in_handler: bool = False

    def define(self, name: str, meaning: Expr) -> Scope:
        return self._replace(names={**self.names, name: meaning})

    def bind(self, name: Syntax, declared: Type) -> tuple[Var, Scope]:
        if name.text in self.names or name.text in CONSTANTS:
            raise DuplicateName(f"'{name.text}' already has a meaning here; choose another name", name.span)
        var = Var(name.text, declared)
        names = {**self.names, name.text: Reference(declared, name.span, var)}
        return var, self._replace(names=names, bound_at={**self.bound_at, name.text: name.span})


class Typing(Protocol):
    """The part of ExpressionChecker that built_ins.py and constants.py call back, which cannot import it."""

    sender: Var
    costs: Var
    stamped: list[Function]
    faults: Faults

    def check(self, syntax: Syntax, scope: Scope, wanted: Type) -> Expr: ...
    def arguments(self, call: Syntax, wanted: Sequence[Type], scope: Scope) -> tuple[Expr, ...]: ...
    def infer(self, syntax: Syntax, scope: Scope, hint: Type | None = None) -> Expr: ...
    def look_globally(self, scope: Scope, what: str, span: Span) -> None: ...


class Types:
    """Resolves type names on demand, so that declarations may come in any order."""

    def __init__(self, declarations: Mapping[str, Declaration], faults: Faults) -> None:
        self._faults = faults
        self.declarations = {name: one for name, one in declarations.items() if isinstance(one, _TypeDecl)}
        self.records = {name: one for name, one in declarations.items() if isinstance(one, RecordDecl)}
        self.kinds = [name for name, record in self.records.items() if record.keyword != "record"]
        self._resolved: dict[str, Type] = dict(SCALARS)
        self._open: list[str] = []

    def resolve(self, syntax: Syntax) -> Type:
        if syntax.kind == "tuple_type":
            return tuple_of([self.resolve(part) for part in syntax.parts])
        if syntax.kind == "optional_type":
            if self.resolve(syntax.parts[0]) != NODE:
                raise Unsupported("only a node can be optional; beside any other value, keep a bool", syntax.span)
            return OPTIONAL_NODE
        name, *arguments = syntax.parts
        if name.text in ("set", "map"):
            if len(arguments) != (1 if name.text == "set" else 2):
                raise Mistyped("write set[Element] or map[Key, Value]", syntax.span)
            return collection(syntax.span, *(self.resolve(argument) for argument in arguments))
        named = self.named(name)
        if arguments:
            raise Mistyped(f"'{name.text}' takes no types in brackets", syntax.span)
        return named

    def named(self, name: Syntax) -> Type:
        if name.text not in self._resolved:
            if name.text not in self.declarations:
                known = [*SCALARS, "set", "map", *self.declarations]
                raise UnknownName(
                    f"unknown type '{name.text}'{advice.for_unknown(name.text) or suggest(name.text, known)}", name.span
                )
            if name.text in self._open:
                raise Circular(f"the type '{name.text}' contains itself", name.span)
            if len(self._open) > limits.NESTING:
                raise PastLimit(f"types are nested more deeply than the limit of {limits.NESTING}", name.span)
            self._open.append(name.text)
            try:
                self._resolved[name.text] = bounded(self._define(self.declarations[name.text]), name.span)
            finally:
                self._open.pop()
        return self._resolved[name.text]

    def record(self, name: Syntax) -> Record:
        return cast(Record, self.named(name))

    def kind(self, name: Syntax) -> int:
        if name.text not in self.kinds:
            raise UnknownName(f"'{name.text}' is no kind of message{suggest(name.text, self.kinds)}", name.span)
        return self.kinds.index(name.text)

    def is_sent(self, name: str) -> bool:
        """Whether this is a kind of message that nodes send, as opposed to an input or any other type."""
        return name in self.records and self.records[name].keyword == "message"

    def parameters(self, written: Iterable[TypedName], scope: Scope) -> tuple[tuple[Var, ...], Scope]:
        found = []
        for parameter in written:
            if parameter.default:
                raise WrongArguments(
                    "only the fields of records and messages can have defaults", parameter.default.span
                )
            var, scope = scope.bind(parameter.name, self.resolve(parameter.type))
            found.append(var)
        return tuple(found), scope

    def _define(self, declaration: _TypeDecl) -> Type:
        if isinstance(declaration, EnumDecl):
            return Scalar(NAT.name, declaration.key, tuple(member.text for member in declaration.members))
        if isinstance(declaration, AliasDecl):
            return self.resolve(declaration.type)
        fields: dict[str, Type] = {}
        wholes = self._faults.all_of(lambda part: self.resolve(part.type), declaration.fields)
        for part, whole in zip(declaration.fields, wholes, strict=True):
            if part.name.text in fields:
                raise DuplicateName(f"'{declaration.key}' already has a field '{part.name.text}'", part.name.span)
            fields[part.name.text] = whole
        return Record(declaration.key, tuple(fields.items()))


def collection(span: Span, key: Type, value: Type | None = None) -> Type:
    if not is_key(key):
        raise Mistyped(f"set elements and map keys are nat, bool, node or tuples of those, not {key}", span)
    return bounded(Collection(key, value), span)


def bounded(candidate: Type, span: Span) -> Type:
    if count_parts(candidate) > limits.TYPE_PARTS:
        raise PastLimit(f"this type has more parts than the limit of {limits.TYPE_PARTS}", span)
    return candidate
