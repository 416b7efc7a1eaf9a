"""Put a specification, its overlays and its lemmas together."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from aodv_smt.errors import Caution, InputError, Source
from aodv_smt.frozen import frozen, replace
from aodv_smt.support.digests import digest_of
from aodv_smt.trusted.language import clashes, influence, library, overlays, repeats
from aodv_smt.trusted.language.blame import blamed
from aodv_smt.trusted.language.check import check
from aodv_smt.trusted.language.faults import Faults
from aodv_smt.trusted.language.inputs import Inputs, name_of_protocol
from aodv_smt.trusted.language.layers import Layers, parse_layers
from aodv_smt.trusted.language.scope import Setting
from aodv_smt.trusted.language.syntax import Declaration, GoalDecl, Module, OrderDecl, PropertyDecl, TimerDecl, only
from aodv_smt.trusted.model.protocol import Model, Property


@frozen(eq=False)
class Specification:
    """A protocol under one variant, with its properties: checked, and ready to prove or to run.

    `base` and `declarations` are the protocol before and after the overlays. `everything` has the properties too.
    """

    name: str
    variant: str
    digest: str
    model: Model
    base: tuple[Declaration, ...]
    declarations: tuple[Declaration, ...]
    everything: dict[str, Declaration]
    layers: Layers
    inputs: Inputs
    cautions: tuple[Caution, ...]

    def __reduce__(self) -> tuple[object, tuple[Inputs]]:
        """It is pickled as its inputs, which are much smaller than the model, and is built again from them."""
        return build, (self.inputs,)

    @property
    def overlays(self) -> tuple[Module, ...]:
        return self.layers.overlays

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.everything)

    def replacements_in(self, claim: Property) -> list[influence.Replacement]:
        """What the claim depends on that an overlay has redefined, so that it is not the claim of the base."""
        return influence.replacements_in(claim.name, self.layers, self.everything)

    @cached_property
    def unchanged(self) -> Model:
        """The protocol without the overlays, and without properties, which may speak of what an overlay adds."""
        protocol = [one for one in self.base if not isinstance(one, PropertyDecl | OrderDecl | GoalDecl | TimerDecl)]
        return check(protocol, Setting(self.model.origin), Faults())[0]

    @property
    def files(self) -> list[Path]:
        """The user's own files among the inputs."""
        inputs = self.inputs
        return [Path(file.name) for file in (inputs.source, *inputs.overlays, *inputs.lemmas) if not file.is_ours]

    def with_inferred(self, lemmas: Source, goals: Iterable[str]) -> "Specification":
        """The same protocol with these lemmas in the place of the shipped ones, which stay only if one is a goal."""
        inputs = replace(self.inputs, lemmas=(*self.inputs.lemmas, lemmas))
        alone = build(replace(inputs, has_shipped_lemmas=False))
        return alone if {claim.name for claim in alone.model.properties}.issuperset(goals) else build(inputs)


def build(inputs: Inputs) -> Specification:
    written = parse_layers(inputs)
    texts = [module.span.source.text for module in written]
    texts += [f"{key}={value}" for key, value in sorted(inputs.settings.items())]
    texts += [] if inputs.has_shipped_lemmas else ["without the shipped lemmas"]
    separated, of_names = clashes.separate(written, inputs.builds_on)
    layers, of_repeats = repeats.settle(separated)
    base, name = layers.base, name_of_protocol(layers.base)
    try:
        declarations, model, of_check = _assemble(layers, inputs)
    except InputError as error:
        raise blamed(error, layers, lambda changed: _errors_of(changed, inputs)) from None
    everything = {declaration.key: declaration for declaration in _with_claims(declarations, layers)}
    of_text = [caution for module in layers for caution in module.cautions]
    of_goals = [*influence.removed_goals(layers), *influence.borrowed_from_lemmas(layers, everything)]
    of_edits = [*influence.overridden_edits(written), *influence.lost_variables(layers, everything)]
    is_shipped = inputs.source.text == getattr(library.shipped(f"encodings/{name}.awn"), "text", None)
    unchanged = base.header.qualifier if base.header and is_shipped else ""
    return Specification(
        name=name,
        variant=inputs.variant or unchanged or "base",
        digest=digest_of(*texts),
        model=model,
        base=separated.base.declarations,
        declarations=declarations,
        everything=everything,
        layers=layers,
        inputs=inputs,
        cautions=(*of_text, *of_names, *of_repeats, *of_goals, *of_edits, *of_check),
    )


def _with_claims(protocol: Iterable[Declaration], layers: Layers) -> list[Declaration]:
    """The files of properties join after the overlays are applied, so that no overlay can edit them."""
    return [*protocol, *(one for module in (*layers.proofs, *layers.lemmas) for one in module.declarations)]


def _assemble(layers: Layers, inputs: Inputs) -> tuple[tuple[Declaration, ...], Model, list[Caution]]:
    skipped = (word for module in layers for word in module.skipped)
    faults = Faults((error for module in layers for error in module.errors), skipped)
    protocol = overlays.apply(layers.base.declarations, layers.overlays, inputs.builds_on, faults)
    is_copy = not inputs.source.is_ours and bool(only(PropertyDecl, layers.base.declarations))
    setting = Setting(layers.base.span, inputs.settings, frozenset(inputs.lemmas), is_copy, inputs.builds_on)
    return protocol, *check(_with_claims(protocol, layers), setting, faults)


def _errors_of(layers: Layers, inputs: Inputs) -> list[InputError]:
    try:
        _assemble(layers, inputs)
    except InputError as error:
        return error.errors
    return []
