"""What each name in a syntax tree can refer to, and renaming that respects it.

The position of a name decides its namespace, so `f(x.f)` has one function and one member, and renaming either leaves
the other alone.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Literal

from aodv_smt.frozen import replace
from aodv_smt.trusted.language import syntax as tree
from aodv_smt.trusted.language.syntax import Declaration, N, Syntax, Tree, children, rebuilt

Namespace = Literal["value", "member", "callable", "property", "label", "field"]
"""A `member` follows a dot, and is a node's variable or a record's field. Types and processes count as `callable`."""

Name = tuple[Namespace, str]

_IN_EXPRESSIONS: dict[tuple[str, int], Namespace] = {
    ("call", 0): "callable", ("type", 0): "callable", ("match", 1): "callable", ("over_type", 1): "callable",
    ("acyclic", 0): "callable", ("acyclic", 1): "callable", ("is", 1): "callable",
    ("named", 0): "field", ("field", 1): "member",
}  # fmt: skip


def declared_name(declaration: Declaration) -> Name:
    """The name that a declaration introduces, or that of its subject."""
    if isinstance(declaration, tree.VariableDecl | tree.ConstantDecl | tree.MemberDecl | tree.AgingDecl):
        return "value", declaration.name.text
    is_property = isinstance(declaration, tree.PropertyDecl | tree.OrderDecl)
    return "property" if is_property else "callable", declaration.name.text


def _namespace(parent: Tree, slot: str, rank: int, inherited: Namespace) -> Namespace:
    if isinstance(parent, Syntax):
        return _IN_EXPRESSIONS.get((parent.kind, rank), "value")
    if isinstance(parent, tree.TypedName):
        return inherited if slot == "name" else "value"
    if isinstance(parent, Declaration) and slot == "name":
        return "field" if isinstance(parent, tree.GoalDecl) else declared_name(parent)[0]
    if slot in ("fields", "field", "destination"):
        return "field"
    return "callable" if slot in ("function", "label", "enumeration") else "value"


def names_in(node: Tree, namespace: Namespace = "value") -> Iterator[tuple[Namespace, Syntax]]:
    """Each occurrence of a name or label."""
    if isinstance(node, Syntax) and node.kind in ("NAME", "LABEL"):
        yield "label" if node.kind == "LABEL" else namespace, node
    for child, slot, rank in children(node):
        yield from names_in(child, _namespace(node, slot, rank, namespace))


def with_names_changed(node: N, change: Callable[[Namespace, Syntax], Syntax], namespace: Namespace = "value") -> N:
    if isinstance(node, Syntax) and node.kind in ("NAME", "LABEL"):
        return change("label" if node.kind == "LABEL" else namespace, node)  # type: ignore[return-value]

    def below(child: Tree, slot: str, rank: int) -> Tree:
        if isinstance(child, Syntax) and slot == "target":  # an edit names a declaration of any kind
            return change("label", child) if child.kind == "LABEL" else change("callable", change("value", child))
        return with_names_changed(child, change, _namespace(node, slot, rank, namespace))

    return rebuilt(node, below)


def renamed(node: N, aliases: Mapping[Name, str]) -> N:
    def change(namespace: Namespace, token: Syntax) -> Syntax:
        return replace(token, word=aliases[namespace, token.text]) if (namespace, token.text) in aliases else token

    return with_names_changed(node, change) if aliases else node


def dependencies(roots: Iterable[Tree], declared: Mapping[str, Declaration]) -> list[Declaration]:
    """The functions, constants and types that the roots use, directly or through one another."""
    kinds = tree.FunctionDecl | tree.ConstantDecl | tree.AliasDecl | tree.RecordDecl
    found: dict[str, Declaration] = {}
    waiting = list(roots)
    while waiting:
        for namespace, token in names_in(waiting.pop()):
            used = declared.get(token.text)
            if isinstance(used, kinds) and used.key not in found and declared_name(used)[0] == namespace:
                found[used.key] = used
                waiting.append(used)
    return list(found.values())


def unused_name(wanted: str, taken: Set[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted
