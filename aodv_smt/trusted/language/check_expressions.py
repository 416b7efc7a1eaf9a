"""Resolve the names in expressions and check their types."""

import weakref
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import cast

from aodv_smt.errors import Caution, Span, suggest
from aodv_smt.frozen import replace
from aodv_smt.support import limits
from aodv_smt.trusted.language import advice, built_ins, conversions, optional
from aodv_smt.trusted.language.captures import captured
from aodv_smt.trusted.language.constants import Constants, folded, is_literal
from aodv_smt.trusted.language.extent import Extent, Extents
from aodv_smt.trusted.language.faults import (
    Circular,
    Faults,
    Misplaced,
    Mistyped,
    UnknownName,
    Unsupported,
    WrongArguments,
)
from aodv_smt.trusted.language.narrowing import Need
from aodv_smt.trusted.language.scope import CONSTANTS, Scope, Setting, Types, bounded, collection
from aodv_smt.trusted.language.syntax import (
    DataDecl,
    Declaration,
    FunctionDecl,
    MemberDecl,
    RecordDecl,
    Syntax,
    only,
    positional,
)
from aodv_smt.trusted.model import expressions as ex
from aodv_smt.trusted.model.expressions import Constant, Expr, Function, Operation, Operator, Reference, Var
from aodv_smt.trusted.model.types import (
    BOOL,
    NAT,
    NODE,
    OPTIONAL_NODE,
    RECEIVED,
    Collection,
    Record,
    Type,
    tuple_of,
)

_CONNECTIVES: dict[str, Operator] = {"implies": "=>", "disjunction": "or", "conjunction": "and", "negation": "not"}


