"""Premises that a solver keeps from one batch to the next, and solvers that are kept from one proof to the next."""

from collections import Counter
from contextlib import closing
from dataclasses import replace

import pytest

from aodv_smt.trusted.prover import backends
from aodv_smt.trusted.prover.cache import Cache
from aodv_smt.trusted.prover.conditions import Batch, Conditions
from aodv_smt.trusted.prover.houdini import Houdini
from aodv_smt.trusted.prover.reserve import Reserve
from aodv_smt.trusted.prover.solvers import Solvers
from aodv_smt.trusted.verdict.goals import goals_of
from tests.helpers import spec
from tests.soundness.generator import draw

Z3 = backends.backend("z3")


def one_solver(reserve=None):
    return Solvers([Z3], Cache(None), 1, 2, reserve)


@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 150), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_condition_has_the_same_answer_with_its_lemmas_as_the_background(seeds):
    pairs = Counter()
    with one_solver() as solvers:
        for seed in seeds:
            model = draw(seed).load().model
            conditions = Houdini(model, goals_of(model), solvers).conditions
            lemmas = tuple(claim for claim in model.properties if claim.is_assumable)
            for relation in conditions.transitions():
                goals = [conditions.goal(lemma) for lemma in lemmas if conditions.touches(relation, lemma)]
                shared = replace(conditions.shared_batch(relation, lemmas, goals), plain=None)
                forms = conditions.batch(relation, lemmas, goals), shared
                pairs.update(zip(*solvers.decide(forms), strict=True))
    assert pairs["sat", "sat"] and pairs["unsat", "unsat"]
    assert not pairs["sat", "unsat"] and not pairs["unsat", "sat"]


def test_no_batch_sees_the_background_of_another():
    declared, denied = "(declare-fun p () Bool)\n", "(assert (not p))\n"
    asserting = Batch("", (denied,), f"{declared}(assert p)\n")
    others = [Batch("", (denied,), declared), Batch(declared, (denied,))]
    with one_solver() as solvers:
        answers = [solvers.decide([asserting, other]) for other in others]
    assert answers == [[["unsat"], ["sat"]]] * 2 and not solvers.complaints


def test_a_solver_in_reserve_serves_the_next_proof_and_ends_with_the_reserve():
    with closing(Reserve()) as reserve:
        reserve.fill(Z3, 1)
        used = []
        for _ in range(2):
            with one_solver(reserve) as solvers, solvers.session(Z3) as session:
                used.append(session)
        assert used[0] is used[1] and session.is_alive
    assert not session.is_alive


def test_a_solver_that_was_interrupted_is_not_used_again():
    with closing(Reserve()) as reserve:
        with pytest.raises(KeyboardInterrupt), one_solver(reserve) as solvers, solvers.session(Z3) as session:
            raise KeyboardInterrupt
        assert not session.is_alive


def test_no_goal_is_decided_under_the_axioms_of_another():
    """That recorded times are earlier than now() is assumed only where one is read, as it is in the exported files."""
    model = spec(
        """
        protocol test
        input poke()
        var ticks: nat = 0
        var idle: nat = 0
        network P()
        process P():
            receive(m)
                P()
            + @tick ticks := ticks + 1
                P()
        invariant lemma: forall x: node: x.idle = 0
        theorem later: forall x: node: old(x.ticks) != x.ticks => now() >= 1
        theorem earlier: forall x: node: old(x.ticks) != x.ticks => taken(x) <= now()
        """
    ).model
    conditions, (lemma, *theorems) = Conditions(model), model.properties
    tick = next(relation for relation in conditions.transitions() if relation.name == "tick")
    forms = conditions.batch, conditions.shared_batch
    with one_solver() as solvers:
        answers = solvers.decide(
            replace(form(tick, (lemma,), list(map(conditions.goal, theorems))), plain=None) for form in forms
        )
    assert answers == [["sat", "unsat"]] * 2
