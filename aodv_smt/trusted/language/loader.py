"""Put a specification, its overlays and its lemmas together."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from aodv_smt.errors import Caution, InputError, Source
from aodv_smt.trusted.language import library, overlays
from aodv_smt.trusted.language.check import check
from aodv_smt.trusted.language.inputs import Inputs, name_of_protocol, refuse_edits
from aodv_smt.trusted.language.parser import parse
from aodv_smt.trusted.language.renaming import yield_names
from aodv_smt.trusted.language.syntax import ROLES, Declaration, Module
from aodv_smt.trusted.model.protocol import Model

_LEMMAS = ("invariant", "candidate")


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
    inputs: Inputs
    cautions: tuple[Caution, ...]
    names: frozenset[str]

    @cached_property
    def unchanged(self) -> Model:
        """The protocol without the overlays, and without properties, which may speak of what an overlay adds."""
        return check([each for each in self.base if each.keyword not in (*ROLES, "order")], self.model.origin, {})[0]

    @property
    def files(self) -> list[Path]:
        """The user's own files among the inputs."""
        inputs = self.inputs
        return [Path(each.name) for each in (inputs.source, *inputs.overlays, *inputs.lemmas) if not each.is_ours]

    def with_inferred(self, lemmas: Source, goals: Iterable[str]) -> "Specification":
        """The same protocol with these lemmas in the place of the shipped ones, which stay only if one is a goal."""
        inputs = replace(self.inputs, lemmas=(*self.inputs.lemmas, lemmas))
        alone = build(replace(inputs, has_shipped_lemmas=False))
        return alone if {each.name for each in alone.model.properties}.issuperset(goals) else build(inputs)


def build(inputs: Inputs) -> Specification:
    base = parse(inputs.source)
    name = name_of_protocol(base)
    chosen = sorted(map(parse, inputs.overlays), key=lambda each: (overlays.name_of(each), each.span.source.text))
    claims = [*_shipped_proofs(name, base, chosen, inputs), *map(_lemma_file, inputs.lemmas)]
    modules = [base, *chosen, *claims]
    texts = [each.span.source.text for each in modules]
    texts += [f"{key}={value}" for key, value in sorted(inputs.settings.items())]
    texts += [] if inputs.has_shipped_lemmas else ["without the shipped lemmas"]
    base, *others = modules = yield_names(modules)
    chosen, claims = others[: len(chosen)], others[len(chosen) :]
    declarations = overlays.apply(base.declarations, chosen, inputs.builds_on)
    # Properties join after the overlays are applied, so that no overlay can redefine what is to be proved.
    everything = [*declarations, *_last_orders([each for module in claims for each in module.declarations])]
    is_copy = not inputs.source.is_ours and any(each.keyword in ROLES for each in base.declarations)
    try:
        model, cautions = check(everything, base.span, inputs.settings, is_copy)
    except InputError as error:
        raise overlays.blamed(error, base, chosen, lambda each: _causes(each, base, chosen, claims, inputs)) from None
    is_shipped = inputs.source.text == getattr(library.shipped(f"encodings/{name}.awn"), "text", None)
    unchanged = base.header.qualifier if base.header and is_shipped else ""
    return Specification(
        name=name,
        variant=inputs.variant or unchanged or "base",
        digest=hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest(),
        model=model,
        base=base.declarations,
        declarations=declarations,
        overlays=tuple(chosen),
        inputs=inputs,
        cautions=(*(caution for each in modules for caution in each.cautions), *cautions),
        names=frozenset(each.name.text for each in everything),
    )


def _causes(
    suspect: Module, base: Module, chosen: Sequence[Module], claims: Sequence[Module], inputs: Inputs
) -> InputError | None:
    """The error, if any, with `suspect` in the place of the overlay from the same file."""
    changed = [suspect if each.span == suspect.span else each for each in chosen]
    try:
        declarations = overlays.apply(base.declarations, changed, inputs.builds_on)
        claimed = _last_orders([each for module in claims for each in module.declarations])
        check([*declarations, *claimed], base.span, inputs.settings)
    except InputError as error:
        return error
    return None


def _last_orders(declarations: list[Declaration]) -> list[Declaration]:
    """Of several orders for one theorem, that of the last file counts."""
    last = {each.name.text: each for each in declarations if each.keyword == "order"}
    return [each for each in declarations if each.keyword != "order" or last[each.name.text] is each]


def _shipped_proofs(name: str, base: Module, chosen: Sequence[Module], inputs: Inputs) -> list[Module]:
    """The protocol's file in proofs/, and those named for some of its overlays, whose lemmas then replace its own.

    A user's specification gets them only by a name that has always been shipped, and only if it has no theorem of
    loop freedom itself.
    """
    has_own_theorem = any(each.keyword == "theorem" and each.parts[2].kind == "acyclic" for each in base.declarations)
    general = library.shipped(f"proofs/{name}.awn")
    if not inputs.source.is_ours and (has_own_theorem or name not in library.first_names()):
        return []
    overlay_names = {overlays.name_of(each) for each in chosen if each.span.source.is_ours}
    fitting = {
        stem: set(stem.split("+"))
        for stem in library.names_in(f"proofs/{name}")
        if overlay_names >= set(stem.split("+"))
    }
    files = (
        library.shipped(f"proofs/{name}/{stem}.awn")
        for stem, own in fitting.items()
        if not any(own < each for each in fitting.values())
    )
    special = [parse(each) for each in files if each and inputs.has_shipped_lemmas]
    if not general:
        return special
    module = parse(general)
    if special or not inputs.has_shipped_lemmas:
        # A file without a theorem holds only lemmas, and what they need.
        has_theorem = any(each.keyword == "theorem" for each in module.declarations)
        module = replace(
            module,
            declarations=tuple(each for each in module.declarations if has_theorem and each.keyword not in _LEMMAS),
        )
    return [module, *special]


def _lemma_file(source: Source) -> Module:
    module = parse(source)
    refuse_edits(module, "a file of lemmas")
    for declaration in module.declarations:
        if declaration.keyword not in (*ROLES, "def", "type", "order", "data"):
            raise InputError("a file of lemmas holds only properties, functions and types", declaration.name.span)
    return module
