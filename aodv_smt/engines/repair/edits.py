"""Changes to the text of a specification and its overlays."""

import re
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from itertools import combinations

from aodv_smt.errors import Source, Span
from aodv_smt.frozen import frozen, replace
from aodv_smt.trusted.language.inputs import Inputs


@frozen
class TextReplacement:
    """The text at `span` becomes `new`. If that is the value of a constant, it also ends any `--set` of `constant`."""

    span: Span
    new: str
    constant: str = ""

    @property
    def size(self) -> int:
        """The number of tokens that change."""
        changes = SequenceMatcher(None, words(self.span.text), words(self.new), autojunk=False).get_opcodes()
        return max(1, sum(max(b - a, d - c) for kind, a, b, c, d in changes if kind != "equal"))


@frozen
class Candidate:
    """Replacements that are made together. Those with a lower `cost` are tried first."""

    replacements: tuple[TextReplacement, ...]
    cost: float

    @property
    def size(self) -> int:
        return sum(replacement.size for replacement in self.replacements)

    @property
    def overlaps_itself(self) -> bool:
        spans = (replacement.span for replacement in self.replacements)
        return any(a.source == b.source and a.start <= b.end and b.start <= a.end for a, b in combinations(spans, 2))


def words(text: str) -> list[str]:
    """The tokens, without comments and layout."""
    return [word for word in re.findall(r"#.*|\w+|[<>!:]=|\S", text) if not word.startswith("#")]


def edited(source: Source, replacements: Iterable[TextReplacement]) -> Source:
    text = source.text
    for replacement in sorted(replacements, key=lambda replacement: -replacement.span.start):
        if (span := replacement.span).source == source:
            text = text[: span.start] + replacement.new + text[span.end :]
    return source if text == source.text else replace(source, text=text)


def applied(inputs: Inputs, replacements: Sequence[TextReplacement]) -> Inputs:
    after = {source: edited(source, replacements) for source in (inputs.source, *inputs.overlays)}
    ended = {replacement.constant for replacement in replacements}
    return replace(
        inputs,
        source=after[inputs.source],
        overlays=tuple(after[overlay] for overlay in inputs.overlays),
        builds_on=frozenset((after[upper], after[lower]) for upper, lower in inputs.builds_on),
        settings={name: value for name, value in inputs.settings.items() if name not in ended},
    )
