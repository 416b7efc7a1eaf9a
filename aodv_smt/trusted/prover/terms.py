"""Build SMT-LIB terms. A term is its own text, and the solver checks its sorts."""

import re
from collections.abc import Iterable, Sequence

from aodv_smt.frozen import frozen
from aodv_smt.support import limits

Term = str
TRUE, FALSE = "true", "false"

# A bound variable is named for its sort, as in n!3. Every symbol that needs a declaration has one of the marks.
_SORT_OF = {"n": "Node", "m": "Msg", "i": "Int", "b": "Bool"}
_VARIABLE = re.compile(r"(?<=[ (])[nmib]!\w+")
_BINDING = re.compile(r"\(([nmib]!\w+) (?:Node|Msg|Int|Bool)\)")


class FormulaTooLarge(Exception):
    pass


@frozen
class Formula:
    """SMT-LIB text, and the symbols that must be declared or defined before it."""

    text: str
    uses: tuple[str, ...]


def formula(term: Term) -> Formula:
    words = dict.fromkeys(term.replace("(", " ").replace(")", " ").split())
    return Formula(term, tuple([word for word in words if "@" in word or "^" in word or "%" in word]))


def apply(name: str, *arguments: Term) -> Term:
    term = f"({name} {' '.join(arguments)})" if arguments else name
    if len(term) > limits.FORMULA_CHARACTERS:
        raise FormulaTooLarge
    return term


def all_of(parts: Iterable[Term]) -> Term:
    kept = [part for part in parts if part != TRUE]
    return FALSE if FALSE in kept else apply("and", *kept) if kept[1:] else kept[0] if kept else TRUE


def any_of(parts: Iterable[Term]) -> Term:
    kept = [part for part in parts if part != FALSE]
    return TRUE if TRUE in kept else apply("or", *kept) if kept[1:] else kept[0] if kept else FALSE


def negate(term: Term) -> Term:
    return FALSE if term == TRUE else TRUE if term == FALSE else f"(not {term})"


def implies(premise: Term, conclusion: Term) -> Term:
    if premise == FALSE:
        return TRUE
    return conclusion if TRUE in (premise, conclusion) else apply("=>", premise, conclusion)


def ite(condition: Term, then: Term, otherwise: Term) -> Term:
    if then == otherwise or condition == TRUE:
        return then
    if condition == FALSE:
        return otherwise
    return all_of((condition, then)) if otherwise == FALSE else apply("ite", condition, then, otherwise)


def same(left: Term, right: Term) -> Term:
    return TRUE if left == right else apply("=", left, right)


def variable(sort: str, suffix: object) -> Term:
    return f"{sort[0].lower()}!{suffix}"


def sort_of(bound: Term) -> str:
    return _SORT_OF[bound[0]]


def bindings(variables: Sequence[Term]) -> str:
    return f"({' '.join([f'({name} {sort_of(name)})' for name in variables])})"


def quantify(universal: bool, variables: Sequence[Term], body: Term) -> Term:
    if body in (TRUE, FALSE) or not variables:
        return body
    return apply("forall" if universal else "exists", bindings(variables), body)


def free_variables(term: Term) -> list[Term]:
    """No variable is both bound and free in one term, since each quantifier takes names that are not in use."""
    bound = set(_BINDING.findall(term))
    return [name for name in dict.fromkeys(_VARIABLE.findall(f" {term}")) if name not in bound]


class Names:
    """Hands out variables. No two in one formula share a name, so none is ever captured."""

    def __init__(self) -> None:
        self._count = 0

    def variable(self, sort: str) -> Term:
        self._count += 1
        return variable(sort, self._count)

    def next_formula(self) -> None:
        """Reuse the names, so that no text depends on what was built before. No binder may be open."""
        self._count = 0
