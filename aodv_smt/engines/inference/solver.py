"""Z3 as an incremental solver, in nested scopes: a transition, then a target and its premises, then single queries."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from aodv_smt.engines.inference.clauses import Clause
from aodv_smt.engines.inference.encoding import EncodedTemplate, Target, instances
from aodv_smt.engines.shapes import Shapes
from aodv_smt.trusted.model.protocol import Property
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.backends import END, UNBOUNDED_SORTS
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.relations import Relation
from aodv_smt.trusted.prover.session import Session
from aodv_smt.trusted.prover.terms import Term

_SECONDS = 20
# Without model-based instantiation, Z3 answers "unknown" at once and keeps the model that it has so far.
_SETTINGS = "produce-unsat-cores true", "auto_config false", "smt.mbqi false", "smt.arith.solver 2"


class GaveUp(Exception):
    """The solver gave neither a proof nor a model."""


class CandidateClause(NamedTuple):
    """One clause that may become part of a lemma."""

    owner: EncodedTemplate
    clause: Clause


class IncrementalSolver:
    """The `assumed` goals are premises of every query. `on_query` is given the number of queries so far."""

    def __init__(
        self,
        session: Session,
        conditions: Conditions,
        shapes: Shapes,
        templates: Sequence[EncodedTemplate],
        assumed: Sequence[Property],
        on_query: Callable[[int], None],
    ) -> None:
        self.conditions, self.templates = conditions, templates
        self._session, self._shapes, self._assumed, self._on_query = session, shapes, assumed, on_query
        self._unsent = [*(f"(set-option :{setting})\n" for setting in _SETTINGS), UNBOUNDED_SORTS]
        self._relation, self._written = conditions.standstill, set[str]()
        self._labels: dict[CandidateClause, str] = {}
        self._queries = 0
        self._send(f"; {' '.join(conditions.vocabulary.arbitrary.values())}")  # declared once, outside every scope

    def candidates(self) -> list[CandidateClause]:
        """All that no sample and no counterexample has ruled out yet."""
        return [CandidateClause(owner, clause) for owner in self.templates for clause in owner.clauses.current]

    @contextmanager
    def _scope(self) -> Iterator[None]:
        written = set(self._written)
        self._unsent.append("(push 1)\n")
        try:
            yield
        finally:
            self._unsent.append("(pop 1)\n")
            self._written = written

    def _send(self, command: str) -> None:
        """Send the command, after the definitions that it needs."""
        vocabulary, relation = self.conditions.vocabulary, self._relation
        known = [symbol for symbol in terms.formula(command).uses if symbol in vocabulary.definitions or "@" in symbol]
        lines = vocabulary.script(known, relation.before, relation.after, self._written)
        self._unsent += [f"{line}\n" for line in (*lines, command)]

    @contextmanager
    def at(self, relation: Relation) -> Iterator[None]:
        self._relation, conditions = relation, self.conditions
        premises = [] if relation is conditions.initial else [conditions.premise(goal) for goal in self._assumed]
        with self._scope():
            self._send(f"(assert {terms.all_of(fact.text for fact in (*relation.facts, *premises))})")
            yield

    @contextmanager
    def about(self, target: Target, premises: Iterable[CandidateClause], labelled: bool = False) -> Iterator[None]:
        """If they are `labelled`, the premises count only in a call of `core` that names them.

        No state comes before the initial one, so nothing is assumed there.
        """
        by_owner: dict[EncodedTemplate, list[CandidateClause]] = {}
        for candidate in premises:
            by_owner.setdefault(candidate.owner, []).append(candidate)
        assumed = {} if self._relation is self.conditions.initial else by_owner
        with self._scope():
            self._unsent += [f"(declare-const {name} {sort})\n" for name, sort in target.constants]
            for owner, own in by_owner.items():
                labels = [self._labels.setdefault(one, f"%use.{len(self._labels)}") for one in own if labelled]
                self._unsent += [f"(declare-const {label} Bool)\n" for label in labels]
                if owner in assumed:
                    self._send(owner.premise([candidate.clause for candidate in own], labels))
            facts = instances(self._shapes, self.templates, assumed, self._relation, target)
            self._send(f"(assert {terms.all_of([target.hypothesis, *facts])})")
            yield

    @contextmanager
    def denying(self, claim: Term) -> Iterator[None]:
        with self._scope():
            self._send(f"(assert {terms.negate(claim)})")
            yield

    def counterexample(self, claim: Term, count: int = 0) -> tuple[bool, ...] | None:
        """The values of the first `count` atoms in a model in which the claim is false; None if the claim follows."""
        names = " ".join(f"%atom.{index}" for index in range(count))
        with self.denying(claim):
            answer, rest = self._ask("(check-sat)\n" + (f"(get-value ({names}))\n" if count else ""))
        values = tuple(value == "true" for value in re.findall(r"\(%atom\.\d+ (true|false)\)", rest))
        if answer != "unsat" and len(values) != count:
            raise GaveUp
        return None if answer == "unsat" else values

    def core(self, premises: Sequence[CandidateClause]) -> list[CandidateClause] | None:
        """Some of these labelled premises that contradict what is being denied; None if all of them do not."""
        labels = [self._labels[premise] for premise in premises]
        answer, rest = self._ask(f"(check-sat-assuming ({' '.join(labels)}))\n(get-unsat-core)\n")
        used = set(re.findall(r"%use\.\d+", rest))
        return [premise for premise in premises if self._labels[premise] in used] if answer == "unsat" else None

    def _ask(self, question: str) -> tuple[str, str]:
        script, self._unsent = "".join([*self._unsent, question, END]), []
        self._queries += 1
        self._on_query(self._queries)
        answer, _, rest = "".join(self._session.ask(script, _SECONDS)).partition("\n")
        if answer not in ("sat", "unsat", "unknown"):
            raise GaveUp(answer)
        return answer, rest
