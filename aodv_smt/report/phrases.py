"""The wording that all formats share, as plain text."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from aodv_smt.verdict.options import DEFAULT_BUDGET
from aodv_smt.verdict.results import (
    Change,
    Happening,
    Induction,
    InvariantResult,
    Loop,
    Message,
    ProofResult,
    Sending,
    Simulation,
    StatusResult,
    Violation,
)


def printable(text: str) -> str:
    """Control characters in a user's text would steer a terminal, and are not allowed in XML."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else noun.removesuffix('y') + 'ies' if noun.endswith('y') else noun + 's'}"


def value(plain: Any) -> str:
    if isinstance(plain, dict):
        return f"{{{', '.join(f'{key}: {value(each)}' for key, each in plain.items())}}}"
    if isinstance(plain, list):
        return f"[{', '.join(map(value, plain))}]"
    return "none" if plain is None else str(plain).lower() if isinstance(plain, bool) else str(plain)


def message(sent: Message) -> str:
    return f"{sent.kind}({value(sent.fields)[1:-1]})"


def place(change: Change) -> str:
    return f"{change.node}.{change.variable}" + (f"[{change.key}]" if change.key is not None else "")


def difference(change: Change) -> str:
    before, after = change.before, change.after
    if before is None or after is None:
        return f"{place(change)} {'is new: ' + value(after) if before is None else 'is removed'}"
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        fields = (f"{key} {value(before[key])} -> {value(after[key])}" for key in after if before[key] != after[key])
        return f"{place(change)}: {', '.join(fields)}"
    if before == []:
        return f"{place(change)} gains {value(after)}"
    if after == []:
        return f"{place(change)} loses {value(before)}"
    return f"{place(change)}: {value(before)} -> {value(after)}"


def sending(sent: Sending, in_full: bool = True) -> str:
    what = message(sent.message) if in_full else sent.message.kind
    if sent.mode == "unicast" and sent.missed:
        return f"fails to unicast {what} to {sent.missed[0]}: the link is broken"
    missed = f" ({', '.join(sent.missed)} out of range)" if sent.missed else ""
    return f"{sent.mode}s {what} to {', '.join(sent.to) or 'nobody'}{missed}"


def happening(step: Happening) -> str:
    if step.verb in ("connect", "disconnect"):
        return f"link {'-'.join(step.nodes)} {'up' if step.verb == 'connect' else 'down'}"
    if step.verb == "settle":
        return "the same messages would circle for ever, so settle stops here"
    if step.message:
        verb = "is given" if step.verb == "inject" else "takes"
        return f"{step.nodes[0]} {verb} {message(step.message)}" + (f" from {step.sender}" if step.sender else "")
    return f"{step.nodes[0]} starts" if step.verb == "handle" else step.text


def actions(step: Happening, in_full: bool = True) -> list[str]:
    return [*(sending(each, in_full) for each in step.sent), *(f"delivers {value(each)}" for each in step.delivered)]


def scenes(run: Simulation) -> Iterator[tuple[list[Happening], Happening]]:
    """Each handler run with the link changes and inputs that lead up to it. The last event closes a scene too."""
    lead_up: list[Happening] = []
    for rank, step in enumerate(run.steps, 1):
        if step.verb in ("connect", "disconnect", "inject") and rank < len(run.steps):
            lead_up.append(step)
        else:
            yield lead_up, step
            lead_up = []


def title(name: str, citation: str) -> str:
    return f"{name} ({citation})" if citation else name


def violation(broken: Violation) -> str:
    return f"{title(broken.invariant, broken.citation)} breaks: {broken.summary or broken.clause}"


def turning_point(step: Happening, unmentioned: str = "") -> list[str]:
    """Of the properties that break at one step, one is named in full; one that can be looked up comes first."""
    broken = sorted(
        (each for each in step.violations if each.invariant != unmentioned), key=lambda each: not each.citation
    )
    return [violation(each) + (f" (And {len(broken) - 1} more with it.)" if broken[1:] else "") for each in broken[:1]]


def loop(found: Loop) -> str:
    return f"packets for {found.destination} circle {' -> '.join([*found.cycle, found.cycle[0]])}"


def ending(run: Simulation) -> list[str]:
    return [f"Loop: {loop(each)}." for each in run.loops] or ["No loop at the end."]


def headline(result: ProofResult) -> str:
    goals, subject = ", ".join(result.goals), result.spec if result.variant == "base" else result.variant
    if result.verdict == "proved" and result.about_loops:
        return f"{subject} is loop free, for any number of nodes and any link changes."
    if result.verdict == "proved":
        return f"{goals}, under {subject}, for any number of nodes. This says nothing about routing loops."
    if found := result.counterexample:
        if found.destination is None:
            return f"a run of {subject} breaks {found.invariant}. This says nothing about routing loops."
        return f"{subject} can loop: {loop(Loop(found.destination, found.cycle))}."
    if result.verdict == "not-inductive":
        return f"the lemmas do not prove {goals} for {subject}, and no run that breaks it was found."
    return f"the solver left conditions undecided, so {goals} is neither proved nor refuted for {subject}."


