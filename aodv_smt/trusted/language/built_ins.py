"""Check calls of the built-in functions."""

from collections.abc import Mapping

from aodv_smt.trusted.language.constants import folded
from aodv_smt.trusted.language.faults import Misplaced, WrongArguments
from aodv_smt.trusted.language.scope import Scope, Typing
from aodv_smt.trusted.language.syntax import AliasDecl, Declaration, FunctionDecl, RecordDecl, Syntax, positional
from aodv_smt.trusted.model import goals
from aodv_smt.trusted.model.expressions import Apply, Constant, Expr, Operation, Reference, reads_history
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, RECEIVED, Collection, Type

RESERVED = ("max", "min", "old", "now", "taken", "sender", "time")
NEIGHBOURS = ("neighbours", "neighbors")
OF_NETWORK = {
    "traffic": goals.TRAFFIC, "linked": goals.LINKS, "connected": goals.CONNECTED, "distance": goals.DISTANCES,
    "longest_distance": goals.LONGEST_DISTANCES, "hears": goals.HEARD,
}  # fmt: skip
NAMES = (*RESERVED, *NEIGHBOURS, "clock", "cost", "first", "sent_at", "addressed", "since", *OF_NETWORK)
BUILT_IN = "BUILT_IN"  # the kind of a token that means the built-in function whatever is declared


def is_hidden_by(declaration: Declaration | None) -> bool:
    is_callable = isinstance(declaration, FunctionDecl | AliasDecl | RecordDecl)
    return bool(declaration and is_callable and declaration.key in NAMES and declaration.key not in RESERVED)


def is_meant(name: Syntax, declarations: Mapping[str, Declaration]) -> bool:
    """The user's own function or record wins over a built-in that is not reserved, except where clashes.py says."""
    return name.text in NAMES and (name.kind == BUILT_IN or not is_hidden_by(declarations.get(name.text)))


def check(checker: Typing, call: Syntax, scope: Scope, hint: Type | None) -> Expr:
    name, span = call.parts[0].text, call.span

    def arguments(*wanted: Type) -> tuple[Expr, ...]:
        return checker.arguments(call, wanted, scope)

    if name in ("max", "min") and len(call.parts) == 2:
        return Operation(NAT, span, "greatest" if name == "max" else "least", arguments(Collection(NAT)))
    if name in ("max", "min"):
        return folded(Operation(NAT, span, "max" if name == "max" else "min", arguments(NAT, NAT)))
    if name == "clock":
        return Operation(NAT, span, "clock", arguments())
    if name == "first":
        return Operation(NODE, span, "first", arguments())
    if name in NEIGHBOURS:
        raise Misplaced(f"'{name}' may stand only in a pick, as in [let n in {name}()]", span)
    if name in OF_NETWORK:
        return _of_network(checker, call, scope)
    if name == "cost":
        if not scope.in_handler:
            raise Misplaced("'cost' may stand only in a process; pass its value to a function", span)
        extra = Operation(NAT, span, "lookup", (Reference(checker.costs.type, span, checker.costs), *arguments(NODE)))
        return Operation(NAT, span, "+", (extra, Constant(NAT, span, 1)))
    if name == "sender" and scope.in_handler:
        return _sender_in_handler(checker, call, scope)
    checker.look_globally(scope, f"'{name}'", span)
    if name == "now":
        return Operation(NAT, span, "now", arguments())
    if name == "taken":
        return Operation(NAT, span, "taken", arguments(NODE))
    if name == "old" and not scope.allows_old:
        raise Misplaced("'old' may stand only in the text of a property, and not inside another", span)
    argument = checker.infer(positional(call, 1)[0], scope._replace(allows_old=False) if name == "old" else scope, hint)
    if name == "old":
        return Operation(argument.type, span, "old", (argument,))
    if name == "since":
        return _since(checker, argument, call)
    if not isinstance(argument, Reference) or argument.var not in scope.messages:
        raise WrongArguments(f"'{name}' takes a variable that ranges over sent messages", argument.span)
    var = getattr(scope.messages[argument.var], name)
    return Reference(var.type, span, var)


def _of_network(checker: Typing, call: Syntax, scope: Scope) -> Expr:
    name, span = call.parts[0].text, call.span
    var = OF_NETWORK[name]
    if var.name not in scope.names:
        where = "the condition of a timer" if var is goals.HEARD else "a goal"
        raise Misplaced(f"'{name}' may stand only in the text of {where}; pass its value to a function", span)
    whole = Reference(var.type, span, var)
    if var is goals.TRAFFIC:
        positional(call, 0)
        return whole
    if var is goals.HEARD:
        return Operation(BOOL, span, "in", (*checker.arguments(call, [NODE], scope), whole))
    pair = Operation(goals.PAIR, span, "record", checker.arguments(call, [NODE, NODE], scope))
    if var in (goals.LINKS, goals.CONNECTED):
        return Operation(BOOL, span, "in", (pair, whole))
    return Operation(NAT, span, "lookup", (whole, pair))


def _sender_in_handler(checker: Typing, call: Syntax, scope: Scope) -> Expr:
    if len(call.parts) > 1:
        message = checker.infer(positional(call, 1)[0], scope)
        if message.type != RECEIVED and not (isinstance(message, Operation) and message.operator == "as"):
            raise WrongArguments("this is not what 'receive' took; write sender() for the sender of that", message.span)
    return Reference(NODE, call.span, checker.sender)


def _since(checker: Typing, argument: Expr, call: Syntax) -> Expr:
    is_call = isinstance(argument, Apply) and [var.type for var in argument.function.parameters] == [NODE, NODE]
    if not isinstance(argument, Apply) or not is_call or reads_history(argument.function.body):
        raise WrongArguments("'since' takes a call of a function of two nodes that reads only variables", argument.span)
    if argument.function not in checker.stamped:
        checker.stamped.append(argument.function)
    return Operation(NAT, call.span, "since", (argument,), checker.stamped.index(argument.function))
