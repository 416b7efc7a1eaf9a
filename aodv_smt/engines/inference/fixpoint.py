"""Find clauses that are inductive together and imply the goals.

This is the Houdini method, made lazy. Only the clauses that the goals rest on are checked, with those that these rest
on in turn. A counterexample to induction weakens the candidates, and the choice starts again from the goals. Whatever
was shown from candidates that have survived is not asked again.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import ExitStack

from aodv_smt.engines.inference.clauses import Clause
from aodv_smt.engines.inference.encoding import EncodedTemplate, Target, atoms_of, clause_text
from aodv_smt.engines.inference.goals import Requirement
from aodv_smt.engines.inference.solver import CandidateClause, GaveUp, IncrementalSolver
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.relations import Relation

_RESTARTS_PER_SWEEP = 6  # if so many choices fail in a row, weakening all candidates at once is cheaper
_TEMPLATES_PER_RESTART = 2  # a sweep over many templates costs more, so it waits for more restarts


def _relations(solver: IncrementalSolver) -> list[Relation]:
    return [solver.conditions.initial, *(relation for relation in solver.conditions.transitions() if relation.writes)]


def _can_break(solver: IncrementalSolver, relation: Relation, candidate: CandidateClause) -> bool:
    owner, clause = candidate
    return relation is solver.conditions.initial or not relation.writes.isdisjoint(owner.reads(clause))


def _all_hold(clauses: Iterable[Clause]) -> str:
    return terms.all_of(map(clause_text, clauses))


def _weaken(solver: IncrementalSolver, owner: EncodedTemplate) -> bool:
    """Weaken one template's clauses until the solver's transition preserves them. Return whether they changed."""
    clauses, first = owner.clauses, owner.clauses.current
    count = len(owner.template.atoms) if owner.variables else 0  # a given lemma is one atom, with quantifiers in it
    # A counterexample under the older, stronger clauses is also one under the weakened clauses.
    with solver.about(owner.target(range(count or 1)), solver.candidates()):
        while (row := solver.counterexample(_all_hold(clauses.current), count)) is not None:
            before = clauses.current
            clauses.weaken([row or (False,)])
            if before == clauses.current:
                raise GaveUp
    return clauses.current != first


def _is_kept(solver: IncrementalSolver, owner: EncodedTemplate, premises: Iterable[CandidateClause]) -> bool:
    clauses = owner.clauses.current
    with solver.about(owner.target(atoms_of(clauses)), premises):
        return solver.counterexample(_all_hold(clauses)) is None


def _keeps_itself(solver: IncrementalSolver, owner: EncodedTemplate) -> bool:
    """Most transitions preserve a template's clauses without help from the others, which is far quicker to show."""
    return _is_kept(solver, owner, [CandidateClause(owner, clause) for clause in owner.clauses.current])


def sweep(solver: IncrementalSolver) -> bool:
    """Weaken every template at every transition, once. If nothing changes, all the candidates are inductive."""
    has_changed, covered = False, set[tuple[Relation, EncodedTemplate]]()
    for relation in _relations(solver):
        due = dict.fromkeys(one.owner for one in solver.candidates() if _can_break(solver, relation, one))
        if general := relation.general:
            with solver.at(general):
                for owner in (owner for owner in due if (general, owner) not in covered):
                    if _keeps_itself(solver, owner) or _is_kept(solver, owner, solver.candidates()):
                        covered.add((general, owner))
        with solver.at(relation):
            for owner in (owner for owner in due if (general, owner) not in covered):
                has_changed |= not _keeps_itself(solver, owner) and _weaken(solver, owner)
    return has_changed


