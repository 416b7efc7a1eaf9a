"""Re-check a solver's counterexample to induction on the interpreter, and keep what a reader needs of it."""

from collections.abc import Iterator, Sequence
from itertools import product
from string import ascii_uppercase
from typing import Any

from aodv_smt.explain.describe import Describer
from aodv_smt.explain.witness import Witness, WitnessFinder
from aodv_smt.frozen import replace
from aodv_smt.results import Change, InductionCounterexample
from aodv_smt.support.progress import Progress
from aodv_smt.trusted.interpreter.changes import Delta, deltas
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.network import Envelope, Network, World
from aodv_smt.trusted.interpreter.play import Breach
from aodv_smt.trusted.interpreter.properties import Blame, blame, holds
from aodv_smt.trusted.model.expressions import Expr, Var, free_variables
from aodv_smt.trusted.model.protocol import Model, Pick, Receive, Send, Step, expressions_of
from aodv_smt.trusted.model.types import RECEIVED
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.houdini import Condition, Proof
from aodv_smt.trusted.prover.segments import loop_senders
from aodv_smt.trusted.prover.solvers import Solvers

_Read = tuple[int, int, Any]
"""A node, the index of one of its variables, and the key that was read there; None if it is no map."""


def worth_explaining(proof: Proof) -> list[Condition]:
    """The failure for which each property was dropped, then the other failures. Properties with a citation lead."""
    failing = {
        (cell.claim, cell.relation): cell
        for cell in proof.table
        if cell.status == "fails" and cell.relation.path and isinstance(cell.claim.claim, Expr)
    }
    fatal = [cell for cell in proof.dropped if cell.status == "fails" and (cell.claim, cell.relation) in failing]
    firsts = {(cell.claim, cell.relation) for cell in fatal}
    ranked = sorted(fatal, key=lambda cell: (cell.relation is not fatal[0].relation, not cell.claim.citation))
    return [*ranked, *(cell for key, cell in failing.items() if key not in firsts)]


def explain(
    conditions: Conditions, failing: Sequence[Condition], solvers: Solvers, progress: Progress
) -> list[InductionCounterexample]:
    searches = [solvers.submit(WitnessFinder(condition, conditions, solvers).find) for condition in failing]
    code, found = Code(), []
    for done, (condition, search) in enumerate(zip(failing, searches, strict=True)):
        progress("Minimising counterexamples to induction", done, len(failing))
        if (witness := search.result()) and (induction := _recheck(conditions.model, code, condition, witness)):
            found.append(induction)
    return found


def _recheck(model: Model, code: Code, condition: Condition, witness: Witness) -> InductionCounterexample | None:
    """None unless the handler can run to the line, the premises hold there, and the line breaks the property."""
    relation, claim, node = condition.relation, condition.claim, witness.node
    assert relation.place and isinstance(claim.claim, Expr)
    network = Network(model, code, len(witness.variables))
    world = network.world
    world.variables, world.taken = list(witness.variables), list(witness.taken)
    world.clock, network.costs[node] = witness.clock, witness.chosen[model.costs]
    for index, by_node in enumerate(witness.stamps):
        for (owner, times), key in product(enumerate(by_node), range(len(by_node))):
            world.stamps[index, owner, key] = times.get(key, 0), code.function(model.stamped[index])(world, owner, key)
    arguments = tuple(witness.chosen[var] for var in relation.place.parameters)
    network.places[node] = model.places.index(relation.place), arguments
    envelope = _received(witness) if isinstance(relation.path[0].action, Receive) else None
    network.inboxes[node].extend([envelope] if envelope else [])
    frame = network.begin(node)
    if relation.place.is_loop and loop_senders(model)[relation.place] != {True}:
        frame.values[model.sender] = witness.chosen[model.sender]
    for step in relation.path:
        world.history = [list(witness.history.get(kind, {}).values()) for kind in range(len(model.messages))]
        world.now = witness.now
        before, values = world.snapshot(), dict(frame.values)
        network.links[node] = set(range(len(world.taken))) - {node} if isinstance(step.action, Send | Pick) else set()
        picked = witness.chosen[step.action.var] if isinstance(step.action, Pick) else None
        if picked not in network.options(frame, step):
            return None
        network.fire(frame, step, picked)
    if not all(holds(code, lemma, before) for lemma in condition.assumed) or holds(code, claim, world, before):
        return None

    names = list(ascii_uppercase[: len(witness.variables)])
    describer, why = Describer(model, names), blame(code, claim.claim, world, before)
    used = (var for expr in expressions_of(step.action) for var in free_variables(expr))
    reads = [*_reads(code, why, world, before), *_reads_of_line(model, code, step, values, before)]
    return InductionCounterexample(
        describer.violation(Breach(claim, step, why)),
        step.span.where,
        step.span.one_line,
        names,
        names[node],
        describer.message(envelope) if envelope else None,
        names[envelope.sender] if envelope and envelope.sender is not None else None,
        {var.name: describer.value(values[var], var.type) for var in used if _is_local(model, var)},
        _entries(describer, node, reads, before, world),
    )


