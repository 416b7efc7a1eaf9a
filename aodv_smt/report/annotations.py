"""A verdict as notes on the user's own lines, for an editor and for CI."""

from collections.abc import Collection, Iterator, Sequence
from typing import Literal

from aodv_smt.frozen import frozen
from aodv_smt.report import checking, phrases, story, verdicts
from aodv_smt.results import Cause, CheckResult, Notice, ProofResult

Level = Literal["error", "warning", "notice"]


@frozen
class Annotation:
    """`place` is "file:line" in a file of the user's; None if the note is about no line of theirs in particular.

    `related` is the line that the note is really about, where that is in a shipped file.
    """

    level: Level
    code: str
    text: str
    place: str | None = None
    related: str | None = None


def of_proof(result: ProofResult, own_files: Collection[str]) -> Iterator[Annotation]:
    found = result.counterexample
    lines = [f"{result.verdict}: {verdicts.headline(result)}", *verdicts.advice(result)]
    if found:
        lines.append(f"The run ({story.size(result)}): {run_text(found.scenario)}")
    level: Level = "notice" if result.verdict == "proved" else "error" if found else "warning"
    yield Annotation(level, result.verdict, "\n".join(lines))
    if found and found.cause:
        yield of_cause(found.cause, own_files)
    elif result.verdict != "proved":
        yield from _of_failing_line(result, own_files, level)
    yield from (of_warning(warning, own_files) for warning in result.warnings)


def of_check(result: CheckResult, own_files: Collection[str]) -> Iterator[Annotation]:
    level: Level = "notice" if result.verdict == "holds" else "error" if result.counterexample else "warning"
    yield Annotation(
        level, result.verdict, "\n".join([f"{result.verdict}: {checking.headline(result)}", *checking.bounds(result)])
    )
    for found in filter(None, (goal.counterexample for goal in result.results)):
        line = found.packet.line if found.packet else None
        where = [f"The packet goes no further than {line.name}: {line.text} ({line.source})"] if line else []
        text = "\n".join([f"{found.goal} fails: {found.text}.", *where, f"The run: {run_text(found.scenario)}"])
        yield at_first("error", "cause", text, [line.source], own_files) if line else Annotation("error", "cause", text)
    yield from (of_warning(warning, own_files) for warning in result.warnings)
    yield from (at_first("notice", note.code, note.text, [note.source], own_files) for note in result.assumptions)


def run_text(scenario: Sequence[str]) -> str:
    return "; ".join(line.strip() for line in scenario)


def of_cause(cause: Cause, own_files: Collection[str]) -> Annotation:
    """If the marked line is shipped, the note goes on the user's definition or line that let it happen."""
    places = [rule.source for rule in (cause.line, *cause.rules, *cause.calls)]
    return at_first("error", "cause", "\n".join(story.blame(cause)), places, own_files)


def of_warning(warning: Notice, own_files: Collection[str]) -> Annotation:
    return at_first("warning", warning.code, warning.text, [warning.source], own_files)


def at_first(level: Level, code: str, text: str, places: list[str], own_files: Collection[str]) -> Annotation:
    """At the first of the places that is the user's. The very first is the one that the note is about."""
    own = next((place for place in places if place.rpartition(":")[0] in own_files), None)
    return Annotation(level, code, text, own, None if own == places[0] else places[0])


def _of_failing_line(result: ProofResult, own_files: Collection[str], level: Level) -> Iterator[Annotation]:
    """The line at which the run breaks a goal that is not about loops, or at which the proof sticks."""
    sources = {step.name: step.source for step in result.transitions}
    if found := result.counterexample:
        for broken in found.run.violations:
            if broken.invariant == found.invariant and broken.transition in sources:
                yield at_first(level, "cause", phrases.violation(broken), [sources[broken.transition]], own_files)
        return
    for induction in result.inductions[:1]:
        rows = (f"{label}: {text}" for label, text in phrases.induction(induction))
        text = "\n".join(["The proof sticks at this line, from a state that may be unreachable.", *rows])
        yield at_first(level, "cause", text, [induction.source], own_files)
