"""Check properties, and the declarations that say what they are about: `data` and `order`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from aodv_smt.errors import Caution, InputError, Span, suggest
from aodv_smt.trusted.language.check_expressions import ExpressionChecker
from aodv_smt.trusted.language.scope import Scope
from aodv_smt.trusted.language.syntax import ROLES, Declaration, Syntax
from aodv_smt.trusted.model.expressions import Expr, Function
from aodv_smt.trusted.model.protocol import Acyclic, Data, Property, Role
from aodv_smt.trusted.model.types import BOOL, NODE, Record


class PropertyChecker:
    """A shipped lemma or order that no longer fits the user's types is left out, since it was only a hint."""

    def __init__(
        self, declarations: Sequence[Declaration], checker: ExpressionChecker, origin: Span, is_copy: bool
    ) -> None:
        self._declarations = declarations
        self._checker = checker
        self._origin = origin
        self._is_copy = is_copy
        self.cautions: list[Caution] = []

    def properties(self) -> tuple[Property, ...]:
        found: list[Property] = []
        for each in (each for each in self._declarations if each.keyword in ROLES):
            role = cast(Role, each.keyword)
            try:
                found.append(self._property(each, role))
            except InputError as error:
                if not each.span.source.is_ours or (role == "theorem" and not self._is_copy):
                    raise
                if role == "theorem":
                    self._leave_out(f"theorem {each.name.text}", error)
        for each in (each for each in self._declarations if each.keyword == "order"):
            found = self._with_order(found, each)
        graphs = [(each.span.source, each.claim) for each in found if each.role == "theorem"]
        edges = [(source, claim.edge) for source, claim in graphs if isinstance(claim, Acyclic)]
        own = [edge for source, edge in edges if source.is_ours or source == self._origin.source]
        routing = own or [edge for _, edge in edges]
        for rank, claim in enumerate(each.claim for each in found):
            if isinstance(claim, Acyclic) and claim.edge in routing:
                marked = replace(claim, is_routing=True, carries_data=claim.edge is routing[0])
                found[rank] = replace(found[rank], claim=marked)
        return tuple(found)

    def data(self) -> tuple[Data, ...]:
        found = []
        for each in (each for each in self._declarations if each.keyword == "data"):
            try:
                found.append(self._data(*each.parts))
            except InputError as error:
                if not each.span.source.is_ours or each.span.source == self._origin.source:
                    raise
                self._leave_out(f"declaration '{each.span.one_line}'", error)
        return tuple(found)

    def _leave_out(self, what: str, error: InputError) -> None:
        text = f"The shipped {what} does not fit this specification, and is left out: {error.cause}."
        self.cautions.append(Caution("left-out", text, self._origin))

    def _data(self, name: Syntax, field: Syntax) -> Data:
        types = self._checker.types
        kind, record = types.kind(name), types.named(name)
        assert isinstance(record, Record)
        if types.declarations[name.text].keyword == "input":
            raise InputError("data is a 'message' that nodes send, not an input", name.span)
        if field and (field.text, NODE) not in record.fields:
            nodes = [each for each, whole in record.fields if whole == NODE]
            raise InputError(f"'{record}' has no node field '{field.text}'{suggest(field.text, nodes)}", field.span)
        return Data(kind, record.names.index(field.text) if field else None)

    def _property(self, declaration: Declaration, role: Role) -> Property:
        citation, summary, written, settled = declaration.parts
        claim: Expr | Acyclic
        if written.kind == "acyclic":
            if role not in ("theorem", "conjecture"):
                raise InputError("'acyclic' is a goal, not a lemma: declare it a theorem", written.span)
            claim = Acyclic(self._relation(written.parts[0]), self._order(written.parts[1]))
        else:
            claim = self._checker.check(written, Scope(is_global=True, allows_old=True), BOOL)
        name = declaration.name
        return Property(name.text, citation.text[1:-1], summary.text[1:-1], role, claim, name.span, bool(settled))

    def _with_order(self, found: list[Property], declaration: Declaration) -> list[Property]:
        name, order = declaration.parts
        graphs = {each.name: (each, each.claim) for each in found if isinstance(each.claim, Acyclic)}
        if name.text not in graphs:
            raise InputError(f"'{name.text}' is no 'acyclic' property{suggest(name.text, graphs)}", name.span)
        target, claim = graphs[name.text]
        ordered = replace(target, claim=replace(claim, order=self._order(order) or claim.order))
        return [ordered if each is target else each for each in found]

    def _order(self, name: Syntax) -> Function | None:
        try:
            return self._relation(name) if name else None
        except InputError:
            if not name.span.source.is_ours:
                raise
            return None

    def _relation(self, name: Syntax) -> Function:
        function = self._checker.function(name)
        if [var.type for var in function.parameters] != [NODE] * 3 or function.body.type != BOOL:
            raise InputError(f"'{name.text}' must take a destination and two nodes, and give a bool", name.span)
        return function
