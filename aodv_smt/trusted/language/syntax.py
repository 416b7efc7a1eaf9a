"""The syntax tree of a file, before names and types are checked. `walk` and `rebuilt` work on every kind of node."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from aodv_smt.errors import Caution, InputError, Span
from aodv_smt.frozen import frozen
from aodv_smt.trusted.language.faults import WrongArguments
from aodv_smt.trusted.model.protocol import Role

REPLACEABLE = ("def", "var", "table", "process", "const", "aging", "delay")
UNWRITTEN = "no else"  # the word of the `otherwise` that stands for a missing `else`

T = TypeVar("T")
N = TypeVar("N", bound="Tree")


class Tree:
    """Any node. Its children are those of its fields that hold a node or a tuple of nodes."""


@frozen(eq=False)
class Syntax(Tree):
    """An expression, type or action. `kind` is "absent" for a part left out, and `word` is a token's plain text."""

    kind: str
    parts: tuple[Syntax, ...]
    span: Span
    word: str = ""
    height: int = 0

    @property
    def text(self) -> str:
        return self.word or self.span.text

    def __bool__(self) -> bool:
        return self.kind != "absent"


@frozen(eq=False)
class Line(Tree):
    """A line of a process and the lines indented under it. A `+` makes it an alternative to the line before."""

    is_alternative: bool
    label: Syntax | None
    action: Syntax
    body: tuple[Line, ...]
    amended: str = ""

    @property
    def text(self) -> str:
        """The action as it would be written, with any fields that overlays have set in it."""
        return self.amended or self.action.span.one_line

    @property
    def name(self) -> str:
        return self.label.text[1:] if self.label else ""


@frozen(eq=False)
class TypedName(Tree):
    """A field of a record, or a parameter."""

    name: Syntax
    type: Syntax
    default: Syntax
    span: Span


@frozen(eq=False)
class Declaration(Tree):
    """`name` is what is declared; in a line such as `aging` it is the subject, and otherwise the keyword."""

    keyword: str
    name: Syntax
    span: Span

    @property
    def key(self) -> str:
        """What no two declarations may share. The key of one that declares no name is no legal name."""
        if self.keyword in ("assume", "goal", "timer", "buffer", "origin"):
            return f"{self.keyword} {self.span.where}:{self.span.column}"
        if self.keyword in ("aging", "data", "order"):
            return f"{self.keyword} {self.name.text}"
        return "the delay" if self.keyword == "delay" else self.name.text

    @property
    def declares_name(self) -> bool:
        return " " not in self.key and self.keyword != "network"


@frozen(eq=False)
class AliasDecl(Declaration):
    type: Syntax


@frozen(eq=False)
class RecordDecl(Declaration):  # also `message` and `input`
    fields: tuple[TypedName, ...]


@frozen(eq=False)
class EnumDecl(Declaration):
    members: tuple[Syntax, ...]


@frozen(eq=False)
class MemberDecl(Declaration):
    """The parser adds one for each member of an enumeration, so that members have names as constants do."""

    enumeration: Syntax
    rank: int


@frozen(eq=False)
class VariableDecl(Declaration):  # also `table`
    type: Syntax
    initial: Syntax


@frozen(eq=False)
class ConstantDecl(Declaration):
    type: Syntax
    value: Syntax


@frozen(eq=False)
class FunctionDecl(Declaration):
    parameters: tuple[TypedName, ...]
    result: Syntax
    body: Syntax


@frozen(eq=False)
class ProcessDecl(Declaration):
    parameters: tuple[TypedName, ...]
    lines: tuple[Line, ...]
    is_loop: bool = False


@frozen(eq=False)
class NetworkDecl(Declaration):
    calls: tuple[Syntax, ...]


@frozen(eq=False)
class AssumeDecl(Declaration):
    condition: Syntax


@frozen(eq=False)
class DelayDecl(Declaration):
    bound: Syntax


@frozen(eq=False)
class AgingDecl(Declaration):
    """A user's line for a variable that a shipped line ages too `is_second`, and applies after all others."""

    value: Syntax
    is_second: bool = False

    @property
    def key(self) -> str:
        return super().key + " again" * self.is_second


@frozen(eq=False)
class DataDecl(Declaration):
    destination: Syntax


@frozen(eq=False)
class BufferDecl(Declaration):
    contents: Syntax


@frozen(eq=False)
class OriginDecl(Declaration):
    """Its name is a label."""


@frozen(eq=False)
class OrderDecl(Declaration):
    function: Syntax


@frozen(eq=False)
class PropertyDecl(Declaration):
    keyword: Role
    citation: str
    summary: str
    claim: Syntax
    is_settled: bool


