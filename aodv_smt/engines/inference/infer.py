"""Guess a file of lemmas, with an order for each graph. Nothing is proved until the prover has checked that file."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from aodv_smt.engines.inference import channels, fixpoint, ranking, routes, writing
from aodv_smt.engines.inference.atoms import AtomFactory, TemplateBounds, flag
from aodv_smt.engines.inference.clauses import Clause, Clauses
from aodv_smt.engines.inference.encoding import CheckedTemplate, EncodedTemplate
from aodv_smt.engines.inference.goals import Graph, Requirement, is_met, preserving
from aodv_smt.engines.inference.ranking import Component
from aodv_smt.engines.inference.samples import SampledStates, Samples
from aodv_smt.engines.inference.solver import CandidateClause, GaveUp, IncrementalSolver
from aodv_smt.engines.inference.templates import Template
from aodv_smt.engines.shapes import Shapes
from aodv_smt.errors import Source
from aodv_smt.frozen import field, frozen
from aodv_smt.support.progress import Progress
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.language.renaming import unused_name
from aodv_smt.trusted.model.expressions import Expr, Operation, Quantifier
from aodv_smt.trusted.model.protocol import LEMMA_ROLES, Acyclic, Model, Property
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.session import Session

ORDER_ALONE = TemplateBounds("an order for the lemmas that were given", 0, relations=True)
PLAIN = TemplateBounds("clauses of 3 literals", 3)
DEADLINES = TemplateBounds("3 literals, with deadlines", 3, deadlines=True)
BOUNDS = (
    ORDER_ALONE,
    DEADLINES,
    PLAIN,
    TemplateBounds("3 literals, with sets of nodes and the destination's own state", 3, relations=True),
    TemplateBounds("the same, for several assignments at once", 3, relations=True, defers=True),
    TemplateBounds("3 literals, with offsets and parity", 3, offsets=True),
    TemplateBounds("3 literals, with the order of delivery", 3, delivery=True),
    TemplateBounds("3 literals, with the age of each entry", 3, stamps=True),
    TemplateBounds("3 literals, with offsets and the age of each entry", 3, offsets=True, stamps=True),
    TemplateBounds("3 literals, with the messages under way", 3, relations=True, channels=True),
    TemplateBounds("the same, with a reply in one step", 3, relations=True, channels=True, defers=True),
    TemplateBounds("4 literals", 4),
    TemplateBounds("4 literals, with offsets and the age of each entry", 4, offsets=True, stamps=True),
)


def bounds_for(model: Model, goals: Sequence[Property]) -> list[TemplateBounds]:
    """The bounds that are worth trying, with the cheapest and likeliest first."""
    has_graph = any(isinstance(goal.claim, Acyclic) for goal in goals)
    has_lemmas = any(lemma.role in LEMMA_ROLES and not lemma.span.source.is_ours for lemma in model.properties)
    is_useful = {ORDER_ALONE: has_graph and has_lemmas, DEADLINES: bool(model.timing)}
    useful = [bounds for bounds in BOUNDS if is_useful.get(bounds, True)]
    if channels.awaits_answers(model):
        useful.sort(key=lambda bounds: bounds.offsets or bounds.delivery or bounds.stamps or bounds.literals > 3)
    return useful


@frozen
class Guess:
    """Each lemma is the lines of an invariant after its keyword. `definitions` has the orders, and what lemmas call.

    `orders` has, for each goal that has one, the name of its order and a phrase for it; a given order has no phrase.
    """

    lemmas: tuple[list[str], ...]
    definitions: tuple[str, ...]
    orders: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def text(self, keyword: str) -> str:
        return "\n\n".join([*(f"{keyword} " + "\n".join(lines) for lines in self.lemmas), *self.definitions]) + "\n"


@frozen
class Problem:
    """What all attempts on one specification share.

    `hinted` names the goals whose given order is a strict one. `checkpoint` is called often, and may raise to stop.
    """

    specification: Specification
    goals: Sequence[Property]
    hinted: Sequence[str]
    checkpoint: Callable[[], None]
    states: SampledStates = field(default_factory=dict)


class InferenceAttempt:
    """Inference within one set of template bounds. The lemmas that the user gave are candidates too.

    The atoms are written as conjectures, so that the language's own checker gives them meaning.
    """

    def __init__(self, problem: Problem, bounds: TemplateBounds) -> None:
        specification, goals, self._checkpoint = problem.specification, problem.goals, problem.checkpoint
        self._bounds, self._names = bounds, set(specification.names)
        self._shapes = Shapes(specification.model, goals)
        graphs = {goal.name: goal.claim.edge for goal in goals if isinstance(goal.claim, Acyclic)}
        factory = AtomFactory(self._shapes, bounds, list(dict.fromkeys(edge.name for edge in graphs.values())))
        self._stamped = dict(self._stamps(factory)) if bounds.stamps else {}
        every = (*routes.templates(factory), *channels.templates(factory)) if bounds.literals else ()
        templates = [template for template in every if template.groups]
        self._components = {name: ranking.components(factory, edge) for name, edge in graphs.items()}
        claims = [*map(_claim, templates), *(_moves(graphs[name].name, self._components[name]) for name in graphs)]
        model, quantifiers = self._check(specification, goals, claims)

        self._goals = [claim for claim in model.properties if claim.name in {goal.name for goal in goals}]
        given = [claim for claim in model.properties if claim.role in LEMMA_ROLES and claim not in self._goals]
        # The prover's blocks end at each line that a goal can see, or a lemma of the user's that is not settled.
        seen = [lemma for lemma in given if not lemma.span.source.is_ours]
        seen = [lemma for lemma in seen if not lemma.is_settled or lemma.is_two_state]
        self._conditions = Conditions(model, observed=[*self._goals, *seen], defers=bounds.defers)
        if bounds.defers and not self._conditions.deferred:
            raise GaveUp
        edges = [goal.claim.edge for goal in self._goals if isinstance(goal.claim, Acyclic)]
        samples = Samples(model, edges, self._shapes, problem.states, self._checkpoint)
        pairs = [_as_template(lemma) for lemma in given if lemma.is_assumable]
        pairs += [(template, _split(quantifiers.pop(0), len(template.atoms))) for template in templates]
        self._pairs, self._samples = pairs, samples
        self.graphs = [
            Graph(goal, _split(quantifiers[list(graphs).index(goal.name)], None), self._conditions, samples)
            for goal in self._goals
            if goal.name in graphs
        ]
        for graph in self.graphs:
            graph.hint = graph.hint if graph.goal.name in problem.hinted else None

    def run(self, session: Session, progress: Progress) -> Guess | None:
        """None if no lemmas within the bounds imply the goals."""
        if any(graph.order is None and not graph.hint for graph in self.graphs):
            return None  # the samples rule out every order, so the clauses need not be worked out
        assumed = [goal for goal in self._goals if goal.is_assumable]
        solver = self._solver(session, assumed, progress, f"Inferring lemmas ({self._bounds.description})")
        others = [goal for goal in self._goals if isinstance(goal.claim, Expr)]
        steps = [requirement for goal in others for requirement in preserving(goal, self._conditions)]

        def requirements() -> list[Requirement] | None:
            if all(graph.find_order(solver) for graph in self.graphs) and all(is_met(solver, one) for one in steps):
                return [*(requirement for graph in self.graphs for requirement in graph.requirements()), *steps]
            return None

        chosen = fixpoint.inductive_clauses(solver, requirements)
        return None if chosen is None else self._guess(chosen)

    @property
    def ends_in_a_tie(self) -> bool:
        """Whether the order failed at an edge whose ends have the same numbers. Their ages may then tell them apart."""
        return any(graph.order is None and graph.has_tie for graph in self.graphs)

    def strongest(self, session: Session, progress: Progress) -> Guess:
        """The strongest inductive invariant within the bounds, and for each graph an order that fits the samples."""
        solver = self._solver(session, [], progress, "Finding what is true so far")
        while fixpoint.sweep(solver):
            pass
        return self._guess(solver.candidates())

    def _encoded(self) -> Iterator[EncodedTemplate]:
        if self._bounds.channels:
            self._samples.add_rare()
        for rank, (template, checked) in enumerate(self._pairs):
            rows = self._samples.rows(checked.binders, checked.atoms)
            if template.binders or rows == [(True,)]:
                clauses = Clauses(template, self._bounds.literals or 1, rows, self._checkpoint)
                yield EncodedTemplate(rank, template, checked, clauses, self._conditions)

    def _solver(self, session: Session, assumed: list[Property], progress: Progress, phase: str) -> IncrementalSolver:
        def on_query(count: int) -> None:
            self._checkpoint()
            progress(phase, count, None)

        return IncrementalSolver(session, self._conditions, self._shapes, list(self._encoded()), assumed, on_query)

    def _check(
        self, specification: Specification, goals: Sequence[Property], claims: Sequence[str]
    ) -> tuple[Model, list[Quantifier]]:
        names = [self._name(f"atoms_{rank}") for rank in range(len(claims))]
        conjectures = (f"conjecture {name}: {claim}" for name, claim in zip(names, claims, strict=True))
        atoms = Source("the atoms", "\n".join([*self._stamped.values(), *conjectures]), is_ours=True)
        model = specification.with_inferred(atoms, [goal.name for goal in goals]).model
        checked = {claim.name: claim.claim for claim in model.properties}
        quantifiers = [claim for name in names if isinstance(claim := checked.get(name), Quantifier)]
        if len(quantifiers) < len(claims):
            raise GaveUp
        return model, quantifiers

    def _guess(self, chosen: Sequence[CandidateClause]) -> Guess:
        clauses: dict[Template, list[Clause]] = {}
        for owner, clause in chosen:
            if owner.template.binders:
                clauses.setdefault(owner.template, []).append(clause)
        lemmas = tuple(writing.lemma(self._name(template.name), template, own) for template, own in clauses.items())
        orders, named = [], {}
        for graph in self.graphs:
            if graph.hint:
                named[graph.goal.name] = graph.hint.name, ""
            elif graph.order is not None:
                name, body = self._name("climbs"), ranking.text_of(graph.order, self._components[graph.goal.name])
                named[graph.goal.name] = name, ranking.in_words(graph.order, self._components[graph.goal.name])
                head, use = f"def {name}(d: node, x: node, y: node): bool =", f"order {graph.goal.name} by {name}"
                orders.append("\n".join([head, *(f"    {line}" for line in body), use]))
        written = "\n".join([*orders, *(line for lemma in lemmas for line in lemma)])
        stamped = (text for name, text in self._stamped.items() if f"{name}(" in written)
        return Guess(lemmas, (*stamped, *orders), named)

    def _stamps(self, factory: AtomFactory) -> Iterator[tuple[str, str]]:
        """For each kind of table entry, the name and the definition of a function that gives all of it."""
        for item in factory.tables:
            view = factory.entry(item, "x", "d")
            if parts := [*((text, "nat") for text, _ in view.numbers), *((atom.text, "bool") for atom in view.flags)]:
                name = factory.stamps[item] = self._name(f"entry_in_{item.name}")
                values, types = (", ".join(column) for column in zip(*parts, strict=True))
                yield name, f"def {name}(x: node, d: node): {f'({types})' if parts[1:] else types} = ({values})"

    def _name(self, wanted: str) -> str:
        name = unused_name(wanted, self._names)
        self._names.add(name)
        return name


def _as_template(lemma: Property) -> tuple[Template, CheckedTemplate]:
    """A given lemma is a template without binders, whose only atom is the lemma."""
    assert isinstance(lemma.claim, Expr)
    template = Template(lemma.name, lemma.summary, [], [], None, [])
    template.add([flag(lemma.name)])
    return template, CheckedTemplate((), [lemma.claim])


def _claim(template: Template) -> str:
    """The atoms, and then each of the template's nodes as one side of an equation."""
    nodes = [*template.nodes, *([template.destination] if template.destination else [])]
    parts = (f"({text})" for text in (*(atom.text for atom in template.atoms), *(f"{node} = {node}" for node in nodes)))
    return f"forall {', '.join(template.binders)}: true and {' and '.join(parts)}"


def _moves(edge: str, parts: Sequence[Component]) -> str:
    moves = (f" and ({part.moves(direction)})" for part in parts for direction in (1, -1))
    return f"forall d: node, x: node, y: node: true and {edge}(d, x, y){''.join(moves)}"


def _split(claim: Quantifier, atoms: int | None) -> CheckedTemplate:
    """Undo `_claim`, given the number of atoms; or `_moves`."""
    assert isinstance(claim.body, Operation)
    parts = claim.body.operands[1:]
    equations = parts[atoms:] if atoms is not None else ()
    return CheckedTemplate(
        claim.binders, parts[:atoms], [one.operands[0] for one in equations if isinstance(one, Operation)]
    )
