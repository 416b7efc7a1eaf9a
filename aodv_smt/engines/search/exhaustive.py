"""Search breadth first through every run on a few nodes."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from aodv_smt.engines.search.goal_checker import GoalChecker
from aodv_smt.engines.search.moves import INPUT, START, TAKE, Chooser, Decision, Move, State, Trace
from aodv_smt.engines.search.shrink import with_nodes
from aodv_smt.engines.search.walk import input_values
from aodv_smt.engines.shapes import Shapes
from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.flow import Field, message_path, restricted
from aodv_smt.trusted.model.types import Record, is_number


@frozen
class Exhausted:
    """No run on so many `nodes` with at most so many `events`, which are handler runs, breaks a goal.

    If `numbers_are_sampled`, inputs and link costs took only a few values each.
    """

    nodes: int
    events: int
    numbers_are_sampled: bool


class _Enumerator(Chooser):
    """Takes the options at the indices in `script`, and then the first of each. `widths` says how many there were."""

    __slots__ = ("script", "widths")
    script: tuple[int, ...]
    widths: list[int]

    def decide(self, options: Sequence[Decision]) -> Decision:
        at = len(self.widths)
        self.widths.append(len(options))
        return options[self.script[at] if at < len(self.script) else 0]


class BreadthFirstSearch:
    """Reduced by symmetry: nodes that have not acted or been named are alike, so only the first of them is tried."""

    def __init__(self, checker: GoalChecker, shapes: Shapes, size: int) -> None:
        self._checker, self._shapes, self._size, self._system = checker, shapes, size, checker.system
        values = input_values(shapes, size)
        self._inputs = [(kind, body) for kind in values for body in product(*values[kind])]
        self._is_sampled = any(is_number(whole) for kind in values for whole in self._system.field_types[kind])
        self._of_node = Record("", tuple((var.name, var.type) for var in shapes.model.variables)), ()
        self._of_message = [(message.record, message_path(message.record)) for message in shapes.model.messages]
        self._numbers: dict[Any, int] = {}
        self._by_identity: dict[tuple[int, int], tuple[int, Any]] = {}
        self.moves_made = 0

    def search(self, budget: int, depth: int | None = None) -> tuple[Trace | None, Exhausted | None]:
        """A shortest run, and how far none was found. With a `depth`, stop as soon as that is out of reach."""
        model, size = self._system.model, self._size
        if model.timing or self._checker.data:  # durations and the laps of packets are not enumerated
            return None, None
        level: list[tuple[State, tuple[Move, ...], int]] = [(self._system.start(size), (), len(model.starts))]
        seen, done, spent = set[Any](), 0, 0
        while level and done != depth:
            following, start = [], self.moves_made
            for state, moves, named in level:
                for move, after in self._successors(state, len(moves), named):
                    if (key := self._key(after)) not in seen:
                        seen.add(key)
                        run = Trace(size, (*moves, move))
                        is_suspect = after.broken or self._checker.closes_cycle(after, move.node, range(size))
                        if is_suspect and self._checker.breaks(run, after):
                            return run, Exhausted(size, done, self._is_sampled)
                        following.append((after, run.moves, max(named, self._highest(move) + 1)))
                if self.moves_made > budget:
                    return None, Exhausted(size, done, self._is_sampled) if done else None
            growth = len(following) / len(level)
            level, done, spent = following, done + 1, self.moves_made - start
            if depth and spent * min(growth, 2) ** (depth - done) > budget:
                break
        return None, Exhausted(size, done if level else max(done, depth or 0), self._is_sampled)

    def _successors(self, state: State, name: int, named: int) -> Iterator[tuple[Move, State]]:
        for node in range(min(self._size, named + 1)):
            index, arguments = state.places[node]
            place = self._system.places[index]
            moves = [Move(name, node, START)]
            if place.waits:
                moves = [Move(name, node, TAKE, message.source) for message in state.takeable(node)]
                moves += [Move(name, node, INPUT, given) for given in self._inputs]
                for verb, event in place.events.items():
                    picks = event.options(node, state.world.variables[node], arguments, state.world)
                    moves += [Move(name, node, verb, pick) for pick in picks]
            for move in moves:
                yield from self._every_way(state, move)

    def _every_way(self, state: State, move: Move) -> Iterator[tuple[Move, State]]:
        scripts: list[tuple[int, ...]] = [()]
        for script in scripts:
            chooser, after = _Enumerator(move.node), state.copy()
            chooser.script, chooser.widths = script, []
            self.moves_made += 1
            if self._system.apply(after, move, chooser):
                self._is_sampled |= any(decision.kind == "cost" for decision in chooser.made)
                yield move._replace(decisions=tuple(chooser.made)), after
            for at in range(len(script), len(chooser.widths)):
                scripts += [(*script, *[0] * (at - len(script)), index) for index in range(1, chooser.widths[at])]

    def _highest(self, move: Move) -> int:
        """The last node that a move names. A choice may name any."""
        named: dict[int, int] = {}
        with_nodes(self._system, move._replace(decisions=()), lambda node: named.setdefault(node, node))
        return self._size if any(decision.kind == "way" for decision in move.decisions) else max(named)

    def _relevant_part(self, value: Any, whole: tuple[Record, Field]) -> int:
        """A number for the part of a value in the cone of influence. States share most values, so it is cached."""
        key = id(value), id(whole)
        if key not in self._by_identity:
            part = restricted(value, *whole, self._shapes.cone_of_influence)
            self._by_identity[key] = self._numbers.setdefault(part, len(self._numbers)), value
        return self._by_identity[key][0]

    def _key(self, state: State) -> Any:
        world = state.world
        variables = [self._relevant_part(values, self._of_node) for values in world.variables]
        inboxes = [
            (
                node,
                message.kind,
                self._relevant_part(message.body, self._of_message[message.kind]),
                message.sender,
                message.is_optional,
                bool(rank) and inbox[rank - 1].source.move == message.source.move,
            )
            for node, inbox in enumerate(state.inboxes)
            for rank, message in enumerate(inbox)
        ]
        history = repr((world.history, world.taken)) if any(goal.reads_history for goal in self._checker.goals) else ""
        return *variables, repr(state.places), *inboxes, history, state.broken
