"""Check that the premises of a proof can hold: contradictory ones prove anything."""

import math
from collections.abc import Sequence, Set

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.protocol import Model, Property, Step
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.relations import Relation
from aodv_smt.trusted.prover.segments import handled_kinds
from aodv_smt.trusted.prover.solvers import EXPECTING_SAT, Solvers
from aodv_smt.trusted.prover.stuck import OpenChoice

_PATHS_PER_BATCH = 5


@frozen
class VacuityCheck:
    """`dead` lines cannot fire on any path. Of the `undecided` ones the solver could not tell.

    At the `stuck` choices a node may find no alternative open, which cuts runs short as a dead line does.
    """

    initial_state_exists: bool
    dead: tuple[Step, ...]
    undecided: tuple[Step, ...]
    stuck: tuple[OpenChoice, ...] = ()


def check(
    conditions: Conditions, established: Sequence[Property], solvers: Solvers, fired: Set[str] = frozenset()
) -> VacuityCheck:
    """One query serves a whole path: if it can be taken from a state that satisfies the established invariants, then,
    since each line preserves them, the premises of every line on it are satisfiable.

    A line that has `fired` in a run needs no query.
    """
    lines = [relation for relation in conditions.transitions() if relation.path]
    untried = sorted(lines, key=lambda relation: (-len(relation.path), _takes_input(conditions.model, relation)))
    unseen = {relation.path[-1].line: relation.path[-1] for relation in lines if relation.path[-1].line not in fired}
    doubtful: set[str] = set()
    start = conditions.possibilities(conditions.initial, established, [conditions.initial])
    of_start = solvers.begin([start], EXPECTING_SAT)
    while chosen := _cover(untried, set(unseen)):
        untried = [relation for relation in untried if relation not in chosen]
        size = min(_PATHS_PER_BATCH, math.ceil(len(chosen) / solvers.jobs))
        groups = (chosen[at : at + size] for at in range(0, len(chosen), size))
        batches = (conditions.possibilities(conditions.standstill, established, group) for group in groups)
        answers = [answer for batch in solvers.decide(batches, EXPECTING_SAT) for answer in batch]
        for relation, answer in zip(chosen, answers, strict=True):
            if answer == "sat":
                for step in relation.path:
                    unseen.pop(step.line, None)
            elif answer == "unknown":
                doubtful.add(relation.path[-1].line)
    ((initial,),) = of_start
    dead = tuple(step for line, step in unseen.items() if line not in doubtful)
    return VacuityCheck(initial == "sat", dead, tuple(step for line, step in unseen.items() if line in doubtful))


def _takes_input(model: Model, relation: Relation) -> bool:
    """An input leaves fewer values open than a message does, so a path from one is more often closed."""
    return all(model.messages[kind].is_input for kind in handled_kinds(model, relation.path))


def _cover(relations: Sequence[Relation], lines: set[str]) -> list[Relation]:
    chosen = []
    for relation in relations:
        if relation.path[-1].line in lines:
            chosen.append(relation)
            lines -= {step.line for step in relation.path}
    return chosen
