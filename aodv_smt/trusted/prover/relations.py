"""The pre/post relation of each transition.

Only a node writes its own variables, so just before a line they are what its handler has computed from an arbitrary
start. Every other node, the history and the clock are arbitrary there: anything may have happened since the line
before. All that is kept of them is that the received message was sent, which stays true as the history only grows.
docs/proof.md has the whole argument.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise

from aodv_smt.errors import InputError, Span
from aodv_smt.frozen import field, frozen, replace
from aodv_smt.trusted.model.expressions import Expr, Var
from aodv_smt.trusted.model.protocol import Action, Assign, Enter, Guard, Model, Pick, Place, Receive, Send, Step
from aodv_smt.trusted.model.types import NAT, Type
from aodv_smt.trusted.prover import terms
from aodv_smt.trusted.prover.roles import place_facts
from aodv_smt.trusted.prover.segments import Segment, loop_senders
from aodv_smt.trusted.prover.state import KIND, NEW, RECEIVED, Part, Versions, Vocabulary
from aodv_smt.trusted.prover.terms import TRUE, Formula, FormulaTooLarge, Term
from aodv_smt.trusted.prover.translate import Context, Translator
from aodv_smt.trusted.prover.values import Members, Value, assemble, choose, default, equal, leaves

INITIAL_STATE, TIME_PASSES = "initial-state", "time-passes"
RECEIVER = "n!to"
_MANY_CALLERS = 3


@frozen
class Choice:
    """A value that a handler is free to choose. Each of its leaves is the symbol `leaf^step`."""

    name: str
    type: Type
    step: str


@frozen
class SymbolicSend:
    """What a line sends. `reaches` says whether the node RECEIVER can get it."""

    body: Value
    reaches: Term


@frozen(eq=False)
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
    sending: SymbolicSend | None = None

    @cached_property
    def writes(self) -> set[str]:
        return {leaf for leaf, symbol in self.after.items() if symbol != self.before[leaf]}


@frozen
class _Prefix:
    """What is known after the first steps of a handler."""

    versions: Versions
    values: Mapping[Var, Value]
    chosen: Mapping[Var | int, Choice]
    facts: tuple[Formula, ...] = ()
    received: Value = None


@contextmanager
def bounded_formulas(span: Span) -> Iterator[None]:
    try:
        yield
    except (FormulaTooLarge, RecursionError):
        raise InputError("with its definitions expanded, this is past the limit on a formula's size", span) from None


class Relations:
    def __init__(self, model: Model, vocabulary: Vocabulary, translator: Translator) -> None:
        self._model = model
        self._vocabulary = vocabulary
        self._names = vocabulary.names
        self._translator = translator
        self._parts = dict(zip(model.variables, vocabulary.variables, strict=True))
        self._general: dict[str, dict[tuple[int, ...], tuple[_Prefix, Relation]]] = {}
        self._roles = place_facts(model, vocabulary)
        self._loop_senders = loop_senders(model)
        self._before: dict[Step, _Prefix] = {}
        self._after: dict[Step, _Prefix] = {}

    def initial(self) -> Relation:
        vocabulary = self._vocabulary
        versions = {name: f"{name}@initial" for name in vocabulary.leaves}
        values = dict(zip(vocabulary.variables, self._model.initial, strict=True))
        for part in vocabulary.parts:
            for leaf in vocabulary.leaves_of[part.name]:
                self._names.next_formula()
                keys = vocabulary.keys(leaf)
                value = "1" if part is vocabulary.now else default(part.type)
                with bounded_formulas(self._model.origin):
                    if part in values:
                        value = self._translator.value(values[part], Context({self._model.ip: keys[0]}, versions))
                    vocabulary.define(versions[leaf.name], leaf, keys, leaf.read(value, keys[part.per_node :]))
        return Relation(INITIAL_STATE, versions, versions)

    def transitions(self) -> Iterator[Relation]:
        for place, path in self._model.paths():
            step = path[-1]
            self._before[step] = self._after[path[-2]] if len(path) > 1 else self._at_place(place, f"{step.name}^")
            self._after[step], relation = self._relate(step, step.name, self._before[step])
            general = self._generalise(path)
            if step.is_transition:
                yield replace(relation, place=place, path=path, general=general)
        if self._model.timing:
            yield self._time_passes()

    # The next six methods speak of steps that `transitions` has passed.

    def value(self, expr: Expr, step: Step) -> Value:
        """The expression's value just before the step."""
        with bounded_formulas(step.span):
            return self._evaluate(expr, self._before[step])

    def facts(self, step: Step) -> tuple[Formula, ...]:
        """What holds if a handler has come as far as this step."""
        return self._before[step].facts

    def arguments(self, segment: Segment) -> list[Value]:
        return [self._before[segment.path[0]].values[var] for var in segment.place.parameters]

    def received(self, step: Step) -> Value:
        """The message in hand after the step, as its kind and a body for each kind; None if there is none."""
        return self._after[step].received

    def sender(self, step: Step) -> Term:
        """Who sent the message in hand after the step."""
        return str(self._after[step].values[self._model.sender])

    def whole(self, segment: Segment) -> Relation:
        """What a segment does to its own node's variables. All else is as it was at the segment's start."""
        end = self._before[segment.path[-1]]
        return Relation(segment.name, self._vocabulary.arbitrary, end.versions, end.facts)

    def _time_passes(self) -> Relation:
        """The clock moves on by any amount that leaves no reliable message overdue, and every node's state ages."""
        vocabulary, timing, before = self._vocabulary, self._model.timing, self._vocabulary.arbitrary
        assert timing
        at = self._choose(Var("%wait", NAT), TIME_PASSES, _Prefix(before, {}, {}))
        clock = terms.apply("+", vocabulary.read(vocabulary.clock, before), *at.values.values(), "1")
        after = dict(self._write(vocabulary.clock, TIME_PASSES, before, clock))
        for kind in sorted(self._model.reliable):
            assert timing.delay
            history, message = vocabulary.read(vocabulary.histories[kind], before), "m!pending"
            deadline = terms.apply("+", history.get(message)[3], self._translator.value(timing.delay, Context()))
            is_pending = self._is_pending(kind, message, RECEIVER, before)
            at = self._assume(
                at, terms.quantify(True, [message, RECEIVER], f"(=> {is_pending} (<= {clock} {deadline}))")
            )
        for step in timing.aging:
            assert isinstance(step.action, Assign)
            earlier = dict(after)
            for leaf in vocabulary.leaves_of[self._parts[step.action.var].name]:
                self._names.next_formula()
                node, *inner = keys = vocabulary.keys(leaf)
                own = {var: vocabulary.read(part, earlier, node) for var, part in self._parts.items()}
                with bounded_formulas(step.span):
                    value = self._translator.value(step.action.value, Context({self._model.ip: node, **own}, earlier))
                    after[leaf.name] = f"{leaf.name}^{step.name}"
                    vocabulary.define(after[leaf.name], leaf, keys, leaf.read(value, inner))
        return Relation(TIME_PASSES, before, after, at.facts, chosen=at.chosen)

    def _is_pending(self, kind: int, message: Term, node: Term, versions: Versions) -> Term:
        """Whether a reliable message is still in the node's inbox."""
        history = self._vocabulary.read(self._vocabulary.histories[kind], versions)
        _, _, time, _, addressed = history.get(message)
        taken = self._vocabulary.read(self._vocabulary.taken, versions, node)
        return terms.all_of([history.has(message), addressed.has(node), f"(< {taken} {time})"])

    def _at_place(self, place: Place, name: str) -> _Prefix:
        """The start of a handler. A node never returns to its start, so there it has its initial values.

        In a loop the run's sender is any node that fits the handlers which lead there.
        """
        at = self._start(place.parameters, name)
        facts = [self._roles[place]]
        if not place.waits and not place.is_loop and not self._model.timing:
            self._names.next_formula()
            for var, initial in zip(self._model.variables, self._model.initial, strict=True):
                facts.append(equal(self._names, var.type, at.values[var], self._evaluate(initial, at)))
        is_own = self._loop_senders.get(place, {True})
        if is_own == {True}:
            at = replace(at, values={**at.values, self._model.sender: self._vocabulary.node})
        elif is_own == {False}:
            facts.append(terms.negate(terms.same(at.values[self._model.sender], self._vocabulary.node)))
        return self._assume(at, terms.all_of(facts))

    def _generalise(self, path: tuple[Step, ...]) -> Relation | None:
        """The line as reached from its process's start. Its copies are matched by the branches that lead to them."""
        for depth, call in enumerate(path[:-1]):
            if isinstance(call.action, Enter) and call.action.callers >= _MANY_CALLERS:
                built = self._general.setdefault(call.action.process, {})
                branches = tuple(earlier.next.index(later) for earlier, later in pairwise(path[depth:]))
                if branches not in built:
                    name = f"%{call.action.process}.{len(built)}"
                    before = (
                        built[branches[:-1]][0] if branches[:-1] else self._start(call.action.parameters, f"{name}^")
                    )
                    built[branches] = self._relate(path[-1], name, before)
                return built[branches][1]
        return None

    def _start(self, parameters: tuple[Var, ...], name: str) -> _Prefix:
        vocabulary = self._vocabulary
        own = {var: vocabulary.read(part, vocabulary.arbitrary, vocabulary.node) for var, part in self._parts.items()}
        at = _Prefix(vocabulary.arbitrary, {self._model.ip: vocabulary.node, **own}, {})
        for var in (self._model.sender, self._model.costs, *parameters):
            at = self._choose(var, name, at)
        return at

    def _relate(self, step: Step, name: str, before: _Prefix) -> tuple[_Prefix, Relation]:
        """A send changes the history for its own line only: by the next line, that is arbitrary again."""
        with bounded_formulas(step.span):
            onward = after = self._execute(step.action, name, before)
            sending = None
            if isinstance(step.action, Send):
                after, sending = self._send(step.action, name, after)
        return onward, Relation(
            name, before.versions, after.versions, after.facts, chosen=after.chosen, sending=sending
        )

    def _execute(self, action: Action, step: str, at: _Prefix) -> _Prefix:
        vocabulary = self._vocabulary
        self._names.next_formula()
        match action:
            case Guard(condition):
                return self._assume(at, self._evaluate(condition, at))
            case Pick(var, source):
                at = self._choose(var, step, at)
                if not source:
                    return self._assume(at, terms.negate(terms.same(at.values[var], vocabulary.node)))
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
                named = {
                    var: self._name(var, step, argument, at)
                    for var, argument in zip(parameters, arguments, strict=True)
                }
                return replace(at, values={**at.values, **named})
            case Receive(var):
                return self._receive(var, step, at)
            case Send("unicast", Expr() as to):  # no link joins a node to itself
                return self._assume(at, terms.negate(terms.same(self._evaluate(to, at), vocabulary.node)))
        return at

    def _evaluate(self, expr: Expr, at: _Prefix) -> Value:
        return self._translator.value(expr, Context(at.values, at.versions))

    def _assume(self, at: _Prefix, fact: Term) -> _Prefix:
        return at if fact == TRUE else replace(at, facts=(*at.facts, terms.formula(fact)))

    def _choose(self, var: Var, step: str, at: _Prefix) -> _Prefix:
        choice = Choice(var.name, var.type, step)
        return replace(at, values={**at.values, var: self._arbitrary(choice)}, chosen={**at.chosen, var: choice})

    def _arbitrary(self, choice: Choice) -> Value:
        for leaf in leaves(choice.type, choice.name):
            self._vocabulary.declare(f"{leaf.name}^{choice.step}", leaf)
        return self._symbols(choice.name, choice.type, choice.step)

    def _symbols(self, name: str, whole: Type, step: str) -> Value:
        return assemble(whole, name, lambda leaf, keys: terms.apply(f"{leaf}^{step}", *keys), ())

    def _name(self, var: Var, step: str, expr: Expr, at: _Prefix) -> Value:
        """Give a local's value symbols of its own, so that no formula repeats the lines before it."""
        value = self._evaluate(expr, at)
        for leaf in leaves(var.type, var.name):
            keys = self._vocabulary.keys(leaf)
            self._vocabulary.define(f"{leaf.name}^{step}", leaf, keys, leaf.read(value, keys))
        return self._symbols(var.name, var.type, step)

    def _write(self, part: Part, step: str, versions: Versions, value: Value) -> Versions:
        """New versions of the leaves that `value` changes; for a node's variable, at the acting node only.

        A change at one key is written as one case, with a value that does not depend on the key. A solver then works
        that value out once, and not for each entry that it looks at.
        """
        vocabulary, written = self._vocabulary, dict(versions)
        patch = value.patch if part.per_node and isinstance(value, Members) else None
        for leaf in vocabulary.leaves_of[part.name]:
            keys = vocabulary.keys(leaf)
            inner = keys[part.per_node :]
            new = leaf.read(value, inner)
            old = terms.apply(versions[leaf.name], *([vocabulary.node, *inner] if part.per_node else inner))
            if new == old:
                continue
            if patch and leaf.read(patch.base, inner) == old:
                is_there = terms.all_of([terms.same(keys[0], vocabulary.node), terms.same(inner[0], patch.key)])
                there = leaf.read(value, [patch.key, *inner[1:]])
                new = terms.ite(is_there, there, terms.apply(versions[leaf.name], *keys))
            elif part.per_node:
                new = terms.ite(
                    terms.same(keys[0], vocabulary.node), new, terms.apply(vocabulary.arbitrary[leaf.name], *keys)
                )
            written[leaf.name] = f"{leaf.name}^{step}"
            vocabulary.define(written[leaf.name], leaf, keys, new)
        return written

    def _receive(self, var: Var, step: str, at: _Prefix) -> _Prefix:
        """Any input, or any other node's message for this one that is later than the last that it took."""
        vocabulary, node = self._vocabulary, self._vocabulary.node
        kind, identity = vocabulary.constant(KIND, "Int"), vocabulary.constant(RECEIVED, "Msg")
        last = taken = vocabulary.read(vocabulary.taken, at.versions, node)
        bodies = []
        cases = []
        chosen = dict(at.chosen)
        origin = node
        for index, message in enumerate(self._model.messages):
            is_kind = terms.same(kind, str(index))
            if message.is_input:
                chosen[index] = Choice(f"%input.{message.record.name}", message.record, step)
                bodies.append(self._arbitrary(chosen[index]))
                cases.append(is_kind)
                continue
            history = vocabulary.read(vocabulary.histories[index], at.versions)
            body, sender, time, sent_at, addressed = history.get(identity)
            case = [is_kind, history.has(identity), terms.negate(terms.same(sender, node)), f"(< {last} {time})"]
            if (timing := self._model.timing) and timing.delay:
                deadline = terms.apply("+", sent_at, self._evaluate(timing.delay, at))
                case.append(f"(<= {vocabulary.read(vocabulary.clock, at.versions)} {deadline})")
            bodies.append(body)
            cases.append(terms.all_of([*case, addressed.has(node)]))
            taken, origin = terms.ite(is_kind, time, taken), terms.ite(is_kind, sender, origin)
        facts = [terms.any_of(cases)]
        for index in sorted(self._model.reliable):  # an inbox is in order, so none of these is passed over
            other = "m!pending"
            time = vocabulary.read(vocabulary.histories[index], at.versions).get(other)[2]
            is_taken = terms.all_of([terms.same(kind, str(index)), terms.same(other, identity)])
            stays = terms.any_of([is_taken, f"(< {taken} {time})"])
            facts.append(
                terms.quantify(True, [other], terms.implies(self._is_pending(index, other, node, at.versions), stays))
            )
        received = (kind, tuple(bodies))
        values = {**at.values, var: received, self._model.sender: origin}
        versions = self._write(vocabulary.taken, step, at.versions, taken)
        return self._assume(_Prefix(versions, values, chosen, at.facts, received), terms.all_of(facts))

    def _send(self, send: Send, step: str, at: _Prefix) -> tuple[_Prefix, SymbolicSend]:
        """The history records whom a message was addressed to, and not whom it reached, so it covers every topology."""
        vocabulary = self._vocabulary
        part, identity = vocabulary.histories[send.kind], vocabulary.constant(NEW, "Msg")
        history, now = vocabulary.read(part, at.versions), vocabulary.read(vocabulary.now, at.versions)
        body, to = self._evaluate(send.message, at), self._evaluate(send.to, at) if send.to else None
        addressed: Value = to if send.mode == "groupcast" else Members(lambda key: terms.same(key, to) if to else TRUE)
        entry = (body, vocabulary.node, now, vocabulary.read(vocabulary.clock, at.versions), addressed)
        longer = Members(
            lambda key: terms.any_of((history.has(key), terms.same(key, identity))),
            lambda key: choose(terms.same(key, identity), entry, history.get(key)),
        )
        versions = self._write(part, step, at.versions, longer)
        versions = self._write(vocabulary.now, step, versions, f"(+ {now} 1)")
        reaches = terms.all_of([addressed.has(RECEIVER), terms.negate(terms.same(RECEIVER, vocabulary.node))])
        after = self._assume(replace(at, versions=versions), terms.negate(history.has(identity)))
        return after, SymbolicSend(body, reaches)
