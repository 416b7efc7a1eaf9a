"""The counterexamples of a model and of the variants near it, as scenarios that a program can play."""

from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from aodv_smt.engines.search.search import Search
from aodv_smt.errors import InputError, Source
from aodv_smt.frozen import replace
from aodv_smt.support.progress import Progress
from aodv_smt.tasks import expected
from aodv_smt.trusted.interpreter import scenario
from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.inputs import Inputs, gather
from aodv_smt.trusted.language.loader import Specification, build
from aodv_smt.trusted.model.protocol import SCENARIO_VERBS
from aodv_smt.trusted.verdict.goals import goals_of, lemmas_of

# In moves of search. Most is spent on a refuted variant that the model is, or builds on.
_FOR_INCLUDED, _FOR_UNKNOWN, _FOR_FAR = 500_000, 60_000, 20_000
_LONGEST = 1_000  # lines


def counterexamples(
    specification: Specification, verbs: Collection[str], seed: int, progress: Progress
) -> Iterator[tuple[str, int, list[str]]]:
    """The name of a variant, the number of nodes, and the lines of a run that breaks its goals, nearest first.

    Only `verbs` occur beside the built-in ones, and no choices, so a run may no longer end as it did.
    """
    for inputs, budget in _near_variants(specification):
        with suppress(InputError):  # a shipped overlay need not fit a user's copy, and a model need not have goals
            variant = build(inputs)
            if found := _counterexample(variant, verbs, seed, budget, progress):
                yield variant.variant, *found


def _near_variants(specification: Specification) -> list[tuple[Inputs, int]]:
    """The refuted variants that share an overlay with the model, or all of them if none does; and the model itself."""
    own, names = specification.inputs, {overlay.name for overlay in specification.inputs.overlays}
    file = library.shipped(f"proofs/{specification.name}.expected")
    known: list[tuple[Inputs, str, set[str]]] = []
    for row in expected.parse(file) if file else ():
        with suppress(InputError):
            inputs = gather(own.source, row.variant, Path())
            known.append((inputs, row.verdict, {overlay.name for overlay in inputs.overlays}))
    refuted = [(inputs, theirs) for inputs, verdict, theirs in known if verdict == "refuted"]
    refuted.sort(key=lambda pair: len(pair[1] ^ names))
    related = [(inputs, theirs) for inputs, theirs in refuted if theirs & names or theirs == names]
    near = [(inputs, _FOR_INCLUDED if theirs <= names else _FOR_UNKNOWN) for inputs, theirs in related]
    others = near or [(inputs, _FOR_FAR) for inputs, _ in refuted]
    if not own.source.is_ours:
        others = [(inputs, min(budget, _FOR_UNKNOWN)) for inputs, budget in others]
    is_known = own.source.is_ours and any(theirs == names for _, _, theirs in known)
    unknown = [*([own] if own.settings else []), *([] if is_known else [replace(own, settings={})])]
    return [*((inputs, _FOR_UNKNOWN) for inputs in unknown), *others]


def _counterexample(
    variant: Specification, verbs: Collection[str], seed: int, budget: int, progress: Progress
) -> tuple[int, list[str]] | None:
    model = variant.model
    barred = {arm for place in model.places for arm in place.events if arm.line.lower() not in verbs}
    places = tuple(replace(place, arms=tuple(arm for arm in place.arms if arm not in barred)) for place in model.places)
    goals = goals_of(model)
    search = Search(replace(model, places=places), goals, lemmas_of(model, goals), seed)
    phase = f"Searching for a counterexample to {variant.variant}"
    with closing(search.steps(budget, 1, lambda moves: progress(phase, moves, budget))) as steps:
        runs = [found.scenario for found in steps if found.scenario]
    if not runs:
        return None
    run = scenario.parse(Source("a counterexample", "\n".join(runs[-1])), model)
    playable = (event for event in run.events if event.verb in SCENARIO_VERBS or event.verb.lstrip("!") in verbs)
    return len(run.nodes), [event.span.text.partition(" choose ")[0] for event in playable][:_LONGEST]