def standing(result: ProofResult, row: InvariantResult) -> str:
    if row.status in ("proved", "unproved"):
        return "proved" if row.status == "proved" else "unproved: needs the others"
    places = [each.transition for each in result.conditions if each.invariant == row.name and each.status == row.status]
    return f"{row.status} at {places[0]}" + (f" and {len(places) - 1} more" if places[1:] else "")


def totals(result: ProofResult) -> Iterator[str]:
    statuses = Counter(each.status for each in result.conditions)
    yield (
        f"{count(len(result.conditions), 'condition')} on {count(len(result.transitions), 'transition')}: "
        f"{statuses['holds']:,} hold, {statuses['fails']:,} fail, {statuses['unknown']:,} unknown."
    )
    vacuity, effort = result.vacuity, result.effort
    if result.lemmas:
        fired = "" if vacuity.dead_lines or vacuity.undecided_lines else " Every line can fire."
        yield f"The proof rests on {count(len(result.lemmas), 'lemma')}, listed and proved above.{fired}"
    solvers = " and ".join(f"{name} {version}" for name, version in result.solvers.items())
    yield (
        f"{solvers}: {count(effort.queries_asked, 'query')} asked, {effort.queries_cached:,} from the cache, "
        f"{effort.seconds:.1f} s. Specification {result.spec_hash[:12]}."
    )


def warnings(result: ProofResult) -> Iterator[str]:
    if result.verdict == "proved":
        for each in (each for each in result.dropped if not each.optional):
            yield f"{each.invariant} is not proved ({each.status} at {each.transition}); the proof does without it."
    if not result.vacuity.initial_state:
        yield "The solver could not confirm that an initial state exists."
    for line in result.vacuity.dead_lines:
        yield f"The line {line.line} can never fire: {line.text} ({line.source})"
    for line in result.vacuity.undecided_lines:
        yield f"The solver could not tell whether the line {line.line} can fire ({line.source})."


def advice(result: ProofResult) -> Iterator[str]:
    if result.verdict == "unknown":
        yield "Give the solver longer with --timeout SECONDS, or try --solver cvc5."
    if result.verdict != "not-inductive":
        return
    sources = {each.name: each.source for each in result.transitions}
    first = next(each for each in result.dropped if not each.optional)
    shown = result.inductions[0].violation if result.inductions else first
    where = f" ({sources[shown.transition]})" if shown.transition in sources else ""
    yield f"The first lemma to break is {shown.invariant}, at {shown.transition}{where}."
    if helpers := [each for each in result.dropped[: result.dropped.index(first)] if each.transition in sources]:
        yield f"The optional lemma {helpers[0].invariant} could not help: it fails at {helpers[0].transition}."
    moves, longer = count(result.effort.moves, "move"), max(10 * result.effort.moves, DEFAULT_BUDGET)
    yield f"The search made {moves}. Search longer with --budget {longer}, or try another --seed."
    yield "If the state before that line cannot be reached, rule it out with a lemma of your own: --lemmas FILE."


def induction(found: Induction) -> Iterator[tuple[str, str]]:
    """Labelled lines."""
    broken = found.violation
    witnesses = ", ".join(f"{name} = {value(each)}" for name, each in broken.witnesses.items())
    yield "property", title(broken.invariant, broken.citation)
    yield "clause", broken.clause
    if witnesses:
        yield "false for", witnesses
    yield "line", f"{found.line}    ({broken.transition}, {found.source})"
    handling = f", handling {message(found.message)}" if found.message else ""
    yield "run by", found.node + handling + (f" from {found.sender}" if found.sender else "")
    for name, each in found.values.items():
        yield "with", f"{name} = {value(each)}"
    for entry in found.entries:
        if entry.before == entry.after:
            yield "unchanged", f"{place(entry)} = {value(entry.before)}"
        else:
            yield "before", f"{place(entry)} = {value(entry.before)}"
            yield "after", f"{place(entry)} = {value(entry.after)}"


def status_summary(status: StatusResult) -> str:
    verdicts = Counter(row.verdict for row in status.results)
    undecided, different = (
        verdicts["unknown"] + verdicts["not-inductive"],
        sum(not row.is_as_expected for row in status.results),
    )
    return (
        f"{count(len(status.results), 'variant')}: {verdicts['proved']} proved, {verdicts['refuted']} refuted, "
        f"{undecided} undecided; {f'{different} NOT' if different else 'all'} as expected. {status.seconds:.0f} s."
    )
