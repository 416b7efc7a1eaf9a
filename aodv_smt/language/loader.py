"""Put a specification, its overlays and its lemmas together."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from os.path import expanduser, isfile
from pathlib import Path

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

    def unchanged(self) -> Model:
        """The protocol without the overlays, and without properties, which may speak of what an overlay adds."""
        return check([each for each in self.base if each.keyword not in ROLES], self.model.origin)


def load(
    variant: str | None = None, spec: str | None = None, lemmas: Sequence[Path] = (), folder: Path = Path()
) -> Specification:
    """The paths of overlays in `variant` are relative to `folder`."""
    return assemble(spec_source(spec), variant, [read_source(path) for path in lemmas], folder)


def assemble(
    source: Source, variant: str | None = None, lemmas: Sequence[Source] = (), folder: Path = Path()
) -> Specification:
    base = parse(source)
    name = _protocol_name(base)
    chosen: dict[str, Module] = {}
    for part in _split(variant, folder) if variant is not None else ():
        _choose(name, part, None, chosen)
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
    return _protocol_name(parse(spec_source(spec)))


def shipped_overlays(protocol: str) -> dict[str, Module]:
    return {name: _overlay(protocol, name, None) for name in library.names_in(f"encodings/{protocol}")}


def _is_path(name: str) -> bool:
    return "/" in name or name.lower().endswith(".awn")


def spec_source(spec: str | None) -> Source:
    name, known = library.DEFAULT_SPEC if spec is None else spec, library.names_in("encodings")
    if name in known and (source := library.shipped(f"encodings/{name}.awn")):
        return source
    if _is_path(name) or isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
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


def _split(variant: str, folder: Path) -> list[str | Path]:
    """Split at '+', except inside the path of a file that exists."""

    def locate(path: str) -> Path:
        return folder / expanduser(path)  # noqa: PTH111 (Path.expanduser raises on an unknown user)

    pieces = variant.split("+")
    parts: list[str | Path] = []
    while pieces:
        joined = ("+".join(pieces[:count]) for count in range(2, len(pieces) + 1))
        found = (path for path in joined if _is_path(pieces[0]) and isfile(locate(path)))  # noqa: PTH113
        part = pieces[0] if isfile(locate(pieces[0])) else next(found, pieces[0])  # noqa: PTH113
        parts.append(locate(part.strip()) if _is_path(part) else part.strip())
        del pieces[: part.count("+") + 1]
    return parts


def _choose(protocol: str, name: str | Path, at: Span | None, chosen: dict[str, Module]) -> None:
    key = str(name.absolute()) if isinstance(name, Path) else name
    if key not in chosen:
        chosen[key] = _overlay(protocol, name, at)
        for included in chosen[key].includes:
            _choose(protocol, included.text, included, chosen)


def _overlay(protocol: str, name: str | Path, at: Span | None) -> Module:
    known = library.names_in(f"encodings/{protocol}")
    source = library.shipped(f"encodings/{protocol}/{name}.awn") if name in known else None
    if isinstance(name, Path):
        source = read_source(name)
    elif not source:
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
