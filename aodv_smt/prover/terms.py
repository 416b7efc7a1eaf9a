"""Build typed terms with pysmt, and print them as SMT-LIB."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pysmt import operators
from pysmt.environment import Environment
from pysmt.typing import BOOL, INT

from aodv_smt import limits

Term = Any  # a pysmt FNode; pysmt has no type annotations

_OPERATORS = {
    operators.AND: "and", operators.OR: "or", operators.NOT: "not", operators.IMPLIES: "=>", operators.ITE: "ite",
    operators.EQUALS: "=", operators.IFF: "=", operators.LT: "<", operators.LE: "<=",
    operators.PLUS: "+", operators.MINUS: "-", operators.TIMES: "*",
}  # fmt: skip


class FormulaTooLarge(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Formula:
    """SMT-LIB text, and the symbols that must be declared or defined before it."""

    text: str
    uses: tuple[str, ...]


class Terms:
    """Sorts are named as in SMT-LIB: Bool, Int, and the uninterpreted Node and Msg."""

    def __init__(self) -> None:
        environment = Environment()
        self._types = environment.type_manager
        self._sorts = {"Bool": BOOL, "Int": INT, "Node": self._types.Type("Node"), "Msg": self._types.Type("Msg")}
        self._type_of = environment.stc.get_type
        self._printed: dict[Term, tuple[str, frozenset[str]]] = {}
        self._bound = 0
        self.make = environment.formula_manager
        self.true, self.false = self.make.TRUE(), self.make.FALSE()

    def apply(self, name: str, sorts: Sequence[str], result: str, arguments: Sequence[Term] = ()) -> Term:
        if not sorts:
            return self.make.Symbol(name, self._sorts[result])
        symbol = self.make.symbols.get(name) or self.make.Symbol(
            name, self._types.FunctionType(self._sorts[result], [self._sorts[sort] for sort in sorts])
        )
        return self.make.Function(symbol, arguments)

    def variable(self, sort: str) -> Term:
        """A variable that no other in the current formula shares a name with, so none is ever captured."""
        self._bound += 1
        return self.apply(f"{sort[0].lower()}!{self._bound}", (), sort)

    def next_formula(self) -> None:
        """Reuse variable names, so that no text depends on what was built before. No binder may be open."""
        self._bound = 0

    def all_of(self, parts: Iterable[Term]) -> Term:
        kept = [part for part in parts if part is not self.true]
        return self.false if self.false in kept else self.make.And(kept)

    def any_of(self, parts: Iterable[Term]) -> Term:
        kept = [part for part in parts if part is not self.false]
        return self.true if self.true in kept else self.make.Or(kept)

    def negate(self, term: Term) -> Term:
        return self.make.Bool(term is self.false) if term.is_bool_constant() else self.make.Not(term)

    def implies(self, premise: Term, conclusion: Term) -> Term:
        if premise is self.true or conclusion is self.true:
            return conclusion
        return self.make.Implies(premise, conclusion)

    def choose(self, condition: Term, then: Term, otherwise: Term) -> Term:
        if then is otherwise or condition is self.true:
            return then
        if condition is self.false:
            return otherwise
        return self.all_of((condition, then)) if otherwise is self.false else self.make.Ite(condition, then, otherwise)

    def equal(self, left: Term, right: Term) -> Term:
        if left is right:
            return self.true
        return self.make.Iff(left, right) if self._type_of(left).is_bool_type() else self.make.Equals(left, right)

    def quantify(self, universal: bool, variables: Sequence[Term], body: Term) -> Term:
        if body.is_bool_constant():
            return body
        return (self.make.ForAll if universal else self.make.Exists)(variables, body)

    def formula(self, term: Term, parameters: Sequence[Term] = ()) -> Formula:
        text, uses = self._print(term)
        return Formula(text, tuple(sorted(uses - {parameter.symbol_name() for parameter in parameters})))

    @staticmethod
    def bindings(variables: Sequence[Term]) -> str:
        return f"({' '.join(f'({each.symbol_name()} {each.symbol_type()})' for each in variables)})"

    def _print(self, term: Term) -> tuple[str, frozenset[str]]:
        """pysmt's printers start afresh for each formula; this one shares the text of subterms between them."""
        if known := self._printed.get(term):
            return known
        kind = term.node_type()
        parts = [self._print(argument) for argument in term.args()]
        operands = " ".join([text for text, _ in parts])
        uses: frozenset[str] = frozenset().union(*[used for _, used in parts])
        if kind in _OPERATORS:
            text = f"({_OPERATORS[kind]} {operands})"
        elif kind == operators.FUNCTION:
            name = term.function_name().symbol_name()
            text, uses = f"({name} {operands})", uses | ({name} - {"mod"})
        elif kind == operators.SYMBOL:
            text, uses = term.symbol_name(), frozenset([term.symbol_name()])
        elif term.is_quantifier():
            variables = term.quantifier_vars()
            text = f"({'forall' if term.is_forall() else 'exists'} {self.bindings(variables)} {operands})"
            uses -= {variable.symbol_name() for variable in variables}
        else:
            text = str(term.constant_value()).lower()
        if len(text) > limits.FORMULA_CHARACTERS:
            raise FormulaTooLarge
        self._printed[term] = text, uses
        return text, uses
