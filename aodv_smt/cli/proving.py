"""The commands that ask the prover: prove, report and status."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aodv_smt.cli import checking, options, output
from aodv_smt.cli.options import BOUNDS, COMMON, LEMMAS, OUTPUT, Command, Subject, option
from aodv_smt.errors import InputError
from aodv_smt.support.cancellation import NEVER, Cancellation
from aodv_smt.support.files import check_targets, read_source, write_atomically
from aodv_smt.tasks.checking.options import CheckOptions
from aodv_smt.tasks.options import Options, parse_shard

if TYPE_CHECKING:
    from aodv_smt.results import ProofResult
    from aodv_smt.trusted.language.inputs import Inputs
    from aodv_smt.trusted.language.loader import Specification
    from aodv_smt.trusted.prover.reserve import Reserve

EXIT_CODES = {"proved": 0, "refuted": 1, "not-inductive": 3, "unknown": 3}
_WARNED = 3
_EXPLAINED_IN_FULL = 40


def _decide(
    specification: Specification,
    chosen: Options,
    invariant: str | None,
    cancellation: Cancellation = NEVER,
    reserve: Reserve | None = None,
) -> ProofResult:
    """On Ctrl-C, what is known so far goes to stderr, where no script will take it for a verdict."""
    from aodv_smt.tasks.prove import Interrupted, decide

    try:
        with output.progress_bar() as progress:
            return decide(specification, chosen, invariant, progress, cancellation=cancellation, reserve=reserve)[0]
    except Interrupted as interruption:
        from aodv_smt.report import text

        output.note(output.plain("\n".join(text.proof(interruption.result, verbose=False))))
        raise


@click.command(cls=Command)
@options.subject
@option(COMMON, "--watch", is_flag=True, help="Decide again whenever one of your files is saved.")
@options.strict
@options.output_format("json", "markdown", "junit", "github")
@option(OUTPUT, "--save", type=options.FILE, metavar="FILE", help="Write the refuting run as a scenario.")
@options.trace
@option(OUTPUT, "--verbose", "-v", is_flag=True, help="Show every condition, and explain more failures.")
@option(
    LEMMAS, "--save-lemmas", type=options.FILE, metavar="FILE", help="Write the inferred lemmas, for use with --lemmas."
)
@options.invariant
@options.solving
@options.searching
def prove(
    invariant: str | None,
    watch: bool,
    strict: bool,
    form: str,
    save: Path | None,
    trace: Path | None,
    save_lemmas: Path | None,
    verbose: bool,
    **settings: Any,
) -> int:
    """Prove a variant loop free, or find a run that loops.

    Exits 0 if proved, 1 if refuted, 2 on bad input, and 3 if neither proved nor refuted.
    """
    from aodv_smt.tasks.prove import cache_of

    subject = Subject.taken_from(settings)
    chosen = Options(**settings, explained=_EXPLAINED_IN_FULL if verbose else 1)

    def once(
        specification: Specification, cancellation: Cancellation = NEVER, reserve: Reserve | None = None
    ) -> ProofResult:
        check_targets([save, trace, save_lemmas], specification.files)
        result = _decide(specification, chosen, invariant, cancellation, reserve)
        try:
            _print(result, specification.inputs, form, verbose, strict)
        finally:  # the files are worth having even if stdout is full
            _save(specification, result, save, trace, save_lemmas)
        return result

    if watch:
        from aodv_smt.cli.watch import watch as keep_watching

        keep_watching(subject, once)
    limit, inputs = NEVER.within(chosen.time_limit), subject.inputs()
    if not (save or trace or save_lemmas) and (result := cache_of(inputs, invariant, chosen).verdict(chosen.seed)):
        # Checking the files again would take longer than all the rest.
        _print(result, inputs, form, verbose, strict)
    else:
        from aodv_smt.tasks.ready import ready_solvers

        with ready_solvers(chosen) as reserve:
            from aodv_smt.trusted.language.loader import build

            result = once(build(inputs), limit, reserve)
    return EXIT_CODES[result.verdict] or _WARNED * bool(strict and result.warnings)


def _print(result: ProofResult, inputs: Inputs, form: str, verbose: bool, strict: bool) -> None:
    if form == "json":
        output.print_json(result.to_dict())
    elif form == "text":
        from aodv_smt.report import text

        output.print_lines(text.proof(result, verbose))
    elif form == "github":
        from aodv_smt.cli import annotating

        annotating.print_verdict(result, inputs)
    else:
        from aodv_smt.report import junit, markdown

        output.print_lines([markdown.proof(result) if form == "markdown" else junit.proof(result, strict)])


def _save(
    specification: Specification, result: ProofResult, run: Path | None, trace: Path | None, lemmas: Path | None
) -> None:
    if not (run or trace or lemmas):
        return
    from aodv_smt.cli.saving import save_run
    from aodv_smt.report import verdicts
    from aodv_smt.tasks.saving import lemma_file

    found = result.counterexample
    save_run(specification, verdicts.headline(result), found.scenario if found else None, run, trace)
    if lemmas and (inferred := lemma_file(specification, result)):
        output.write(lemmas, inferred)
    elif lemmas:
        output.note(f"No lemmas were inferred, so {lemmas} was not written.")


@click.command(cls=Command)
@options.subject
@option(COMMON, "--output", "-o", "file", type=options.FILE, default="report.html", show_default=True, metavar="FILE")
@option(BOUNDS, "--check", "checks", is_flag=True, help="The verdict of check. Any option in this group implies it.")
@checking.bounds
@options.invariant
@options.solving
@options.searching
def report(invariant: str | None, file: Path, checks: bool, **settings: Any) -> int:
    """Write the verdict of prove, or of check, as one HTML page with a player for the run.

    Exits 0 once the page is written, whatever the verdict.
    """
    from aodv_smt.report import html, text

    subject, bounds = Subject.taken_from(settings), checking.given_bounds(settings)
    if checks or bounds:
        if invariant:
            raise click.UsageError("--invariant is for a proof; name what to check with --goal")
        effort = {name: settings[name] for name in ("jobs", "time_limit", "cache")}
        return checking.report(subject, CheckOptions(**bounds, **effort), file)
    chosen = Options(**settings, explained=_EXPLAINED_IN_FULL)
    limit, specification = NEVER.within(chosen.time_limit), subject.load()
    check_targets([file], specification.files)
    result = _decide(specification, chosen, invariant, limit)
    write_atomically(file, html.proof(result, specification))
    output.print_lines([text.verdict(result), *text.warnings(result.warnings), f"Wrote {file}."])
    return 0


@click.command(cls=Command)
@option(COMMON, "--expect", type=options.FILE, metavar="FILE", help="Your own variants and their verdicts.")
@option(COMMON, "--all", "everything", is_flag=True, help="Every combination of the paper's variants.")
@option(COMMON, "--delivery", is_flag=True, help="The results of check that are on record, and not the proofs.")
@option(COMMON, "--shard", metavar="I/N", default="1/1", help="Only the I-th of N parts, counted from 1.")
@options.spec
@options.constants
@options.strict
@options.lemmas
@options.solving
@options.searching
@options.output_format("json", "markdown", "junit", "github")
def status(
    everything: bool, delivery: bool, expect: Path | None, shard: str, strict: bool, form: str, **settings: Any
) -> int:
    """Decide many variants, and compare with the expected verdicts.

    Exits 0 if all are as expected, 1 if one differs, and 2 on bad input.
    """
    from aodv_smt.report import junit, markdown, text
    from aodv_smt.tasks import expected
    from aodv_smt.tasks.status import check_rows
    from aodv_smt.tasks.status import status as decide_all
    from aodv_smt.trusted.language import inputs, library

    if everything + delivery + bool(expect) > 1:
        raise click.UsageError("choose either --all or --expect or --delivery")
    subject = Subject.taken_from(settings)
    chosen, protocol = Options(**settings), inputs.protocol_name(subject.spec)
    shipped = f"proofs/{protocol}.{'combinations' if everything else 'delivery' if delivery else 'expected'}"
    if not (source := read_source(expect) if expect else library.shipped(shipped)):
        raise InputError(f"no verdicts are on record for '{protocol}'; give yours with --expect FILE")
    rows = _shard(expected.parse(source), shard)
    inputs_of = partial(subject.inputs, folder=expect.parent if expect else Path())
    if expect:
        check_rows(rows, inputs_of)
    with output.progress_bar() as progress:
        result = decide_all(rows, inputs_of, chosen, everything, progress)
    if form == "json":
        output.print_json(result.to_dict())
    elif form == "text":
        output.print_lines(text.status(result, everything))
    elif form == "github":
        from aodv_smt.cli import annotating

        annotating.print_status(result, rows, inputs_of)
    else:
        output.print_lines(
            [markdown.status(result, everything) if form == "markdown" else junit.status(result, strict)]
        )
    if not rows and form in ("json", "junit"):
        output.note("This shard has no variants, so nothing was checked.")
    if not all(row.is_as_expected for row in result.results):
        return 1
    return _WARNED * (strict and (not rows or any(row.warnings for row in result.results)))


def _shard(rows: list[Any], shard: str) -> list[Any]:
    """Neighbouring rows stay together, since they share the most conditions."""
    index, parts = parse_shard(shard)
    return rows[len(rows) * (index - 1) // parts : len(rows) * index // parts]
