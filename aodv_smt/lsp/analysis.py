"""Check a buffer, and keep what can be known of it even if it has errors."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import frozen
from aodv_smt.lsp.context import surroundings_of
from aodv_smt.lsp.positions import path_of
from aodv_smt.lsp.type_index import TypeIndex
from aodv_smt.support.files import normalised
from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.inputs import Inputs
from aodv_smt.trusted.language.layers import parse_layers
from aodv_smt.trusted.language.loader import Specification, build
from aodv_smt.trusted.language.parser import parse_leniently
from aodv_smt.trusted.language.syntax import Module


@frozen(eq=False)
class Analysis:
    """`specification` is None if there are `errors`. `last_good` is then that of an earlier text, if any had none."""

    path: Path
    source: Source
    inputs: Inputs | None
    specification: Specification | None
    errors: tuple[InputError, ...]
    last_good: Specification | None

    @cached_property
    def module(self) -> Module | None:
        with suppress(InputError):  # past the limit on errors or on nesting, nothing is parsed
            return parse_leniently(self.source)
        return None

    @cached_property
    def modules(self) -> list[Module]:
        """The buffer's own, and then the others, with overlays before the base."""
        others = self.last_good.layers if self.last_good else None
        with suppress(InputError):
            others = parse_layers(self.inputs) if self.inputs else others
        ordered = (*others.overlays, others.base, *others.lemmas, *others.proofs) if others else ()
        return [*filter(None, [self.module]), *(one for one in ordered if path_of(one.span.source) != self.path)]

    @cached_property
    def types(self) -> TypeIndex:
        """While the buffer has never been right, the protocol without it still gives most types."""
        known = self.last_good
        with suppress(InputError):
            known = known or (build(Inputs(self.inputs.source)) if self.inputs else None)
        return TypeIndex(known.model if known else None)

    def reads(self, path: Path) -> bool:
        inputs = self.inputs
        return not inputs or path in map(path_of, (inputs.source, *inputs.overlays, *inputs.lemmas))


def analyse(path: Path, unsaved: Mapping[Path, str], spec: str | None, earlier: Analysis | None) -> Analysis:
    source, inputs, last_good = normalised(str(path), unsaved[path]), None, earlier.last_good if earlier else None
    try:
        surroundings = surroundings_of(path, source, spec)
        if path.is_relative_to(library.location("proofs")):  # shipped lemmas would clash with themselves
            errors = parse_leniently(source).errors
            return Analysis(path, source, Inputs(surroundings.inputs(path, unsaved).source), None, errors, None)
        inputs = surroundings.inputs(path, unsaved)
        specification = build(inputs)
    except InputError as error:
        return Analysis(path, source, inputs, None, tuple(error.errors), last_good)
    return Analysis(path, source, inputs, specification, (), specification)
