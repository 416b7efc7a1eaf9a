"""What the driver needs of a Babel daemon."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from aodv_smt.frozen import frozen
from aodv_smt.programs.daemons.testbed.daemon import Daemon


@frozen
class StoredRoute:
    """A row of the route table, in the daemon's units. `is_flagged` is a stored result of the test of feasibility."""

    prefix: int
    neighbour: int
    seqno: int
    metric: int
    is_installed: bool
    is_flagged: bool = False


class BabelSpeaker(Daemon):
    """It has one interface, without split horizon or smoothing, and its timers are shorter than a `tick`."""

    tick: ClassVar[int]
    """In milliseconds."""
    settings: ClassVar[dict[str, str]]
    """Where its configuration differs from the defaults."""
    stores_feasibility: ClassVar[bool] = False

    @abstractmethod
    def routes(self) -> Sequence[StoredRoute]: ...
