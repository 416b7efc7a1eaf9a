"""Decide many variants, and set each verdict beside the expected one."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from aodv_smt.engines.search.moves import Trace
from aodv_smt.engines.search.search import Search
from aodv_smt.errors import InputError
from aodv_smt.explain import notices
from aodv_smt.frozen import frozen, replace
from aodv_smt.results import StatusResult, StatusRow
from aodv_smt.support.cancellation import NEVER, Stopped
from aodv_smt.support.processes import ordered_map
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.check import CheckOptions, check
from aodv_smt.tasks.checking.instances import families
from aodv_smt.tasks.expected import Expectation
from aodv_smt.tasks.options import Options
from aodv_smt.tasks.prove import decide
from aodv_smt.tasks.searching import SearchTask, quick_run
from aodv_smt.trusted.explicit.question import objectives
from aodv_smt.trusted.language.inputs import Inputs
from aodv_smt.trusted.language.loader import Specification, build
from aodv_smt.trusted.model.protocol import Property
from aodv_smt.trusted.prover.reserve import Reserve
from aodv_smt.trusted.verdict.goals import goals_of, redefinitions
from aodv_smt.trusted.verdict.judgement import judge
from aodv_smt.trusted.verdict.replay import Refutation, replay


@frozen
class _VariantTask:
    """All that a worker is told. `runs` refuted other variants.

    The expected verdict decides only whether it `searches_first`, before the prover has its turn. Under a time
    limit it never does, since a wrong expectation would then use up the prover's time.
    """

    inputs: Inputs
    runs: tuple[Trace, ...]
    options: Options
    shared: Path
    check: CheckOptions | None = None
    searches_first: bool = False


def status(
    expectations: Sequence[Expectation],
    inputs_of: Callable[[str], Inputs],
    options: Options,
    reuse_runs: bool,
    progress: Progress = quiet,
) -> StatusResult:
    """With `reuse_runs`, the runs found so far are tried on each variant before anything else."""
    started, cores = time.monotonic(), options.cores
    jobs = max(1, min(cores, len(expectations)))
    own = replace(options, jobs=cores // jobs, explained=0)
    runs: list[Trace] = []
    rows: dict[int, StatusRow] = {}
    begun: deque[int] = deque()
    # The reserve is empty when workers start, so each fills its own copy.
    with TemporaryDirectory() as scratch, closing(Reserve()) as reserve:
        shared = Path(scratch, "answers.sqlite")
        order = _keeping_apart(expectations, begun) if reuse_runs and jobs > 1 else range(len(expectations))

        def task_of(rank: int) -> _VariantTask:
            begun.append(rank)
            row = expectations[rank]
            may_loop = reuse_runs and row.verdict == "refuted" and options.time_limit is None
            return _VariantTask(inputs_of(row.variant), tuple(runs), own, shared, row.check, may_loop)

        work = partial(_decide_variant, reserve)
        with closing(ordered_map(work, map(task_of, order), jobs, _lost, reserve.close)) as outcomes:
            while len(rows) < len(expectations):
                awaited = begun[0] if begun else next(rank for rank in count() if rank not in rows)
                progress(expectations[awaited].variant, len(rows), len(expectations))
                (row, run), rank = next(outcomes), begun.popleft()
                rows[rank] = replace(row, expected=expectations[rank].verdict, claim=expectations[rank].claim)
                runs += [run] if run and reuse_runs else []
    return StatusResult([rows[rank] for rank in sorted(rows)], round(time.monotonic() - started, 3))


def _keeping_apart(expectations: Sequence[Expectation], begun: Iterable[int]) -> Iterator[int]:
    """An order of the rows in which workers seldom do the same work at once. `begun` has those that are not done.

    Neighbouring rows share most conditions, so rows that should be proved come from the two ends in turn. A row that
    should be refuted waits for the last such, whose run may well refute it too. No verdict depends on the order.
    """
    refuted = {rank for rank, row in enumerate(expectations) if row.verdict == "refuted"}
    looping, others = deque(sorted(refuted)), deque(rank for rank in range(len(expectations)) if rank not in refuted)
    while looping or others:
        if looping and (not others or refuted.isdisjoint(begun)):
            yield looping.popleft()
        else:
            yield others.pop() if len(others) % 2 else others.popleft()


def check_rows(expectations: Sequence[Expectation], inputs_of: Callable[[str], Inputs]) -> None:
    """Report a bad row at once, and at its own line, not when its turn comes."""
    for expectation in expectations:
        try:
            specification = build(inputs_of(expectation.variant))
            if expectation.check:
                objectives(specification.model, expectation.check.goals)
                families(specification.model, expectation.check)
        except InputError as error:
            raise InputError(error.cause, error.span or expectation.span) from None


def _decide_variant(reserve: Reserve, task: _VariantTask) -> tuple[StatusRow, Trace | None]:
    if task.check:
        return _check_variant(task, task.check), None
    limit = NEVER.within(task.options.time_limit)
    specification, started = build(task.inputs), time.monotonic()
    headers = (overlay.header for overlay in specification.overlays)
    axes = {header.qualifier: header.name for header in headers if header and header.qualifier}
    goals, run, not_about_loops = goals_of(specification.model), None, None
    names = [goal.name for goal in goals]
    row = replace(_undecided(specification.variant), axes=axes, spec_hash=specification.digest, goals=names)
    row = replace(row, redefined=redefinitions(specification, goals))
    refutation = None
    with suppress(Stopped), limit.enforced():
        refutation = _try_runs(specification, goals, task.runs)
        if not refutation and task.searches_first:
            run = quick_run(SearchTask(specification, None, task.options, may_stray=False), limit)
            refutation = _try_runs(specification, goals, [run] if run else [])
    if refutation:
        judgement = judge(specification.model, goals, refutation=refutation)
        row = replace(row, verdict=judgement.verdict, scope=judgement.scope, scenario=list(refutation.lines))
        row = replace(row, warnings=notices.of_files(specification))
        not_about_loops = None if refutation.is_routing_loop else refutation.goal.name
    else:
        result, run = decide(specification, task.options, shared=task.shared, cancellation=limit, reserve=reserve)
        row = replace(row, verdict=result.verdict, scope=result.scope, conditions=len(result.conditions))
        row = replace(row, solvers=result.solvers, timing=result.timing, warnings=result.warnings)
        row = replace(row, covered_constants=result.covered_constants)
        if counterexample := result.counterexample:
            row = replace(row, scenario=counterexample.scenario)
            not_about_loops = counterexample.invariant if counterexample.destination is None else None
    if not_about_loops:  # the row then names only the goal that the run breaks
        row = replace(row, goals=[not_about_loops], scope="properties")
    return replace(row, about_loops=row.scope != "properties", seconds=round(time.monotonic() - started, 3)), run


def _check_variant(task: _VariantTask, bounds: CheckOptions) -> StatusRow:
    effort = task.options
    result = check(
        build(task.inputs), replace(bounds, jobs=effort.jobs, time_limit=effort.time_limit, cache=effort.cache)
    )
    row = replace(_undecided(result.variant), verdict=result.verdict, goals=result.goals, spec_hash=result.spec_hash)
    row = replace(row, seconds=result.seconds, warnings=result.warnings, redefined=result.redefined)
    scenario = result.counterexample.scenario if result.counterexample else None
    return replace(row, scenario=scenario, bounds=result.bounds, states=result.states)


def _try_runs(specification: Specification, goals: Sequence[Property], runs: Sequence[Trace]) -> Refutation | None:
    if not runs:
        return None
    scenarios = filter(None, map(Search(specification.model, goals, [], 0).present_if_it_breaks, runs))
    return next(filter(None, (replay(specification, lines, goals) for lines in scenarios)), None)


def _undecided(variant: str) -> StatusRow:
    return StatusRow(variant, "unknown", "", "", 0, 0, {}, None, "", {}, [], False, "properties", None, [])


def _lost(task: _VariantTask) -> tuple[StatusRow, None]:
    return _undecided(task.inputs.variant or "base"), None
