"""Check properties, and the declarations that say what they are about: `data`, `buffer`, `origin` and `order`."""

from collections.abc import Sequence

from aodv_smt.errors import Caution, InputError, suggest
from aodv_smt.frozen import replace
from aodv_smt.trusted.language.check_expressions import ExpressionChecker
from aodv_smt.trusted.language.faults import Misplaced, Mistyped, UnknownName
from aodv_smt.trusted.language.scope import Scope, Setting
from aodv_smt.trusted.language.syntax import (
    BufferDecl,
    DataDecl,
    Declaration,
    OrderDecl,
    OriginDecl,
    PropertyDecl,
    Syntax,
    only,
)
from aodv_smt.trusted.model.expressions import Expr, Function, uses
from aodv_smt.trusted.model.protocol import Acyclic, Data, Place, Property, steps_from
from aodv_smt.trusted.model.types import BOOL, NODE, Collection, Record


class PropertyChecker:
    """A shipped lemma or order that no longer fits the user's types is left out, since it was only a hint."""

    def __init__(self, declarations: Sequence[Declaration], checker: ExpressionChecker, setting: Setting) -> None:
        self._declarations, self._checker, self._setting, self._origin = declarations, checker, setting, setting.origin
        self.cautions: list[Caution] = []

    def properties(self) -> tuple[Property, ...]:
        found: list[Property] = []
        for declaration in only(PropertyDecl, self._declarations):
            with self._checker.faults.noted([declaration.key]):
                found += self._if_it_fits(declaration)
        for order in only(OrderDecl, self._declarations):
            with self._checker.faults.noted():
                found = self._with_order(found, order)
        theorems = [(theorem.span.source, theorem.claim) for theorem in found if theorem.role == "theorem"]
        edges = [(source, claim.edge) for source, claim in theorems if isinstance(claim, Acyclic)]
        own = [edge for source, edge in edges if source.is_ours or source == self._origin.source]
        routing = own or [edge for _, edge in edges]
        for rank, claim in enumerate(one.claim for one in found):
            if isinstance(claim, Acyclic) and claim.edge in routing:
                marked = replace(claim, is_routing=True, carries_data=claim.edge is routing[0])
                found[rank] = replace(found[rank], claim=marked)
        goals = self._goals(found)
        return tuple(replace(claim, is_goal=True) if claim in goals else claim for claim in found)

    def _if_it_fits(self, declaration: PropertyDecl) -> list[Property]:
        try:
            return [self._property(declaration)]
        except InputError as error:
            is_theorem = declaration.keyword == "theorem"
            if not declaration.span.source.is_ours or (is_theorem and not self._setting.is_copy):
                raise
            if is_theorem:
                self._leave_out(f"theorem {declaration.key}", error)
            return []

    def _goals(self, found: Sequence[Property]) -> list[Property]:
        """The theorems, or else the invariants. A file of lemmas may add theorems, but takes no goal away."""

        def having(role: str, in_lemmas: bool) -> list[Property]:
            files = self._setting.lemma_files
            return [claim for claim in found if claim.role == role and (claim.span.source in files) == in_lemmas]

        own = having("theorem", in_lemmas=False) or having("invariant", in_lemmas=False)
        return own + having("theorem", in_lemmas=True) or having("invariant", in_lemmas=True)

    def data(self) -> tuple[Data, ...]:
        return tuple(
            filter(None, self._checker.faults.collect(self._data_if_it_fits, only(DataDecl, self._declarations)))
        )

    def _data_if_it_fits(self, data: DataDecl) -> Data | None:
        try:
            return self._data(data.name, data.destination)
        except InputError as error:
            if not data.span.source.is_ours or data.span.source == self._origin.source:
                raise
            self._leave_out(f"declaration '{data.span.one_line}'", error)
            return None

    def buffers(self, data: Sequence[Data], scope: Scope) -> tuple[Expr, ...]:
        """Each is a hint to the prover, which checks it. So a shipped one that does not fit is left out in silence."""
        found = []
        for declaration in only(BufferDecl, self._declarations):
            try:
                found.append(self._buffer(declaration, data, scope))
            except InputError:
                if not declaration.span.source.is_ours:
                    raise
        return tuple(found)

    def origins(self, places: Sequence[Place]) -> frozenset[str]:
        """The lines that make a new packet. Without a shipped one that an overlay has removed, more is claimed."""
        steps = steps_from(arm for place in places for arm in place.arms)
        lines = {step.line: step.line.removesuffix(".ok") for step in steps}
        labels = {declaration.name.text[1:]: declaration.name for declaration in only(OriginDecl, self._declarations)}
        for label, name in labels.items():
            if label not in lines.values() and not name.span.source.is_ours:
                raise UnknownName(f"no line that can run has the label @{label}{suggest(label, lines)}", name.span)
        return frozenset(line for line, label in lines.items() if label in labels)

    def _buffer(self, declaration: BufferDecl, data: Sequence[Data], scope: Scope) -> Expr:
        contents, types = self._checker.infer(declaration.contents, scope), self._checker.types
        held = contents.type.value if isinstance(contents.type, Collection) else None
        if not isinstance(held, Record) or held.name not in [types.kinds[carried.kind] for carried in data]:
            raise Mistyped(f"a buffer is a map to messages that are data, and this is {contents.type}", contents.span)
        if uses(contents, "clock"):
            raise Misplaced("a buffer depends on the node's variables alone, and not on the clock", contents.span)
        return contents

    def _leave_out(self, what: str, error: InputError) -> None:
        text = f"The shipped {what} does not fit this specification, and is left out: {error.cause}."
        self.cautions.append(Caution("left-out", text, self._origin))

    def _data(self, name: Syntax, field: Syntax) -> Data:
        types = self._checker.types
        kind, record = types.kind(name), types.record(name)
        if not types.is_sent(name.text):
            raise Mistyped("data is a 'message' that nodes send, not an input", name.span)
        if field and (field.text, NODE) not in record.fields:
            nodes = [key for key, whole in record.fields if whole == NODE]
            raise UnknownName(f"'{record}' has no node field '{field.text}'{suggest(field.text, nodes)}", field.span)
        destination = record.names.index(field.text) if field else None
        return Data(kind, destination, is_of_protocol=name.span.source not in self._setting.lemma_files)

    def _property(self, declared: PropertyDecl) -> Property:
        name, role, written = declared.name, declared.keyword, declared.claim
        claim: Expr | Acyclic
        if written.kind == "acyclic":
            if role not in ("theorem", "conjecture"):
                raise Misplaced("'acyclic' is a goal, not a lemma: declare it a theorem", written.span)
            claim = Acyclic(self._relation(written.parts[0]), self._order(written.parts[1]))
        else:
            claim = self._checker.check(written, Scope(is_global=True, in_property=True, allows_old=True), BOOL)
        return Property(name.text, declared.citation, declared.summary, role, claim, name.span, declared.is_settled)

    def _with_order(self, found: list[Property], order: OrderDecl) -> list[Property]:
        name, graphs = order.name, {one.name: (one, one.claim) for one in found if isinstance(one.claim, Acyclic)}
        if name.text not in graphs:
            raise UnknownName(f"'{name.text}' is no 'acyclic' property{suggest(name.text, graphs)}", name.span)
        target, claim = graphs[name.text]
        ordered = replace(target, claim=replace(claim, order=self._order(order.function) or claim.order))
        return [ordered if other is target else other for other in found]

    def _order(self, name: Syntax) -> Function | None:
        try:
            return self._relation(name) if name else None
        except InputError:
            if not name.span.source.is_ours:
                raise
            return None

    def _relation(self, name: Syntax) -> Function:
        function = self._checker.with_destination(self._checker.function(name))
        if [var.type for var in function.parameters] != [NODE] * 3 or function.body.type != BOOL:
            raise Mistyped(
                f"'{name.text}' must take a destination and two nodes, or just two nodes, and give a bool", name.span
            )
        return function
