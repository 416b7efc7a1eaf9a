"""Templates as SMT-LIB. The premises of a query are instantiated by hand, so that it is nearly free of quantifiers.

To assume a lemma at only a few points loses no soundness, and the prover checks the outcome anyway. The points are the
acting node, what the goal speaks of, the message being handled, and the nodes that those lead to.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from aodv_smt.engines.inference.clauses import Clause, Clauses
from aodv_smt.engines.inference.templates import Key, Template
from aodv_smt.engines.shapes import Shapes, Slot
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Binder, Expr
from aodv_smt.trusted.model.types import NODE
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.relations import Relation
from aodv_smt.trusted.prover.segments import handled_kinds
from aodv_smt.trusted.prover.state import RECEIVED, SELF, Versions
from aodv_smt.trusted.prover.terms import Term
from aodv_smt.trusted.prover.translate import Context
from aodv_smt.trusted.prover.values import DEFAULT_NODE, leaves


@frozen
class Target:
    """What a query is about: constants to declare, what is known of them, and the points that they make relevant.

    `instance` is the template and the point that are asked about. If a claim `has_quantifiers` of its own, its points
    are not known, so the premises keep their quantifiers too.
    """

    constants: Sequence[tuple[Term, str]]
    hypothesis: Term
    nodes: Sequence[Term]
    destinations: Sequence[Term]
    messages: Sequence[tuple[int, Term]] = ()
    instance: tuple["EncodedTemplate", Sequence[Term]] | None = None
    has_quantifiers: bool = False


@frozen
class CheckedTemplate:
    """A template after the language's checker has read it. `nodes` ends with the destination, if there is one."""

    binders: tuple[Binder, ...]
    atoms: Sequence[Expr]
    nodes: Sequence[Expr] = ()


class _Terms(NamedTuple):
    in_range: Term
    atoms: list[Term]
    nodes: list[Term]


def bound_to(variables: Sequence[Term], point: Sequence[Term], body: Term) -> Term:
    bindings = " ".join(f"({variable} {term})" for variable, term in zip(variables, point, strict=True))
    return f"(let ({bindings}) {body})" if point else body


