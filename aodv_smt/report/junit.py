"""Results as JUnit XML. Only a proof, or a verdict as expected, is a passed test."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from aodv_smt.report import phrases
from aodv_smt.verdict.results import ProofResult, StatusResult


@dataclass(frozen=True, slots=True)
class _Case:
    name: str
    failure: str | None
    details: str = ""
    seconds: float = 0


def proof(result: ProofResult) -> str:
    scenario = result.counterexample.scenario if result.counterexample else []
    failure = None if result.verdict == "proved" else f"{result.verdict}: {phrases.headline(result)}"
    details = "\n".join([*phrases.totals(result), *phrases.warnings(result), *phrases.advice(result), *scenario])
    cases = [
        _Case(row.name, None if row.status == "proved" else phrases.standing(result, row)) for row in result.invariants
    ]
    return _suite(result.variant, [_Case("verdict", failure, details, result.effort.seconds), *cases])


def status(result: StatusResult) -> str:
    cases = []
    for row in result.results:
        failure = None if row.is_as_expected else f"{row.verdict}, but expected {row.expected}"
        cases.append(_Case(row.variant, failure, "\n".join([row.verdict, *(row.scenario or [])]), row.seconds))
    return _suite("status", cases)


def _suite(name: str, cases: Sequence[_Case]) -> str:
    clean, root = phrases.printable, ElementTree.Element("testsuites")
    failures, seconds = sum(case.failure is not None for case in cases), sum(case.seconds for case in cases)
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=clean(name),
        tests=str(len(cases)),
        failures=str(failures),
        errors="0",
        time=f"{seconds:.3f}",
    )
    for case in cases:
        element = ElementTree.SubElement(
            suite, "testcase", classname="aodv-smt", name=clean(case.name), time=f"{case.seconds:.3f}"
        )
        if case.failure is not None:
            ElementTree.SubElement(element, "failure", message=clean(case.failure))
        if case.details:
            ElementTree.SubElement(element, "system-out").text = clean(case.details)
    ElementTree.indent(root)
    encoded: bytes = ElementTree.tostring(root, encoding="us-ascii", xml_declaration=True)
    return encoded.decode()
