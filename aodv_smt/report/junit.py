"""Results as JUnit XML. Only a proof, or a verdict as expected, is a passed test."""

from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from aodv_smt.frozen import frozen
from aodv_smt.report import checking, phrases, verdicts
from aodv_smt.results import CheckResult, Notice, ProofResult, StatusResult


@frozen
class _Case:
    group: str
    name: str
    failure: str | None
    details: str = ""
    seconds: float = 0


def proof(result: ProofResult, is_strict: bool) -> str:
    """The case named for the verdict says what it is about. If `is_strict`, each warning is a failed case too."""
    scenario = result.counterexample.scenario if result.counterexample else []
    headline, group = f"{result.verdict}: {verdicts.headline(result)}", f"{result.spec}.{result.variant}"
    details = "\n".join(
        [
            headline,
            *verdicts.totals(result, "in the other test cases"),
            *map(phrases.warning, result.warnings),
            *verdicts.advice(result),
            *scenario,
        ]
    )
    cases = [_Case(group, "verdict", None if result.verdict == "proved" else headline, details, result.effort.seconds)]
    for row in result.invariants:
        standing = verdicts.standing(result, row)
        failure = None if row.status == "proved" else standing
        cases.append(_Case(group, row.name, failure, standing + ", inferred" * row.inferred))
    return _suite(result.variant, [*cases, *_warning_cases(group, "", result.warnings, is_strict)])


def check(result: CheckResult, is_strict: bool) -> str:
    """A goal that is not settled is a failed case. If `is_strict`, so is each warning and each assumption."""
    headline, group = f"{result.verdict}: {checking.headline(result)}", f"{result.spec}.{result.variant}"
    details = "\n".join(
        [headline, *checking.totals(result), *checking.assumptions(result), *map(phrases.warning, result.warnings)]
    )
    cases = [_Case(group, "verdict", None if result.verdict == "holds" else headline, details, result.seconds)]
    for goal in result.results:
        standing, found = checking.standing(result, goal), goal.counterexample
        lines = [standing, *((*checking.outcome(found), *found.scenario) if found else ())]
        cases.append(_Case(group, goal.name, None if goal.verdict == "holds" else standing, "\n".join(lines)))
    return _suite(
        result.variant, [*cases, *_warning_cases(group, "", [*result.warnings, *result.assumptions], is_strict)]
    )


def status(result: StatusResult, is_strict: bool) -> str:
    cases = []
    for row in result.results:
        failure = None if row.is_as_expected else f"{row.verdict}, but expected {row.expected}"
        about = f"{row.verdict}: {verdicts.subject_of(row) or 'loop freedom'}"
        timing = verdicts.timing(row.timing, row.covered_constants) if row.timing else ()
        details = "\n".join([about, *timing, *map(phrases.warning, row.warnings), *(row.scenario or [])])
        cases.append(_Case(f"status.{row.variant}", row.variant, failure, details, row.seconds))
        cases += _warning_cases(f"status.{row.variant}", f"{row.variant}: ", row.warnings, is_strict)
    return _suite("status", cases)


def _warning_cases(group: str, prefix: str, warnings: Sequence[Notice], is_strict: bool) -> list[_Case]:
    texts = zip(warnings, map(phrases.warning, warnings), strict=True)
    return [_Case(group, f"{prefix}warning {warning.code}", text, text) for warning, text in texts if is_strict]


def _suite(name: str, cases: Sequence[_Case]) -> str:
    clean, root = phrases.printable, ElementTree.Element("testsuites")
    failures, seconds = sum(case.failure is not None for case in cases), sum(case.seconds for case in cases)
    totals = {"tests": str(len(cases)), "failures": str(failures), "errors": "0", "time": f"{seconds:.3f}"}
    suite = ElementTree.SubElement(root, "testsuite", {"name": clean(name), **totals})
    names: Counter[str] = Counter()
    for case in cases:
        names[case.name] += 1
        unique = case.name + (f" ({names[case.name]})" if names[case.name] > 1 else "")
        element = ElementTree.SubElement(
            suite, "testcase", classname=clean(case.group), name=clean(unique), time=f"{case.seconds:.3f}"
        )
        if case.failure is not None:
            text = "\n".join(dict.fromkeys([case.failure, *case.details.split("\n", 1)]))
            ElementTree.SubElement(element, "failure", message=clean(case.failure)).text = clean(text)
        ElementTree.SubElement(element, "system-out").text = clean(case.details)
    ElementTree.indent(root)
    encoded: bytes = ElementTree.tostring(root, encoding="us-ascii", xml_declaration=True)
    return encoded.decode()
