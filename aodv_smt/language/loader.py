"""Put a specification, its overlays and its lemmas together."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from os.path import isfile
from pathlib import Path

from aodv_smt import limits
from aodv_smt.errors import InputError, Source, Span, suggest
from aodv_smt.files import read_source
from aodv_smt.language import library, overlays
from aodv_smt.language.check import ROLES, check
from aodv_smt.language.parser import parse
from aodv_smt.language.syntax import Declaration, Module
from aodv_smt.model.protocol import Model


@dataclass(frozen=True, eq=False)
class Specification:
    """A protocol under one variant, with its properties: checked, and ready to prove or to run."""

    name: str
    variant: str
    digest: str
    model: Model
    base: tuple[Declaration, ...]
    declarations: tuple[Declaration, ...]
    overlays: tuple[Module, ...]


def load(variant: str | None = None, spec: str | None = None, lemmas: Sequence[Path] = ()) -> Specification:
    return assemble(_spec_source(spec), variant, [read_source(path) for path in lemmas])


def assemble(source: Source, variant: str | None = None, lemmas: Sequence[Source] = ()) -> Specification:
    base = parse(source)
    name = _protocol_name(base)
    chosen: dict[str, Module] = {}
    for part in _split(variant) if variant is not None else ():
        _choose(name, part, None, chosen, ())
    ordered = tuple(sorted(chosen.values(), key=overlays.name_of))
    declarations = overlays.apply(base.declarations, ordered)
    # Properties join after the overlays are applied, so that no overlay can redefine what is to be proved.
    has_own = any(each.keyword in ROLES for each in base.declarations)
    proofs = None if has_own else library.shipped(f"proofs/{name}.awn")
    claims = [_lemma_file(each) for each in ([proofs] if proofs else []) + list(lemmas)]
    model = check([*declarations, *(each for module in claims for each in module.declarations)], base.span)
    digest = hashlib.sha256("\0".join(each.span.source.text for each in (base, *ordered, *claims)).encode()).hexdigest()
    is_shipped = source == library.shipped(f"encodings/{name}.awn")
    unchanged = base.header.qualifier if base.header and is_shipped else ""
    return Specification(name, variant or unchanged or "base", digest, model, base.declarations, declarations, ordered)


def protocol_name(spec: str | None) -> str:
    return _protocol_name(parse(_spec_source(spec)))


def shipped_overlays(protocol: str) -> dict[str, Module]:
    return {name: _overlay(protocol, name, None) for name in library.names_in(f"encodings/{protocol}")}


def is_path(name: str) -> bool:
    return "/" in name or name.lower().endswith(".awn")


def _spec_source(spec: str | None) -> Source:
    name, known = library.DEFAULT_SPEC if spec is None else spec, library.names_in("encodings")
    if name in known and (source := library.shipped(f"encodings/{name}.awn")):
        return source
    if is_path(name) or isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return read_source(Path(name))
    raise InputError(f"unknown specification '{name}'; give a path, or one of: {', '.join(known)}")


def _protocol_name(base: Module) -> str:
    if not base.header or base.header.keyword != "protocol":
        cause = "a specification starts with 'protocol NAME'; an overlay goes after --variant"
        raise InputError(cause, base.header.span if base.header else base.span)
    _refuse_edits(base, "a specification")
    return base.header.name


def _refuse_edits(module: Module, what: str) -> None:
    for span in (*module.includes, *(edit.target.span for edit in module.edits)):
        raise InputError(f"{what} cannot change or include anything; that is for an overlay", span)


def _lemma_file(source: Source) -> Module:
    module = parse(source)
    _refuse_edits(module, "a file of lemmas")
    for declaration in module.declarations:
        if declaration.keyword not in (*ROLES, "def", "type"):
            raise InputError("a file of lemmas holds only properties, functions and types", declaration.name.span)
    return module


def _split(variant: str) -> list[str]:
    """Split at '+', except inside the path of a file that exists."""
    pieces, parts = [piece.strip() for piece in variant.split("+")], []
    while pieces:
        joined = ("+".join(pieces[:count]) for count in range(len(pieces), 1, -1))
        part = next((path for path in joined if is_path(path) and isfile(path)), pieces[0])  # noqa: PTH113
        parts.append(part)
        del pieces[: part.count("+") + 1]
    return parts


def _choose(protocol: str, name: str, at: Span | None, chosen: dict[str, Module], within: tuple[str, ...]) -> None:
    if name in within or len(within) > limits.NESTING:
        raise InputError(f"'{name}' includes itself", at)
    key = str(Path(name).absolute()) if is_path(name) else name
    if key not in chosen:
        module = _overlay(protocol, name, at)
        for included in module.includes:
            _choose(protocol, included.text, included, chosen, (*within, name))
        chosen[key] = module


def _overlay(protocol: str, name: str, at: Span | None) -> Module:
    known = library.names_in(f"encodings/{protocol}")
    source = library.shipped(f"encodings/{protocol}/{name}.awn") if name in known else None
    if is_path(name):
        source = read_source(Path(name).expanduser() if name.startswith("~/") else Path(name))
    if not source:
        hint = suggest(name, known) or "; 'aodv-smt variants' lists them"
        if not at and isfile(f"{name}.awn"):  # noqa: PTH113
            hint = f"; for your own file, write ./{name}.awn"
        raise InputError(f"unknown variant '{name}'{hint}", at)
    module = parse(source)
    if not module.header or module.header.keyword != "variant":
        raise InputError("an overlay starts with 'variant NAME'", module.header.span if module.header else module.span)
    for declaration in module.declarations:
        if declaration.keyword in ROLES:
            raise InputError("an overlay holds no properties; give them with --lemmas", declaration.name.span)
    return module
