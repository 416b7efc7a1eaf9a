"""Keep proved verdicts, inferred lemmas and runs on disk, under a hash of everything that they depend on.

Only `proved` is kept: a run that comes back from here is replayed, and lemmas are proved again.
"""

import hashlib
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from aodv_smt import results
from aodv_smt.errors import InputError
from aodv_smt.frozen import replace
from aodv_smt.results import ProofResult
from aodv_smt.support.digests import digest_of
from aodv_smt.support.files import cache_folder, write_atomically
from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.inputs import Inputs
from aodv_smt.trusted.prover import backends


@cache
def _own_code() -> str:
    """The tool's own source and lemmas, so that no verdict outlives a change to them."""
    whole = hashlib.sha256(sys.version.encode())
    for file in library.implied_files():
        whole.update(file.name.encode() + file.read_bytes())
    for folder, _, names in sorted(os.walk(library.PACKAGE)):
        for name in sorted(name for name in names if name.endswith(".py")):
            whole.update(Path(folder, name).read_bytes())
    return whole.hexdigest()


def _solver(name: str) -> str:
    """The solver's path, size and time of change, which change whenever it is installed again."""
    command, package = backends.backend(name).command, find_spec(name)
    files = [Path(command[0]), *([Path(package.origin)] if package and package.origin else [])]
    return repr([command, *((file.stat().st_size, file.stat().st_mtime_ns) for file in files)])


class ResultCache:
    """`invariant` is the goal as the user named it. The cache is off if it is given no `solvers`."""

    def __init__(self, inputs: Inputs, invariant: str | None, solvers: Sequence[str], infer: bool) -> None:
        self._inputs, self._invariant, self._solvers, self._infer = inputs, invariant, solvers, infer

    def verdict(self, seed: int) -> ProofResult | None:
        started = time.monotonic()
        if not (stored := self._recall("verdict")):
            return None
        known, seconds = _proved(json.loads(stored)), round(time.monotonic() - started, 3)
        return replace(known, effort=replace(known.effort, seed=seed, seconds=seconds))

    def remember(self, result: ProofResult) -> None:
        """A proof for which a solver once failed to answer may have lost a lemma by chance, and is not kept."""
        if result.verdict == "proved" and result.inferred:
            self.remember_lemmas(result.inferred.text)
        is_sure = not result.vacuity.undecided_lines and all(lemma.status == "fails" for lemma in result.dropped)
        # Without a claim about packets, a longer search may yet find one that circles.
        is_sure = is_sure and all(warning.code != results.GRAPH_ONLY for warning in result.warnings)
        if result.verdict == "proved" and is_sure and not result.solver_errors and self._file("verdict"):
            queries = result.effort.queries_asked + result.effort.queries_cached
            effort = replace(result.effort, queries_asked=0, queries_cached=queries, moves=0, search_seconds=0)
            self._keep("verdict", json.dumps(replace(result, effort=effort).to_dict()))

    def lemmas(self) -> str | None:
        return self._recall("lemmas")

    def remember_lemmas(self, text: str) -> None:
        self._keep("lemmas", text)

    def run(self, seed: int, budget: int) -> str | None:
        return self._recall(f"run {seed} {budget}")

    def remember_run(self, seed: int, budget: int, text: str) -> None:
        self._keep(f"run {seed} {budget}", text)

    @cached_property
    def _subject(self) -> str:
        inputs = self._inputs
        groups = [inputs.source], inputs.overlays, inputs.lemmas
        files = [[(file.name, file.is_ours, file.text) for file in group] for group in groups]
        layers = sorted((upper.name, lower.name) for upper, lower in inputs.builds_on)
        choices = inputs.variant, sorted(inputs.settings.items()), inputs.has_shipped_lemmas, self._invariant
        return digest_of(_own_code(), json.dumps([files, layers, choices]))

    def _file(self, kind: str) -> Path | None:
        if not self._solvers or not (folder := cache_folder()):
            return None
        details = [str(self._infer), *map(_solver, self._solvers)] if kind == "verdict" else []
        return folder / ("runs" if kind.startswith("run") else "results") / digest_of(kind, self._subject, *details)

    def _recall(self, kind: str) -> str | None:
        """The first line is a hash of the file's name and of the rest, so a damaged or moved file counts as none."""
        with suppress(OSError, UnicodeError):
            if file := self._file(kind):
                receipt, _, text = file.read_text(encoding="utf-8").partition("\n")
                return text if receipt == digest_of(file.name, text) else None
        return None

    def _keep(self, kind: str, text: str) -> None:
        with suppress(OSError, InputError):
            if file := self._file(kind):
                file.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(file, f"{digest_of(file.name, text)}\n{text}")


def _proved(data: dict[str, Any]) -> ProofResult:
    rows: dict[str, Any] = {
        "invariants": results.InvariantResult, "dropped": results.DroppedLemma, "transitions": results.Transition,
        "conditions": results.ConditionResult, "warnings": results.Notice, "redefined": results.Redefinition,
    }  # fmt: skip
    parts: dict[str, Any] = {"effort": results.Effort, "timing": results.Timing, "inferred": results.Inferred}
    del data["schema"]
    data |= {key: [kind(**row) for row in data[key]] for key, kind in rows.items()}
    data |= {key: kind(**data[key]) for key, kind in parts.items() if data[key]}
    dead = [results.Transition(**row) for row in data["vacuity"]["dead_lines"]]
    data["vacuity"] = results.Vacuity(data["vacuity"]["initial_state"], dead, [])
    return ProofResult(**data)
