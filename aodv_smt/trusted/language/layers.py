"""The parsed files of a specification, by the part that each one plays."""

from collections.abc import Callable, Iterator, Sequence

from aodv_smt.errors import Source
from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.faults import WrongFile, together
from aodv_smt.trusted.language.inputs import Inputs, name_of_protocol, refuse_edits
from aodv_smt.trusted.language.overlays import name_of
from aodv_smt.trusted.language.parser import parse, parse_leniently
from aodv_smt.trusted.language.syntax import Module, PropertyDecl, only
from aodv_smt.trusted.model.protocol import LEMMA_ROLES, ROLES


@frozen
class Layers:
    """`proofs` are the shipped properties. `lemmas` are the user's files of lemmas, and then any inferred ones."""

    base: Module
    overlays: tuple[Module, ...]
    proofs: tuple[Module, ...]
    lemmas: tuple[Module, ...]

    def __iter__(self) -> Iterator[Module]:
        return iter((*self.without_lemmas, *self.lemmas))

    @property
    def without_lemmas(self) -> tuple[Module, ...]:
        return self.base, *self.overlays, *self.proofs

    def changed(self, change: Callable[[Module], Module]) -> "Layers":
        groups = (tuple(map(change, group)) for group in (self.overlays, self.proofs, self.lemmas))
        return Layers(change(self.base), *groups)


def parse_layers(inputs: Inputs) -> Layers:
    base = parse_leniently(inputs.source)
    name = name_of_protocol(base)
    overlays = sorted(
        map(parse_leniently, inputs.overlays), key=lambda module: (name_of(module), module.span.source.text)
    )
    proofs = _shipped_proofs(name, base, overlays, inputs)
    return Layers(base, tuple(overlays), tuple(proofs), tuple(map(_lemma_file, inputs.lemmas)))


def original_of(base: Module) -> Module | None:
    """The shipped protocol whose name a user's specification has."""
    source = None if base.is_ours else library.shipped(f"encodings/{name_of_protocol(base)}.awn")
    return parse(source) if source else None


def _shipped_proofs(name: str, base: Module, chosen: Sequence[Module], inputs: Inputs) -> list[Module]:
    """proofs/NAME.awn, and the files in proofs/NAME/ for the largest sets of the chosen overlays.

    The lemmas of the latter replace those of the former. A user's specification gets them only if it has the name of a
    protocol of format 1, and no theorem of loop freedom itself.
    """
    claims = only(PropertyDecl, base.declarations)
    has_own_theorem = any(claim.keyword == "theorem" and claim.claim.kind == "acyclic" for claim in claims)
    if not inputs.source.is_ours and (has_own_theorem or name not in library.first_names()):
        return []
    names = {name_of(overlay) for overlay in chosen if overlay.span.source.is_ours}
    fitting = {stem: parts for stem in library.names_in(f"proofs/{name}") if (parts := set(stem.split("+"))) <= names}
    largest = (stem for stem, parts in fitting.items() if not any(parts < other for other in fitting.values()))
    files = (library.shipped(f"proofs/{name}/{stem}.awn") for stem in largest if inputs.has_shipped_lemmas)
    special = [parse(file) for file in files if file]
    if not (general := library.shipped(f"proofs/{name}.awn")):
        return special
    module = parse(general)
    if special or not inputs.has_shipped_lemmas:
        # A file without a theorem holds only lemmas, and what they need.
        kept = tuple(declaration for declaration in module.declarations if declaration.keyword not in LEMMA_ROLES)
        module = replace(module, declarations=kept if any(one.keyword == "theorem" for one in kept) else ())
    return [module, *special]


def _lemma_file(source: Source) -> Module:
    module = parse_leniently(source)
    refuse_edits(module, "a file of lemmas")
    for declaration in module.declarations:
        if declaration.keyword not in (*ROLES, "def", "type", "order", "data", "goal", "timer"):
            misplaced = WrongFile("a file of lemmas holds only properties, functions and types", declaration.name.span)
            raise together([*module.errors, misplaced])
    return module
