"""What a node can do next. The reference interpreter runs each handler once, and the result is kept as numbers.

A run is looked up by the node's state, its cue, and only those of its links that the run consulted.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from enum import Enum
from itertools import product
from typing import Any, NamedTuple, TypeVar

from aodv_smt.frozen import frozen, replace
from aodv_smt.support import limits
from aodv_smt.trusted.explicit.claims import Claims
from aodv_smt.trusted.explicit.events import Events, Trigger, events_of
from aodv_smt.trusted.explicit.networks import MOST_NODES, members
from aodv_smt.trusted.explicit.nodes import Letter, LimitHit, Local, Numbering, freezer
from aodv_smt.trusted.explicit.question import NEVER_STUCK, WANDERS, Question
from aodv_smt.trusted.interpreter.codegen import Code
from aodv_smt.trusted.interpreter.ledger import Custody, Kept, Tag
from aodv_smt.trusted.interpreter.network import Effect, Envelope, Frame, Network
from aodv_smt.trusted.model.expressions import free_variables
from aodv_smt.trusted.model.goals import HEARD
from aodv_smt.trusted.model.protocol import Acyclic, Assign, Guard, Miss, Model, Pick, Send, Step, expressions_of
from aodv_smt.trusted.model.types import BOOL, NODE, members_of

Answer = TypeVar("Answer")
Sends = tuple[tuple[int, int], ...]

# A node's *situation* is one number: the nodes that it reaches, those that it hears, and whether the rounds have begun.
REACHED = (1 << MOST_NODES) - 1
HEARS = REACHED << MOST_NODES
IN_ROUNDS = 1 << 2 * MOST_NODES

_STORED = MOST_NODES + 1  # is added to a packet's tag whenever a node takes it as a message and keeps it

# How silent a handler run is. It may be taken ahead of all else if it is as silent as the stage demands.
LOUD, SILENT, UNRIVALLED, NEVER = range(4)


class Signal(Enum):
    """Cues that are not messages. START waits in the inbox of a node that acts before it receives."""

    START, TIME, SETTING, OTHER_EVENT = range(4)


@frozen
class Due:
    """The cue for a node's next timer. Those before `rank` are done, and that one has `fired` for these picks."""

    rank: int = 0
    fired: frozenset[Any] = frozenset()


@frozen
class Firing:
    trigger: Trigger
    picked: Any


Cue = Letter | Signal | Due | Firing


class News(NamedTuple):
    """What the schedule learns from a step. `after` is its cue if that is no message, or the cue for the next timer."""

    node: int = 0
    after: Signal | Due | None = None
    ends_turn: bool = False
    took_input: bool = False
    arrivals: tuple[Tag, ...] = ()


class Reaction(NamedTuple):
    """One way in which a handler can go. `sends` has each message, after the nodes that it is meant for as bits.

    One that `is_partial` stops in the middle: the node is stuck, or is in a state that a theorem has to see.
    `ways` is empty if the first open alternative was always taken.
    """

    local: int
    news: int = 0
    sends: Sends = ()
    silence: int = LOUD
    is_partial: bool = False
    fails: int = 0
    ways: tuple[tuple[Step, Any, bool], ...] = ()
    firing: Firing | None = None


