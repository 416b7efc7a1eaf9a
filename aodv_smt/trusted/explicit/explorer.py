"""Decide the goals on one instance after another. A goal holds only if every state was visited and no limit was hit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen, replace
from aodv_smt.support import limits
from aodv_smt.trusted.explicit import kernel, storms
from aodv_smt.trusted.explicit.claims import Contexts, surroundings
from aodv_smt.trusted.explicit.events import time_passes
from aodv_smt.trusted.explicit.handlers import IN_ROUNDS, Due, Handlers, Signal
from aodv_smt.trusted.explicit.networks import MOST_NODES, Instance, distances, incoming
from aodv_smt.trusted.explicit.nodes import LimitHit
from aodv_smt.trusted.explicit.question import DELIVERS, NEVER_STUCK, QUIET, WANDERS, Objective, Question
from aodv_smt.trusted.explicit.replay import Replay, ReplayedFailure
from aodv_smt.trusted.explicit.runs import Script
from aodv_smt.trusted.explicit.schedule import Phase, RunPlan, Schedule
from aodv_smt.trusted.explicit.space import Edge, Epoch, NetworkState, PlainSpace, Rules, Space, Status
from aodv_smt.trusted.explicit.storms import Storm
from aodv_smt.trusted.model.protocol import Acyclic, Model

_FIRST_PROBE = 1_250  # states; the next probes are at four times as many
_FIRST_LONG_PROBE = 20_000  # before this, only a storm that is certain to have endless states stops the work
_STATES_BETWEEN_LOOKS = 250_000
_BYTES_A_HANDLER_RUN = 1_500
_SHORT_PROBE = 300  # handler runs
_FURTHER_ROUNDS, _FURTHER_EDGES = 24, 20_000
_STATES_FOR_SHORTEST = 3_000_000


@frozen
class InstanceDecision:
    """The goals that are false, and those that were left open for some `reason`, as bits. All others hold."""

    fails: int
    undecided: int
    states: int
    reason: str = ""

    @property
    def is_out_of_memory(self) -> bool:
        return self.reason.endswith(" MB")

    @property
    def is_overflow(self) -> bool:
        return self.reason == _FULL_INBOX


class SpaceExplorer:
    """For instances of one size. It keeps what the handlers do from one instance to the next.

    `look` is called now and then, and may raise an exception to stop the work. `memory` is in bytes.
    """

    def __init__(
        self,
        model: Model,
        question: Question,
        size: int,
        *,
        memory: int,
        reduces: bool = True,
        compiles: bool = True,
        look: Callable[[], None] = lambda: None,
    ) -> None:
        model = model if time_passes(model) else replace(model, period=None)
        self._model, self._question, self.size = model, question, size
        self._memory, self._reduces, self._look = memory, reduces, look
        self._handlers = Handlers(model, question, size)
        self._schedule = Schedule(self._handlers, question)
        library = kernel.library() if compiles else None
        self._compiled = kernel.CompiledSpace(library, self._handlers, self._schedule) if library else None
        graphs = ((one, one.claim.claim) for one in question.objectives if one.claim)
        self._about_packets = [
            one for one, claim in graphs if isinstance(claim, Acyclic) and claim.carries_data and model.data
        ]

    @property
    def bytes_used(self) -> int:
        return self._handlers.count * _BYTES_A_HANDLER_RUN + (self._compiled.bytes_used if self._compiled else 0)

    def decide(self, instance: Instance) -> InstanceDecision:
        asked, space, fails = self._question.asked, None, 0
        try:
            rules = self._rules(instance, self._reduces)
            space = self._space(rules, asked)
            for is_early in self._checkpoints(space):
                if storm := _suspected(rules, space, is_early, set()):
                    fails = QUIET * bool(self._confirm_storm(instance, rules, space, storm))
                    if fails or not is_early:
                        raise LimitHit("messages never die out" if fails else _unsettled(storm))
                if not is_early and storms.overflows(rules, space):
                    raise LimitHit(_FULL_INBOX)
            return self._conclude(instance, rules, space)
        except (LimitHit, MemoryError) as limit:
            fails = (fails | (space.failed() if space else 0)) & asked
            return InstanceDecision(
                fails, asked & ~fails, space.count() if space else 0, str(limit) or "the machine's memory ran out"
            )

    def failure(self, instance: Instance, objective: Objective) -> ReplayedFailure | None:
        """A replayed run that breaks the goal. It is a shortest one if that can be found with no reduction."""
        for reduces in dict.fromkeys((False, self._reduces)):
            with suppress(LimitHit, MemoryError, InputError):
                most = None if reduces == self._reduces else _STATES_FOR_SHORTEST // (1 if self._compiled else 20)
                if found := self._find(instance, objective, self._rules(instance, reduces), most):
                    return replace(found, is_shortest=found.is_shortest and not reduces)
        return None

    def is_proactive(self, instance: Instance) -> bool:
        """Whether a timer is due at some node after nothing but its own start and the passing of time."""
        handlers, waits = self._handlers, self._question.rounds if self._model.period else 0
        for local, situation in zip(handlers.initial, _situations(instance.links), strict=True):
            if not self._waits(local):
                local = handlers.outcomes(local, handlers.cues.number(Signal.START), situation)[1][0].local
            for left in range(waits, -1, -1):
                if handlers.outcomes(local, handlers.cues.number(Due()), situation)[1][0].firing:
                    return True
                if left:
                    local = handlers.outcomes(local, handlers.cues.number(Signal.TIME), situation)[1][0].local
        return False

    def _conclude(self, instance: Instance, rules: Rules, space: Space) -> InstanceDecision:
        question, fails = self._question, space.failed()
        if fails & question.asked == question.asked:
            return InstanceDecision(question.asked, 0, space.count())
        undecided, reason = 0, ""
        for objective in self._about_packets if fails & WANDERS else ():
            undecided, reason = undecided | objective.bit, "a packet is stored again and again, so it may circle"
        fair, circling = storms.cycles(space, rules)
        for objective in self._about_packets if circling else ():
            if (
                not fails & objective.bit
                and circling
                and self._confirm_circling(instance, objective, rules, space, circling)
            ):
                fails |= objective.bit
            undecided, reason = undecided | objective.bit, "data is handled for ever, but no packet was seen to circle"
        if fair:
            fails |= QUIET
            undecided, reason = question.asked, "messages never die out, so a round never ends"
        if fails & NEVER_STUCK:
            undecided, reason = question.asked, "a node gets stuck"
        undecided &= question.asked & ~fails
        return InstanceDecision(fails & question.asked, undecided, space.count(), reason if undecided else "")

    def _checkpoints(self, space: Space) -> Iterator[bool]:
        """Explore to the end. Whenever the space has grown much, and before a limit, it yields whether it is early."""
        checkpoint = _FIRST_PROBE
        while (
            status := space.advance(min(checkpoint, space.count() + _STATES_BETWEEN_LOOKS), self._room)
        ) == Status.PAUSED:
            if space.count() >= checkpoint:
                checkpoint *= 4
                yield space.count() < _FIRST_LONG_PROBE
        if status in (Status.INBOX_FULL, Status.MEMORY_FULL):
            yield from [False] if space.count() else []
            is_inbox = status == Status.INBOX_FULL
            raise LimitHit(_FULL_INBOX if is_inbox else f"its states take more than {self._memory // 2**20:,} MB")

    def _room(self) -> int:
        self._look()
        room = self._memory - self._handlers.count * _BYTES_A_HANDLER_RUN
        if room <= 0:
            raise LimitHit(f"its handler runs take more than {self._memory // 2**20:,} MB")
        return room

    def _space(self, rules: Rules, enough: int) -> Space:
        if not self._compiled:
            return PlainSpace(rules, enough)
        self._compiled.start(rules, enough)
        return self._compiled

    def _rules(self, instance: Instance, reduces: bool) -> Rules:
        handlers, question, networks = self._handlers, self._question, instance.networks
        events = int(not instance.changes) if question.events is None else question.events
        flows, settings = list(dict.fromkeys(instance.traffic)), handlers.events.settings
        owed = tuple(
            sum(1 << rank for rank, flow in enumerate(flows) if flow in distances(networks[-1], avoided))
            for avoided in range(1 << self.size if settings and events else 1)
        )
        events *= bool(handlers.rivals or settings)
        plan = RunPlan(
            instance.traffic, len(instance.changes), events, question.rounds, self.is_proactive(instance), owed
        )
        epochs = []
        for links in networks:
            contexts: Contexts = handlers.claims.contexts(surroundings(links, networks, instance.traffic))
            epochs += [Epoch(_situations(links, rounds), contexts) for rounds in (0, IN_ROUNDS)]
        inboxes = tuple(
            () if self._waits(local) else (handlers.cues.number(Signal.START),) for local in handlers.initial
        )
        root = NetworkState(self._schedule.first(plan), handlers.initial, inboxes)
        return Rules(handlers, self._schedule, root, epochs, question.theorems, reduces)

    def _waits(self, local: int) -> bool:
        return self._model.places[self._handlers.locals.values[local].place[0]].waits

    def _find(self, instance: Instance, objective: Objective, rules: Rules, most: int | None) -> ReplayedFailure | None:
        space, settling = self._space(rules, objective.bit), set[NetworkState]()
        for is_early in self._checkpoints(space):
            if most and space.count() > most:
                return None
            if objective.bit == QUIET and (storm := _suspected(rules, space, is_early, settling)):
                nearer = (storms.probe(rules, at, space.state(at), _SHORT_PROBE, settling) for at in range(storm.start))
                for candidate in filter(None, (next(filter(None, nearer), None), storm)):
                    if shown := self._confirm_storm(instance, rules, space, candidate):
                        return shown
                if not is_early:
                    return None
        if space.failed() & objective.bit:
            found_run = self._confirm_state(instance, objective, rules, space)
        else:
            fair, circling = storms.cycles(space, rules)
            if objective.bit == QUIET:
                found_run = fair and self._confirm_storm(instance, rules, space, fair)
            else:
                found_run = circling and self._confirm_circling(instance, objective, rules, space, circling)
        return replace(found_run, is_shortest=True) if found_run else None

    def _confirm_storm(self, instance: Instance, rules: Rules, space: Space, storm: Storm) -> ReplayedFailure | None:
        script, objective = _script_to(instance, rules, space, storm.start), Objective("quiet", "", QUIET)
        objective = next((one for one in self._question.objectives if one.bit == QUIET), objective)
        stem = len(script.lines)
        script.add(storm.lead if storm.lap else storm.lead[:_SHORT_PROBE])
        start = len(script.lines)
        script.add(storm.lap)
        end = len(script.lines)
        script.add(storm.lap)
        replay = Replay(self._model, instance, objective, script.lines)
        if storm.lap:
            return replay.lap(start, end)
        return replay.storm(stem, may_count=not rules.pending(space.state(storm.start)))

    def _confirm_circling(
        self, instance: Instance, objective: Objective, rules: Rules, space: Space, storm: Storm
    ) -> ReplayedFailure | None:
        script = _script_to(instance, rules, space, storm.start)
        script.add(storm.lap * 2)
        return Replay(self._model, instance, objective, script.lines).circling()

    def _confirm_state(
        self, instance: Instance, objective: Objective, rules: Rules, space: Space
    ) -> ReplayedFailure | None:
        source, state = space.witness(objective.bit), rules.root
        script = _script_to(instance, rules, space, source or 0)
        if source is not None:
            edges = list(rules.edges(space.state(source)))
            edge = next(edge for edge in edges if edge.fails & objective.bit)
            script.add(edge.deeds)
            state = edge.target or _whole(edge, edges) or state
        if objective.bit == NEVER_STUCK:
            return Replay(self._model, instance, objective, script.lines).stuck()
        end, stage = len(script.lines), self._schedule.stages.values[state.stage]
        if objective.bit != DELIVERS:
            script.marks = []
        self._prolong(rules, script, state, Phase.RETRIES if objective.bit == DELIVERS else Phase.AFTERMATH)
        replay = Replay(self._model, instance, objective, script.lines)
        if objective.bit != DELIVERS:
            return replay.falsehood(end, script.marks)
        flow = stage.plan.flows[(stage.unserved & -stage.unserved).bit_length() - 1]
        return replay.starvation(flow, stage.reconfigured, self._question.rounds, script.marks)

    def _prolong(self, rules: Rules, script: Script, state: NetworkState, phase: Phase) -> None:
        """Add further rounds, in one order, to see whether the failure lasts."""
        stages = self._schedule.stages
        stage = stages.values[state.stage]
        stage = stage._replace(plan=stage.plan._replace(rounds=stage.round + _FURTHER_ROUNDS))
        state = state._replace(stage=stages.number(stage.at_start_of(phase, stage.round)))
        with suppress(LimitHit):
            for count in range(_FURTHER_EDGES):
                if phase == Phase.AFTERMATH and not script.marks and not any(state.inboxes):
                    script.mark()
                busy = [node for node, inbox in enumerate(state.inboxes) if inbox]
                edge = next(rules.handlings(state, busy[count % len(busy)]) if busy else rules.edges(state), None)
                if not edge or not edge.target or max(map(len, state.inboxes)) > limits.INBOX:
                    return
                script.add(edge.deeds)
                state = edge.target


_FULL_INBOX = f"an inbox holds more than {limits.INBOX} messages"


def _suspected(rules: Rules, space: Space, is_early: bool, settling: set[NetworkState]) -> Storm | None:
    """A run from one of the latest states that does not come to rest. Early on, a cycle is left to the exploration."""
    most = _SHORT_PROBE if is_early else limits.UNSETTLED_HANDLERS
    starts = [space.count() - 1, *(at for _, at in (() if is_early else storms.crowded(space)))]
    storm = next(filter(None, (storms.probe(rules, at, space.state(at), most, settling) for at in starts)), None)
    return None if storm and storm.lap and is_early else storm


def _unsettled(storm: Storm) -> str:
    if len(storm.lead) < limits.UNSETTLED_HANDLERS:
        return _FULL_INBOX
    return f"messages have not died out after {limits.UNSETTLED_HANDLERS:,} handler runs"


@lru_cache(maxsize=4096)
def _situations(links: tuple[int, ...], more: int = 0) -> tuple[int, ...]:
    return tuple(reached | heard << MOST_NODES | more for reached, heard in zip(links, incoming(links), strict=True))


def _whole(partial: Edge, edges: list[Edge]) -> NetworkState | None:
    """Where a handler ends that a theorem has caught in the middle."""
    (deed,) = partial.deeds
    for edge in edges:
        other = edge.deeds[0]
        if (
            edge.target
            and deed.outcome
            and other.outcome
            and other[:4] == deed[:4]
            and other.outcome[-2:] == deed.outcome[-2:]
        ):
            return edge.target
    return None


def _script_to(instance: Instance, rules: Rules, space: Space, number: int) -> Script:
    way = [number]
    while way[-1]:
        way.append(space.parent(way[-1]))
    script, states = Script(rules, instance), [space.state(at) for at in reversed(way)]
    for state, following in pairwise(states):
        script.add(next(edge for edge in rules.edges(state) if edge.target == following).deeds)
    return script