def _is_local(model: Model, var: Var) -> bool:
    is_message = var.type == RECEIVED or any(var.type == kind.record for kind in model.messages)
    return var not in (model.ip, model.sender, model.costs, *model.variables) and not is_message


def _received(witness: Witness) -> Envelope | None:
    if witness.kind in witness.chosen:
        return Envelope(witness.kind, witness.chosen[witness.kind])
    entry = witness.history.get(witness.kind, {}).get(witness.received)
    if entry and entry[1] != witness.node and entry[2] > witness.taken[witness.node]:
        return Envelope(witness.kind, *entry[:4])
    return None


def _entries(describer: Describer, node: int, reads: list[_Read], before: World, after: World) -> list[Change]:
    """The entries that were read, changed ones first. If the line changed none of them, its changes are added."""
    changed = [(node, delta.variable, delta.key) for delta in deltas(before.variables[node], after.variables[node])]
    entries = []
    for owner, index, key in dict.fromkeys([*([read for read in changed if read in reads] or changed), *reads]):
        wholes = (world.variables[owner][index] for world in (before, after))
        sides = (whole if key is None else whole.get(key) for whole in wholes)
        entries.append(describer.change(owner, Delta(index, key, *sides)))
    return entries


class _WatchedMap(dict[Any, Any]):
    """A node's map that notes in `reads` which of its keys are looked at."""

    def __init__(self, entries: dict[Any, Any], place: tuple[int, int], reads: list[_Read]) -> None:
        super().__init__(entries)
        self._place, self._reads = place, reads

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is that method)

    def __contains__(self, key: object) -> bool:
        self._reads.append((*self._place, key))
        return super().__contains__(key)

    def items(self) -> Any:
        self._reads += [(*self._place, key) for key in self]
        return super().items()


def _reads(code: Code, why: Blame, world: World, before: World) -> list[_Read]:
    """Evaluate the clause again, on a network that notes what is read."""
    reads: list[_Read] = []

    class Variables(tuple[Any, ...]):
        node: int

        def __getitem__(self, index: Any) -> Any:
            value = super().__getitem__(index)
            if isinstance(value, dict):
                return _WatchedMap(value, (self.node, index), reads)
            reads.append((self.node, index, None))
            return value

    def noting(plain: World) -> Iterator[tuple[Any, ...]]:
        for node, values in enumerate(plain.variables):
            variables = Variables(values)
            variables.node = node
            yield variables

    code.evaluate(why.clause, why.values, *(replace(state, variables=list(noting(state))) for state in (world, before)))
    return reads


def _reads_of_line(model: Model, code: Code, step: Step, values: dict[Var, Any], before: World) -> list[_Read]:
    reads: list[_Read] = []
    for expr in expressions_of(step.action):
        noting = dict(values)
        for index, var in (pair for pair in enumerate(model.variables) if pair[1] in free_variables(expr)):
            if isinstance(values[var], dict):
                noting[var] = _WatchedMap(values[var], (values[model.ip], index), reads)
            else:
                reads.append((values[model.ip], index, None))
        code.evaluate(expr, noting, before)
    return reads
