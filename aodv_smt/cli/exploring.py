"""The commands that need no solver: simulate, show, variants and new."""

import re
from pathlib import Path
from string import Template

import click

from aodv_smt.cli import options, output
from aodv_smt.errors import InputError, suggest
from aodv_smt.files import read_source, write_atomically


@click.command()
@click.argument("file", type=options.FILE)
@options.subject
@click.option("--invariant", metavar="NAME", help="Mark the line at which this property first breaks.")
@click.option("--html", "page", type=options.FILE, metavar="FILE", help="Also write a page that steps through the run.")
@options.output_format("json")
def simulate(
    file: Path,
    variant: str | None,
    spec: str | None,
    lemmas: tuple[Path, ...],
    invariant: str | None,
    page: Path | None,
    form: str,
) -> int:
    """Play a scenario, and show what happened.

    FILE is a path, or the name of a shipped example. Exits 1 with a loop at the end, 0 without, and 2 on bad input.
    """
    from aodv_smt.language import library
    from aodv_smt.language.loader import load
    from aodv_smt.report import text
    from aodv_smt.verdict import refute
    from aodv_smt.verdict.goals import goals_of

    specification, source = load(variant, spec, lemmas), None
    if re.fullmatch(r"[\w-]{1,100}", str(file)) and not file.exists():
        examples = library.names_in("examples", ".scenario")
        if str(file) not in examples:
            raise InputError(f"no file or example is called '{file}'{suggest(str(file), examples)}")
        source = library.shipped(f"examples/{file}.scenario")
    watched = goals_of(specification.model, invariant) if invariant else []
    run = refute.simulate(specification, source or read_source(file), watched)
    if form == "json":
        output.print_json(run.to_dict())
    else:
        output.print_lines(text.simulation(run))
    if page:
        from aodv_smt.report import html

        write_atomically(page, html.simulation(run))
        output.note(f"Wrote {page}.")
    return 1 if run.loops else 0


@click.command()
@options.variant
@options.spec
@click.option("--diff", is_flag=True, help="Only the difference from the base.")
def show(variant: str | None, spec: str | None, diff: bool) -> int:
    """Print the protocol, with the names of its transitions."""
    from aodv_smt.language import listing, loader
    from aodv_smt.report import text

    specification = loader.load(variant, spec)
    if diff:
        output.print_lines(text.difference(listing.difference(specification), specification.variant))
    else:
        output.print_lines(text.protocol(specification))
    return 0


@click.command()
@options.spec
def variants(spec: str | None) -> int:
    """List the variants by axis."""
    from aodv_smt.language import loader
    from aodv_smt.report import text

    output.print_lines(text.variants(loader.shipped_overlays(loader.protocol_name(spec))))
    return 0


@click.command()
@click.argument("name")
def new(name: str) -> int:
    """Start your own variant in NAME.awn."""
    from aodv_smt.language import library

    path = Path(name if name.endswith(".awn") else f"{name}.awn")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,99}", path.stem):
        raise InputError(f"a variant's name starts with a letter and has only letters, digits, - and _: '{path.stem}'")
    if path.exists():
        raise InputError(f"{path} exists already; it has not been touched")
    template = library.shipped(f"encodings/{library.DEFAULT_SPEC}/new.template")
    assert template
    shown = str(path) if "/" in str(path) else f"./{path}"
    write_atomically(path, Template(template.text).substitute(name=path.stem))
    print(f"Wrote {path}. Edit it, then run: aodv-smt prove --variant {shown}")
    return 0