@frozen(eq=False)
class GoalDecl(Declaration):
    is_at_rest: bool
    summary: str
    claim: Syntax


@frozen(eq=False)
class TimerDecl(Declaration):
    """It has either a `label`, which may also be the name of an input, or a `period`."""

    label: Syntax
    condition: Syntax
    period: Syntax
    is_copied: bool = False

    @property
    def is_shipped(self) -> bool:
        return self.is_copied or self.span.source.is_ours


@frozen(eq=False)
class Edit(Tree):
    """One change by an overlay. `target` is a name or a label, and `field` the field that is added or removed.

    `extend process P` has the verb "branch", and `extend @label with (...)` has the verb "amend" and `values`.
    """

    verb: str
    target: Syntax
    declaration: Declaration | None = None
    lines: tuple[Line, ...] = ()
    field: TypedName | None = None
    values: tuple[Syntax, ...] = ()

    @property
    def key(self) -> str:
        return self.declaration.key if self.declaration else self.target.text


@frozen
class Header:
    """`protocol NAME as QUALIFIER`, where that names the base, or `variant NAME on axis QUALIFIER`."""

    keyword: str
    name: str
    qualifier: str
    summary: str
    span: Span


@frozen(eq=False)
class Module(Tree):
    """A file. Declarations and edits with syntax `errors` are left out, and `skipped` has the words in those."""

    span: Span
    header: Header | None
    includes: tuple[Span, ...]
    declarations: tuple[Declaration, ...]
    edits: tuple[Edit, ...]
    cautions: tuple[Caution, ...]
    errors: tuple[InputError, ...] = ()
    skipped: frozenset[str] = frozenset()

    def lines(self) -> Iterator[Line]:
        """Those of its processes and its edits. This is much quicker than a `walk`."""
        replaced = (edit.declaration for edit in self.edits if edit.declaration)
        blocks = [process.lines for process in only(ProcessDecl, (*self.declarations, *replaced))]
        return (line for block in (*blocks, *(edit.lines for edit in self.edits)) for line in all_lines(block))

    @property
    def is_ours(self) -> bool:
        return self.span.source.is_ours


def only(kind: type[N], nodes: Iterable[Tree]) -> list[N]:
    return [node for node in nodes if isinstance(node, kind)]


def children(node: Tree) -> Iterator[tuple[Tree, str, int]]:
    """Each child, with the name of its field and its rank in that field."""
    for name, value in vars(node).items():
        for rank, child in enumerate(value if isinstance(value, tuple) else (value,)):
            if isinstance(child, Tree):
                yield child, name, rank


def walk(node: Tree) -> Iterator[Tree]:
    """The node and all below it, parents first."""
    yield node
    for child, _, _ in children(node):
        yield from walk(child)


def rebuilt(node: N, change: Callable[[Tree, str, int], Tree]) -> N:
    """A copy with each child replaced by what `change` makes of that item of `children`."""
    changed: dict[str, object] = {}
    for name, value in vars(node).items():
        if isinstance(value, Tree):
            changed[name] = change(value, name, 0)
        elif isinstance(value, tuple) and only(Tree, value):
            changed[name] = tuple(change(child, name, rank) for rank, child in enumerate(value))
    return type(node)(**vars(node) | changed) if changed else node


def first_choice(lines: tuple[Line, ...]) -> tuple[Line, ...]:
    """The first line and its alternatives."""
    return lines[: next((rank for rank, line in enumerate(lines) if rank and not line.is_alternative), len(lines))]


def positional(call: Syntax, count: int) -> tuple[Syntax, ...]:
    name, arguments = call.parts[0], call.parts[1:]
    if len(arguments) != count:
        raise WrongArguments(
            f"'{name.text}' takes {count} argument{'s' * (count != 1)}, not {len(arguments)}", call.span
        )
    for argument in arguments:
        if argument.kind == "named":
            raise WrongArguments("only the fields of records and messages can be given by name", argument.span)
    return arguments


def verb_of(action: Syntax) -> str:
    """The built-in action or the process that a line calls."""
    return action.parts[0].text if action.kind == "call" else ""


def bound_by(part: Syntax) -> tuple[Syntax, ...]:
    """The names that a line's action or a binder assigns or binds."""
    if part.kind in ("assign", "let", "pick", "over_keys"):
        return part.parts[: 1 if part.kind == "let" else -1]
    return part.parts[1:] if verb_of(part) == "receive" else ()


def nothing(near: Syntax) -> Syntax:
    return Syntax("absent", (), Span(near.span.source, near.span.end, near.span.end))


def all_lines(body: tuple[Line, ...]) -> Iterator[Line]:
    for line in body:
        yield line
        yield from all_lines(line.body)
