"""Read expected verdicts: a variant, its verdict and perhaps a remark on each line.

After `holds` or `fails` come the goals of a check, joined with commas, and any of its bounds, written as options.
"""

import re
from typing import Any

from aodv_smt.errors import InputError, Source, Span, suggest
from aodv_smt.frozen import frozen
from aodv_smt.support.files import QUOTES, worded_lines
from aodv_smt.tasks.checking.options import CheckOptions

_VERDICTS = ("proved", "refuted", "not-inductive", "holds", "fails")
_NUMBERS = ("--nodes", "--changes", "--losses", "--events", "--rounds")
_TEXTS, _FLAGS = ("--links", "--traffic"), ("--one-way", "--any-time")


@frozen
class Expectation:
    variant: str
    verdict: str
    claim: str
    span: Span
    check: CheckOptions | None = None


def parse(source: Source) -> list[Expectation]:
    rows = []
    for _, spans in worded_lines(source, r"""["“][^"”]*["”]|['‘][^'’]*['’](?=\s)|[^\s#]+"""):
        if spans[0].text == "//":
            raise InputError("a comment starts with '#', not '//'", spans[0])
        verdict = spans[1].text.lower() if spans[1:] else ""
        if verdict not in _VERDICTS:
            hint = suggest(verdict, _VERDICTS) or f": {', '.join(_VERDICTS)}"
            raise InputError(f"expected a variant and then a verdict{hint}", spans[min(1, len(spans) - 1)])
        check, remark = _check(spans[1], spans[2:]) if verdict in ("holds", "fails") else (None, spans[2:])
        verdict, claim = "refuted" if verdict == "fails" else verdict, " ".join(span.text for span in remark)
        rows.append(Expectation(spans[0].text.strip(QUOTES), verdict, claim, spans[0], check))
    if not rows:
        raise InputError("there are no expected verdicts in this file", Span(source, 0, 0))
    return rows


def _check(verdict: Span, words: list[Span]) -> tuple[CheckOptions, list[Span]]:
    """The check that a row asks for, and the words that are left."""
    if not words or words[0].text.startswith("-"):
        raise InputError(f"name the goals after '{verdict.text}', as in '{verdict.text} delivers'", verdict)
    goals, *words = words
    if verdict.text.lower() == "fails" and "," in goals.text:
        raise InputError("a check stops at the first goal that fails, so give each its own line", goals)
    settings: dict[str, Any] = {"goals": tuple(goals.text.split(",")), "traffic": ()}
    while words and words[0].text.startswith("--"):
        option, name = words[0], words.pop(0).text
        if name not in (*_NUMBERS, *_TEXTS, *_FLAGS):
            raise InputError(f"'{name}' is no bound of a check{suggest(name, (*_NUMBERS, *_TEXTS, *_FLAGS))}", option)
        if name in _FLAGS:
            settings[name[2:].replace("-", "_")] = True
        elif not words or (name in _NUMBERS and not re.fullmatch("[0-9]{1,9}", words[0].text)):
            raise InputError(f"{name} needs {'a number' if name in _NUMBERS else 'a value'} after it", option)
        else:
            value = words.pop(0).text
            settings[name[2:]] = (
                int(value) if name in _NUMBERS else (*settings["traffic"], value) if name == "--traffic" else value
            )
    try:
        return CheckOptions(**settings), words
    except InputError as error:
        raise InputError(error.cause, verdict) from None
