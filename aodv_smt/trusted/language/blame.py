"""Report an error in the protocol or a shipped file at the user's edit whose omission makes it go away."""

from collections.abc import Callable, Iterator
from functools import cache

from aodv_smt.errors import InputError, Span
from aodv_smt.frozen import replace
from aodv_smt.trusted.language.faults import BadEdit, together
from aodv_smt.trusted.language.layers import Layers
from aodv_smt.trusted.language.syntax import Module


def blamed(error: InputError, layers: Layers, errors_of: Callable[[Layers], list[InputError]]) -> InputError:
    found = [type(part)(part.cause, part.span) for part in (error, *error.others)]
    own = [overlay for overlay in layers.overlays if not overlay.is_ours]
    omissions = [omission for overlay in own for omission in _omissions(overlay)]
    omissions += [(one.header.span, replace(one, declarations=(), edits=())) for one in own if one.header]
    known = {part.span for part in found}

    @cache
    def places_with(changed: Module) -> set[Span]:
        overlays = tuple(changed if overlay.span == changed.span else overlay for overlay in layers.overlays)
        return {part.span for part in errors_of(replace(layers, overlays=overlays)) if part.span}

    def moved(part: InputError) -> InputError:
        if not part.span or not (part.span.source.is_ours or part.span.source == layers.base.span.source):
            return part
        for span, without in omissions:
            places = places_with(without)
            # Leaving one part out can break the rest of its own overlay, which says nothing about that part.
            if part.span not in places and not any(place.source == span.source for place in places - known):
                wrong = f"{part.span.where} is wrong at '{part.span.one_line[:60]}'"
                return BadEdit(f"after this change, {wrong}: {part.cause}", span)
        return part

    # An error that stays in a shipped file is of no use beside one in the user's own, which is likely its cause.
    errors = list(map(moved, found))
    return together([part for part in errors if not (part.span and part.span.source.is_ours)] or errors)


def _omissions(overlay: Module) -> Iterator[tuple[Span, Module]]:
    for edit in overlay.edits:
        yield edit.target.span, replace(overlay, edits=tuple(kept for kept in overlay.edits if kept is not edit))
    for gone in overlay.declarations:
        others = tuple(kept for kept in overlay.declarations if kept is not gone)
        yield gone.name.span, replace(overlay, declarations=others)
