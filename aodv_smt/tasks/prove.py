"""Reach a verdict."""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING

from aodv_smt.results import ProofResult
from aodv_smt.support.cancellation import NEVER, Cancellation, Stopped
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.options import Options
from aodv_smt.trusted.verdict.result_cache import ResultCache

if TYPE_CHECKING:
    from aodv_smt.engines.search.moves import Trace
    from aodv_smt.engines.search.search import Found
    from aodv_smt.trusted.language.inputs import Inputs
    from aodv_smt.trusted.language.loader import Specification
    from aodv_smt.trusted.prover.reserve import Reserve


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what was known by then."""

    def __init__(self, result: ProofResult) -> None:
        self.result = result


def cache_of(inputs: Inputs, invariant: str | None, options: Options) -> ResultCache:
    return ResultCache(inputs, invariant, options.solver_names if options.cache else (), options.infer)


def decide(
    specification: Specification,
    options: Options,
    invariant: str | None = None,
    progress: Progress = quiet,
    shared: Path | None = None,
    cancellation: Cancellation = NEVER,
    reserve: Reserve | None = None,
) -> tuple[ProofResult, Trace | None]:
    """The result, and any refuting run in the form in which the search can try it on other variants.

    The time limit gives a result that says so. Work that is no longer wanted gives none, and raises `Stopped`.
    """
    cancellation = cancellation.within(options.time_limit)
    cache = cache_of(specification.inputs, invariant, options)
    if known := cache.verdict(options.seed):
        return known, None

    # The prover takes longer to load than a known verdict takes to print.
    from aodv_smt.tasks.portfolio import race
    from aodv_smt.tasks.proving import Entry
    from aodv_smt.tasks.summary import summarise

    entry = Entry(specification, invariant, options, cache.lemmas(), shared, _stored_run(cache, options))
    outcome = race(entry, progress, cancellation, reserve)
    if outcome.stopped == "time limit" and time.monotonic() < cancellation.deadline:
        raise Stopped
    result = summarise(entry, outcome)
    if outcome.stopped == "interrupted":
        raise Interrupted(result)
    cache.remember(result)
    if outcome.refutation and not outcome.stopped and options.cache:
        from aodv_smt.tasks import stored_runs

        cache.remember_run(options.seed, options.budget, stored_runs.dumps(outcome.found))
    return result, outcome.found.trace if outcome.found and outcome.refutation else None


def _stored_run(cache: ResultCache, options: Options) -> Found | None:
    if not (stored := cache.run(options.seed, options.budget)):
        return None
    from aodv_smt.tasks import stored_runs

    found: Found | None = stored_runs.loads(stored)
    return found
