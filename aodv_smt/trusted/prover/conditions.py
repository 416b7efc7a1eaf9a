"""The verification conditions, as SMT-LIB. A condition holds if its text is unsatisfiable."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import count

from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.model.expressions import Function
from aodv_smt.trusted.model.protocol import Acyclic, Deliver, Model, Property, Send, Step
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.background import SharedPremises
from aodv_smt.trusted.prover.blocks import in_blocks
from aodv_smt.trusted.prover.deferral import deferrable, is_local_graph
from aodv_smt.trusted.prover.relations import RECEIVER, Relation, Relations, bounded_formulas
from aodv_smt.trusted.prover.segments import Segment, always_passes, handled_kinds
from aodv_smt.trusted.prover.state import NOW, Vocabulary
from aodv_smt.trusted.prover.terms import FALSE, Formula, Term
from aodv_smt.trusted.prover.translate import Context, Translator
from aodv_smt.trusted.prover.values import DEFAULT_NODE, Value, leaves


@frozen
class Batch:
    """Queries that share their premises: each is the `background`, the `premises` and one of `goals`.

    A solver keeps the background for as long as batches with the same one follow. Models are easier to find
    without one, so `plain` gives the same questions in that form. It only reads, and any thread may call it.
    """

    premises: str
    goals: tuple[str, ...]
    background: str = ""
    plain: Callable[[], "Batch"] | None = None


class Conditions:
    """If they are `general`, the conditions cover all values of the constants that meet the assumptions.

    With `observed` properties, lines that those cannot tell apart act as one; blocks.py says how. If it `defers`, a
    block may hold several assignments that a graph sees; deferral.py says how.
    """

    def __init__(
        self, model: Model, is_general: bool = False, observed: Sequence[Property] | None = None, defers: bool = False
    ) -> None:
        self.model, self.is_general, self.is_in_blocks = model, is_general, observed is not None
        self.vocabulary = Vocabulary(model)
        self.translator = Translator(self.vocabulary, is_general)
        self.relations = Relations(model, self.vocabulary, self.translator)
        self._destinations = {data.kind: data.destination for data in model.data}
        self._formulas: dict[tuple[Property, bool], Formula] = {}
        self._reads: dict[Property, frozenset[str]] = {}
        self._backgrounds: dict[tuple[Property, ...], SharedPremises] = {}
        self._built: list[Relation] = []
        self._unbuilt = self.relations.transitions()
        self.deferred: dict[Step, Relation] = {}
        if observed is not None:
            # A stamp remembers a change that is undone within a block, so even a settled lemma can see that change.
            seen = frozenset().union(*map(self.reads, observed), *map(self.leaves_of, model.stamped))
            lines = list(self._unbuilt)
            if defers and not model.stamped:
                strict = [claim for claim in observed if not is_local_graph(claim)]
                self.deferred = deferrable(model, lines, seen, frozenset().union(*map(self.reads, strict)))
            self._unbuilt = in_blocks(lines, seen, self.deferred)
        self.standstill = Relation("standstill", self.vocabulary.arbitrary, self.vocabulary.arbitrary)
        claims = (self.translator.value(assumption, Context()) for assumption in model.assumptions if is_general)
        self.assumptions = tuple(map(terms.formula, claims))

    @cached_property
    def initial(self) -> Relation:
        return self.relations.initial()

    def transitions(self) -> Iterator[Relation]:
        """Built on demand, so that solvers can start on the first while the others are being built."""
        for rank in count():
            if rank == len(self._built):
                if not (relation := next(self._unbuilt, None)):
                    return
                self._built.append(relation)
            yield self._built[rank]

    def goal(self, claim: Property) -> Formula:
        """The property after a transition; its `old` is the state before."""
        return self._formula(claim, is_goal=True)

    def premise(self, claim: Property) -> Formula:
        """The property before a transition."""
        return self._formula(claim, is_goal=False)

    def reads(self, claim: Property) -> frozenset[str]:
        """The leaves of the state that a property looks at. An order is no part of what is claimed."""
        if claim not in self._reads:
            what = claim.claim
            self._reads[claim] = self.leaves_of(what.edge) if isinstance(what, Acyclic) else self._in(self.goal(claim))
        return self._reads[claim]

    def leaves_of(self, function: Function) -> frozenset[str]:
        """The leaves of the state that a function of nodes looks at."""
        nodes = [terms.variable("Node", f"p{rank}") for rank in range(len(function.parameters))]
        context = Context(dict(zip(function.parameters, nodes, strict=True)), self.vocabulary.pre, self.vocabulary.pre)
        with bounded_formulas(function.body.span):
            value = self.translator.value(function.body, context)
            parts = [leaf.read(value, self.vocabulary.keys(leaf)) for leaf in leaves(function.body.type, "")]
        return self._in(terms.formula(" ".join(parts)))

    def _in(self, formula: Formula) -> frozenset[str]:
        """No relation writes a stamp: it moves whenever its function's value does. So that function is read too."""
        read = self.vocabulary.leaves_read(formula.uses)
        for function, stamp in zip(self.model.stamped, self.vocabulary.stamps, strict=True):
            if any(leaf.name in read for leaf in self.vocabulary.leaves_of[stamp.name]):
                read |= self.leaves_of(function) | {NOW}
        return read

    def touches(self, relation: Relation, claim: Property) -> bool:
        """If not, the condition is an instance of the property's condition for `standstill`."""
        return not relation.writes.isdisjoint(self.reads(claim))

    def relate(self, function: Function | None, *nodes: Term, is_after: bool = False) -> Term:
        """A graph or an order, before a transition or after it. Where no order is given, it relates nothing."""
        if not function:
            return FALSE
        state = self.vocabulary.post if is_after else self.vocabulary.pre
        context = Context(dict(zip(function.parameters, nodes, strict=True)), state, self.vocabulary.pre)
        with bounded_formulas(function.body.span):
            term: Term = self.translator.value(function.body, context)
        return term

    def acyclicity(self, claim: Acyclic) -> dict[str, Formula]:
        """A cycle of edges would be a cycle in the order, and a strict order has none."""
        self.vocabulary.names.next_formula()
        d, x, y, z = (self.vocabulary.names.variable("Node") for _ in range(4))

        def below(one: Term, other: Term) -> Term:
            return self.relate(claim.order, d, one, other)

        goals = {
            "edges-climb": ((d, x, y), terms.implies(self.relate(claim.edge, d, x, y), below(x, y))),
            "order-irreflexive": ((d, x), terms.negate(below(x, x))),
            "order-transitive": ((d, x, y, z), terms.implies(terms.all_of((below(x, y), below(y, z))), below(x, z))),
        }
        return {name: terms.formula(terms.quantify(True, *goal)) for name, goal in goals.items()}

    def unfinished(self, claim: Property) -> Iterator[Relation]:
        """From the start of a block to just after each deferred assignment that the graph sees."""
        for relation in self.transitions() if self.deferred else ():
            line = self.deferred.get(relation.path[-1]) if relation.path else None
            if line and self.touches(line, claim):
                yield replace(relation, name=f"mid-update/{relation.name}", after=line.after)

    def edges_climb_meanwhile(self, claim: Acyclic) -> Formula:
        """The acting node's edges after an `unfinished` block climb in the order from before it."""
        self.vocabulary.names.next_formula()
        d, y = (self.vocabulary.names.variable("Node") for _ in range(2))
        nodes = d, self.vocabulary.node, y
        climbs = terms.implies(self.relate(claim.edge, *nodes, is_after=True), self.relate(claim.order, *nodes))
        return terms.formula(terms.quantify(True, (d, y), climbs))

    def forwarding(
        self, claim: Property, order: Function | None, may_depart: bool = False
    ) -> Iterator[tuple[Relation, Term, Term]]:
        """For each line that sends data: the packet's destination, and what must hold of any RECEIVER of it.

        The hop is an edge of the graph, which climbs, or it climbs in the order by itself. If the handler took data,
        the packet has the same destination, unless that data was delivered or the packet is declared to be new.
        If a packet `may_depart`, a hop from its own destination need not climb; departures.py says why.
        """
        if not isinstance(claim.claim, Acyclic) or not claim.claim.carries_data:
            return
        node = self.vocabulary.node
        for relation in self.transitions():
            send = relation.path[-1].action if relation.sending else None
            if not relation.sending or not isinstance(send, Send) or send.kind not in self._destinations:
                continue
            self.vocabulary.names.next_formula()
            destination, facts = self.destination(send.kind, relation.sending.body), []
            is_new = always_passes(relation.path, lambda step: step.line in self.model.origins)
            delivers = always_passes(relation.path, lambda step: isinstance(step.action, Deliver))
            for kind in () if is_new else sorted(self._destinations.keys() & handled_kinds(self.model, relation.path)):
                taken, bodies = self.relations.received(relation.path[-1])
                held = self.destination(kind, bodies[kind])
                allowed = [destination, node] if delivers else [destination]
                is_allowed = terms.any_of(terms.same(other, held) for other in allowed)
                facts.append(terms.implies(terms.same(taken, str(kind)), is_allowed))
            ways = [self.relate(one, destination, node, RECEIVER) for one in (claim.claim.edge, order)]
            climbs = terms.any_of([*ways, terms.same(destination, node) if may_depart else FALSE])
            yield relation, destination, terms.implies(relation.sending.reaches, terms.all_of([*facts, climbs]))

    def destination(self, kind: int, body: Value) -> Term:
        field = self._destinations[kind]
        return DEFAULT_NODE if field is None else str(body[field])

    def all_relations(self) -> Relations:
        """The relations, once those of all transitions have been built."""
        self._built += self._unbuilt
        return self.relations

    def whole(self, segment: Segment) -> Relation:
        return self.all_relations().whole(segment)

    def batch(
        self, relation: Relation, assumed: Sequence[Property], goals: Sequence[Formula], also: Sequence[str] = ()
    ) -> Batch:
        """Do the goals follow from the relation and the assumed properties? `also` lists more symbols to declare."""
        return self._batch(relation, assumed, _negated(goals), also)

    def shared_batch(self, relation: Relation, assumed: tuple[Property, ...], goals: Sequence[Formula]) -> Batch:
        """The same questions as `batch` asks, with the assumed properties as the background."""
        if not assumed or relation is self.initial:
            return self.batch(relation, assumed, goals)
        if not (background := self._backgrounds.get(assumed)):
            premises = self._premises(self.standstill, assumed)
            background = self._backgrounds[assumed] = SharedPremises(self.vocabulary, premises)
        assertions, before, after = self.vocabulary.assertions, relation.before, relation.after
        ties, written = background.ties(before), set(background.written)
        text = assertions(relation.facts, before, after, written, ties, ties)
        # Most goals use the same definitions. But an axiom must stay with its goal, and be no premise of the others.
        definitions = assertions((), before, after, more := set(written), [one for goal in goals for one in goal.uses])
        if "(assert " not in definitions:
            text, written = text + definitions, more
        cases = [assertions(case, before, after, set(written)) for case in _negated(goals)]
        return Batch(text, tuple(cases), background.text, partial(self.batch, relation, assumed, tuple(goals)))

    def possibilities(self, state: Relation, assumed: Sequence[Property], paths: Sequence[Relation]) -> Batch:
        """Can each path be taken from a state in which the assumed properties hold? Here sat means yes."""
        return self._batch(state, assumed, [path.facts for path in paths], ())

    def _premises(self, relation: Relation, assumed: Sequence[Property]) -> list[Formula]:
        return [*self.assumptions, *relation.facts, *(self.premise(claim) for claim in assumed if claim.is_assumable)]

    def _batch(
        self, relation: Relation, assumed: Sequence[Property], cases: Sequence[Sequence[Formula]], also: Sequence[str]
    ) -> Batch:
        assertions, before, after = self.vocabulary.assertions, relation.before, relation.after
        text = assertions(self._premises(relation, assumed), before, after, written := set[str](), also)
        return Batch(text, tuple([assertions(case, before, after, set(written)) for case in cases]))

    def _formula(self, claim: Property, is_goal: bool) -> Formula:
        if (claim, is_goal) not in self._formulas:
            assert not isinstance(claim.claim, Acyclic)
            vocabulary = self.vocabulary
            context = Context(state=vocabulary.post if is_goal else vocabulary.pre, old=vocabulary.pre)
            vocabulary.names.next_formula()
            with bounded_formulas(claim.span):
                self._formulas[claim, is_goal] = terms.formula(self.translator.value(claim.claim, context))
        return self._formulas[claim, is_goal]


def _negated(goals: Sequence[Formula]) -> list[list[Formula]]:
    return [[Formula(f"(not {goal.text})", goal.uses)] for goal in goals]
