"""Turn what `check` found into plain data, with nodes by name, and say what it had to assume."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from aodv_smt.errors import Source
from aodv_smt.explain.counterexample import simulate
from aodv_smt.explain.describe import Describer
from aodv_smt.frozen import replace
from aodv_smt.results import BoundedVerdict, FailingRun, InstanceResult, Notice, Share, Simulation, Violation
from aodv_smt.trusted.explicit.events import Events, time_passes
from aodv_smt.trusted.explicit.explorer import InstanceDecision
from aodv_smt.trusted.explicit.networks import Instance, Links, Traffic, connections, distances
from aodv_smt.trusted.explicit.question import DELIVERS, NEVER_STUCK, QUIET, Question, default_goals, obstacle
from aodv_smt.trusted.explicit.replay import ReplayedFailure
from aodv_smt.trusted.explicit.runs import link_line
from aodv_smt.trusted.interpreter.ledger import packet_input
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.model.protocol import Model, Property


def link_names(links: Links, names: tuple[str, ...]) -> list[str]:
    return list(_link_names(links, names))


@lru_cache(maxsize=16)
def _link_names(links: Links, names: tuple[str, ...]) -> list[str]:
    ends = ((names[link.one], names[link.other], link.is_one_way) for link in connections(links))
    return sorted(
        f"{one}->{other}" if is_one_way else "-".join(sorted((one, other))) for one, other, is_one_way in ends
    )


def traffic_name(traffic: Traffic, names: Sequence[str]) -> str:
    return ",".join([f"{names[source]}:{names[destination]}" for source, destination in traffic])


def instance_result(instance: Instance, decision: InstanceDecision, question: Question) -> InstanceResult:
    names = instance.names
    return InstanceResult(
        links=link_names(instance.links, names),
        traffic=traffic_name(instance.traffic, names),
        change=", ".join([link_line(change, names) for change in instance.changes]) or None,
        fails=question.named(decision.fails),
        undecided=question.named(decision.undecided),
        reason=decision.reason or None,
        states=decision.states,
        nodes=list(names),
        kind=_kind(instance),
    )


def _kind(instance: Instance) -> str:
    changes = instance.changes
    if not changes:
        return "static"
    kind = f"{len(changes)} changes" if changes[1:] else "a link is added" if changes[0].is_up else "a link is removed"
    is_split = len(distances(instance.networks[-1])) < len(distances(instance.links))
    return f"{kind}, which splits it" if is_split else kind


def shares(rows: Sequence[InstanceResult], question: Question, traffics: int) -> list[Share]:
    """The instances of a network with its changes follow one another, one for each of so many `traffics`."""
    goals = question.named(question.asked)
    counts: dict[str, Counter[str | None]] = {}
    for start in range(0, len(rows) - traffics + 1, traffics):
        missed = {goal for row in rows[start : start + traffics] for goal in (*row.fails, *row.undecided)}
        passed = [goal for goal in goals if goal not in missed]
        counts.setdefault(rows[start].kind, Counter()).update([None, *passed, *[""] * (not missed)])
    kinds = sorted(counts, key=lambda kind: (kind != "static", kind[0].isdigit(), kind))
    return [
        Share(kind, counts[kind][None], {goal: counts[kind][goal] for goal in goals}, counts[kind][""])
        for kind in kinds
    ]


def failing_run(
    specification: Specification,
    failure: ReplayedFailure,
    row: InstanceResult,
    instance: Instance,
    base: BoundedVerdict | None,
) -> FailingRun:
    goal, names = failure.objective, instance.names
    watched = [goal.claim] if isinstance(goal.claim, Property) else []
    run = simulate(specification, Source("the counterexample", "\n".join(failure.lines)), watched)
    source, destination = (names[node] for node in failure.flow) if failure.flow else (None, None)
    violation = next(iter(run.violations), None) if watched else _violation(specification.model, failure, names)
    named = {value for value in (violation.witnesses.values() if violation else ()) if isinstance(value, str)}
    has_route = {(node, target) for node, table in run.tables.items() for target in table}
    packets = [
        fate
        for fate in (run.packets.fates if run.packets else ())
        if fate.status != "delivered"
        and (failure.flow or fate.status == "lost" or (fate.source, fate.destination) not in has_route)
        and ((fate.source, fate.destination) == (source, destination) or {fate.source, fate.destination} <= named)
    ]
    return FailingRun(
        goal=goal.name,
        scenario=list(failure.lines),
        instance=row,
        text=_what_fails(failure, run, source, destination, violation),
        lasts=failure.lasts,
        is_shortest=failure.is_shortest,
        source=source,
        destination=destination,
        rounds=failure.rounds if failure.flow else None,
        packet=packets[-1] if packets else None,
        violation=violation,
        run=replace(run, warnings=[]),
        without_overlays=base,
    )


def _violation(model: Model, failure: ReplayedFailure, names: Sequence[str]) -> Violation | None:
    if not failure.blame:
        return None
    witnesses: dict[str, Any] = {}
    for var in failure.blame.witnesses:
        value = Describer(model, names).value(failure.blame.values[var], var.type)
        witnesses |= zip(var.name.split("&"), value, strict=True) if "&" in var.name else [(var.name, value)]
    goal = failure.objective
    return Violation(goal.name, "", goal.summary, None, failure.blame.clause.span.one_line, witnesses)


def _what_fails(
    failure: ReplayedFailure, run: Simulation, source: str | None, destination: str | None, violation: Violation | None
) -> str:
    goal = failure.objective
    if goal.bit == DELIVERS:
        return f"{source} is connected to {destination} and keeps trying, but none of its packets arrives"
    if goal.bit == QUIET:
        return "messages never die out, though no timer fires and no input comes"
    if goal.bit == NEVER_STUCK:
        return failure.detail
    if violation and violation.clause:
        witnesses = ", ".join(f"{name} = {value}" for name, value in violation.witnesses.items())
        return f"{violation.clause} is false" + (f" for {witnesses}" if witnesses else "")
    if loop := next(iter(run.circling or run.loops), None):
        ring = " -> ".join([*loop.cycle, loop.cycle[0]])
        return (
            f"a packet for {loop.destination} circles {ring}"
            if run.circling
            else f"the routes to {loop.destination} form the cycle {ring}"
        )
    return "its graph has a cycle" + (
        f" after the line {violation.transition}" if violation and violation.transition else ""
    )


def assumptions(model: Model, events: Events, has_default_goals: bool, instances: Sequence[Instance]) -> list[Notice]:
    where = model.origin.where
    found = list(_assumed_timers(model, events))
    if model.timing and not time_passes(model):
        text = "No time passes, so no deadline is ever reached. The line 'timer period N' lets N pass in each round."
        found.append(Notice("clock-stands-still", text, where))
    for setting in events.settings:
        if any(timer.name == setting.name and timer.is_assumed for timer in model.timers):
            text = (
                f"{setting.name} only flips a switch, so it is taken to be a setting, which need never happen. "
                f"The line 'timer {setting.name}' makes it fire in every round."
            )
            found.append(Notice("assumed-setting", text, setting.arm.span.where if setting.arm else where))
    if given := packet_input(model):
        record = model.messages[given[0]].record
        if fixed := [name for rank, (name, _) in enumerate(record.fields) if rank != given[1]]:
            text = f"The traffic's {record.name} always has 0, false or the first node for {', '.join(fixed)}."
            found.append(Notice("fixed-fields", text, where))
    for name in events.unused_inputs:
        text = f"The input {name} never comes. The line 'timer {name}' makes it come in each round."
        found.append(Notice("unused-input", text, where))
    for name, goal in default_goals(model).items() if has_default_goals else ():
        if cause := obstacle(model, goal):
            found.append(Notice("not-checked", f"{name} is not checked: {cause}.", where))
    static = [instance for instance in instances if not instance.changes]
    for names, flow in {
        (one.names, flow): None for one in static for flow in one.traffic if flow not in distances(one.links)
    }:
        text = f"No two-way links connect {names[flow[0]]} to {names[flow[1]]}, so no packet is owed until some do."
        found.append(Notice("not-connected", text, "--links"))
    return found


def _assumed_timers(model: Model, events: Events) -> Iterator[Notice]:
    assumed = [(trigger.name, trigger.timer) for trigger in events.timers if trigger.timer and trigger.timer.is_assumed]
    for source in dict.fromkeys(timer.span.source for _, timer in assumed):
        own = [(name, timer) for name, timer in assumed if timer.span.source == source]
        names, first = ", ".join(name for name, _ in own), own[0][0]
        unless = ", unless it would take away a route whose next hop is in range" * bool(model.routing)
        text = (
            f"No 'timer' line speaks of {names}, so {'each' if own[1:] else 'it'} is taken to fire in every round"
            f"{unless}. To change that, add a line such as 'timer {first}', 'timer {first} when CONDITION' or, "
            f"for an event that is no timer, 'timer {first} when false'."
        )
        yield Notice("assumed-timers", text, own[0][1].span.where)
