"""The pre/post relation of each transition.

Only a node writes its own variables, so just before a line they are what its handler has computed from an arbitrary
start. Every other node, the history and the clock are arbitrary there: anything may have happened since the line
before. All that is kept of them is that the received message was sent, which stays true as the history only grows.
docs/proof.md has the whole argument.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from aodv_smt.errors import InputError, Span
from aodv_smt.model.expressions import Expr, Var
from aodv_smt.model.protocol import Action, Assign, Enter, Guard, Model, Pick, Place, Receive, Send, Step
from aodv_smt.model.types import Type
from aodv_smt.prover.state import KIND, NEW, RECEIVED, Part, Versions, Vocabulary
from aodv_smt.prover.terms import Formula, FormulaTooLarge, Term
from aodv_smt.prover.translate import Context, Translator
from aodv_smt.prover.values import Members, Value, assemble, choose, default, leaves

INITIAL_STATE = "initial-state"
_MANY_CALLERS = 3


@dataclass(frozen=True, slots=True)
class Choice:
    """A value that a handler is free to choose. Each of its leaves is the symbol `leaf^step`."""

    name: str
    type: Type
    step: str


@dataclass(frozen=True, eq=False)
class Relation:
    """`chosen` has the handler's parameters and picks by variable, and the possible inputs by kind.

    `general` is the same line in a process with many callers, reached from that process's start with any arguments
    and in any state. What holds of it holds here, and at every other call.
    """

    name: str
    before: Versions
    after: Versions
    facts: tuple[Formula, ...] = ()
    place: Place | None = None
    path: tuple[Step, ...] = ()
    chosen: Mapping[Var | int, Choice] = field(default_factory=dict)
    general: Relation | None = None

    @cached_property
    def writes(self) -> set[str]:
        return {leaf for leaf, symbol in self.after.items() if symbol != self.before[leaf]}


@dataclass(frozen=True, slots=True)
class _Progress:
    """What is known after some steps of a handler."""

    versions: Versions
    values: Mapping[Var, Value]
    chosen: Mapping[Var | int, Choice]
    facts: tuple[Formula, ...] = ()


@contextmanager
def bounded_formulas(span: Span) -> Iterator[None]:
    try:
        yield
    except (FormulaTooLarge, RecursionError):
        raise InputError("with its definitions expanded, this is past the limit on a formula's size", span) from None


class Relations:
    def __init__(self, model: Model, vocabulary: Vocabulary) -> None:
        self._model = model
        self._vocabulary = vocabulary
        self._terms = vocabulary.terms
        self._translator = Translator(vocabulary)
        self._parts = dict(zip(model.variables, vocabulary.variables, strict=True))
        self._general: dict[str, dict[tuple[int, ...], tuple[_Progress, Relation]]] = {}

    def initial(self) -> Relation:
        vocabulary, terms = self._vocabulary, self._terms
        values = dict(zip(vocabulary.variables, self._model.initial, strict=True))
        for part in vocabulary.parts:
            for leaf in vocabulary.leaves_of[part.name]:
                terms.next_formula()
                keys = vocabulary.keys(leaf)
                value = terms.make.Int(1) if part is vocabulary.now else default(terms, part.type)
                with bounded_formulas(self._model.origin):
                    if part in values:
                        value = self._translator.value(values[part], Context({self._model.ip: keys[0]}))
                    vocabulary.define(f"{leaf.name}@initial", leaf, keys, leaf.read(value, keys[part.per_node :]))
        versions = {name: f"{name}@initial" for name in vocabulary.leaves}
        return Relation(INITIAL_STATE, versions, versions)

    def transitions(self) -> Iterator[Relation]:
        reached: dict[Step, _Progress] = {}
        for place, path in self._model.paths():
            step = path[-1]
            before = reached[path[-2]] if len(path) > 1 else self._start(place.parameters, f"{step.name}^")
            reached[step], relation = self._relate(step, step.name, before)
            general = self._generalise(path)
            if step.is_transition:
                yield replace(relation, place=place, path=path, general=general)

    def _generalise(self, path: tuple[Step, ...]) -> Relation | None:
        """Built from the first copy of the process; the same step of another copy is found by its turns."""
        for depth, call in enumerate(path[:-1]):
            if isinstance(call.action, Enter) and call.action.callers >= _MANY_CALLERS:
                built = self._general.setdefault(call.action.process, {})
                turns = tuple(earlier.next.index(later) for earlier, later in pairwise(path[depth:]))
                if turns not in built:
                    name = f"%{call.action.process}.{len(built)}"
                    before = built[turns[:-1]][0] if turns[:-1] else self._start(call.action.parameters, f"{name}^")
                    built[turns] = self._relate(path[-1], name, before)
                return built[turns][1]
        return None

    def _start(self, parameters: tuple[Var, ...], name: str) -> _Progress:
        vocabulary = self._vocabulary
        own = {var: vocabulary.read(part, vocabulary.arbitrary, vocabulary.node) for var, part in self._parts.items()}
        at = _Progress(vocabulary.arbitrary, {self._model.ip: vocabulary.node, **own}, {})
        for var in parameters:
            at = self._choose(var, name, at)
        return at

    def _relate(self, step: Step, name: str, before: _Progress) -> tuple[_Progress, Relation]:
        """A send changes the history for its own line only: by the next line, that is arbitrary again."""
        with bounded_formulas(step.span):
            onward = after = self._execute(step.action, name, before)
            if isinstance(step.action, Send):
                after = self._send(step.action, name, after)
        return onward, Relation(name, before.versions, after.versions, after.facts, chosen=after.chosen)

    def _execute(self, action: Action, step: str, at: _Progress) -> _Progress:
        vocabulary, terms = self._vocabulary, self._terms
        terms.next_formula()
        match action:
            case Guard(condition):
                return self._assume(at, self._evaluate(condition, at))
            case Pick(var, source):
                at = self._choose(var, step, at)
                return self._assume(at, self._evaluate(source, at).has(at.values[var]))
            case Assign(var, value) if var in self._parts:
                part = self._parts[var]
                versions = self._write(part, step, at.versions, self._evaluate(value, at))
                return replace(
                    at, versions=versions, values={**at.values, var: vocabulary.read(part, versions, vocabulary.node)}
                )
            case Assign(var, value):
                return replace(at, values={**at.values, var: self._name(var, step, value, at)})
            case Enter(parameters, arguments):
                named = {var: self._name(var, step, each, at) for var, each in zip(parameters, arguments, strict=True)}
                return replace(at, values={**at.values, **named})
            case Receive(var):
                return self._receive(var, step, at)
            case Send("unicast", Expr() as to):  # no link joins a node to itself
                return self._assume(at, terms.negate(terms.equal(self._evaluate(to, at), vocabulary.node)))
        return at

    def _evaluate(self, expr: Expr, at: _Progress) -> Value:
        return self._translator.value(expr, Context(at.values))

    def _assume(self, at: _Progress, fact: Term) -> _Progress:
        return replace(at, facts=(*at.facts, self._terms.formula(fact)))

    def _choose(self, var: Var, step: str, at: _Progress) -> _Progress:
        choice = Choice(var.name, var.type, step)
        return replace(at, values={**at.values, var: self._arbitrary(choice)}, chosen={**at.chosen, var: choice})

    def _arbitrary(self, choice: Choice) -> Value:
        for leaf in leaves(choice.type, choice.name):
            self._vocabulary.declare(f"{leaf.name}^{choice.step}", leaf)
        return self._symbols(choice.name, choice.type, choice.step)

    def _symbols(self, name: str, whole: Type, step: str) -> Value:
        own = {leaf.name: leaf for leaf in leaves(whole, name)}
        return assemble(whole, name, lambda leaf, keys: self._vocabulary.at(f"{leaf}^{step}", own[leaf], keys), ())

    def _name(self, var: Var, step: str, expr: Expr, at: _Progress) -> Value:
        """Give a local's value symbols of its own, so that no formula repeats the lines before it."""
        value = self._evaluate(expr, at)
        for leaf in leaves(var.type, var.name):
            keys = self._vocabulary.keys(leaf)
            self._vocabulary.define(f"{leaf.name}^{step}", leaf, keys, leaf.read(value, keys))
        return self._symbols(var.name, var.type, step)

    def _write(self, part: Part, step: str, versions: Versions, value: Value) -> Versions:
        """New versions of the leaves that `value` changes; for a node's variable, at the acting node only."""
        vocabulary, terms, written = self._vocabulary, self._terms, dict(versions)
        for leaf in vocabulary.leaves_of[part.name]:
            keys = vocabulary.keys(leaf)
            inner = keys[part.per_node :]
            new = leaf.read(value, inner)
            if new is vocabulary.at(versions[leaf.name], leaf, [vocabulary.node, *inner] if part.per_node else inner):
                continue
            if part.per_node:
                others = vocabulary.at(vocabulary.arbitrary[leaf.name], leaf, keys)
                new = terms.choose(terms.equal(keys[0], vocabulary.node), new, others)
            written[leaf.name] = f"{leaf.name}^{step}"
            vocabulary.define(written[leaf.name], leaf, keys, new)
        return written

    def _receive(self, var: Var, step: str, at: _Progress) -> _Progress:
        """Any input, or any message of another node that is later than the last one taken."""
        vocabulary, terms = self._vocabulary, self._terms
        kind, identity = vocabulary.constant(KIND, "Int"), vocabulary.constant(RECEIVED, "Msg")
        last = taken = vocabulary.read(vocabulary.taken, at.versions, vocabulary.node)
        bodies, cases, chosen = [], [], dict(at.chosen)
        for index, message in enumerate(self._model.messages):
            is_kind = terms.equal(kind, terms.make.Int(index))
            if message.is_input:
                chosen[index] = Choice(f"%input.{message.record.name}", message.record, step)
                bodies.append(self._arbitrary(chosen[index]))
                cases.append(is_kind)
                continue
            history = vocabulary.read(vocabulary.histories[index], at.versions)
            body, sender, time = history.get(identity)
            from_another = terms.negate(terms.equal(sender, vocabulary.node))
            bodies.append(body)
            cases.append(terms.all_of((is_kind, history.has(identity), from_another, terms.make.LT(last, time))))
            taken = terms.choose(is_kind, time, taken)
        received = (kind, tuple(bodies))
        versions = self._write(vocabulary.taken, step, at.versions, taken)
        at = replace(at, versions=versions, values={**at.values, var: received}, chosen=chosen)
        return self._assume(at, terms.any_of(cases))

    def _send(self, send: Send, step: str, at: _Progress) -> _Progress:
        """The history does not record whom a message reached, so it covers every topology."""
        vocabulary, terms = self._vocabulary, self._terms
        part, identity = vocabulary.histories[send.kind], vocabulary.constant(NEW, "Msg")
        history, now = vocabulary.read(part, at.versions), vocabulary.read(vocabulary.now, at.versions)
        entry = (self._evaluate(send.message, at), vocabulary.node, now)
        longer = Members(
            lambda key: terms.any_of((history.has(key), terms.equal(key, identity))),
            lambda key: choose(terms, terms.equal(key, identity), entry, history.get(key)),
        )
        versions = self._write(part, step, at.versions, longer)
        versions = self._write(vocabulary.now, step, versions, terms.make.Plus(now, terms.make.Int(1)))
        return self._assume(replace(at, versions=versions), terms.negate(history.has(identity)))
