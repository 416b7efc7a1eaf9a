"""Gather the files and settings that a specification is made from, without checking them yet."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from aodv_smt.errors import Source
from aodv_smt.frozen import field, frozen, replace
from aodv_smt.support.files import read_source
from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.faults import Faults, WrongFile, together
from aodv_smt.trusted.language.finder import Read, choose_overlays, spec_source
from aodv_smt.trusted.language.parser import parse_leniently
from aodv_smt.trusted.language.syntax import Module


@frozen
class Inputs:
    """Everything that a specification is made from. `builds_on` has the overlays that each one includes."""

    source: Source
    variant: str | None = None
    overlays: tuple[Source, ...] = ()
    builds_on: frozenset[tuple[Source, Source]] = frozenset()
    lemmas: tuple[Source, ...] = ()
    settings: Mapping[str, int] = field(default_factory=dict)
    has_shipped_lemmas: bool = True


def read_inputs(
    variant: str | None = None,
    spec: str | None = None,
    lemmas: Sequence[Path] = (),
    folder: Path = Path(),
    settings: Mapping[str, int] | None = None,
    without_lemmas: bool = False,
    read: Read = read_source,
) -> Inputs:
    """The paths of overlays in `variant` are relative to `folder`. An editor gives its own `read`, for unsaved text."""
    inputs = gather(spec_source(spec, read), variant, folder, read)
    files = tuple(read(path) for path in lemmas)
    return replace(inputs, lemmas=files, settings=settings or {}, has_shipped_lemmas=not without_lemmas)


def gather(source: Source, variant: str | None = None, folder: Path = Path(), read: Read = read_source) -> Inputs:
    if variant is None:
        return Inputs(source)
    base = parse_leniently(source)
    name = name_of_protocol(base)
    if base.header and variant in ("base", base.header.qualifier) and variant not in library.overlays_of(name):
        return Inputs(source, variant)
    return Inputs(source, variant, *choose_overlays(name, variant, folder, read))


def protocol_name(spec: str | None) -> str:
    return name_of_protocol(parse_leniently(spec_source(spec)))


def name_of_protocol(base: Module) -> str:
    if not base.header or base.header.keyword != "protocol":
        Faults(base.errors).raise_any()
        cause = "a specification starts with 'protocol NAME'; an overlay goes after --variant"
        raise WrongFile(cause, base.header.span if base.header else base.span)
    refuse_edits(base, "a specification")
    return base.header.name


def refuse_edits(module: Module, what: str) -> None:
    for span in (*module.includes, *(edit.target.span for edit in module.edits)):
        misplaced = WrongFile(f"{what} cannot change or include anything; that is for an overlay", span)
        raise together([*module.errors, misplaced])
