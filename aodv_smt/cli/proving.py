"""The commands that ask the prover: prove, report, export and status."""

import re
from pathlib import Path
from typing import Any

import click

from aodv_smt.cli import options, output
from aodv_smt.errors import InputError
from aodv_smt.files import read_source, write_atomically
from aodv_smt.verdict.options import Options

EXIT_CODES = {"proved": 0, "refuted": 1, "not-inductive": 3, "unknown": 3}
_EXPLAINED_IN_FULL = 40


@click.command()
@options.subject
@options.invariant
@options.solving
@options.searching
@click.option("--save", type=options.FILE, metavar="FILE", help="Write the refuting run as a scenario.")
@options.output_format("json", "markdown", "junit")
@click.option("--verbose", "-v", is_flag=True, help="Show every condition, and explain more failures.")
def prove(
    variant: str | None,
    spec: str | None,
    lemmas: tuple[Path, ...],
    invariant: str | None,
    save: Path | None,
    form: str,
    verbose: bool,
    **settings: Any,
) -> int:
    """Prove a variant loop free, or find a run that loops.

    Exits 0 if proved, 1 if refuted, 2 on bad input, and 3 if neither proved nor refuted.
    """
    from aodv_smt.language.loader import load
    from aodv_smt.report import junit, markdown, phrases, text
    from aodv_smt.verdict.decide import decide

    chosen, specification = (
        Options(**settings, explained=_EXPLAINED_IN_FULL if verbose else 1),
        load(variant, spec, lemmas),
    )
    with output.progress_bar() as progress:
        result, _ = decide(specification, chosen, invariant, progress)
    if form == "json":
        output.print_json(result.to_dict())
    elif form == "text":
        output.print_lines(text.proof(result, verbose))
    else:
        print(markdown.proof(result) if form == "markdown" else junit.proof(result))
    if save and result.counterexample:
        comment = phrases.printable(phrases.headline(result)).replace("\n", " ")
        write_atomically(save, "\n".join([f"# {comment}", *result.counterexample.scenario, ""]))
    if save:
        output.note(
            f"Saved the run to {save}." if result.counterexample else f"There is no run, so {save} was not written."
        )
    return EXIT_CODES[result.verdict]


@click.command()
@options.subject
@options.invariant
@options.solving
@options.searching
@click.option("--output", "-o", "file", type=options.FILE, default="report.html", show_default=True, metavar="FILE")
def report(
    variant: str | None, spec: str | None, lemmas: tuple[Path, ...], invariant: str | None, file: Path, **settings: Any
) -> int:
    """Write the verdict as one HTML page, with a player for the run.

    Exits 0 once the page is written, whatever the verdict.
    """
    from aodv_smt.language.loader import load
    from aodv_smt.report import html, phrases
    from aodv_smt.verdict.decide import decide

    chosen, specification = Options(**settings, explained=_EXPLAINED_IN_FULL), load(variant, spec, lemmas)
    with output.progress_bar() as progress:
        result, _ = decide(specification, chosen, invariant, progress)
    write_atomically(file, html.proof(result, specification))
    print(phrases.printable(f"{result.verdict}: {phrases.headline(result)}\nWrote {file}."))
    return 0


@click.command()
@click.argument("folder", type=options.FILE, metavar="DIR")
@options.subject
@options.invariant
@options.solving
def export(
    folder: Path,
    variant: str | None,
    spec: str | None,
    lemmas: tuple[Path, ...],
    invariant: str | None,
    **settings: Any,
) -> int:
    """Write one SMT-LIB file per condition; unsat means that it holds."""
    from aodv_smt.language.loader import load
    from aodv_smt.verdict.export import export as write_conditions

    chosen, specification = Options(**settings), load(variant, spec, lemmas)
    with output.progress_bar() as progress:
        table = write_conditions(specification, folder, chosen, invariant, progress).table
    open_ = sum(condition.status != "holds" for condition in table)
    print(f"Wrote {len(table):,} conditions to {folder}." + (f" {open_} of them fail or are unknown." if open_ else ""))
    return 0


@click.command()
@click.option("--all", "everything", is_flag=True, help="Every combination of the paper's variants.")
@click.option("--expect", type=options.FILE, metavar="FILE", help="Your own variants and their verdicts.")
@click.option("--shard", metavar="I/N", default="1/1", help="Only the I-th of N parts, counted from 1.")
@options.spec
@options.lemmas
@options.solving
@options.searching
@options.output_format("json", "markdown", "junit")
def status(
    everything: bool,
    expect: Path | None,
    shard: str,
    spec: str | None,
    lemmas: tuple[Path, ...],
    form: str,
    **settings: Any,
) -> int:
    """Decide many variants, and compare with the expected verdicts.

    Exits 0 if all are as expected, 1 if one differs, and 2 on bad input.
    """
    from aodv_smt.language import library, loader
    from aodv_smt.report import junit, markdown, text
    from aodv_smt.verdict import expected
    from aodv_smt.verdict.status import check_rows
    from aodv_smt.verdict.status import status as decide_all

    if everything and expect:
        raise click.UsageError("choose either --all or --expect")
    chosen, protocol = Options(**settings), loader.protocol_name(spec)
    shipped = f"proofs/{protocol}.{'combinations' if everything else 'expected'}"
    if not (source := read_source(expect) if expect else library.shipped(shipped)):
        raise InputError(f"no verdicts are on record for '{protocol}'; give yours with --expect FILE")
    rows = _shard(expected.parse(source), shard)

    def load(variant: str) -> loader.Specification:
        return loader.load(variant, spec, lemmas, expect.parent if expect else Path())

    if expect:
        check_rows(rows, load)
    with output.progress_bar() as progress:
        result = decide_all(rows, load, chosen, everything, progress)
    if form == "json":
        output.print_json(result.to_dict())
    elif form == "text":
        output.print_lines(text.status(result, everything))
    else:
        print(markdown.status(result, everything) if form == "markdown" else junit.status(result))
    return 0 if all(row.is_as_expected for row in result.results) else 1


def _shard(rows: list[Any], shard: str) -> list[Any]:
    """Neighbouring rows stay together, since they share the most conditions."""
    written = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", shard)
    index, parts = map(int, written.groups()) if written else (0, 0)
    if not 1 <= index <= parts:
        raise InputError(f"--shard takes I/N with I from 1 to N, such as 1/4, not '{shard}'")
    return rows[len(rows) * (index - 1) // parts : len(rows) * index // parts]