def inductive_clauses(
    solver: IncrementalSolver, requirements: Callable[[], Sequence[Requirement] | None]
) -> list[CandidateClause] | None:
    """`requirements` gives what the candidates imply of the goals, or None once they are too weak for the goals."""
    shown: dict[Hashable, list[CandidateClause]] = {}
    restarts, patience = 0, max(_RESTARTS_PER_SWEEP, len(solver.templates) // _TEMPLATES_PER_RESTART)
    while (goals := requirements()) is not None:
        choice = _Selection(solver, shown)
        if choice.completes(goals):
            return [candidate for candidate in solver.candidates() if candidate in choice.chosen]
        restarts += 1
        if restarts % patience == 0:
            sweep(solver)
    return None


class _Selection:
    """One attempt to choose among the candidates. `shown` has, for each claim, candidates that imply it."""

    def __init__(self, solver: IncrementalSolver, shown: dict[Hashable, list[CandidateClause]]) -> None:
        self._solver, self._shown = solver, shown
        self._preferred = dict.fromkeys(sorted(solver.candidates(), key=_oddness))
        self._too_general: set[tuple[Relation, CandidateClause]] = set()
        self.chosen: dict[CandidateClause, None] = {}

    def completes(self, goals: Sequence[Requirement]) -> bool:
        """False if a chosen clause is not inductive. The candidates have then been weakened."""
        solver = self._solver
        for goal in goals:
            key = goal.relation, goal.target.hypothesis, goal.claim
            if not self._recalls(key):
                with solver.at(goal.relation):
                    if not self._shows([key], goal.target, goal.claim):
                        raise GaveUp
        relations, size = _relations(solver), -1
        while size < len(self.chosen):
            size = len(self.chosen)
            if not all(map(self._preserves, relations)):
                return False
        return True

    def _preserves(self, relation: Relation) -> bool:
        """A line with many callers is first tried once for all of them."""
        solver, general = self._solver, relation.general
        due = [candidate for candidate in self.chosen if _can_break(solver, relation, candidate)]
        for form in (general, relation) if general else (relation,):
            due = [one for one in due if not self._recalls((general, one)) and not self._recalls((relation, one))]
            asked = [candidate for candidate in due if (form, candidate) not in self._too_general]
            with ExitStack() as scope:
                if asked:
                    scope.enter_context(solver.at(form))
                for owner in dict.fromkeys(candidate.owner for candidate in asked):
                    keys = [(form, candidate) for candidate in asked if candidate.owner is owner]
                    clauses = [candidate.clause for _, candidate in keys]
                    if self._shows(keys, owner.target(atoms_of(clauses)), _all_hold(clauses), form is relation):
                        continue
                    if form is general:
                        self._too_general.update(keys)
                    elif _weaken(solver, owner):
                        return False
                    else:
                        raise GaveUp
        return True

    def _recalls(self, key: Hashable) -> bool:
        support = self._shown.get(key)
        if support is None or not all(candidate in self._preferred for candidate in support):
            return False
        self.chosen |= dict.fromkeys(support)
        return True

    def _shows(self, keys: Sequence[Hashable], target: Target, claim: str, may_choose: bool = True) -> bool:
        """Whether the claim follows from the chosen clauses, or else from as few more as will do."""
        solver, given = self._solver, list(self.chosen)
        with solver.about(target, given, labelled=True), solver.denying(claim):
            support = solver.core(given)
        if support is None and may_choose:
            given += [
                one for one in self._preferred if not one.owner.variables and one not in self.chosen
            ]  # the user's
            others = [candidate for candidate in self._preferred if candidate not in given]
            with solver.about(target, self._preferred, labelled=True), solver.denying(claim):
                support = _fewest(solver, given, others)
        if support is not None:
            self._shown |= dict.fromkeys(keys, support)
            self.chosen |= dict.fromkeys(support)
        return support is not None


def _oddness(candidate: CandidateClause) -> tuple[int, ...]:
    """Short clauses that bound no number by a particular one read best, and tend to need the least support."""
    atoms = [candidate.owner.template.atoms[literal // 2] for literal in candidate.clause]
    bounds = sum((len(atom.family) == 1 and atom.level > 0) or "%" in atom.text for atom in atoms)
    return bounds, len(atoms), sum(len(atom.text) for atom in atoms)


def _fewest(
    solver: IncrementalSolver, given: list[CandidateClause], others: list[CandidateClause]
) -> list[CandidateClause] | None:
    """A core with a minimal part of `others`, from as near to their front as a few queries can find."""
    cores = (solver.core([*given, *others[: len(others) // part]]) for part in (4, 2, 1))
    if (core := next((found for found in cores if found is not None), None)) is None:
        return None
    for candidate in [candidate for candidate in reversed(core) if candidate not in given]:
        rest = [other for other in core if other != candidate and other not in given]
        if candidate in core and (smaller := solver.core([*given, *rest])) is not None:
            core = smaller
    return core