class EncodedTemplate:
    """A template with its clauses. Its range, atoms and nodes are terms over `variables`, before and after a step."""

    def __init__(
        self, rank: int, template: Template, checked: CheckedTemplate, clauses: Clauses, conditions: Conditions
    ) -> None:
        self.rank, self.template, self.clauses = rank, template, clauses
        vocabulary, translator = conditions.vocabulary, conditions.translator

        def in_state(state: Versions) -> _Terms:
            vocabulary.names.next_formula()
            self.variables, ranges, context = translator.in_range(
                checked.binders, Context({}, state, vocabulary.pre), {}
            )
            atoms, nodes = ([translator.value(e, context) for e in part] for part in (checked.atoms, checked.nodes))
            return _Terms(terms.all_of(ranges), atoms, nodes)

        def leaves_read(term: Term) -> frozenset[str]:
            return vocabulary.leaves_read(terms.formula(term).uses)

        self._before, self._after = in_state(vocabulary.pre), in_state(vocabulary.post)
        self._reads = [leaves_read(f"{self._after.in_range} {atom}") for atom in self._after.atoms]

    def reads(self, clause: Clause) -> frozenset[str]:
        return frozenset().union(*(self._reads[literal // 2] for literal in clause)) if clause else self._reads[0]

    def nodes_before(self, point: Sequence[Term]) -> list[Term]:
        return [bound_to(self.variables, point, node) for node in self._before.nodes]

    def target(self, atoms: Iterable[int]) -> Target:
        """Any one instance after a step. Each of these atoms is named %atom.N, so that a model can be read."""
        point = [f"%goal.{index}" for index in range(len(self.variables))]
        truths = {f"%atom.{index}": self._after.atoms[index] for index in atoms}
        nodes = {f"%near.{index}": node for index, node in enumerate(self._after.nodes)}
        meanings = terms.all_of([self._after.in_range, *(terms.same(*pair) for pair in (truths | nodes).items())])
        constants = list(zip(point, map(terms.sort_of, self.variables), strict=True))
        constants += [*((name, "Bool") for name in truths), *((name, "Node") for name in nodes)]
        count = len(self.template.nodes)
        return Target(
            constants,
            bound_to(self.variables, point, meanings),
            list(nodes)[:count],
            list(nodes)[count:],
            [(key, term) for key, term in zip(self.template.keys, point, strict=True) if isinstance(key, int)],
            (self, point),
            has_quantifiers=not point,
        )

    def premise(self, clauses: Sequence[Clause], labels: Sequence[str]) -> str:
        """Defines %holds.N: the clauses hold of one instance. With `labels`, each holds only if its label is true."""
        named = " ".join(f"(a!{index} {self._before.atoms[index]})" for index in atoms_of(clauses))
        texts = [clause_text(clause, "a!") for clause in clauses]
        texts = [f"(=> {label} {text})" for label, text in zip(labels, texts, strict=True)] if labels else texts
        body = f"(let ({named}) {terms.all_of(texts)})" if named else terms.all_of(texts)
        head = f"%holds.{self.rank} {terms.bindings(self.variables)} Bool"
        return f"(define-fun {head} (=> {self._before.in_range} {body}))"

    def holds_at(self, point: Sequence[Term]) -> Term:
        return terms.apply(f"%holds.{self.rank}", *point)


def atoms_of(clauses: Iterable[Clause]) -> list[int]:
    return sorted({literal // 2 for clause in clauses for literal in clause})


def clause_text(clause: Clause, prefix: str = "%atom.") -> Term:
    return terms.any_of([f"(not {prefix}{part // 2})" if part % 2 else f"{prefix}{part // 2}" for part in clause])


def instances(
    shapes: Shapes,
    everything: Sequence[EncodedTemplate],
    assumed: Collection[EncodedTemplate],
    relation: Relation,
    target: Target,
) -> Iterator[Term]:
    """The premises that the `assumed` templates give for one query."""
    picked = [
        (f"{leaf.name}^{choice.step}", leaf.sort)
        for key, choice in relation.chosen.items()
        if not isinstance(key, int) and not choice.name.startswith("%")
        for leaf in leaves(choice.type, choice.name)
        if not leaf.keys
    ]
    picks = [term for term, sort in picked if sort == "Node"]
    handled = handled_kinds(shapes.model, relation.path) if relation.path else ()
    messages = [*target.messages, *((kind, RECEIVED) for kind in handled)]
    received = [
        (one, one.nodes_before([RECEIVED])) for one in everything if one.template.keys in [[k] for k in handled]
    ]
    senders = {one.template.keys[0]: nodes[0] for one, nodes in received}
    root = [DEFAULT_NODE] if shapes.has_one_root or not shapes.stored_destinations else []
    holders = list(dict.fromkeys([SELF, *target.nodes, *list(senders.values())[:2], *root]))
    named = [nodes[-1] for one, nodes in received if one.template.destination]
    destinations = [*(target.destinations or [*picks, *named]), *root]

    def candidates(key: Key, variable: Term) -> Sequence[Term]:
        if isinstance(key, int):
            return [term for kind, term in messages if kind == key]
        if isinstance(key, str):
            return holders
        if key.type != NODE:
            goals = [(term, sort) for term, sort in target.constants if term.startswith("%goal")]
            return [term for term, sort in (*picked, *goals) if sort == terms.sort_of(variable)]
        if key.field in shapes.destinations and key.field not in shapes.next_hops:
            return destinations
        return [*holders, *target.destinations, *picks]

    # A collection with several keys has many points, so those of other nodes are used only where they tend to matter.
    is_between_nodes = not target.instance or (len(target.instance[0].template.nodes) > 1 and bool(target.messages))
    owners = [SELF, *target.nodes[:2]] if is_between_nodes else [SELF]
    tests_members = any("(exists " in fact.text or "(forall " in fact.text for fact in relation.facts)
    for encoded in assumed:
        keys = encoded.template.keys
        choices = [candidates(key, variable) for key, variable in zip(keys, encoded.variables, strict=True)]
        points = list(product(owners, *choices[1:]) if keys[2:] and keys[0] == "node" else product(*choices))
        if keys[:1] == ["node"] and all(isinstance(key, Slot) and key.type == NODE for key in keys[1:]):
            points += [(SELF, *picks[at : at + len(keys) - 1]) for at in range(len(picks) - len(keys) + 2)]
        if keys == ["node"]:
            points += [(destination,) for destination in target.destinations]
        if target.instance and target.instance[0] is encoded:
            points.append(tuple(target.instance[1]))
        yield from map(encoded.holds_at, dict.fromkeys(points))
        if target.has_quantifiers:
            yield terms.quantify(True, encoded.variables, encoded.holds_at(encoded.variables))
        elif tests_members and keys[:1] == ["node"]:  # a guard such as `s != {}` speaks of a member that has no name
            yield terms.quantify(True, encoded.variables[1:], encoded.holds_at([SELF, *encoded.variables[1:]]))