class ExpressionChecker:
    """`infer` calls the method named after the kind of syntax. `hint` is the type wanted, which `{}` needs."""

    def __init__(
        self,
        declarations: Mapping[str, Declaration],
        types: Types,
        variables: Sequence[Var],
        setting: Setting,
        fixed: Set[str],
        faults: Faults,
    ) -> None:
        self.types, self.faults = types, faults
        # Without a cycle of references, a model is freed at once. `status` makes hundreds.
        self.constants = Constants(declarations, setting.constants, fixed, weakref.proxy(self))
        self._setting = setting
        self.sender, self.costs = Var("%sender", NODE), Var("%costs", Collection(NODE, NAT))
        self.stamped: list[Function] = []
        self.reads_clock = False
        self.cautions: dict[Span, Caution] = {}
        self.needs: dict[Expr, list[Need]] = {}
        self._declarations = declarations
        self._variables = variables
        self.functions: dict[str, Function] = {}
        self._rooted: dict[Function, Function] = {}
        self._global_functions: set[str] = set()
        self._open: list[str] = []
        self._extents = Extents()
        self._depth = 0
        self._defaults_filled = 0

    def check(self, syntax: Syntax, scope: Scope, wanted: Type) -> Expr:
        return self._fitted(self.infer(syntax, scope, wanted), wanted, scope)

    def _fitted(self, expr: Expr, wanted: Type, scope: Scope) -> Expr:
        if expr.type is wanted:
            return expr
        fitted = conversions.fitted(expr, wanted, self._is_lenient(expr, scope))
        if (expr.type, wanted) == (OPTIONAL_NODE, NODE) and not optional.is_surely_set(expr):
            self.needs[fitted] = [Need(optional.is_set(expr), Mistyped(advice.for_untested(expr.span), expr.span))]
        return fitted

    def _is_lenient(self, expr: Expr, scope: Scope) -> bool:
        return scope.in_property or expr.span.source in self._setting.lemma_files

    def infer(self, syntax: Syntax, scope: Scope, hint: Type | None = None) -> Expr:
        self._depth += 1
        try:
            if self._depth > limits.EXPANDED_DEPTH:
                Extent(depth=self._depth).check(syntax.span)
            expr: Expr = getattr(self, f"_{syntax.kind.lower()}")(syntax, scope, hint)
        finally:
            self._depth -= 1
        if isinstance(hint, Record) and (expr.type, hint) == (NODE, OPTIONAL_NODE):
            expr = optional.some(expr)
        self._extents.of(expr).check(syntax.span)
        return expr

    def function(self, name: Syntax) -> Function:
        if name.text not in self.functions:
            declaration = self._declarations.get(name.text)
            if not isinstance(declaration, FunctionDecl):
                known = [function.key for function in only(FunctionDecl, self._declarations.values())]
                known += [*self.types.declarations, *built_ins.NAMES]
                hint = advice.for_unknown(name.text) or suggest(name.text, known)
                raise UnknownName(f"unknown function '{name.text}'{hint}", name.span)
            with self._defining(name.text, name.span):
                parameters, scope = self.types.parameters(declaration.parameters, Scope(is_global=True))
                checked = self.check(declaration.body, scope, self.types.resolve(declaration.result))
            self.functions[name.text] = Function(name.text, parameters, checked)
        return self.functions[name.text]

    def with_destination(self, function: Function) -> Function:
        """A relation of two nodes as one for each destination. Any other function stays as it is.

        It is about the first node alone, unless data is addressed to other nodes too.
        """
        if [var.type for var in function.parameters] != [NODE, NODE] or function.body.type != BOOL:
            return function
        if function not in self._rooted:
            is_addressed = any(data.destination for data in only(DataDecl, self._declarations.values()))
            self._rooted[function] = conversions.for_destinations(function, is_for_first_alone=not is_addressed)
        return self._rooted[function]

    def arguments(self, call: Syntax, wanted: Sequence[Type], scope: Scope) -> tuple[Expr, ...]:
        given = zip(positional(call, len(wanted)), wanted, strict=True)
        return self.faults.all_of(lambda pair: self.check(pair[0], scope, pair[1]), given)

    def members(self, syntax: Syntax, scope: Scope, hint: Type | None = None) -> tuple[Expr, Collection]:
        expr = self.infer(syntax, scope, hint)
        expr = optional.as_set(expr) if expr.type == OPTIONAL_NODE else expr
        if not isinstance(expr.type, Collection):
            raise Mistyped(f"expected a set or a map, but this is {expr.type}", syntax.span)
        return expr, expr.type

    @contextmanager
    def _defining(self, name: str, span: Span) -> Iterator[None]:
        if name in self._open:
            cycle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise Circular(f"a definition may not use itself: {cycle}", span)
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()

    def look_globally(self, scope: Scope, what: str, span: Span) -> None:
        if not scope.is_global:
            raise Misplaced(f"{what} looks at the whole network, which only properties may do", span)
        self._global_functions.update(self._open)

    def _name(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        name = syntax.text
        if name in CONSTANTS:
            return Constant(BOOL, syntax.span, CONSTANTS[name])
        if name in scope.names:
            if scope.in_handler and (caution := captured(syntax, scope, self._declarations, self._setting)):
                self.cautions[caution.span] = caution
            if isinstance(meaning := scope.names[name], Reference):
                return Reference(meaning.type, syntax.span, meaning.var)
            return replace(meaning, span=syntax.span)
        if any(var.name == name for var in self._variables):
            cause = f"'{name}' belongs to a node: take it as a parameter or, in a property, write x.{name}"
            raise Misplaced(cause, syntax.span)
        if name in self.constants:
            return replace(self.constants.value(syntax), span=syntax.span)
        if isinstance(member := self._declarations.get(name), MemberDecl):
            return Constant(self.types.named(member.enumeration), syntax.span, member.rank)
        if name == "none" and name not in self.faults.spoilt:
            return optional.none(syntax.span)
        fields = [f"{key}.{name}" for key, meaning in scope.names.items() if name in getattr(meaning.type, "names", ())]
        members = (member.key for member in only(MemberDecl, self._declarations.values()))
        near = suggest(name, [*scope.names, *CONSTANTS, *self.constants, *members]) or advice.for_unknown(name)
        raise UnknownName(
            f"unknown name '{name}'" + (f"; did you mean '{fields[0]}'?" if fields else near), syntax.span
        )

    def _built_in(self, syntax: Syntax, *_: object) -> Expr:
        """`none`, where clashes.py has kept a later file's name from hiding it."""
        return optional.none(syntax.span)

    def _is(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        message = self.received(syntax.parts[0], scope)
        return Operation(BOOL, syntax.span, "is", (message,), self.types.kind(syntax.parts[1]))

    def received(self, name: Syntax, scope: Scope) -> Expr:
        """The message as `receive` took it, even on a path that has tested its kind already."""
        message = self.infer(name, scope)
        if isinstance(message, Operation) and message.operator == "as":
            return message.operands[0]
        if message.type != RECEIVED:
            cause = f"'is' tests a received message of unknown kind, and this is {message.type}; compare with '='"
            raise Mistyped(cause, message.span)
        return message

    def _number(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        return Constant(NAT, syntax.span, int(syntax.text))

    def _implies(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        operands = self.faults.all_of(lambda part: self.check(part, scope, BOOL), syntax.parts)
        return Operation(BOOL, syntax.span, _CONNECTIVES[syntax.kind], operands)

    _disjunction = _conjunction = _negation = _implies

    def _alike(self, left: Syntax, right: Syntax, scope: Scope, hint: Type | None) -> tuple[Expr, Expr]:
        if left.kind == "set" and not left.parts and not hint:
            second = self.infer(right, scope)
            return self.check(left, scope, second.type), second
        first = self.value(left, scope, hint)
        return conversions.alike(first, self.infer(right, scope, first.type), self._is_lenient(first, scope))

    def value(self, syntax: Syntax, scope: Scope, hint: Type | None = None) -> Expr:
        """An expression that can be stored or sent: anything but a received message of untested kind."""
        expr = self.infer(syntax, scope, hint)
        if expr.type == RECEIVED:
            raise Mistyped(f"test the message's kind first, as in [{expr.span.text} is ...]", expr.span)
        return expr

    def _conditional(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        condition = self.check(syntax.parts[0], scope, BOOL)
        then, otherwise = self._alike(syntax.parts[1], syntax.parts[2], scope, hint)
        return Operation(then.type, syntax.span, "if", (condition, then, otherwise))

    def _let(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        name, defined, rest = syntax.parts
        value = self.value(defined, scope)
        var, inner = scope.bind(name, value.type)
        body = self.infer(rest, inner, hint)
        return ex.Let(body.type, syntax.span, var, value, body)

    def _compare(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        left, written, right = syntax.parts
        relation = written.text
        if relation in ("in", "not in"):
            source, members = self.members(right, scope)
            key = self.infer(left, scope, members.key)
            test: Expr = Operation(BOOL, syntax.span, "in", (self._fitted(key, members.key, scope), source))
            if key.type == OPTIONAL_NODE:
                test = Operation(BOOL, syntax.span, "and", (optional.is_set(key), test))
        elif relation in ("=", "!="):
            test = conversions.equality(*self._alike(left, right, scope, None), syntax.span)
        else:
            first = self.infer(left, scope, NAT)
            # The members of an enumeration are in order.
            whole = first.type if first.type == NAT and not self._is_lenient(first, scope) else NAT
            pair = self._fitted(first, whole, scope), self.check(right, scope, whole)
            test = Operation(BOOL, syntax.span, "<=" if "=" in relation else "<", pair[:: -1 if ">" in relation else 1])
        return Operation(BOOL, syntax.span, "not", (test,)) if relation in ("!=", "not in") else test

    def _binary(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        left, sign, right = syntax.parts
        if sign.text == "|":
            pair = self._alike(left, right, scope, hint)
            if not isinstance(pair[0].type, Collection):
                raise Mistyped(f"'|' joins sets or maps, not {pair[0].type}; for truth values write 'or'", sign.span)
            return Operation(pair[0].type, syntax.span, "union", pair)
        first = self.infer(left, scope, hint)
        if sign.text in "&-" and isinstance(first.type, Collection):
            second = self.check(right, scope, Collection(first.type.key))
            return Operation(first.type, syntax.span, "keep" if sign.text == "&" else "drop", (first, second))
        if sign.text == "&":
            raise Mistyped(f"'&' intersects sets, not {first.type}; for truth values write 'and'", sign.span)
        first, second = self._fitted(first, NAT, scope), self.check(right, scope, NAT)
        if sign.text == "*" and not (is_literal(first) or is_literal(second)):
            self.constants.fix(first, second)
            cause = "one side of '*' must be a number, or a constant that no assumption names"
            raise Unsupported(f"{cause}, to keep arithmetic linear; {advice.PRODUCTS}", syntax.span)
        if sign.text in "%/" and not (isinstance(second, Constant) and is_literal(second) and second.value > 0):
            self.constants.fix(second)
            raise Unsupported(f"'{sign.text}' needs a literal number above 0 on its right", right.span)
        return folded(Operation(NAT, syntax.span, cast(Operator, sign.text), (first, second)))

    def _field(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        owner, name = self.value(syntax.parts[0], scope), syntax.parts[1]
        if owner.type == OPTIONAL_NODE and name.text not in OPTIONAL_NODE.names:
            owner = self._fitted(owner, NODE, scope)
        if owner.type != NODE:
            return field_of(owner, _field_index(owner.type, name), syntax.span)
        self.look_globally(scope, "reading a node's variable with '.'", syntax.span)
        names = [var.name for var in self._variables]
        if name.text not in names:
            raise UnknownName(f"nodes have no variable '{name.text}'{suggest(name.text, names)}", name.span)
        index = names.index(name.text)
        return Operation(self._variables[index].type, syntax.span, "state", (owner,), index)

    def _lookup(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        source, members = self.members(syntax.parts[0], scope)
        if not members.value:
            raise Mistyped("a set has no values to look up; test membership with 'in'", syntax.span)
        key = self.check(syntax.parts[1], scope, members.key)
        return Operation(members.value, syntax.span, "lookup", (source, key))

    def _copy(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        original = self.value(syntax.parts[0], scope)
        record, span = original.type, syntax.span
        if record == OPTIONAL_NODE:
            raise Mistyped("an optional node has no fields to set; give it a node, or none", span)
        changed = self._named_fields(record, syntax.parts[1:], scope, {})
        assert isinstance(record, Record)
        var = Var("original", record)
        kept = Reference(record, span, var)
        parts = tuple(changed.get(index) or field_of(kept, index, span) for index in range(len(record.fields)))
        return ex.Let(record, span, var, original, Operation(record, span, "record", parts))

    def _named_fields(
        self, record: Type, arguments: Sequence[Syntax], scope: Scope, given: dict[int, Expr]
    ) -> dict[int, Expr]:
        for argument in arguments:
            if argument.kind != "named":
                raise WrongArguments("after a named field, name the others too", argument.span)
            name, value = argument.parts
            index = _field_index(record, name)
            assert isinstance(record, Record)
            if index in given:
                raise WrongArguments(f"the field '{name.text}' is given twice", name.span)
            given[index] = self.check(value, scope, record.fields[index][1])
        return given

    def _construct(self, record: Record, call: Syntax, scope: Scope) -> Expr:
        arguments = call.parts[1:]
        unnamed = next((rank for rank, argument in enumerate(arguments) if argument.kind == "named"), len(arguments))
        if unnamed > len(record.fields):
            raise WrongArguments(f"too many values: '{record}' has the fields {', '.join(record.names)}", call.span)
        given = {index: self.check(arguments[index], scope, record.fields[index][1]) for index in range(unnamed)}
        self._named_fields(record, arguments[unnamed:], scope, given)
        self._check_positions(self.types.records[record.name], arguments[:unnamed])
        earlier, parts = Scope(), []
        for index, (name, wanted) in enumerate(record.fields):
            default = self.types.records[record.name].fields[index].default
            if index not in given and not default:
                raise WrongArguments(f"the field '{name}' of '{record}' needs a value", call.span)
            if index not in given:
                self._defaults_filled += 1
                Extent(size=self._defaults_filled).check(call.span)
                with self._defining(f"{record}.{name}", call.span):
                    given[index] = self.check(default, earlier, wanted)
            parts.append(given[index])
            earlier = earlier.define(name, given[index])
        return Operation(record, call.span, "record", tuple(parts))

    def _check_positions(self, record: RecordDecl, arguments: Sequence[Syntax]) -> None:
        """Overlays add and remove fields, so a value without a name may land in a field that its file does not know."""
        for rank, (argument, field) in enumerate(zip(arguments, record.fields, strict=False)):
            here, there = argument.span.source, field.span.source
            if there not in (here, record.span.source) and (
                here == record.span.source or any(later.span.source == here for later in record.fields[rank:])
            ):
                text = (
                    f"The value '{argument.span.one_line}' at {argument.span.where} goes by its position to the field"
                )
                text += f" '{field.name.text}' from {field.span.where}. Give added fields by name."
                self.cautions[argument.span] = Caution(
                    "field-position", text, (field if here.is_ours else argument).span
                )

    def _call(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        name = syntax.parts[0]
        if built_ins.is_meant(name, self._declarations):
            self.reads_clock |= name.text in ("clock", "sent_at")
            return built_ins.check(self, syntax, scope, hint)
        if name.text in self.types.declarations:
            record = self.types.named(name)
            if isinstance(record, Record) and record.name:
                return self._construct(record, syntax, scope)
        function = self.function(name)
        if name.text in self._global_functions:
            self.look_globally(scope, f"'{name.text}'", name.span)
        if len(syntax.parts) == 4 and name.span.source in self._setting.lemma_files:
            function = self.with_destination(function)  # inferred lemmas call any graph with a destination
        arguments = self.arguments(syntax, [var.type for var in function.parameters], scope)
        return ex.Apply(function.body.type, syntax.span, function, arguments)

    def _tuple(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        parts = tuple(self.value(part, scope) for part in syntax.parts)
        return Operation(bounded(tuple_of([part.type for part in parts]), syntax.span), syntax.span, "record", parts)

    def _key(self, syntax: Syntax, scope: Scope) -> Expr:
        key = self.value(syntax, scope)
        return self._fitted(key, NODE, scope) if key.type == OPTIONAL_NODE else key

    def _set(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        if not syntax.parts:
            if not isinstance(hint, Collection):
                cause = f"expected {hint}, but this is a set or map" if hint else "the type of this '{}' is not known"
                raise Mistyped(cause, syntax.span)
            return Operation(hint, syntax.span, "literal", ())
        first = self._key(syntax.parts[0], scope)
        others = (self.check(part, scope, first.type) for part in syntax.parts[1:])
        return Operation(collection(syntax.span, first.type), syntax.span, "literal", (first, *others))

    def _map(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        key = self._key(syntax.parts[0].parts[0], scope)
        value = self.value(syntax.parts[0].parts[1], scope, hint.value if isinstance(hint, Collection) else None)
        parts = [key, value]
        for entry in syntax.parts[1:]:
            parts += self.check(entry.parts[0], scope, key.type), self.check(entry.parts[1], scope, value.type)
        return Operation(collection(syntax.span, key.type, value.type), syntax.span, "literal", tuple(parts))

    def _comprehension(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        head, bound, test = syntax.parts
        binders, inner = self._binders(bound, scope)
        condition = self.check(test, inner, BOOL) if test else Constant(BOOL, syntax.span, True)
        if head.kind != "entry":
            element = self.value(head, inner)
            return ex.Comprehension(collection(head.span, element.type), syntax.span, binders, condition, element)
        key = self.value(head.parts[0], inner)
        if len(binders) > 1 or not isinstance(key, Reference) or key.var is not binders[0].var:
            raise Mistyped("a map comprehension has one variable, and that is its key", head.parts[0].span)
        value = self.value(head.parts[1], inner, hint.value if isinstance(hint, Collection) else None)
        return ex.Comprehension(collection(head.span, key.type, value.type), syntax.span, binders, condition, value)

    def _forall(self, syntax: Syntax, scope: Scope, hint: Type | None) -> Expr:
        binders, inner = self._binders(syntax.parts[0], scope)
        body = self.check(syntax.parts[1], inner, BOOL)
        return ex.Quantifier(BOOL, syntax.span, syntax.kind == "forall", binders, body)

    _exists = _forall

    def _binders(self, syntax: Syntax, scope: Scope) -> tuple[tuple[ex.Binder, ...], Scope]:
        binders = []
        for written in syntax.parts:
            binder, scope = (self._over_type if written.kind == "over_type" else self._over_keys)(written, scope)
            binders.append(binder)
        return tuple(binders), scope

    def _over_type(self, syntax: Syntax, scope: Scope) -> tuple[ex.Binder, Scope]:
        name, domain = syntax.parts
        self.look_globally(scope, f"'{syntax.text}'", syntax.span)
        var, scope = scope.bind(name, self.types.named(domain))
        if var.type == NODE:
            return ex.OverNodes(var), scope
        if not self.types.is_sent(domain.text):
            raise Mistyped("a variable ranges over 'node', a kind of sent message, or 'in' a set or map", domain.span)
        facts: dict[str, Type] = {"sender": NODE, "time": NAT, "sent_at": NAT, "addressed": Collection(NODE)}
        about = (Var(f"{key}({var.name})", whole) for key, whole in facts.items())
        sent = ex.OverSent(var, self.types.kind(domain), *about)
        return sent, scope._replace(messages={**scope.messages, var: sent})

    def _over_keys(self, syntax: Syntax, scope: Scope) -> tuple[ex.Binder, Scope]:
        *names, written = syntax.parts
        source, members = self.members(written, scope)
        if len(names) == 1 or (members.value and len(names) == 2):
            key, scope = scope.bind(names[0], members.key)
            value, scope = scope.bind(names[1], members.value) if members.value and names[1:] else (None, scope)
            return ex.OverKeys(key, value, source), scope
        if members.value:
            raise Mistyped(f"the members of {members} do not have {len(names)} parts", syntax.span)
        key, scope = taken_apart(names, members.key, scope, syntax.span)
        return ex.OverKeys(key, None, source), scope


def taken_apart(names: Sequence[Syntax], whole: Type, scope: Scope, span: Span) -> tuple[Var, Scope]:
    """A variable for a tuple, and a scope in which each name stands for one of its parts."""
    if not isinstance(whole, Record) or len(whole.fields) != len(names):
        raise Mistyped(f"members of the type {whole} do not have {len(names)} parts", span)
    var = Var("&".join(name.text for name in names), whole)
    for index, name in enumerate(names):
        part = field_of(Reference(whole, name.span, var), index, name.span)
        scope = scope.bind(name, part.type)[1].define(name.text, part)
    return var, scope


def field_of(record: Expr, index: int, span: Span) -> Expr:
    assert isinstance(record.type, Record)
    return Operation(record.type.fields[index][1], span, "field", (record,), index)


def _field_index(record: Type, name: Syntax) -> int:
    names = record.names if isinstance(record, Record) else []
    text = name.text if name.text in names else name.span.text  # it may have been renamed along with a variable
    if text not in names:
        raise UnknownName(
            f"{record} has no field '{text}'{suggest(text, names) or advice.for_unknown(text)}", name.span
        )
    return names.index(text)