class Handlers:
    def __init__(self, model: Model, question: Question, size: int) -> None:
        self.model, self.size = model, size
        self.events: Events = events_of(model)
        self.custody = Custody(model)
        self.locals, self.cues, self.news = Numbering[Local](), Numbering[Cue](*Signal), Numbering(News())
        self._network = Network(replace(model, stamped=()), Code(), size)
        self.claims = Claims(self._network, question, self.locals)
        self._any_time = question.any_time
        self._freeze = freezer([var.type for var in model.variables])
        self._freeze_place = [freezer([var.type for var in place.parameters]) for place in model.places]
        self._freeze_body = [freezer([part for _, part in kind.record.fields]) for kind in model.messages]
        actions = [path[-1].action for _, path in model.paths()]
        self._reads_sender = any(
            model.sender in free_variables(expr) for one in actions for expr in expressions_of(one)
        )
        self._neighbour_picks = set(filter(_picks_neighbour, model.transitions))
        self._receiving = [[arm for arm in place.arms if arm not in place.events] for place in model.places]
        self._graph = next((one.claim.edge for one in model.routing if isinstance(one.claim, Acyclic)), None)
        self._known: dict[Hashable, list[tuple[int, int, Any]]] = {}
        self._situation = self._consulted = 0
        states = zip(range(size), self._network.places, self._network.world.variables, strict=True)
        self.initial = tuple(self._number(Local(*state)) for state in states)
        self.rivals = self.events.others + (self.events.settings + self.events.timers) * question.any_time

    @property
    def count(self) -> int:
        return len(self._known)

    def letter(self, letter: Letter) -> int:
        key = letter.kind, self._freeze_body[letter.kind](letter.body), letter.sender, letter.tag
        return self.cues.number(letter, key)

    def can_lose(self, cue: int) -> bool:
        letter = self.cues.values[cue]
        if not isinstance(letter, Letter):
            return False
        return not self.model.messages[letter.kind].is_input and letter.kind not in self.model.reliable

    def outcomes(self, local: int, cue: int, situation: int) -> tuple[int, Sequence[Reaction]]:
        """The bits of the situation that matter, and all the ways in which the node can react to the cue."""
        self._situation, self._consulted = situation, 0
        found = self._once((local, cue), self._react, local, self.cues.values[cue])
        return self._consulted, found

    def _once(self, key: Hashable, work: Callable[..., Answer], *arguments: Any) -> Answer:
        """The answer is the same in any situation that agrees on the bits which the work consulted."""
        known = self._known.setdefault(key, [])
        answer: Answer
        for consulted, bits, answer in known:
            if self._situation & consulted == bits:
                self._consulted |= consulted
                return answer
        earlier, self._consulted = self._consulted, 0
        answer = work(*arguments)
        known.append((self._consulted, self._situation & self._consulted, answer))
        self._consulted |= earlier
        return answer

    def _consult(self, bits: int) -> int:
        self._consulted |= bits
        return self._situation & bits

    def _react(self, local: int, cue: Cue) -> Sequence[Reaction]:
        if isinstance(cue, Due):
            return self._next_timer(local, cue)
        if cue is Signal.TIME:
            return [self._aged(local)]
        if cue is Signal.SETTING or cue is Signal.OTHER_EVENT:
            return self._disturbances(local, cue)
        return self._runs(local, cue)

    def _next_timer(self, local: int, due: Due) -> list[Reaction]:
        node = self.locals.values[local].node
        for rank, timer in list(enumerate(self.events.timers))[due.rank :]:
            fired = due.fired if rank == due.rank else frozenset()
            if picks := [pick for pick in self._due(local, timer) if pick not in fired]:
                return [one for pick in picks for one in self._fire(local, timer, pick, Due(rank, fired | {pick}))]
        return [Reaction(local, self.news.number(News(node, ends_turn=True)))]

    def _disturbances(self, local: int, cue: Signal) -> list[Reaction]:
        found: list[Reaction] = []
        for trigger in dict.fromkeys(self.events.settings if cue is Signal.SETTING else self.rivals):
            due = self._due(local, trigger) if trigger.timer and not self._any_time else ()
            kind = Signal.SETTING if trigger in self.events.settings else Signal.OTHER_EVENT
            for pick in self._open(local, trigger) if trigger.arm else ():
                found += self._fire(local, trigger, pick, kind) if pick not in due else ()
        return found

    def _fire(self, local: int, trigger: Trigger, picked: Any, after: Signal | Due) -> list[Reaction]:
        node = self.locals.values[local].node
        found = self._once((local, trigger.name, picked), self._runs, local, Firing(trigger, picked))
        return [
            Reaction(one.local, self.news.number(News(node, after, *self.news.values[one.news][2:])), *one[2:])
            for one in found
        ]

    def _open(self, local: int, trigger: Trigger) -> list[Any]:
        """The picks for which an event can fire, or the values that an input can bring."""
        frame = self._begin(local)
        if trigger.input is not None:
            values: dict[Any, Sequence[int]] = {NODE: range(self.size), BOOL: (False, True)}
            fields = self.model.messages[trigger.input].record.fields
            return list(product(*(values.get(part, range(len(members_of(part)) or 1)) for _, part in fields)))
        return [pick for _, pick in self._ways(frame, [arm for arm in frame.next if arm is trigger.arm])]

    def _due(self, local: int, trigger: Trigger) -> list[Any]:
        return self._once((local, trigger.name), self._find_due, local, trigger)

    def _find_due(self, local: int, trigger: Trigger) -> list[Any]:
        picks, timer = self._open(local, trigger), trigger.timer
        if picks and timer and timer.is_assumed:
            return [pick for pick in picks if not self._drops_live_route(local, trigger, pick)]
        if not picks or not timer or not timer.condition:
            return picks
        values, network = self._begin(local).values, self._network
        if trigger.listens:
            values[HEARD] = frozenset(members(self._consult(HEARS) >> MOST_NODES))
        var = trigger.arm.action.var if trigger.arm and isinstance(trigger.arm.action, Pick) else timer.fields
        each_pick = ((pick, {**values, var: pick} if var else values) for pick in picks)
        return [pick for pick, bound in each_pick if network.code.evaluate(timer.condition, bound, network.world)]

    def _drops_live_route(self, local: int, trigger: Trigger, picked: Any) -> bool:
        """Whether the event can take an edge to a node that is heard out of the routing graph."""
        if not self._graph:
            return False
        outcomes = self._once((local, trigger.name, picked), self._runs, local, Firing(trigger, picked))
        before, *after = (
            self.claims.edges(self._graph, self.locals.values[one]) for one in (local, *(one.local for one in outcomes))
        )
        lost = {hop for edges in after for old, new in zip(before, edges, strict=True) for hop in old if hop not in new}
        return any(self._consult(1 << hop + MOST_NODES) for hop in sorted(lost))

    def _aged(self, local: int) -> Reaction:
        network, state = self._network, self.locals.values[local]
        self._begin(local)
        assert self.model.period
        network.wait(network.code.evaluate(self.model.period, {}))
        aged = state._replace(variables=network.world.variables[state.node], clock=network.world.clock)
        return Reaction(self._number(aged), self.news.number(News(state.node, Signal.TIME)))

    def _runs(self, local: int, cue: Cue) -> list[Reaction]:
        """One run for each way through the open alternatives and picks. Each starts afresh, and repeats a prefix."""
        found: list[Reaction] = []
        prefixes: list[tuple[int, ...]] = [()]
        while prefixes:
            if len(found) >= limits.HANDLER_OUTCOMES:
                raise LimitHit(f"one handler can go more than {limits.HANDLER_OUTCOMES:,} ways")
            found += self._run(local, cue, prefixes.pop(), prefixes)
        only = found[0]
        is_silent = len(found) == 1 and not (only.sends or only.is_partial or self._consulted & ~IN_ROUNDS)
        if is_silent and isinstance(cue, Letter) and self.claims.view(local) == self.claims.view(only.local):
            return [only._replace(silence=SILENT if self._any_time and self._has_rival(local) else UNRIVALLED)]
        return found

    def _has_rival(self, local: int) -> bool:
        """Whether the node could have an event before its next message, whatever its links."""
        arms = (trigger.arm for trigger in (*self.rivals, *self.events.settings) if trigger.arm)
        frame = self._begin(local)
        return any(_picks_neighbour(arm) or self._network.options(frame, arm) for arm in arms if arm in frame.next)

    def _run(self, local: int, cue: Cue, prefix: tuple[int, ...], others: list[tuple[int, ...]]) -> Iterator[Reaction]:
        network, state, watched = self._network, self.locals.values[local], self.claims.watched
        frame, node = self._begin(local), state.node
        effects: list[Effect] = []
        firing = cue if isinstance(cue, Firing) else None
        if firing and firing.trigger.arm:
            effects.append(network.fire(frame, firing.trigger.arm, firing.picked))
        else:
            frame.next = self._receiving[state.place[0]]
            letter = Letter(firing.trigger.input or 0, firing.picked) if firing else cue
            if isinstance(letter, Letter):
                time = None if letter.sender is None else 1  # only a message with a time tells who sent it
                network.inboxes[node].append(Envelope(letter.kind, letter.body, letter.sender, time))
        passing = [network.world.variables[node]] if effects and watched else []
        ways: list[tuple[Step, Any, bool]] = []
        chosen: list[int] = []
        while frame.next and (options := self._ways(frame, frame.next)):
            if len(effects) == limits.LOOP_LINES:
                raise LimitHit(f"the loop at {frame.next[0].span.where} runs more than {limits.LOOP_LINES:,} lines")
            step, picked = options[0]
            if options[1:]:
                ranks = self._allowed(options)
                if len(chosen) >= len(prefix):
                    others += [(*chosen, rank) for rank in reversed(ranks[1:])]
                chosen.append(prefix[len(chosen)] if len(chosen) < len(prefix) else ranks[0])
                step, picked = options[chosen[-1]]
            ways.append((step, picked, len(options) > 1))
            effects.append(network.fire(frame, step, picked))
            if watched and isinstance(step.action, Assign) and step.action.var in watched:
                passing.append(network.world.variables[node])
        outcome = Reaction(*self._outcome(state, cue, effects), ways=tuple(ways) if any(chosen) else (), firing=firing)
        yield outcome._replace(is_partial=True, fails=NEVER_STUCK) if frame.next else outcome
        if any(tag // _STORED == self.size for _, tag in self.locals.values[outcome.local].kept):
            yield outcome._replace(is_partial=True, fails=WANDERS)
        for variables in passing[:-1]:
            if self.claims.is_new_to_theorems(middle := state._replace(variables=variables), local, outcome.local):
                yield outcome._replace(local=self._number(middle), is_partial=True)

    def _allowed(self, options: Sequence[tuple[Step, Any]]) -> Sequence[int]:
        preferred = [rank for rank, (step, _) in enumerate(options) if step.line in self.events.preferred]
        return preferred if preferred and self._consult(IN_ROUNDS) else range(len(options))

    def _ways(self, frame: Frame, steps: Sequence[Step]) -> list[tuple[Step, Any]]:
        if len(steps) == 1 and not isinstance(steps[0].action, Guard | Pick):
            return [(steps[0], None)]
        if not self._neighbour_picks.isdisjoint(steps):
            self._consult(REACHED)
        return [(step, picked) for step in steps for picked in self._network.options(frame, step)]

    def _outcome(self, before: Local, cue: Cue, effects: Sequence[Effect]) -> tuple[int, int, Sends]:
        """The node's new state, the news, and what it sent."""
        network, node = self._network, before.node
        variables, letter = network.world.variables[node], cue if isinstance(cue, Letter) else None
        has_stored = any(variables[rank] != before.variables[rank] for rank in self.custody.stores)
        kept: Kept = defaultdict(deque)
        for destination, held in before.kept:
            kept[destination].append(held)
        tag = letter.tag if letter else None
        took_input = bool(letter and self.model.messages[letter.kind].is_input)
        tags, status = self.custody.follow(node, tag, kept, effects, has_stored)
        if letter and tag is not None and status == "kept" and not took_input and tag // _STORED < self.size:
            kept[self.custody.destination(letter.kind, letter.body) or 0][-1] = tag + _STORED
        sends = []
        for rank, effect in enumerate(effects):
            action = effect.step.action
            if isinstance(action, Send | Miss):
                meant = REACHED if effect.addressed is None else sum(1 << other for other in effect.addressed)
                if isinstance(action, Miss) or action.mode == "unicast":
                    self._consult(meant)
                if meant and isinstance(action, Send):
                    sender = node if self._reads_sender else None
                    sends.append((meant, self.letter(Letter(action.kind, effect.value.body, sender, tags.get(rank)))))
        arrivals = (tag % _STORED,) if tag is not None and status == "delivered" else ()
        news = self.news.number(News(node, None, False, took_input, arrivals)) if took_input or arrivals else 0
        tagged = tuple([(bound, tag) for bound in sorted(kept) for tag in kept[bound] if tag is not None])
        return self._number(Local(node, network.places[node], variables, before.clock, tagged)), news, tuple(sends)

    def _begin(self, local: int) -> Frame:
        network, state = self._network, self.locals.values[local]
        for inbox in network.inboxes:
            inbox.clear()
        for sent in network.world.history:
            sent.clear()
        network.places[state.node], network.world.variables[state.node] = state.place, state.variables
        network.world.clock, network.links[state.node] = state.clock, set(members(self._situation & REACHED))
        return network.begin(state.node)

    def _number(self, local: Local) -> int:
        index, arguments = local.place
        key = local.node, index, self._freeze_place[index](arguments), self._freeze(local.variables), *local[3:]
        return self.locals.number(local, key)


def _picks_neighbour(step: Step) -> bool:
    return isinstance(step.action, Pick) and not step.action.source
