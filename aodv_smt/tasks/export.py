"""The conditions behind a verdict, as SMT-LIB files and as pysmt formulas."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

from aodv_smt.errors import InputError, SolverError
from aodv_smt.frozen import field, frozen, replace
from aodv_smt.recheck import manifest
from aodv_smt.support.cancellation import NEVER
from aodv_smt.support.files import write_atomically
from aodv_smt.support.progress import Progress, quiet
from aodv_smt.tasks.options import Options
from aodv_smt.tasks.portfolio import race
from aodv_smt.tasks.prove import cache_of
from aodv_smt.tasks.proving import Entry
from aodv_smt.trusted.language.loader import Specification
from aodv_smt.trusted.prover.backends import UNBOUNDED_SORTS
from aodv_smt.trusted.prover.conditions import Conditions
from aodv_smt.trusted.prover.houdini import Condition, Status
from aodv_smt.trusted.verdict.goals import goals_of
from aodv_smt.trusted.verdict.judgement import Judgement, judge
from aodv_smt.version import __version__

if TYPE_CHECKING:
    from aodv_smt.recheck.formulas import PysmtFormula

_LONGEST_NAME = 200  # file systems allow 255 bytes
# SMT-LIB counts these as nonlinear, even with a constant.
_NONLINEAR = re.compile(r"\((?:\*|div|mod) ")


@frozen
class VerificationCondition:
    """`invariant` holds after `transition`, given the `assumed` properties before it. `status` is the prover's word."""

    invariant: str
    transition: str
    assumed: list[str]
    status: Status
    _condition: Condition = field(repr=False)
    _encoder: Conditions = field(repr=False)

    @property
    def smtlib(self) -> str:
        """A whole script, with none of the prover's short cuts. It is unsatisfiable if the condition holds."""
        condition = self._condition
        batch = self._encoder.batch(condition.relation, condition.assumed, [condition.goal])
        body = batch.premises + batch.goals[0]
        return f"(set-logic {'UFNIA' if _NONLINEAR.search(body) else 'UFLIA'})\n{UNBOUNDED_SORTS}{body}(check-sat)\n"

    @property
    def formula(self) -> PysmtFormula:
        """The same as one formula in pysmt's global environment: the premises, and the goal's negation."""
        from aodv_smt.recheck.formulas import formula_of

        return formula_of(self.smtlib)


def conditions_of(
    specification: Specification, options: Options, invariant: str | None = None, progress: Progress = quiet
) -> tuple[list[VerificationCondition], Judgement]:
    """The conditions, and the verdict that they give. Lemmas are chosen or inferred first, as for `prove`."""
    cache = cache_of(specification.inputs, invariant, options)
    entry = Entry(specification, invariant, replace(options, explained=0), cache.lemmas())
    outcome = race(entry, progress, NEVER.within(options.time_limit))
    if outcome.stopped == "interrupted":
        raise KeyboardInterrupt
    if not (attempt := outcome.findings.attempt):
        raise SolverError("the time limit passed before there were conditions to write")
    if attempt.inferred:
        cache.remember_lemmas(attempt.inferred)
    judgement = judge(specification.model, entry.goals, attempt, outcome.findings.vacuity, outcome.refutation)
    conditions = [
        VerificationCondition(
            row.claim.name, row.transition, [lemma.name for lemma in row.assumed], row.status, row, attempt.conditions
        )
        for row in attempt.proof.table
    ]
    return conditions, judgement


def export(
    specification: Specification,
    folder: Path,
    options: Options,
    invariant: str | None = None,
    progress: Progress = quiet,
) -> list[VerificationCondition]:
    """The files of an earlier export are removed, since a stale one would pass for part of this proof.

    The manifest goes first and comes back last, so an export that is interrupted has none.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        conditions, judgement = conditions_of(specification, options, invariant, progress)
        (folder / manifest.NAME).unlink(missing_ok=True)
        files = {}
        for done, (name, condition) in enumerate(zip(_file_names(conditions), conditions, strict=True)):
            progress("Writing", done, len(conditions))
            text = (
                f"{manifest.MARK}: {condition.invariant} at {condition.transition}; unsat means that it holds\n"
                f"; assumes {' '.join(condition.assumed) or 'nothing'}\n{manifest.LISTED}{condition.smtlib}"
            )
            write_atomically(folder / name, text)
            files[name] = manifest.digest(text.encode())
        for path in folder.glob("*.smt2"):
            if path.name not in files and "--" in path.name and manifest.is_condition(path):
                path.unlink()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    claims = goals_of(specification.model, invariant)
    goals = [goal.name for goal in claims]
    listing = manifest.Manifest(
        spec=specification.name,
        variant=specification.variant,
        spec_hash=specification.digest,
        version=__version__,
        goals=goals,
        is_filtered=_is_filtered(specification, goals),
        is_proved=judgement.verdict == "proved",
        scope=judgement.scope,
        redefined_by=sorted({change.overlay for goal in claims for change in specification.replacements_in(goal)}),
        files=files,
    )
    write_atomically(folder / manifest.NAME, listing.text())
    return conditions


def _is_filtered(specification: Specification, goals: list[str]) -> bool:
    try:
        return goals != [goal.name for goal in goals_of(specification.model)]
    except InputError:  # it has only conjectures
        return True


def _file_names(conditions: list[VerificationCondition]) -> list[str]:
    """No two are the same, even where a file system ignores letter case."""
    names: dict[str, str] = {}
    for rank, condition in enumerate(conditions):
        stem = f"{condition.invariant[: _LONGEST_NAME // 2]}--{condition.transition.replace('/', '+')}"[:_LONGEST_NAME]
        stem += f"~{rank}" if stem.lower() in names else ""
        names[stem.lower()] = f"{stem}.smt2"
    return list(names.values())
