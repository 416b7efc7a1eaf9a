"""Turn the interpreter's values into plain data, with nodes by name."""

from collections.abc import Sequence
from typing import Any

from aodv_smt.model.protocol import Acyclic, Deliver, Miss, Model, Property, Receive, Send
from aodv_smt.model.types import NODE, Collection, Record, Type
from aodv_smt.runtime.changes import Delta
from aodv_smt.runtime.network import Effect, Letter
from aodv_smt.runtime.play import Breach, Player, Turn
from aodv_smt.runtime.properties import loops
from aodv_smt.verdict.results import Change, Happening, Loop, Message, Sending, Simulation, Violation


class Describer:
    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._model, self._names = model, names

    def value(self, value: Any, whole: Type) -> Any:
        """Records and maps become dicts, and sets and tuples lists. Sets of nodes are sorted by name."""
        if isinstance(whole, Record):
            parts = {name: self.value(each, part) for (name, part), each in zip(whole.fields, value, strict=True)}
            return parts if whole.name else list(parts.values())
        if not isinstance(whole, Collection):
            return self._names[value] if whole == NODE else value
        if whole.value is None:
            return sorted(self.value(key, whole.key) for key in value)
        return {self._key(key, whole.key): self.value(value[key], whole.value) for key in sorted(value)}

    def message(self, letter: Letter) -> Message:
        record = self._model.messages[letter.kind].record
        return Message(record.name, self.value(letter.body, record))

    def change(self, node: int, delta: Delta) -> Change:
        var, key = self._model.variables[delta.variable], None
        whole = var.type
        if delta.key is not None and isinstance(whole, Collection) and whole.value:
            key, whole = self._key(delta.key, whole.key), whole.value
        before, after = (None if each is None else self.value(each, whole) for each in (delta.before, delta.after))
        return Change(self._names[node], var.name, key, before, after)

    def violation(self, breach: Breach) -> Violation:
        claim, blame = breach.claim, breach.blame
        witnesses = {var.name: self.value(blame.values[var], var.type) for var in blame.witnesses} if blame else {}
        transition, clause = breach.step.name if breach.step else None, blame.clause.span.one_line if blame else ""
        return Violation(claim.name, claim.citation, claim.summary, transition, clause, witnesses)

    def loops(self, player: Player, claims: Sequence[Property]) -> list[Loop]:
        network, names = player.network, self._names
        graphs = [each.claim for each in claims if isinstance(each.claim, Acyclic)]
        found = (loop for graph in graphs for loop in loops(network.code, graph, network.world))
        return [Loop(names[destination], [names[node] for node in cycle]) for destination, cycle in found]

    def simulation(self, variant: str, player: Player) -> Simulation:
        model, table = self._model, self._model.table
        state = {
            name: {var.name: self.value(value, var.type) for var, value in zip(model.variables, values, strict=True)}
            for name, values in zip(self._names, player.network.world.variables, strict=True)
        }
        shown = model.variables[table.variable].name if table else None
        tables: dict[str, dict[str, dict[str, Any]]] = {name: {} for name in state}
        if table and shown:
            for name, variables in state.items():
                tables[name] = {
                    key: {each: row[each] for each in table.fields} for key, row in variables[shown].items()
                }
        found = self.loops(player, [each for each in model.properties if each.role == "theorem"])
        steps, violations = list(map(self._happening, player.turns)), list(map(self.violation, player.breaches))
        return Simulation(variant, list(self._names), found, tables, shown, state, steps, violations)

    def _happening(self, turn: Turn) -> Happening:
        event, effects = turn.event, turn.effects
        letter = next((effect.value for effect in effects if isinstance(effect.step.action, Receive)), None)
        if event.verb == "inject":
            letter = Letter(event.kind, event.values)
        deliveries = ((each.value, each.step.action) for each in effects)
        return Happening(
            event.line,
            "handle" if event.verb == "settle" and not turn.never_settles else event.verb,
            [self._names[node] for node in (event.nodes if turn.node is None else [turn.node])],
            event.span.one_line,
            self.message(letter) if letter else None,
            self._names[letter.sender] if letter and letter.sender is not None else None,
            [sending for effect in effects if (sending := self._sending(effect))],
            [self.value(value, action.value.type) for value, action in deliveries if isinstance(action, Deliver)],
            [self.change(turn.node, delta) for delta in turn.changes if turn.node is not None],
            list(map(self.violation, turn.breaches)),
        )

    def _sending(self, effect: Effect) -> Sending | None:
        action = effect.step.action.send if isinstance(effect.step.action, Miss) else effect.step.action
        if not isinstance(action, Send) or effect.addressed == frozenset():
            return None
        groups = effect.reached, (effect.addressed or frozenset()) - effect.reached
        to, missed = ([self._names[node] for node in sorted(nodes)] for nodes in groups)
        return Sending(action.mode, self.message(effect.value), to, missed)

    def _key(self, key: Any, whole: Type) -> str:
        plain = self.value(key, whole)
        return ", ".join(map(str, plain)) if isinstance(plain, list) else str(plain)
