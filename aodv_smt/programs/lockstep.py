"""Play a scenario on a model and on a program at once, and compare them after every line."""

from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

from aodv_smt.errors import InputError, Source
from aodv_smt.explain.describe import rule
from aodv_smt.frozen import frozen
from aodv_smt.programs.driver import Driver
from aodv_smt.programs.session import ProgramRun
from aodv_smt.programs.values import without
from aodv_smt.results import Rule, Sending
from aodv_smt.trusted.interpreter import scenario
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.play import Player, Turn
from aodv_smt.trusted.interpreter.scenario import Scenario
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.expressions import Var
from aodv_smt.trusted.model.protocol import Assign, Guard


@frozen
class Mismatch:
    """Something that differs between the model and the program, and the line of the model that is behind it."""

    what: str
    in_model: Any
    in_program: Any
    line: Rule | None


class Lockstep:
    """Plays each line on the model and on the program. `mismatch` is set once they differ."""

    def __init__(self, specification: Specification, code: Code, driver: Driver, names: str, absent: set[str]) -> None:
        self.model, self.names, self.lines = specification.model, names, [f"nodes {' '.join(names)}"]
        self.player = Player(self.model, code, Scenario(tuple(names), ()))
        self._run = ProgramRun(driver, self.model, tuple(names), absent)
        self.mismatch = self._compare_states(range(len(names)), None)

    def play(self, line: str) -> None:
        """Raises InputError if the model cannot play the line."""
        (event,) = scenario.parse(Source("a generated scenario", f"{self.lines[0]}\n{line}"), self.model).events
        self.player.play(event)
        self.lines.append(line)
        turn = self.player.turns[-1]
        try:
            self._run.play(event)
        except InputError as error:
            first = rule(turn.effects[0].step) if turn.effects else None
            self.mismatch = Mismatch("the event", "can happen", error.cause, first)
            return
        changed = {node for node, _ in turn.changes}
        changed |= {self.names.index(change.node) for change in self._run.steps[-1].changes}
        self.mismatch = self._compare_states(sorted(changed), turn) or self._compare_sendings(turn)

    @property
    def handler_runs(self) -> int:
        return sum(turn.node is not None for turn in self.player.turns)

    def _compare_states(self, nodes: Iterable[int], turn: Turn | None) -> Mismatch | None:
        run = self._run
        for node in nodes:
            reported = run.state(node)
            for var, value in zip(self.model.variables, self.player.network.world.variables[node], strict=True):
                ours = without(run.describer.value(value, var.type), var.type, var.name, run.absent)
                if var.name in reported and ours != reported[var.name]:
                    place, theirs = f"{self.names[node]}.{var.name}", reported[var.name]
                    if isinstance(ours, dict):
                        key = next(key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key))
                        place, ours, theirs = f"{place}[{key}]", ours.get(key), theirs.get(key)
                    return Mismatch(place, ours, theirs, self._line_behind(var, turn))
        return None

    def _line_behind(self, var: Var, turn: Turn | None) -> Rule | None:
        """The turn's last assignment to the variable, or else its last guard; at the start, the first value."""
        if not turn:
            first = self.model.initial[self.model.variables.index(var)].span
            return Rule(f"the first value of {var.name}", first.where, first.one_line)
        steps = [effect.step for effect in turn.effects]
        writes = [step for step in steps if isinstance(step.action, Assign) and step.action.var is var]
        return rule(writes[-1]) if writes else _last_guard(turn)

    def _compare_sendings(self, turn: Turn) -> Mismatch | None:
        """A unicast or groupcast that reached nobody is not compared; it shows in what its sender does next."""
        run, records = self._run, {kind.record.name: kind.record for kind in self.model.messages}
        ours: list[tuple[dict[str, Any], Rule | None]] = []
        for effect in turn.effects:
            if (sent := run.describer.sending(effect)) and _is_observable(sent):
                kind = sent.message.kind
                fields = without(sent.message.fields, records[kind], kind, run.absent)
                ours.append((_compared(sent, fields), rule(effect.step)))
        theirs = [_compared(sent, sent.message.fields) for sent in run.steps[-1].sent if _is_observable(sent)]
        for rank, (own, other) in enumerate(zip_longest(ours, theirs), 1):
            message, line = own or (None, _last_guard(turn))
            if message != other:
                return Mismatch(f"message {rank} of this step", message, other, line)
        in_model, in_program = len(run.describer.happening(turn).delivered), len(run.steps[-1].delivered)
        if in_model != in_program:
            return Mismatch("the number of deliveries", in_model, in_program, _last_guard(turn))
        return None


def _is_observable(sent: Sending) -> bool:
    return bool(sent.to) or sent.mode == "broadcast"


def _compared(sent: Sending, fields: dict[str, Any]) -> dict[str, Any]:
    return {"kind": sent.message.kind, **fields, "reaches": sent.to}


def _last_guard(turn: Turn) -> Rule | None:
    return next((rule(effect.step) for effect in reversed(turn.effects) if isinstance(effect.step.action, Guard)), None)
