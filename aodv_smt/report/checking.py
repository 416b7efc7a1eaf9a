"""How the result of `check` is put into words and rows, for all formats alike."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from aodv_smt.frozen import frozen
from aodv_smt.report import phrases
from aodv_smt.report.phrases import count
from aodv_smt.report.tables import Rows
from aodv_smt.report.verdicts import caveat
from aodv_smt.results import CheckResult, FailingRun, GoalResult, Happening, InstanceResult

_SHOWN_ROUNDS = 2  # at the start of the retries; the last one is shown too


@frozen
class Section:
    """A part of a run under one heading. Of one that `is_left_out`, only the heading is told."""

    heading: str
    steps: list[Happening]
    is_left_out: bool = False


def headline(result: CheckResult) -> str:
    return _claim(result) + caveat(result)


def _claim(result: CheckResult) -> str:
    goals, name = ", ".join(result.goals), phrases.subject(result)
    if found := result.counterexample:
        return f"{name} fails {found.goal} on {count(len(found.instance.nodes), 'node')}: {found.text}."
    if result.verdict == "holds":
        size = f"{count(result.bounds.instances, 'instance')}, {count(result.states, 'state')}"
        return f"{name} meets {goals} on {networks(result)}, {_disturbance(result)} ({size})."
    return f"{_why_unknown(result)}, so {goals} {'are' if result.goals[1:] else 'is'} not settled for {name}."


def _why_unknown(result: CheckResult) -> str:
    if result.stopped in ("time limit", "interrupted"):
        what = "the time limit passed" if result.stopped == "time limit" else "the check was interrupted"
        return f"{what} after {len(result.instances):,} of {count(result.bounds.instances, 'instance')}"
    first = next((row for row in result.instances if row.undecided), None)
    return f"on {network(first)}, {first.reason}" if first else "this shard has no network"


def networks(result: CheckResult) -> str:
    bounds = result.bounds
    if bounds.links is not None:
        return f"the network {','.join(bounds.links)}"
    sizes = f"{bounds.fewest_nodes} to {bounds.nodes}" if bounds.fewest_nodes < bounds.nodes else bounds.nodes
    every = f"part {bounds.shard} of the connected networks" if bounds.shard else "every connected network"
    return f"{every} of {sizes} nodes" + ", also with one-way links" * bounds.one_way


def _disturbance(result: CheckResult) -> str:
    bounds = result.bounds
    changes = f"up to {count(bounds.changes, 'link change')}" if bounds.changes else "no link change"
    return f"with {changes}" + (f" and {count(bounds.losses, 'lost message')}" if bounds.losses else "")


def network(row: InstanceResult) -> str:
    traffic = f" with the traffic {row.traffic}" if row.traffic else ""
    return ",".join(row.links) + traffic + (f" and the change '{row.change}'" if row.change else "")


def bounds(result: CheckResult) -> Iterator[str]:
    given = result.bounds
    yield f"Networks: {networks(result)}" + (f" ({given.networks:,} in all)." if given.links is None else ".")
    yield f"Traffic: {'; '.join(given.traffic) or 'none'}."
    when = f", as soon as {given.changes_when}, if that is ever so" if given.changes_when else " at any moment"
    changes = f"up to {count(given.changes, 'link change')}{when}" if given.changes else "no link change"
    losses = f"up to {count(given.losses, 'lost message')}" if given.losses else "no lost message"
    yield f"Disturbances: {changes}; {losses}{_events(result)}. Every link costs 1."
    yield "The handlers run in any order, but one at a time: the lines of two are not interleaved."
    order = "in any order" if given.any_time else "in the order of their names"
    timers = f" The nodes fire their timers ({', '.join(result.timers)}) {order}, whenever no message waits."
    yield f"Then up to {count(given.rounds, 'round')}.{timers * bool(result.timers)}"


def _events(result: CheckResult) -> str:
    given = result.bounds
    events = [*result.other_events, *result.settings, *(result.timers if given.any_time else ())]
    if not events:
        return ""
    if given.events == 0:
        return "; no other event"
    names = ", ".join(dict.fromkeys(events))
    text = f"; up to {count(given.events or 1, 'other event')} ({names})"
    text += " where no link changes" * (given.events is None and bool(given.changes))
    if result.settings:
        first = "" if given.any_time else "comes first, and "
        text += f". A setting such as {result.settings[0]} {first}means that no route is owed through its node"
    return text


def totals(result: CheckResult) -> Iterator[str]:
    yield from bounds(result)
    stop = {"first failure": ", up to the first that fails", "undecided": ", until too many were undecided"}
    part = f"{len(result.instances):,} of " if len(result.instances) < result.bounds.instances else ""
    cached = f", {result.cached:,} from the cache" if result.cached else ""
    yield (
        f"Explored {part}{count(result.bounds.instances, 'instance')}{stop.get(result.stopped or '', '')}{cached}: "
        f"{count(result.states, 'state')}, {result.seconds:.1f} s. Specification {result.spec_hash[:12]}."
    )
    for reason, number in Counter(row.reason for row in result.instances if row.undecided).items():
        yield f"Left open on {count(number, 'instance')}: {reason}."


def assumptions(result: CheckResult) -> Iterator[str]:
    return (
        f"{'Note' if one.code.startswith('not-') else 'Assumed'}: {phrases.notice(one)}" for one in result.assumptions
    )


def advice(result: CheckResult) -> Iterator[str]:
    if result.verdict == "holds":
        yield "This says nothing of larger networks, other traffic or more disturbances."
    if result.stopped == "first failure":
        yield "--all goes on, and counts the networks that pass."
    if result.stopped in ("time limit", "interrupted"):
        yield "Finished instances are cached, so the same command goes on where this one stopped."
    if any(row.reason and row.reason.endswith(" MB") for row in result.instances):
        yield "Allow more with --memory MB, or take smaller bounds."
    if not result.is_compiled and result.seconds > 5:
        yield "With a C compiler on the PATH, the same check is many times faster."


def standing(result: CheckResult, goal: GoalResult) -> str:
    if goal.verdict == "holds":
        return "holds"
    if goal.verdict == "refuted":
        return f"fails on {count(goal.failing, 'instance')}" if result.shares else "fails"
    if goal.undecided:
        return f"unknown on {count(goal.undecided, 'instance')}"
    return "unknown: no failure so far"


def goal_rows(result: CheckResult) -> Rows:
    return [
        ["goal", "result", "meaning"],
        *([goal.name, standing(result, goal), goal.summary] for goal in result.results),
    ]


def share_rows(result: CheckResult) -> Rows:
    def percent(part: int, whole: int) -> str:
        """Only all of them is 100."""
        return "100%" if part == whole else f"{min(100 * part / whole, 99.9):.1f}%"

    rows = [["networks that pass", "of", *result.goals, *["all"] * bool(result.goals[1:])]]
    for share in result.shares:
        parts = [*share.passing.values(), *[share.passing_all] * bool(result.goals[1:])]
        rows.append([share.kind, f"{share.networks:,}", *(percent(part, share.networks) for part in parts)])
    return rows


def run_title(found: FailingRun) -> str:
    handlers = sum(step.is_handler for step in found.run.steps)
    kind = "A shortest run" if found.is_shortest else "A run"
    return f"{kind} that breaks {found.goal}, replayed from the initial state ({count(handlers, 'handler run')})"


def outcome(found: FailingRun) -> Iterator[str]:
    """What goes wrong, where the packet died, and whether it lasts."""
    yield f"{found.text}."
    if found.packet:
        yield f"The last packet from {found.packet.source} to {found.packet.destination} {phrases.fate(found.packet)}."
    if found.rounds is not None:
        rounds = count(found.rounds, "round")
        yield {
            True: "This lasts for ever: the nodes are as they were before a round, so the rounds repeat.",
            False: f"It does not last for ever: as this run goes on, a packet arrives after {rounds} without one.",
            None: f"Nothing arrives in {rounds} as this run goes on. No state comes back, so it may not last for ever.",
        }[found.lasts]
    elif found.violation:
        yield {
            True: "This lasts for ever if no further packet is sent: no timer mends it.",
            False: "It does not last for ever: it passes as the messages are handled and the timers fire.",
            None: "It is not shown to last for ever.",
        }[found.lasts]
    else:
        yield "This lasts for ever."
    if found.without_overlays in ("holds", "refuted"):
        is_new = found.without_overlays == "holds"
        yield f"Without your overlays, this instance {'passes' if is_new else 'fails too'}."


def sections(found: FailingRun) -> Iterator[Section]:
    """The scenario's comments are the headings. Rounds in which nothing new is to be seen are left out."""
    headings, heading = [], ""
    for line in found.scenario:
        heading = line[2:] if line.startswith("# ") else heading
        headings.append(heading)
    steps = found.run.steps[len(found.instance.links) :]
    parts = [Section(heading, list(own)) for heading, own in groupby(steps, lambda step: headings[step.line - 1])]
    later = [part for part in parts if part.heading.startswith("Round")]
    skipped = later[_SHOWN_ROUNDS:-1]
    skipped += [
        part
        for part in parts[:-1]
        if part.heading.startswith("Start-up") and all(step.is_handler for step in part.steps)
    ]
    for is_left_out, group in groupby(parts, lambda part: any(part is other for other in skipped)):
        own = list(group)
        if is_left_out:
            steps = [step for part in own for step in part.steps]
            what = "start-up" if own[0].heading.startswith("Start-up") else "the same"
            yield Section(
                f"{count(len(own), 'round')} of {what}, in {count(len(steps), 'step')}, not shown.", steps, True
            )
        else:
            yield from own


def details(step: Happening) -> str:
    return "; ".join([*map(phrases.difference, step.changes), *phrases.actions(step, in_full=False)])
