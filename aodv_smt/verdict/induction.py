"""Re-check a solver's counterexample to induction on the interpreter, and keep what a reader needs of it."""

from collections.abc import Iterator
from string import ascii_uppercase
from typing import Any

from aodv_smt.model.expressions import Expr, Var
from aodv_smt.model.protocol import Model, Pick, Receive, Send, expressions_of
from aodv_smt.model.types import RECEIVED
from aodv_smt.prover.houdini import Condition
from aodv_smt.prover.witness import Witness
from aodv_smt.runtime.changes import Delta, deltas
from aodv_smt.runtime.codegen import Code, free_variables
from aodv_smt.runtime.network import Letter, Network, World
from aodv_smt.runtime.play import Breach
from aodv_smt.runtime.properties import Blame, blame, holds
from aodv_smt.verdict.describe import Describer
from aodv_smt.verdict.results import Change, Induction

_Read = tuple[int, int, Any]
"""A node, one of its variables, and a key of that or None."""


def recheck(model: Model, code: Code, condition: Condition, witness: Witness) -> Induction | None:
    """None unless the handler can run to the line, the premises hold there, and the line breaks the property."""
    relation, claim, node = condition.relation, condition.claim, witness.node
    assert relation.place and isinstance(claim.claim, Expr)
    network = Network(model, code, len(witness.variables))
    world = network.world
    world.variables, world.taken = list(witness.variables), list(witness.taken)
    arguments = tuple(witness.chosen[var] for var in relation.place.parameters)
    network.places[node] = model.places.index(relation.place), arguments
    letter = _received(witness) if isinstance(relation.path[0].action, Receive) else None
    network.inboxes[node].extend([letter] if letter else [])
    frame = network.begin(node)
    for step in relation.path:
        world.history = [list(witness.history.get(kind, {}).values()) for kind in range(len(model.messages))]
        world.now = witness.now
        before, values = world.snapshot(), dict(frame.values)
        network.links[node] = set(range(len(world.taken))) - {node} if isinstance(step.action, Send) else set()
        picked = witness.chosen[step.action.var] if isinstance(step.action, Pick) else None
        if picked not in network.options(frame, step):
            return None
        network.fire(frame, step, picked)
    if not all(holds(code, each, before) for each in condition.assumed) or holds(code, claim, world, before):
        return None

    names = list(ascii_uppercase[: len(witness.variables)])
    describer, why = Describer(model, names), blame(code, claim.claim, world, before)
    used = (var for expr in expressions_of(step.action) for var in free_variables(expr))
    return Induction(
        describer.violation(Breach(claim, step, why)),
        step.span.where,
        step.span.one_line,
        names,
        names[node],
        describer.message(letter) if letter else None,
        names[letter.sender] if letter and letter.sender is not None else None,
        {var.name: describer.value(values[var], var.type) for var in used if _is_local(model, var)},
        _entries(describer, node, _reads(code, why, world, before), before, world),
    )


def _is_local(model: Model, var: Var) -> bool:
    is_message = var.type == RECEIVED or any(var.type == kind.record for kind in model.messages)
    return var not in (model.ip, *model.variables) and not is_message


def _received(witness: Witness) -> Letter | None:
    if witness.kind in witness.chosen:
        return Letter(witness.kind, witness.chosen[witness.kind])
    entry = witness.history.get(witness.kind, {}).get(witness.received)
    if entry and entry[1] != witness.node and entry[2] > witness.taken[witness.node]:
        return Letter(witness.kind, *entry)
    return None


def _entries(describer: Describer, node: int, reads: list[_Read], before: World, after: World) -> list[Change]:
    """What the failing clause looks at; and what the line changed, if that is none of it."""
    changed = [(node, each.variable, each.key) for each in deltas(before.variables[node], after.variables[node])]
    entries = []
    for owner, index, key in dict.fromkeys([*([read for read in changed if read in reads] or changed), *reads]):
        wholes = (world.variables[owner][index] for world in (before, after))
        entries.append(
            describer.change(owner, Delta(index, key, *(each if key is None else each.get(key) for each in wholes)))
        )
    return entries


def _reads(code: Code, why: Blame, world: World, before: World) -> list[_Read]:
    """Evaluate the clause again, on a network that notes what is read."""
    reads: list[_Read] = []

    class Entries(dict[Any, Any]):
        place: tuple[int, int]

        def get(self, key: Any, default: Any = None) -> Any:
            return self[key] if key in self else default  # noqa: SIM401 (this is that method)

        def __contains__(self, key: object) -> bool:
            reads.append((*self.place, key))
            return super().__contains__(key)

    class Variables(tuple[Any, ...]):
        node: int

        def __getitem__(self, index: Any) -> Any:
            value = super().__getitem__(index)
            if not isinstance(value, dict):
                reads.append((self.node, index, None))
                return value
            entries = Entries(value)
            entries.place = self.node, index
            return entries

    def noting(plain: World) -> Iterator[tuple[Any, ...]]:
        for node, values in enumerate(plain.variables):
            variables = Variables(values)
            variables.node = node
            yield variables

    now, old = (World(list(noting(each)), each.taken, each.history, each.now) for each in (world, before))
    code.evaluate(why.clause, why.values, now, old)
    return reads
