"""Runs as lists of moves: the form in which they are searched for, shrunk, and tried on other variants."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any, NamedTuple

from aodv_smt.model.protocol import Acyclic, Model, Property
from aodv_smt.model.types import NODE, Type
from aodv_smt.runtime.codegen import Code
from aodv_smt.runtime.handlers import compile_places
from aodv_smt.runtime.network import Network, World
from aodv_smt.runtime.play import Player
from aodv_smt.runtime.properties import holds
from aodv_smt.runtime.scenario import Event, Scenario, picked_types


class Move(NamedTuple):
    """A node acts while `near` is in its range. `value` is the (kind, fields) of an inject, or an event's pick."""

    node: int
    verb: str
    near: frozenset[int] = frozenset()
    value: Any = None


@dataclass(frozen=True, slots=True)
class Run:
    size: int
    moves: tuple[Move, ...]


@dataclass(slots=True)
class State:
    world: World
    places: list[tuple[int, tuple[Any, ...]]]
    inboxes: list[tuple[Any, ...]]

    def copy(self) -> State:
        return State(self.world.snapshot(), list(self.places), list(self.inboxes))


class Mover:
    def __init__(self, model: Model, code: Code) -> None:
        self.model, self.code = model, code
        self.places = compile_places(model, code)
        graphs = (each for each in model.properties if isinstance(each.claim, Acyclic))
        self.quickly_checked = {each for each in graphs if not each.reads_history}
        self._starts: dict[int, State] = {}

    def start(self, size: int) -> State:
        if size not in self._starts:
            network = Network(self.model, self.code, size)
            self._starts[size] = State(network.world, network.places, [()] * size)
        return self._starts[size].copy()

    def apply(self, state: State, move: tuple[int, str, Any, Any]) -> bool:
        """False, with the state as it was, if the move cannot happen."""
        node, verb, near, value = move
        inboxes = state.inboxes
        if verb == "inject":
            inboxes[node] += (value,)
            return True
        index, arguments = state.places[node]
        place, variables = self.places[index], state.world.variables[node]
        if verb == "handle":
            if place.waits and not inboxes[node]:
                return False
            handler = place.handle
        elif verb in place.events and value in place.events[verb].options(node, variables, arguments):
            handler = place.events[verb].run
        else:
            return False
        saved = list(inboxes)
        result = handler(node, variables, arguments, value, near, inboxes)
        if not result:
            state.inboxes = saved
            return False
        state.places[node], state.world.variables[node] = result
        return True

    def replay(self, run: Run, state: State | None = None) -> tuple[State, tuple[Move, ...]]:
        """The state at the end, and the moves that could happen; the others are skipped."""
        state = state or self.start(run.size)
        return state, tuple([move for move in run.moves if self.apply(state, move)])

    def breaks(self, run: Run, goal: Property, state: State | None = None) -> bool:
        """`state` is the run's last, if at hand. A loop must be there at the end; other goals may break at any line."""
        if goal in self.quickly_checked:
            return not holds(self.code, goal, (state or self.replay(run)[0]).world)
        player = self.play(run, [goal])
        return (
            not holds(self.code, goal, player.network.world)
            if isinstance(goal.claim, Acyclic)
            else bool(player.breaches)
        )

    def play(self, run: Run, watched: Sequence[Property] = ()) -> Player:
        """The run on the reference interpreter, skipping what cannot happen."""
        player = Player(self.model, self.code, Scenario(tuple(ascii_uppercase[: run.size]), ()), watched)
        for move in self.replay(run)[1]:
            for other in range(run.size):
                if move.verb != "inject" and other != move.node:
                    player.network.link(move.node, other, other in move.near)
            kind, values = self._arguments(move)
            player.play(Event(move.verb, self.model.origin, 0, (move.node,), kind, values))
        return player

    def with_lasting_links(self, run: Run) -> Run:
        """The same run, in which a link changes only when the next handler's sending depends on it."""
        links: set[frozenset[int]] = set()
        moves = []
        for move, turn in zip(self.replay(run)[1], self.play(run).turns, strict=True):
            sends = [effect.addressed for effect in turn.effects if effect.is_sending]
            own = {other: frozenset([move.node, other]) for other in range(run.size) if other != move.node}
            for other, link in own.items():
                if any(addressed is None or other in addressed for addressed in sends):
                    (links.add if other in move.near else links.discard)(link)
            moves.append(move._replace(near=frozenset(other for other, link in own.items() if link in links)))
        return Run(run.size, tuple(moves))

    def scenario(self, run: Run) -> list[str]:
        names = ascii_uppercase[: run.size]
        links: set[frozenset[int]] = set()
        lines = [f"nodes {' '.join(names)}"]
        for move in self.with_lasting_links(run).moves:
            for other in range(run.size):
                link = frozenset([move.node, other])
                if (link in links) != (other in move.near):
                    lines.append(f"{'disconnect' if link in links else 'connect'} {names[move.node]} {names[other]}")
                    links ^= {link}
            kind, values = self._arguments(move)
            is_ambiguous = move.verb == "inject" and sum(each.is_input for each in self.model.messages) > 1
            words = [self.model.messages[kind].record.name] if is_ambiguous else []
            for value, each in zip(values, self.value_types(move), strict=True):
                words.append(names[value] if each == NODE else str(value).lower())
            lines.append(" ".join([move.verb, names[move.node], *words]))
        return lines

    def value_types(self, move: Move) -> list[Type]:
        if move.verb == "inject":
            return [part for _, part in self.model.messages[move.value[0]].record.fields]
        arms = (place.events[move.verb].arm for place in self.places if move.verb in place.events)
        return next(map(picked_types, arms), [])

    def renamed(self, run: Run, names: Sequence[int]) -> Run:
        """The run with node i called `names[i]`. Two nodes may become one."""
        moves = []
        for move in run.moves:
            kind, old = self._arguments(move)
            values = tuple(
                names[value] if each == NODE else value for value, each in zip(old, self.value_types(move), strict=True)
            )
            value = (kind, values) if move.verb == "inject" else values[0] if len(values) == 1 else values or None
            node = names[move.node]
            moves.append(Move(node, move.verb, frozenset(names[other] for other in move.near) - {node}, value))
        return Run(max(names) + 1, tuple(moves))

    @staticmethod
    def _arguments(move: Move) -> tuple[int, tuple[Any, ...]]:
        if move.verb == "inject":
            return move.value[0], move.value[1]
        return 0, move.value if isinstance(move.value, tuple) else () if move.value is None else (move.value,)
