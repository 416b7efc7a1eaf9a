"""The verification conditions, as SMT-LIB. A condition holds if its text is unsatisfiable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from aodv_smt.model.expressions import Function
from aodv_smt.model.protocol import Acyclic, Model, Property
from aodv_smt.prover.relations import Relation, Relations, bounded_formulas
from aodv_smt.prover.state import Vocabulary
from aodv_smt.prover.terms import Formula, Term
from aodv_smt.prover.translate import Context, Translator

UNBOUNDED_SORTS = "(declare-sort Node 0)\n(declare-sort Msg 0)\n"


def finite_sorts(nodes: int, messages: int) -> str:
    """The sorts as enumerations N0, N1, ... and M0, M1, ... A model over these is a model; nothing else follows."""
    return "".join(
        f"(declare-datatype {sort} ({' '.join(f'({sort[0]}{rank})' for rank in range(size))}))\n"
        for sort, size in (("Node", nodes), ("Msg", messages))
    )


@dataclass(frozen=True, slots=True)
class Batch:
    """Queries that share their premises: each is `premises` followed by one of `goals`."""

    premises: str
    goals: tuple[str, ...]


class Conditions:
    def __init__(self, model: Model) -> None:
        self.vocabulary = Vocabulary(model)
        self._translator = Translator(self.vocabulary)
        self._relations = Relations(model, self.vocabulary)
        self._built: list[Relation] = []
        self._unbuilt = self._relations.transitions()
        self._formulas: dict[tuple[Property, bool], Formula] = {}
        self.standstill = Relation("standstill", self.vocabulary.arbitrary, self.vocabulary.arbitrary)

    @cached_property
    def initial(self) -> Relation:
        return self._relations.initial()

    def transitions(self) -> Iterator[Relation]:
        """Built on demand, so that solvers can start on the first while the others are being built."""
        yield from tuple(self._built)
        for relation in self._unbuilt:
            self._built.append(relation)
            yield relation

    def goal(self, claim: Property) -> Formula:
        """The property after a transition; its `old` is the state before."""
        return self._formula(claim, is_goal=True)

    def touches(self, relation: Relation, claim: Property) -> bool:
        """If not, the condition is an instance of the property's condition for `standstill`."""
        post = self.vocabulary.post
        return any(post[leaf] in self.goal(claim).uses for leaf in relation.writes)

    def acyclicity(self, claim: Acyclic) -> dict[str, Formula]:
        """A cycle of edges would be a cycle in the order, and a strict order has none."""
        terms, context = self.vocabulary.terms, Context(state=self.vocabulary.pre)
        terms.next_formula()
        d, x, y, z = (terms.variable("Node") for _ in range(4))

        def relate(function: Function, *nodes: Term) -> Term:
            bound = dict(zip(function.parameters, (d, *nodes), strict=True))
            return self._translator.value(function.body, context.bind(bound))

        with bounded_formulas(claim.order.body.span):
            chain = terms.all_of((relate(claim.order, x, y), relate(claim.order, y, z)))
            goals = {
                "edges-climb": ((d, x, y), terms.implies(relate(claim.edge, x, y), relate(claim.order, x, y))),
                "order-irreflexive": ((d, x), terms.negate(relate(claim.order, x, x))),
                "order-transitive": ((d, x, y, z), terms.implies(chain, relate(claim.order, x, z))),
            }
            return {name: terms.formula(terms.quantify(True, *goal)) for name, goal in goals.items()}

    def batch(
        self, relation: Relation, assumed: Sequence[Property], goals: Sequence[Formula], also: Sequence[str] = ()
    ) -> Batch:
        """Do the goals follow from the relation and the assumed properties? `also` lists more symbols to declare."""
        return self._batch(relation, assumed, [[Formula(f"(not {goal.text})", goal.uses)] for goal in goals], also)

    def possibilities(self, state: Relation, assumed: Sequence[Property], paths: Sequence[Relation]) -> Batch:
        """Can each path be taken from a state in which the assumed properties hold? Here sat means yes."""
        return self._batch(state, assumed, [path.facts for path in paths], ())

    def _batch(
        self, relation: Relation, assumed: Sequence[Property], cases: Sequence[Sequence[Formula]], also: Sequence[str]
    ) -> Batch:
        def assertions(formulas: Sequence[Formula], written: set[str], first: Sequence[str] = ()) -> str:
            needed = [*first, *(symbol for formula in formulas for symbol in formula.uses)]
            lines = self.vocabulary.script(needed, relation.before, relation.after, written)
            return "".join(f"{line}\n" for line in (*lines, *(f"(assert {formula.text})" for formula in formulas)))

        shared: set[str] = set()
        invariants = (self._formula(claim, is_goal=False) for claim in assumed if claim.is_assumable)
        premises = assertions([*relation.facts, *invariants], shared, also)
        return Batch(premises, tuple(assertions(case, set(shared)) for case in cases))

    def _formula(self, claim: Property, is_goal: bool) -> Formula:
        if (claim, is_goal) not in self._formulas:
            assert not isinstance(claim.claim, Acyclic)
            vocabulary = self.vocabulary
            context = Context(state=vocabulary.post if is_goal else vocabulary.pre, old=vocabulary.pre)
            vocabulary.terms.next_formula()
            with bounded_formulas(claim.span):
                self._formulas[claim, is_goal] = vocabulary.terms.formula(self._translator.value(claim.claim, context))
        return self._formulas[claim, is_goal]
