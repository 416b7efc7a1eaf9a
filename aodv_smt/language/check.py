"""Turn declarations into a model, or say what is wrong with them."""

from collections.abc import Mapping, Sequence
from typing import get_args

from aodv_smt.errors import InputError, Span, suggest
from aodv_smt.language import overlays
from aodv_smt.language.check_expressions import BUILT_IN, ExpressionChecker
from aodv_smt.language.check_processes import ACTIONS, ProcessChecker
from aodv_smt.language.scope import SCALARS, Scope, Types
from aodv_smt.language.syntax import Declaration, Syntax
from aodv_smt.model.expressions import Expr, Function, Reference, Var, reachable
from aodv_smt.model.protocol import Acyclic, Assign, MessageKind, Model, Property, Role, Table, expressions_of
from aodv_smt.model.types import BOOL, NODE, Collection, Record

ROLES: tuple[Role, ...] = get_args(Role)


def check(declarations: Sequence[Declaration], origin: Span) -> Model:
    """`origin` is the start of the specification's own file."""
    declared = overlays.index(declarations)
    for name, declaration in declared.items():
        if name in (*BUILT_IN, *ACTIONS, *SCALARS, "set", "map") and declaration.keyword not in ("var", "table"):
            raise InputError(f"'{name}' is built in; choose another name", declaration.name.span)
    if "network" not in declared:
        raise InputError("the specification has no 'network' line to say which process nodes start in", origin)
    types = Types(declared)
    ip = Var("ip", NODE)
    constants = scope = Scope().define("ip", Reference(NODE, origin, ip))
    stored = [each for each in declarations if each.keyword in ("var", "table")]
    variables = []
    for declaration in stored:
        var, scope = scope.bind(declaration.name, types.resolve(declaration.parts[0]))
        variables.append(var)
    checker = ExpressionChecker(declared, types, variables)
    for declaration in declarations:
        if declaration.keyword == "def":
            checker.function(declaration.name)
        elif declaration.name.text in types.declarations:
            types.named(declaration.name)
    places, starts = ProcessChecker(declared, checker, scope).unfold(declared["network"].parts, constants)
    model = Model(
        origin,
        ip,
        tuple(variables),
        tuple(checker.check(each.parts[1], constants, var.type) for each, var in zip(stored, variables, strict=True)),
        tuple(_message(types.declarations[name], types) for name in types.kinds),
        places,
        starts,
        tuple(_property(each, role, checker) for each in declarations for role in ROLES if each.keyword == role),
        _table(stored, variables, declared, origin),
    )
    _check_assignments(model)
    return model


def _message(declaration: Declaration, types: Types) -> MessageKind:
    record = types.named(declaration.name)
    assert isinstance(record, Record)
    is_input = declaration.keyword == "input"
    if is_input and any(part not in SCALARS.values() for _, part in record.fields):
        raise InputError("an input's fields are nat, bool or node, so that scenarios can give them", declaration.span)
    return MessageKind(record, is_input)


def _property(declaration: Declaration, role: Role, checker: ExpressionChecker) -> Property:
    citation, summary, written = declaration.parts
    claim: Expr | Acyclic
    if written.kind == "acyclic":
        if role not in ("theorem", "conjecture"):
            raise InputError("'acyclic' is a goal, not a lemma: declare it a theorem", written.span)
        claim = Acyclic(*(_relation(name, checker) for name in written.parts))
    else:
        claim = checker.check(written, Scope(is_global=True, allows_old=True), BOOL)
    return Property(declaration.name.text, citation.text[1:-1], summary.text[1:-1], role, claim, declaration.name.span)


def _relation(name: Syntax, checker: ExpressionChecker) -> Function:
    function = checker.function(name)
    if [var.type for var in function.parameters] != [NODE] * 3 or function.body.type != BOOL:
        raise InputError(f"'{name.text}' must take a destination and two nodes, and give a bool", name.span)
    return function


def _table(
    stored: Sequence[Declaration], variables: Sequence[Var], declared: Mapping[str, Declaration], origin: Span
) -> Table | None:
    table = None
    for index, (declaration, var) in enumerate(zip(stored, variables, strict=True)):
        if declaration.keyword != "table":
            continue
        entry = var.type.value if isinstance(var.type, Collection) and var.type.key == NODE else None
        if table or not isinstance(entry, Record) or not entry.name:
            raise InputError("there is at most one 'table', and it maps nodes to records", declaration.name.span)
        own = (field.parts[0].text for field in declared[entry.name].fields if field.span.source == origin.source)
        table = Table(index, tuple(own))
    return table


def _check_assignments(model: Model) -> None:
    """An assignment to a new name makes a local. An unread one that is spelt like a node variable is a slip."""
    steps = [path[-1] for _, path in model.paths()]
    parts = (part for step in steps for expr in expressions_of(step.action) for part in reachable(expr))
    read = {part.var.name for part in parts if isinstance(part, Reference)}
    names = [var.name for var in model.variables]
    for step in steps:
        name = step.action.var.name if isinstance(step.action, Assign) else ""
        if name and name not in (*read, *names) and (hint := suggest(name, names)):
            raise InputError(f"'{name}' is no node variable, and nothing reads it{hint}", step.span)
