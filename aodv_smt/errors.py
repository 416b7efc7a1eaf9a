"""Places in input files, and the errors that point at them."""

from collections.abc import Iterable

from aodv_smt.frozen import field, frozen


@frozen
class Source:
    """An input file under the name that the user knows it by. `is_ours` if the tool ships it or wrote it.

    `dropped` has the position in `text` of each invisible character that was taken out, which editors still count.
    """

    name: str
    text: str = field(repr=False)
    is_ours: bool = False
    dropped: tuple[int, ...] = field(default=(), compare=False, repr=False)


@frozen
class Span:
    """The characters of a source from `start` up to `end`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        """In characters from 1, so a tab or a pasted symbol counts as one."""
        before = self.source.text.rfind("\n", 0, self.start)
        return self.start - before + sum(before < position <= self.start for position in self.source.dropped)

    @property
    def where(self) -> str:
        return f"{self.source.name}:{self.line}"

    @property
    def one_line(self) -> str:
        """The text without its comments and line breaks."""
        return " ".join(word for line in self.text.split("\n") for word in line.partition("#")[0].split())

    def contains(self, inner: "Span") -> bool:
        return self.start <= inner.start and inner.end <= self.end and self.source == inner.source


@frozen
class Caution:
    """Something in a file that is allowed, but probably not what its author meant."""

    code: str
    text: str
    span: Span


class Error(Exception):
    """Anything that stops the tool from reaching a verdict."""


class InputError(Error):
    """A file or an option is wrong. The message says where and why, and `code` names the kind of error.

    `others` are the further errors that were found in the same files, and that do not follow from this one.
    """

    code = "input"

    def __init__(self, cause: str, span: Span | None = None, others: tuple["InputError", ...] = ()) -> None:
        self.cause = cause
        self.span = span
        self.others = others
        super().__init__(_locate(cause, span) if span else f"error: {cause}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.cause, self.span, self.others)

    @property
    def errors(self) -> list["InputError"]:
        """This error and the others, by file and position."""
        found = [self, *self.others]
        return sorted(found, key=lambda error: (error.span.source.name, error.span.start) if error.span else ("", 0))


class SolverError(Error):
    """A solver cannot be started, or two solvers contradict each other."""


class InternalError(Error):
    """Two parts of this tool contradict each other, so one of them has a bug."""


class ProgramError(Error):
    """The driver of a real program does not compile, crashes, hangs or prints nonsense."""


def _locate(cause: str, span: Span) -> str:
    column = span.start - span.source.text.rfind("\n", 0, span.start) - 1
    line = span.source.text[span.start - column :].partition("\n")[0]
    first = max(0, column - 120)
    shown = "".join(c if c.isprintable() else " " for c in line[first : column + 120])
    width = max(1, min(span.end - span.start, len(shown) - column + first))
    return f"{span.where}:{span.column}: error: {cause}\n    {shown}\n    {' ' * (column - first)}{'^' * width}"


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of an error message that offers the names nearest to a mistyped one."""
    from difflib import get_close_matches

    by_lower = {candidate.lower(): candidate for candidate in known}
    near = [f"'{by_lower[match]}'" for match in get_close_matches(name[:100].lower(), by_lower)]
    return f"; did you mean {' or '.join(near)}?" if near else ""
