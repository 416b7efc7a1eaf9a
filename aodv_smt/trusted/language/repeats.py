"""Settle the declarations without a name of their own that are given twice: `aging`, `delay`, `data` and `order`.

Two of them in the user's own protocol and overlays are an error, which is raised when the overlays are applied.
"""

from collections.abc import Iterable, Iterator

from aodv_smt.errors import Caution
from aodv_smt.frozen import replace
from aodv_smt.trusted.language.layers import Layers, original_of
from aodv_smt.trusted.language.syntax import (
    AgingDecl,
    DataDecl,
    Declaration,
    GoalDecl,
    Module,
    OrderDecl,
    PropertyDecl,
    TimerDecl,
    only,
)

Substitutes = dict[Declaration, Declaration | None]


def settle(layers: Layers) -> tuple[Layers, list[Caution]]:
    cautions: list[Caution] = []
    substitutes = _over_shipped(layers, cautions) | _data_of_lemmas(layers, cautions) | _orders(layers, cautions)
    substitutes |= _copied_timers(layers)
    cautions += [*_second_goals(layers), *_second_timers(layers)]

    def settled(module: Module) -> Module:
        kept = (substitutes.get(declaration, declaration) for declaration in module.declarations)
        return replace(module, declarations=tuple(filter(None, kept)))

    return layers.changed(settled) if substitutes else layers, cautions


def _all_in(modules: Iterable[Module]) -> list[Declaration]:
    return [declaration for module in modules for declaration in module.declarations]


def _quoted(declaration: Declaration) -> str:
    return f"'{declaration.span.one_line[:60]}' at {declaration.span.where}"


def _over_shipped(layers: Layers, cautions: list[Caution]) -> Substitutes:
    """A user's `aging` applies as well as a shipped one. A user's `delay` or `data` takes the shipped one's place."""
    repeatable = [one for one in _all_in(layers.without_lemmas) if one.keyword in ("aging", "delay", "data")]
    ours = {declaration.key: declaration for declaration in repeatable if declaration.span.source.is_ours}
    substitutes: Substitutes = {}
    for own in repeatable:
        if own.span.source.is_ours or not (shipped := ours.get(own.key)):
            continue
        if isinstance(own, AgingDecl):
            substitutes[own] = replace(own, is_second=True)
            text = f"This line applies after {_quoted(shipped)}, and both count. To drop that, write 'replace aging'."
            cautions.append(Caution("second-aging", text, own.span))
            continue
        substitutes[shipped] = None
        if own.span.one_line != shipped.span.one_line:
            advice = " If that is meant, write 'replace delay'." * (own.keyword == "delay")
            text = f"This line takes the place of {_quoted(shipped)}.{advice}"
            cautions.append(Caution(f"second-{own.keyword}", text, own.span))
    return substitutes


def _data_of_lemmas(layers: Layers, cautions: list[Caution]) -> Substitutes:
    """`data` is part of the goal, so a file of lemmas has a say in it only if the routing graph is left to it too."""
    protocol = _all_in(layers.without_lemmas)
    theorems = (claim for claim in only(PropertyDecl, protocol) if claim.keyword == "theorem")
    has_graph = any(theorem.claim.kind == "acyclic" for theorem in theorems)
    given = {data.key: data for data in only(DataDecl, protocol)}
    substitutes: Substitutes = {}
    for data in only(DataDecl, _all_in(layers.lemmas)):
        first = given.get(data.key)
        if not first and not has_graph:
            given[data.key] = data
            continue
        substitutes[data] = None
        if not first or first.destination.text != data.destination.text:
            instead = f"{_quoted(first)} counts" if first else "it belongs in the specification or an overlay"
            text = f"A file of lemmas cannot change what is data, so this line is left out: {instead}."
            cautions.append(Caution("data-in-lemmas", text, data.span))
    return substitutes


def _copied_timers(layers: Layers) -> Substitutes:
    """A shipped overlay may drop an event, and a shipped timer then goes with it. So does a copy of that timer."""
    original = original_of(layers.base) if any(overlay.is_ours for overlay in layers.overlays) else None
    shipped = {timer.span.one_line for timer in only(TimerDecl, original.declarations)} if original else set()
    copies = (timer for timer in only(TimerDecl, layers.base.declarations) if timer.span.one_line in shipped)
    return {timer: replace(timer, is_copied=True) for timer in copies}


def _second_goals(layers: Layers) -> Iterator[Caution]:
    """check_goals.py lets a user's `goal` take the place of a shipped one."""
    goals = only(GoalDecl, _all_in(layers))
    ours = {goal.name.text: goal for goal in goals if goal.span.source.is_ours}
    claims = {claim.key: claim for claim in only(PropertyDecl, _all_in(layers))}
    for own in (goal for goal in goals if not goal.span.source.is_ours):
        if claim := claims.get(own.name.text):
            text = f"'--goal {claim.key}' checks this, and not the {claim.keyword} at {claim.span.where}. Rename it."
            yield Caution("second-goal", text, own.name.span)
        if (shipped := ours.get(own.name.text)) and shipped.span.one_line != own.span.one_line:
            text = (
                f"This takes the place of the goal {own.name.text} at {shipped.span.where}. To check both, rename it."
            )
            yield Caution("second-goal", text, own.name.span)


def _second_timers(layers: Layers) -> Iterator[Caution]:
    """check_goals.py lets the last line count. That is meant only where an overlay changes what it builds on."""
    overlays = {overlay.span.source for overlay in layers.overlays if not overlay.is_ours}
    last: dict[str, TimerDecl] = {}
    for timer in sorted(only(TimerDecl, _all_in(layers)), key=lambda line: not line.span.source.is_ours):
        here, earlier = timer.span.source, last.get(timer.label.text)
        last[timer.label.text] = timer
        is_new = earlier and not here.is_ours and earlier.span.one_line != timer.span.one_line
        if earlier and is_new and (here not in overlays or earlier.span.source in overlays):
            yield Caution("second-timer", f"This line takes the place of {_quoted(earlier)}.", timer.span)


def _orders(layers: Layers, cautions: list[Caution]) -> Substitutes:
    """An order is only a hint for the proof. Of several for one theorem the last counts, and the shipped come first."""
    substitutes: Substitutes = {}
    last: dict[str, OrderDecl] = {}
    for order in only(OrderDecl, _all_in((*layers.proofs, layers.base, *layers.lemmas))):
        if earlier := last.get(order.key):
            substitutes[earlier] = None
            is_theirs = not earlier.span.source.is_ours and not order.span.source.is_ours
            if is_theirs and earlier.function.text != order.function.text:
                cautions.append(
                    Caution("second-order", f"This line takes the place of {_quoted(earlier)}.", order.span)
                )
        last[order.key] = order
    return substitutes
