"""The paths of handlers, and which of them can be on a packet's journey. This is an analysis of the text alone."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property

from aodv_smt.frozen import frozen
from aodv_smt.trusted.model.expressions import Operation, Var, free_variables
from aodv_smt.trusted.model.packets import PacketRules
from aodv_smt.trusted.model.protocol import (
    Action,
    Assign,
    Enter,
    Guard,
    Model,
    Pick,
    Place,
    Receive,
    Rest,
    Send,
    Step,
    expressions_of,
)

_PLACE = "%place"  # where a node waits, and with which arguments, counts as one more variable


@frozen(eq=False)
class Segment:
    """A path from one place to the next. A handler run is one segment, and one more for each visit to a loop.

    `kinds` are those of the messages that it can take.
    """

    place: Place
    path: tuple[Step, ...]
    target: Place
    kinds: Sequence[int]

    @cached_property
    def actions(self) -> list[Action]:
        return [step.action for step in self.path]

    @property
    def name(self) -> str:
        """That of its last line. No alternative starts with a call, so no two segments end with the same line."""
        return next(step.name for step in reversed(self.path) if step.is_transition or step is self.path[0])


def segments_of(model: Model) -> Iterator[Segment]:
    for place, path in model.paths():
        if isinstance(path[-1].action, Rest):
            yield Segment(place, path, model.places[path[-1].action.place], handled_kinds(model, path))


def handled_kinds(model: Model, path: Sequence[Step]) -> Sequence[int]:
    """The kinds of message that a handler can have taken on this path."""
    if not isinstance(path[0].action, Receive):
        return ()
    for test in (step.action.condition for step in path if isinstance(step.action, Guard)):
        first = test.operands[0] if isinstance(test, Operation) and test.operator == "and" else test
        if isinstance(first, Operation) and first.operator == "is":
            return (first.index,)
    return range(len(model.messages))


def always_passes(path: Sequence[Step], is_wanted: Callable[[Step], bool]) -> bool:
    """Whether every segment that starts with this path has a wanted step."""
    without = [] if any(map(is_wanted, path)) else [path[-1]]
    for step in without:
        without += [later for later in step.next if not is_wanted(later)]
    return all(step.next for step in without)


def loop_senders(model: Model) -> dict[Place, set[bool]]:
    """For each loop, whether `sender()` is the node itself there: True, False, or both, if that depends on the run."""
    found: dict[Place, set[bool]] = {place: set() for place in model.places if place.is_loop}
    entries = [segment for segment in segments_of(model) if segment.target.is_loop] if found else []
    for start in (model.places[rest.place] for rest in model.starts):
        if start.is_loop:
            found[start].add(True)
    for _ in found:
        for segment in entries:
            is_own = {model.messages[kind].is_input for kind in segment.kinds} or {True}
            found[segment.target] |= found.get(segment.place, is_own)
    return found


def onward(segment: Segment, segments: Sequence[Segment]) -> list[Segment]:
    """The segment, and those that can follow it in the same handler run."""
    found, loops = [segment], set[Place]()
    for earlier in found:
        if earlier.target.is_loop and earlier.target not in loops:
            loops.add(earlier.target)
            found += [later for later in segments if later.place is earlier.target]
    return found


class Journeys:
    """The `segments` that a run can take once its journey has passed through data, and the `variables` they change.

    It follows messages and variables forward from every segment that takes data, and so finds all of them, and
    perhaps more. The `deliveries` and the origins are on no earlier journey. The starts of nodes run only once, so they
    cannot keep a journey going.

    The `releases` take an input that counts as a new packet, but may be a timer that lets an old one out of a store.
    """

    def __init__(
        self, model: Model, rules: PacketRules, segments: Sequence[Segment], deliveries: Collection[Segment]
    ) -> None:
        self._model = model
        self._names = {var: var.name for var in model.variables}
        self._tables = {field[0] for field in rules.routes}
        starting = [
            segment
            for segment in segments
            if segment.place.waits and segment not in deliveries
            if model.origins.isdisjoint(step.line for step in segment.path)
        ]
        runs = {segment: onward(segment, segments) for segment in starting}
        written = {segment: self._written(segment) for segment in segments}
        touched = {segment: written[segment] | self._read(segment.actions) for segment in segments}
        kinds, found = set(rules.destinations), set[Segment]()
        self.variables: set[str] = set()
        while due := [
            part
            for first, run in runs.items()
            if first not in found
            if not kinds.isdisjoint(first.kinds) or any(not self.variables.isdisjoint(touched[part]) for part in run)
            for part in run
        ]:
            found.update(due)
            kinds |= {action.kind for segment in due for action in segment.actions if isinstance(action, Send)}
            self.variables.update(*(written[segment] for segment in due))
            self._age()
        self.segments = [segment for segment in segments if segment in found]
        self.releases = self._releases(rules)

    def _releases(self, rules: PacketRules) -> set[Segment]:
        """Each tests and changes a variable that another kind of run on a journey changes, and may then send data.

        If only one kind of input can bring a packet, then that is where packets come from.
        """
        bringing = set(filter(rules.brings_packet, range(len(self._model.messages))))
        if len(bringing) < 2:
            return set()
        others = (segment for segment in self.segments if not segment.kinds or not bringing.issuperset(segment.kinds))
        filled = set[str]().union(*map(self._written, others))
        found = set[Segment]()
        for first in (segment for segment in self.segments if not bringing.isdisjoint(segment.kinds)):
            run = onward(first, self.segments)
            actions = [action for part in run for action in part.actions]
            changed = set[str]().union(*map(self._written, run))
            if any(map(rules.sends_data, actions)) and self._tested(actions) & changed & filled:
                found.add(first)
        return found

    def _tested(self, actions: Sequence[Action]) -> set[str]:
        """The variables that guards and picks read, directly or through locals."""
        used = set[Var]()
        for action in reversed(actions):
            given = action.parameters if isinstance(action, Enter) else ()
            bound = [action.var] if isinstance(action, Assign) else given
            if isinstance(action, Guard | Pick) or not used.isdisjoint(bound):
                used.update(var for expr in expressions_of(action) for var in free_variables(expr))
        return {_PLACE, *(self._names[var] for var in used if var in self._names)} - self._tables

    def _age(self) -> None:
        """As time passes, an `aging` line can copy one variable into another."""
        lines = [step.action for step in self._model.timing.aging] if self._model.timing else []
        for _ in lines:
            for line in lines:
                if isinstance(line, Assign) and not self.variables.isdisjoint(self._read([line])):
                    self.variables.add(line.var.name)

    def _read(self, actions: Sequence[Action]) -> set[str]:
        """Every packet reads the routes, so that alone does not tie a run to an earlier one."""
        used = (var for action in actions for expr in expressions_of(action) for var in free_variables(expr))
        return {_PLACE, *(self._names[var] for var in used if var in self._names)} - self._tables

    def _written(self, segment: Segment) -> set[str]:
        assigned = (action.var for action in segment.actions if isinstance(action, Assign))
        names = {self._names[var] for var in assigned if var in self._names}
        waiting = [place for place in self._model.places if place.waits]
        stays = not segment.target.parameters and (segment.target is segment.place or len(waiting) == 1)
        return names if stays or segment.target.is_loop else names | {_PLACE}
