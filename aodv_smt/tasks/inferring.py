"""Have lemmas guessed, and hand each guess to the prover."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from aodv_smt.engines.inference.infer import PLAIN, Guess, InferenceAttempt, Problem, bounds_for
from aodv_smt.engines.inference.solver import GaveUp
from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import frozen, replace
from aodv_smt.results import ProofObstacle
from aodv_smt.trusted.language.loader import build
from aodv_smt.trusted.language.renaming import unused_name
from aodv_smt.trusted.model.protocol import Acyclic, Property
from aodv_smt.trusted.prover import backends
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.houdini import Condition, Houdini
from aodv_smt.trusted.verdict.attempts import INFERRED, ProofAttempt, Prover

_TIMEOUTS_PER_ATTEMPT = 6


@frozen
class PartialProof:
    """What is known without a proof: the lemmas that hold, the inferred ones as text, and where a goal fails."""

    proved: list[str]
    text: str
    conditions: Conditions
    failing: list[Condition]
    obstacle: ProofObstacle | None


def infer(
    prover: Prover, failed: ProofAttempt, checkpoint: Callable[[], None]
) -> Iterator[tuple[str, ProofAttempt | None]]:
    """For ever wider bounds on the lemmas: their description, and the proof if the prover accepts the guess.

    `checkpoint` is called between two questions to the solver. It may do other work, or raise to stop the inference.
    """
    problem = _problem(prover, failed, checkpoint)
    remaining = bounds_for(prover.specification.model, prover.goals)
    while remaining:
        bounds = remaining.pop(0)
        checkpoint()
        prover.progress(f"Inferring lemmas ({bounds.description})", 0, None)
        guess = None
        with suppress(GaveUp, InputError), prover.solvers.session(backends.backend("z3"), is_fresh=True) as session:
            attempt = InferenceAttempt(replace(problem, checkpoint=_giving_up_in_time(prover, checkpoint)), bounds)
            guess = attempt.run(session, prover.progress)
            if attempt.ends_in_a_tie and bounds.literals:
                remaining.sort(key=lambda later: not later.stamps or later.literals > 3)
        # Lemmas that hold after every line are easier to read, so that form is tried first. It rarely fits deadlines.
        keywords = ["settled invariant"] if bounds.deadlines or bounds.defers else ["invariant", "settled invariant"]
        texts = dict.fromkeys(guess.text(keyword) for keyword in keywords) if guess else {}
        proofs = (checked for checked in map(prover.with_lemmas, texts) if checked.proof.established)
        yield bounds.description, next(proofs, None)


def _problem(prover: Prover, failed: ProofAttempt, checkpoint: Callable[[], None]) -> Problem:
    faults = (row for row in failed.proof.table if row.transition.startswith("order-") and row.status != "holds")
    badly_ordered = {row.claim.name for row in faults}
    hinted = [goal.name for goal in prover.goals if goal.name not in badly_ordered]
    return Problem(prover.specification, prover.goals, hinted, checkpoint)


def _giving_up_in_time(prover: Prover, checkpoint: Callable[[], None]) -> Callable[[], None]:
    """On one core the search has its turns within `checkpoint`. That time does not count against the inference."""
    deadline = time.monotonic() + _TIMEOUTS_PER_ATTEMPT * prover.solvers.timeout

    def check() -> None:
        nonlocal deadline
        paused = time.monotonic()
        checkpoint()
        if paused > deadline:
            raise GaveUp
        deadline += time.monotonic() - paused

    return check


def partial_proof(prover: Prover, failed: ProofAttempt, checkpoint: Callable[[], None]) -> PartialProof:
    """The strongest inductive invariant within the narrowest bounds, and the steps from it that break a goal.

    A graph's acyclicity has no condition per step, so the claim that each edge respects the order stands in for it.
    """
    specification, guess = prover.specification, None
    with suppress(GaveUp, InputError), prover.solvers.session(backends.backend("z3"), is_fresh=True) as session:
        attempt = InferenceAttempt(_problem(prover, failed, _giving_up_in_time(prover, checkpoint)), PLAIN)
        guess = attempt.strongest(session, prover.progress)
    name, text = unused_name("edges_climb", set(specification.names)), guess.text("candidate") if guess else ""
    claim, obstacle = _stand_in(name, prover.goals, guess)
    added = Source(INFERRED, f"{text}\n{claim}", is_ours=True)
    model = build(replace(specification.inputs, lemmas=(*specification.inputs.lemmas, added))).model
    names = {name, *(goal.name for goal in prover.goals)}
    goals = [claim for claim in model.properties if claim.name in names and not isinstance(claim.claim, Acyclic)]
    others = tuple(claim for claim in model.properties if claim not in goals)
    houdini = Houdini(replace(model, properties=others), [], prover.solvers)
    proved = houdini.choose(houdini.first(prover.progress), prover.progress).established
    table = houdini.table((*proved, *goals), prover.progress)
    failing = [condition for condition in table if condition.status == "fails" and condition.relation.path]
    return PartialProof([lemma.name for lemma in proved], text, houdini.conditions, failing, obstacle)


def _stand_in(name: str, goals: Sequence[Property], guess: Guess | None) -> tuple[str, ProofObstacle | None]:
    """A conjecture about each step that stands in for a graph's acyclicity, and what the proof of that graph lacks."""
    graphs = [(goal.name, goal.claim) for goal in goals if isinstance(goal.claim, Acyclic)]
    if not graphs or not guess:
        return "", None
    theorem, graph = next((pair for pair in graphs if pair[0] not in guess.orders), graphs[0])
    edge, (order, phrase) = graph.edge.name, guess.orders.get(theorem, ("", ""))
    summary = f"Every edge of {edge} climbs in the order {order}." if order else f"No two nodes have {edge} both ways."
    conclusion = f"{order}(d, x, y)" if order else f"not {edge}(d, y, x)"
    claim = f'conjecture {name}: "{summary}" forall d: node, x: node, y: node: {edge}(d, x, y) => {conclusion}'
    rejected = graph.order.name if graph.order and graph.order.name != order else ""
    return claim, ProofObstacle("lemma" if order else "order", theorem, edge, order, phrase, rejected, name)
