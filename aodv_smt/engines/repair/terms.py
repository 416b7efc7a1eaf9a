"""The terms and conditions that a change may use at a site. All are made of the specification's own words."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice, permutations, product

from aodv_smt.engines.repair.survey import SiteSurvey, Visible
from aodv_smt.frozen import frozen
from aodv_smt.trusted.language.syntax import Syntax, only, walk
from aodv_smt.trusted.model.expressions import Constant, Function, free_variables
from aodv_smt.trusted.model.protocol import Model
from aodv_smt.trusted.model.types import BOOL, NAT, NODE, OPTIONAL_NODE, RECEIVED, Collection, Record, Type

# How tightly each form binds, from the table in docs/language.md.
ANY, OR, AND, NOT, COMPARISON, SUM, ATOM = range(7)
_BINDING = {
    "implies": ANY, "conditional": ANY, "let": ANY, "forall": ANY, "exists": ANY,
    "disjunction": OR, "conjunction": AND, "negation": NOT, "compare": COMPARISON, "binary": SUM,
}  # fmt: skip
_LONGEST_TERM, _MOST_CALLS = 60, 4


@frozen
class TypedTerm:
    """`cost` grows with its length. `quantity` matters only for a number."""

    text: str
    type: Type
    quantity: Hashable = None
    cost: float = 0
    binding: int = ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def binding_of(syntax: Syntax) -> int:
    return _BINDING.get(syntax.kind, ATOM)


class TermBank:
    """`written` are the expressions of the protocol. One may be used wherever its variables are in scope.

    `declared` has the names that occur in the text.
    """

    def __init__(self, model: Model, survey: SiteSurvey, written: Iterable[Syntax], declared: Iterable[str]) -> None:
        self._survey, self._hidden = survey, (model.sender, model.costs)
        self._terms: dict[frozenset[tuple[str, Type]], list[TypedTerm]] = {}
        self._written: dict[TypedTerm, set[tuple[str, Type]]] = {}
        self._names = {*declared, model.ip.name}  # short forms expand to variables that have no name in the text
        for syntax in written:
            site, text = survey.sites[syntax.span], syntax.span.one_line
            expr, names = site.expr, {part.text for part in only(Syntax, walk(syntax)) if part.kind == "NAME"}
            is_literal = isinstance(expr, Constant) and (syntax.kind != "NAME" or expr.type == BOOL)
            if binding_of(syntax) >= NOT and names and not is_literal and len(text) <= _LONGEST_TERM:
                # What an overlay brings in is often what the rest of the protocol has not caught up with.
                is_new = syntax.span.source != model.origin.source and syntax.kind == "call"
                cost = (-0.3 if is_new else 0.3) + len(text) / 40
                term = self._term(text, expr.type, expr, cost, binding_of(syntax))
                self._written[term] = {(name, site.visible[name].type) for name in names if name in site.visible}
                self._written[term] |= {(var.name, var.type) for var in free_variables(expr)}

    def terms(self, visible: Visible, wanted: Type, quantity: Hashable = None) -> list[TypedTerm]:
        terms = (term for term in self._all(visible) if term.type == wanted)
        return [term for term in terms if wanted != NAT or quantity in (None, term.quantity)]

    def conditions(self, visible: Visible) -> Iterator[TypedTerm]:
        terms = self._all(visible)
        for term in self.terms(visible, BOOL):
            yield term
            yield from [TypedTerm(f"not {term.text}", BOOL, None, term.cost, NOT)] * (term.binding == ATOM)
        for left, right in permutations((term for term in terms if term.binding >= SUM), 2):
            signs: Sequence[str] = ()
            if left.type == right.type == NAT and left.quantity == right.quantity and left.binding == right.binding:
                signs = (">", ">=", "=") if left.text < right.text else (">", ">=")
            elif left.type == right.type == NODE and left.text < right.text:
                signs = "!=", "="
            elif isinstance(right.type, Collection) and right.type.key == left.type:
                signs = "in", "not in"
            cost = 0.3 + left.cost + right.cost
            yield from (TypedTerm(f"{left.text} {sign} {right.text}", BOOL, None, cost, COMPARISON) for sign in signs)

    def _term(self, text: str, whole: Type, number: Hashable, cost: float, binding: int = ATOM) -> TypedTerm:
        return TypedTerm(text, whole, self._survey.quantity(number) if whole == NAT else None, cost, binding)

    def _all(self, visible: Visible) -> list[TypedTerm]:
        names = frozenset((name, var.type) for name, var in visible.items())
        if names not in self._terms:
            plain = list(self._variables(visible))
            written = (term for term, needed in self._written.items() if needed <= names)
            calls = (call for function in self._survey.functions for call in self._calls(function, plain))
            cheapest = sorted([*plain, *written, *calls], key=lambda term: -term.cost)
            self._terms[names] = list({term.text: term for term in cheapest}.values())[::-1]
        return self._terms[names]

    def _variables(self, visible: Visible) -> Iterator[TypedTerm]:
        for name, var in visible.items():
            if var not in self._hidden and var.type != RECEIVED and name in self._names:
                yield self._term(name, var.type, var, 0)
                fields = var.type.fields if isinstance(var.type, Record) and var.type != OPTIONAL_NODE else ()
                for index, (field, part) in enumerate(fields):
                    yield self._term(f"{name}.{field}", part, (var.type, index), 0.1)

    def _calls(self, function: Function, plain: Sequence[TypedTerm]) -> Iterator[TypedTerm]:
        """A variable with a parameter's own name is the likeliest argument for it."""
        choices = []
        for parameter in function.parameters:
            wanted = self._term(parameter.name, parameter.type, parameter, 0)
            fitting = [term for term in plain if (term.type, term.quantity) == (wanted.type, wanted.quantity)]
            choices.append([wanted] if wanted in fitting else fitting)
        distinct = (arguments for arguments in islice(product(*choices), 100) if len(set(arguments)) == len(arguments))
        for arguments in islice(distinct, _MOST_CALLS):
            text = f"{function.name}({', '.join(argument.text for argument in arguments)})"
            yield self._term(text, function.body.type, function, 0.6 + len(text) / 40)
