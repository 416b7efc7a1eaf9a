"""Check goals on every small network: hand out the instances, have the first failures replayed, and sum up."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from typing import Literal

from aodv_smt.errors import InputError
from aodv_smt.explain import delivery, notices
from aodv_smt.frozen import replace
from aodv_smt.results import BoundedVerdict, Bounds, CheckResult, FailingRun, GoalResult
from aodv_smt.support.cancellation import NEVER, Cancellation, Stopped
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.checking.instances import Family, families, shard_of
from aodv_smt.tasks.checking.options import CheckOptions
from aodv_smt.tasks.checking.workers import Batch, Decider, decided
from aodv_smt.trusted.explicit import kernel
from aodv_smt.trusted.explicit.events import events_of
from aodv_smt.trusted.explicit.explorer import InstanceDecision
from aodv_smt.trusted.explicit.finished import Finished
from aodv_smt.trusted.explicit.networks import Instance
from aodv_smt.trusted.explicit.question import DELIVERS, Objective
from aodv_smt.trusted.explicit.replay import ReplayedFailure
from aodv_smt.trusted.language.loader import Specification, build
from aodv_smt.trusted.model.protocol import Property
from aodv_smt.trusted.verdict.bounded import bounded_verdict
from aodv_smt.trusted.verdict.goals import redefinitions
from aodv_smt.version import __version__

__all__ = ["CheckInterrupted", "CheckOptions", "check"]

_BATCH = 64
_MOST_UNDECIDED = 12  # instances, before a check that stops at the first failure gives up
_SOON, _WEIGHT_IF_SOON = 500_000, 0.25  # one whose inbox overflows within so many states is cheap, and counts less
_MOST_REPLAYS = 4  # for one goal, if none of them shows the failure


class CheckInterrupted(KeyboardInterrupt):
    """Ctrl-C, with what was known by then."""

    def __init__(self, result: CheckResult) -> None:
        self.result = result


def check(
    specification: Specification, options: CheckOptions, progress: Progress = quiet, cancellation: Cancellation = NEVER
) -> CheckResult:
    started, limit = time.monotonic(), cancellation.within(options.time_limit)
    survey = _Survey(specification, options, progress, limit)
    try:
        with limit.enforced():
            survey.run()
    except Stopped:
        if limit.is_unwanted and limit.is_unwanted():
            raise
        survey.stopped = "time limit"
    except KeyboardInterrupt:
        survey.stopped = "interrupted"
        raise CheckInterrupted(survey.result(time.monotonic() - started)) from None
    return survey.result(time.monotonic() - started)


class _Survey:
    """`decisions` are those for the first `instances`. For each goal, `failures` has the first that was replayed."""

    def __init__(
        self, specification: Specification, options: CheckOptions, progress: Progress, limit: Cancellation
    ) -> None:
        self._specification, self._options, self._progress, self._limit = specification, options, progress, limit
        self._decider = Decider(specification, options, limit.check)
        self._question = self._decider.question
        self._every = families(specification.model, options)
        self._families = shard_of(self._every, options.shard)
        self._total = sum(map(len, self._families))
        self.instances: list[Instance] = []
        self.decisions: list[InstanceDecision] = []
        self.failures: dict[int, tuple[int, ReplayedFailure, BoundedVerdict | None]] = {}
        self.stopped: Literal["first failure", "undecided", "time limit", "interrupted"] | None = None
        self._cached, self._undecided = 0, 0.0
        self._replays: dict[int, int] = {}

    def run(self) -> None:
        options = self._options
        key = f"{self._specification.digest} {options.changes_when}" if options.cache else None
        finished = Finished(key, self._question, options.reduce)
        handed_out = deque[tuple[Batch, list[InstanceDecision | None]]]()

        def open_batches() -> Iterator[Batch]:
            for batch in _batches(self._families):
                handed_out.append((batch, known := [finished.get(instance) for instance in batch]))
                yield [instance for instance, decision in zip(batch, known, strict=True) if not decision]

        with closing(decided(self._decider, open_batches())) as answers:
            for answer in answers:
                batch, known = handed_out.popleft()
                fresh = (instance for instance, decision in zip(batch, known, strict=True) if not decision)
                finished.add(zip(fresh, answer, strict=False))
                new = iter(answer)
                for instance, old in zip(batch, known, strict=True):
                    self._cached += bool(old)
                    self._note(instance, old or next(new))
                    if self.stopped:
                        return
                self._progress("Instances", len(self.decisions), self._total)
                if len(self.decisions) < self._total:
                    self._limit.check()

    def _note(self, instance: Instance, decision: InstanceDecision) -> None:
        self.instances.append(instance)
        self.decisions.append(decision)
        for goal in self._question.objectives if decision.fails else ():
            if (
                goal.bit & decision.fails
                and goal.bit not in self.failures
                and self._replays.get(goal.bit, 0) < _MOST_REPLAYS
            ):
                self._replays[goal.bit] = self._replays.get(goal.bit, 0) + 1
                if failure := self._decider.explorer(instance).failure(instance, goal):
                    self.failures[goal.bit] = len(self.decisions) - 1, failure, None
                    self.failures[goal.bit] = len(self.decisions) - 1, failure, self._without_overlays(instance, goal)
        if decision.undecided:
            self._undecided += _WEIGHT_IF_SOON if decision.is_overflow and decision.states < _SOON else 1
        if not self._options.all and len(self.decisions) < self._total:
            self.stopped = (
                "first failure" if decision.fails else "undecided" if self._undecided >= _MOST_UNDECIDED else None
            )

    def _without_overlays(self, instance: Instance, goal: Objective) -> BoundedVerdict | None:
        """Whether the user's own changes are to blame. This is only a hint, and is not replayed."""
        inputs = self._specification.inputs
        shipped = tuple(overlay for overlay in inputs.overlays if overlay.is_ours)
        with suppress(InputError):
            if shipped != inputs.overlays:
                options = replace(self._options, goals=(goal.name,))
                decision = Decider(build(replace(inputs, overlays=shipped)), options, self._limit.check).decide(
                    instance
                )
                return "refuted" if decision.fails else "unknown" if decision.undecided else "holds"
        return None

    def result(self, seconds: float) -> CheckResult:
        specification, question = self._specification, self._question
        replayed = [failure for _, failure, _ in self.failures.values()]
        decisions = [_as_shown(decision, sum(self.failures)) for decision in self.decisions]
        rows = [delivery.instance_result(*pair, question) for pair in zip(self.instances, decisions, strict=False)]
        runs: dict[int, FailingRun] = {
            bit: delivery.failing_run(specification, failure, rows[rank], self.instances[rank], base)
            for bit, (rank, failure, base) in self.failures.items()
        }
        results = []
        for goal in question.objectives:
            failing = sum(bool(decision.fails & goal.bit) for decision in decisions)
            undecided = sum(bool(decision.undecided & goal.bit) for decision in decisions)
            verdict = bounded_verdict(goal.bit, decisions, self._total, replayed)
            counts = len(decisions) - failing - undecided, failing, undecided
            results.append(GoalResult(goal.name, goal.summary, verdict, *counts, runs.get(goal.bit)))
        events, names = events_of(specification.model), question.named(question.asked)
        claims = (goal.claim for goal in question.objectives if isinstance(goal.claim, Property))
        return CheckResult(
            variant=specification.variant,
            verdict=bounded_verdict(question.asked, decisions, self._total, replayed),
            goals=names,
            results=results,
            counterexample=next(iter(runs.values()), None),
            bounds=self._bounds(),
            states=sum(decision.states for decision in decisions),
            instances=rows,
            shares=delivery.shares(rows, question, len(self._every[0].traffic)) if self._options.all else [],
            timers=[*(timer.name for timer in events.timers), *(f"@{line}" for line in sorted(events.preferred))],
            settings=[setting.name for setting in events.settings],
            other_events=[event.name for event in events.others],
            assumptions=delivery.assumptions(specification.model, events, not self._options.goals, self.instances),
            warnings=notices.of_files(specification),
            redefined=redefinitions(specification, list(claims)),
            stopped=self.stopped,
            cached=self._cached,
            is_compiled=self._options.compile and kernel.library() is not None,
            seconds=round(seconds, 3),
            spec=specification.name,
            spec_hash=specification.digest,
            version=__version__,
        )

    def _bounds(self) -> Bounds:
        options, smallest = self._options, self._every[0]
        return Bounds(
            fewest_nodes=len(smallest.names),
            nodes=len(self._every[-1].names),
            links=None if options.links is None else delivery.link_names(smallest.links, smallest.names),
            one_way=options.one_way,
            traffic=[delivery.traffic_name(traffic, smallest.names) for traffic in smallest.traffic if traffic],
            changes=options.changes,
            changes_when=options.changes_when,
            losses=options.losses,
            events=options.events,
            any_time=options.any_time,
            rounds=options.rounds,
            networks=len(self._families),
            instances=self._total,
            shard=None if len(self._families) == len(self._every) else options.shard,
        )


def _batches(every: Sequence[Family]) -> Iterator[Batch]:
    """Instances on one network stay together, since they share the most handler runs."""
    for family in every:
        instances = iter(family)
        while batch := list(islice(instances, _BATCH)):
            yield batch


def _as_shown(decision: InstanceDecision, replayed: int) -> InstanceDecision:
    """A goal for which no run was replayed is not said to fail anywhere."""
    if unshown := decision.fails & ~replayed:
        reason = "a failure was found, but its run was not replayed"
        if unshown == DELIVERS:
            reason += " (a packet counts only if the handler that takes it delivers it, and it is traced to its source)"
        return replace(decision, fails=decision.fails & replayed, undecided=decision.undecided | unshown, reason=reason)
    return decision
