"""The result of `repair`."""

from typing import Literal

from aodv_smt.frozen import frozen
from aodv_smt.results.common import Document, Notice, Verdict


@frozen
class TextEdit:
    """The characters of `file` from `start` up to `end`, which begin at `line` and `column`, become `new`."""

    file: str
    line: int
    column: int
    start: int
    end: int
    old: str
    new: str


@frozen
class Repair:
    """Make the `edits`, and leave out the `--set` of the constants in `unset`; or else use `overlay` alone.

    `difference` is the edits as a unified diff, and `size` counts the tokens that change. `warnings` are its proof's.
    One that is `fragile` was seen to lose packets after a link change where the original was not.
    """

    edits: list[TextEdit]
    unset: list[str]
    difference: list[str]
    size: int
    undoes: bool
    fragile: bool
    overlay: str
    warnings: list[Notice]


@frozen
class Tried:
    """What became of the candidates that are no repairs. So many `runs` ruled out all the `refuted` ones."""

    candidates: int
    ill_formed: int
    refuted: int
    runs: int
    losing_packets: int
    undecided: int


@frozen
class RepairResult(Document):
    """What `repair` gives. `verdict` is the original's. Delivery was compared on so many static `instances`."""

    spec: str
    variant: str
    verdict: Verdict
    repairs: list[Repair]
    tried: Tried
    instances: int
    stopped: Literal["time limit", "interrupted"] | None
    seconds: float
