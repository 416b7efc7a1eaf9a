"""What the inferred lemmas must imply: that some order fits each graph, and that every other goal is preserved."""

from collections.abc import Iterator, Sequence

from aodv_smt.engines.inference import ranking
from aodv_smt.engines.inference.encoding import CheckedTemplate, Target, bound_to
from aodv_smt.engines.inference.ranking import Comparison, Order
from aodv_smt.engines.inference.samples import Samples
from aodv_smt.engines.inference.solver import IncrementalSolver
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Expr, OverSent, Quantifier
from aodv_smt.trusted.model.protocol import Acyclic, Property
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.relations import RECEIVER, Relation
from aodv_smt.trusted.prover.state import SELF
from aodv_smt.trusted.prover.terms import FALSE, Term
from aodv_smt.trusted.prover.translate import Context

_D, _X, _Y = (f"%goal.{rank}" for rank in range(3))


@frozen
class Requirement:
    relation: Relation
    target: Target
    claim: Term


class Graph:
    """The order for one graph: the `hint` that was given for as long as that will do, or else a lexicographic one.

    The atoms of `moves` say that there is an edge from x to y, and then of each component that it rises, and that it
    falls. `order` is None once no lexicographic order fits.
    """

    def __init__(self, goal: Property, moves: CheckedTemplate, conditions: Conditions, samples: Samples) -> None:
        assert isinstance(goal.claim, Acyclic)
        self.goal, self._conditions, self._binders, self._atoms = goal, conditions, moves.binders, moves.atoms[1:]
        self._edges = [_comparison(row) for row in samples.rows(moves.binders, self._atoms, moves.atoms[0])]
        self.order: Order | None = ranking.fit(self._edges, len(self._atoms) // 2)
        hint = goal.claim.order
        self.hint = hint if hint and samples.edges_follow(goal.claim.edge, hint) else None
        conditions.vocabulary.names.next_formula()
        self._hops = [(conditions.standstill, _D, _X, conditions.relate(goal.claim.edge, _D, _X, _Y))]
        for relation in conditions.unfinished(goal):
            self._hops.append((relation, _D, SELF, conditions.relate(goal.claim.edge, _D, SELF, _Y, is_after=True)))
        for relation, destination, is_edge in conditions.forwarding(goal, None):
            self._hops.append((relation, destination, SELF, f"(let (({RECEIVER} {_Y})) (not {is_edge}))"))

    @property
    def has_tie(self) -> bool:
        return not all(map(any, self._edges))

    def find_order(self, solver: IncrementalSolver) -> bool:
        """Fit an order to the edges seen so far, until the candidates allow no edge that goes against it."""
        if self.hint and all(is_met(solver, requirement) for requirement in self.requirements()):
            return True
        self.hint, known = None, -1
        while self.order is not None and known < len(self._edges):
            known = len(self._edges)
            for requirement in self.requirements():
                with solver.at(requirement.relation), solver.about(requirement.target, solver.candidates()):
                    while self.order is not None:
                        if (row := solver.counterexample(self._follows_order(), len(self._atoms))) is None:
                            break
                        self._edges.append(_comparison(row))
                        self.order = ranking.fit(self._edges, len(self._atoms) // 2)
        return self.order is not None

    def requirements(self) -> Iterator[Requirement]:
        conditions, pre = self._conditions, self._conditions.vocabulary.pre
        for relation, destination, node, hypothesis in self._hops:
            point = destination, node, _Y
            context = Context({binder.var: term for binder, term in zip(self._binders, point, strict=True)}, pre, pre)
            conditions.vocabulary.names.next_formula()
            atoms = () if self.hint else self._atoms
            truths = {f"%atom.{rank}": conditions.translator.value(atom, context) for rank, atom in enumerate(atoms)}
            constants = [*((constant, "Node") for constant in (_D, _X, _Y)), *((name, "Bool") for name in truths)]
            meanings = [terms.same(*pair) for pair in truths.items()]
            target = Target(constants, terms.all_of([hypothesis, *meanings]), [node, _Y], [destination])
            claim = conditions.relate(self.hint, *point) if self.hint else self._follows_order()
            yield Requirement(relation, target, claim)

    def _follows_order(self) -> Term:
        claim = FALSE
        for index, direction in reversed(self.order or ()):
            along, against = (f"%atom.{2 * index + (sign < 0)}" for sign in (direction, -direction))
            claim = terms.any_of([along, terms.all_of([terms.negate(against), claim])])
        return claim


def _comparison(row: Sequence[bool]) -> Comparison:
    return tuple(up - down for up, down in zip(row[::2], row[1::2], strict=True))


def preserving(goal: Property, conditions: Conditions) -> Iterator[Requirement]:
    """That each transition keeps a goal true. The variables of its outer `forall` become the points of interest."""
    claim, vocabulary = goal.claim, conditions.vocabulary
    assert isinstance(claim, Expr)
    binders: Sequence[object] = ()
    vocabulary.names.next_formula()
    context, variables, ranges = Context({}, vocabulary.post, vocabulary.pre), list[Term](), list[Term]()
    if isinstance(claim, Quantifier) and claim.universal:
        variables, ranges, context = conditions.translator.in_range(claim.binders, context, {})
        binders, claim = claim.binders, claim.body
    point = [f"%goal.{rank}" for rank in range(len(variables))]
    body = bound_to(variables, point, terms.implies(terms.all_of(ranges), conditions.translator.value(claim, context)))
    constants = list(zip(point, map(terms.sort_of, variables), strict=True))
    nodes, messages = ([term for term, sort in constants if sort == wanted] for wanted in ("Node", "Msg"))
    kinds = [binder.kind for binder in binders if isinstance(binder, OverSent)]
    target = Target(constants, terms.TRUE, nodes, nodes, list(zip(kinds, messages, strict=True)))
    starts = [conditions.initial] if goal.is_assumable else []
    touching = [transition for transition in conditions.transitions() if conditions.touches(transition, goal)]
    for relation in (*starts, conditions.standstill, *touching):
        yield Requirement(relation, target, body)


def is_met(solver: IncrementalSolver, requirement: Requirement) -> bool:
    with solver.at(requirement.relation), solver.about(requirement.target, solver.candidates()):
        return solver.counterexample(requirement.claim) is None
