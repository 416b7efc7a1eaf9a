"""Find the choices in a handler at which no alternative may be open.

A node that gets there is frozen, and a frozen node breaks no invariant. So a guard that was meant as an `if` can hide
the very runs that loop.
"""

from collections.abc import Iterator, Sequence

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.protocol import Guard, Model, Pick, Property, Send, Step
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.relations import Relation
from aodv_smt.trusted.prover.solvers import EXPECTING_SAT, Solvers
from aodv_smt.trusted.prover.terms import FALSE, Term
from aodv_smt.trusted.prover.values import are_naturals, fresh_key


@frozen
class OpenChoice:
    """Unless it `is_sure`, the solver could not tell whether one of the alternatives is always open."""

    alternatives: tuple[Step, ...]
    is_sure: bool


def open_choices(conditions: Conditions, established: Sequence[Property], solvers: Solvers) -> tuple[OpenChoice, ...]:
    """One for each choice in the text that has no open alternative in some state that the lemmas allow.

    Most choices are exhaustive in any state, which one batch without lemmas shows.
    """
    choices = [(steps, _stuck_at(conditions, steps)) for steps in _choices(conditions.model)]
    if not choices:
        return ()
    (answers,) = solvers.decide([conditions.possibilities(conditions.standstill, [], [stuck for _, stuck in choices])])
    doubtful = [choice for choice, answer in zip(choices, answers, strict=True) if answer != "unsat"]
    batches = (conditions.possibilities(conditions.standstill, established, [stuck]) for _, stuck in doubtful)
    found: dict[str, OpenChoice] = {}
    for (steps, _), (answer,) in zip(doubtful, solvers.decide(batches, EXPECTING_SAT), strict=True):
        if answer == "sat" or (answer == "unknown" and steps[0].line not in found):
            found[steps[0].line] = OpenChoice(steps, answer == "sat")
    return tuple(found.values())


def _choices(model: Model) -> Iterator[tuple[Step, ...]]:
    """At a place where a node waits, an event whose guard is false just does not happen."""
    inner = (path[-1].next for _, path in model.paths())
    for steps in (*(place.arms for place in model.places if not place.waits), *inner):
        if steps and all(map(_may_block, steps)):
            yield steps


def _may_block(step: Step) -> bool:
    return isinstance(step.action, Pick) or (isinstance(step.action, Guard) and not step.action.is_otherwise)


def _stuck_at(conditions: Conditions, steps: Sequence[Step]) -> Relation:
    """The handler has come to these alternatives, with a kind of message that some line sends, and none is open."""
    model, relations = conditions.model, conditions.all_relations()
    conditions.vocabulary.names.next_formula()
    facts = [terms.negate(_is_open(conditions, step)) for step in steps]
    if received := relations.received(steps[0]):
        sent = {step.action.kind for step in model.transitions if isinstance(step.action, Send)}
        kinds = (kind for kind, message in enumerate(model.messages) if message.is_input or kind in sent)
        facts.append(terms.any_of(terms.same(received[0], str(kind)) for kind in kinds))
    still = conditions.standstill
    return Relation(
        "stuck", still.before, still.after, (*relations.facts(steps[0]), terms.formula(terms.all_of(facts)))
    )


def _is_open(conditions: Conditions, step: Step) -> Term:
    """A node may have no neighbour at any time."""
    match step.action:
        case Guard(condition):
            return str(conditions.relations.value(condition, step))
        case Pick(var, source) if source:
            variables, key = fresh_key(conditions.vocabulary.names, var.type)
            members = conditions.relations.value(source, step)
            return terms.quantify(False, variables, terms.all_of([*are_naturals(variables), members.has(key)]))
    return FALSE
