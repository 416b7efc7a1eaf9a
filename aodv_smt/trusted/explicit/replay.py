"""Confirm a failure: the reference interpreter reads its scenario and plays it from the start, as a user's."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.explicit.claims import surroundings
from aodv_smt.trusted.explicit.counting import counts_for_ever
from aodv_smt.trusted.explicit.endless import is_endless
from aodv_smt.trusted.explicit.networks import Instance, Links, distances
from aodv_smt.trusted.explicit.question import Objective
from aodv_smt.trusted.interpreter import scenario
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.ledger import Ledger
from aodv_smt.trusted.interpreter.play import Player
from aodv_smt.trusted.interpreter.properties import Blame, blame, holds
from aodv_smt.trusted.model.goals import Goal
from aodv_smt.trusted.model.protocol import Deliver, Model, Property

_SHOWN_OF_A_STORM = 6  # handler runs after the point of no return


@frozen
class ReplayedFailure:
    """The run in `lines` breaks the goal. It `lasts` for ever, or not, or None if neither was seen.

    For `delivers`, the `flow` gets nothing through in so many `rounds`, counting those that were played but are not
    in `lines`. `detail` is the interpreter's own account of a node that is stuck.
    """

    objective: Objective
    lines: tuple[str, ...]
    lasts: bool | None
    is_shortest: bool = False
    flow: tuple[int, int] | None = None
    rounds: int = 0
    blame: Blame | None = None
    detail: str = ""


class Replay:
    """Each method plays the first `end` lines, and gives None unless they show the failure.

    The further lines go on in rounds, which begin and end after the numbers of lines in `marks`.
    """

    def __init__(self, model: Model, instance: Instance, objective: Objective, lines: Sequence[str]) -> None:
        self._model, self._instance, self._objective, self._lines = model, instance, objective, tuple(lines)
        parsed = scenario.parse(Source("the counterexample", "\n".join(lines)), model)
        watched = [objective.claim] if isinstance(objective.claim, Property) else []
        self._player = Player(model, Code(), replace(parsed, events=()), watched)
        self._network, self._events = self._player.network, deque(parsed.events)

    def starvation(
        self, flow: tuple[int, int], avoided: int, rounds: int, marks: Sequence[int]
    ) -> ReplayedFailure | None:
        """The source is connected to its destination, not counting on the `avoided` nodes, and tries in each round."""
        self._play_to(marks[0])
        if flow not in distances(self._links(), avoided):
            return None
        first, states = len(self._player.turns), [self._state()]
        for played, mark in enumerate(marks[1:], 1):
            start = len(self._player.turns)
            self._play_to(mark)
            ledger = Ledger(self._model, self._player.turns)
            has_tried = any((fate.source, fate.destination) == flow and fate.start >= start for fate in ledger.fates)
            if not has_tried or not self._is_at_rest():
                return None
            if self._may_have_arrived(flow, ledger, first):
                return self._failure(marks[rounds], False, flow=flow, rounds=played - 1) if played > rounds else None
            if self._state() in states:
                return self._failure(
                    mark,
                    True,
                    "The nodes are as they were before a round, so this goes on for ever.",
                    flow=flow,
                    rounds=played,
                )
            states.append(self._state())
        return self._failure(marks[rounds], None, flow=flow, rounds=len(marks) - 1) if len(marks) > rounds else None

    def falsehood(self, end: int, marks: Sequence[int]) -> ReplayedFailure | None:
        claim = self._objective.claim
        self._play_to(end)
        if isinstance(claim, Property):
            breach = next(iter(self._player.breaches), None)
            found = self._failure(end, None, blame=breach.blame) if breach else None
            return found and replace(
                found, lasts=self._lasts(marks, lambda: holds(self._network.code, claim, self._network.world))
            )
        assert isinstance(claim, Goal)
        values = surroundings(self._links(), self._instance.networks, self._instance.traffic)
        code, world = self._network.code, self._network.world
        if code.evaluate(claim.claim, values, world) or (claim.is_at_rest and not self._is_at_rest()):
            return None
        why = blame(code, claim.claim, world, None, values)
        return self._failure(end, self._lasts(marks, lambda: code.evaluate(claim.claim, values, world)), blame=why)

    def stuck(self) -> ReplayedFailure | None:
        """The last line cannot be played, so it is kept as a comment."""
        self._play_to(len(self._lines) - 1)
        try:
            self._play_to(len(self._lines))
        except InputError as error:
            if " is stuck: " in error.cause:
                return self._failure(
                    len(self._lines) - 1, True, f"Then: {self._lines[-1]}. {error.cause}", detail=error.cause
                )
        return None

    def lap(self, start: int, end: int) -> ReplayedFailure | None:
        """The lines from `start` to `end` lead back to the same state, and each node that has a message takes one."""
        self._play_to(start)
        before, turns = self._state(), len(self._player.turns)
        busy = {node for node, inbox in enumerate(self._network.inboxes) if inbox}
        self._play_to(end)
        lap = self._player.turns[turns:]
        is_fair = busy and busy <= {turn.node for turn in lap} and all(turn.event.verb == "handle" for turn in lap)
        if not is_fair or self._state() != before:
            return None
        return self._failure(len(self._lines), True, f"The last {len(lap)} lines can be repeated for ever.")

    def circling(self) -> ReplayedFailure | None:
        self._play_to(len(self._lines))
        return self._failure(len(self._lines), True) if self._player.packets.circling() else None

    def storm(self, start: int, may_count: bool) -> ReplayedFailure | None:
        """At some line from `start` on, it is certain that the messages will not die out.

        Unless they `may_count`, the nodes must stay as they are, since a growing number could yet make a link change.
        """
        end = start
        while end <= len(self._lines):
            self._play_to(end)
            if is_endless(self._network) or (may_count and counts_for_ever(self._network)):
                self._play_to(end + _SHOWN_OF_A_STORM)
                return self._failure(end + _SHOWN_OF_A_STORM, True, "These messages set one another off for ever.")
            end += 1 + (end - start) // 8
        return None

    def _lasts(self, marks: Sequence[int], is_mended: Callable[[], Any]) -> bool | None:
        states = []
        for mark in marks:
            self._play_to(mark)
            if is_mended() or self._state() in states:
                return not is_mended()
            states.append(self._state())
        return None

    def _may_have_arrived(self, flow: tuple[int, int], ledger: Ledger, first: int) -> bool:
        """Whether the destination has delivered anything that is not known to be another source's."""
        for rank, turn in list(enumerate(self._player.turns))[first:]:
            if turn.node == flow[1] and any(isinstance(effect.step.action, Deliver) for effect in turn.effects):
                fate = ledger.deliveries.get(rank)
                if not fate or not fate.is_input or fate.source == flow[0]:
                    return True
        return False

    def _failure(self, end: int, lasts: bool | None, remark: str = "", **details: Any) -> ReplayedFailure:
        return ReplayedFailure(self._objective, (*self._lines[:end], *[f"# {remark}"] * bool(remark)), lasts, **details)

    def _play_to(self, line: int) -> None:
        while self._events and self._events[0].line <= line:
            self._player.play(self._events.popleft())

    def _links(self) -> Links:
        return tuple(sum(1 << other for other in reached) for reached in self._network.links)

    def _is_at_rest(self) -> bool:
        return not any(map(self._network.is_ready, range(len(self._instance.names))))

    def _state(self) -> object:
        network = self._network
        inboxes = [list(map(self._player.packets.identity, inbox)) for inbox in network.inboxes]
        return list(network.places), list(network.world.variables), network.world.clock, inboxes
