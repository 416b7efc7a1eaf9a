"""The goals and bounds of a check as the user gives them, and how hard to work on it."""

from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen
from aodv_smt.tasks.options import Options

DEFAULT_NODES, DEFAULT_CHANGES, DEFAULT_ROUNDS, DEFAULT_MEMORY = 4, 1, 8, 1024

_RANGES = {"changes": (0, 6), "losses": (0, 8), "events": (0, 8), "rounds": (1, 200), "memory": (1, 16_000)}


@frozen
class CheckOptions:
    """Each field is the option of the same name; `memory` is in MB."""

    goals: tuple[str, ...] = ()
    nodes: int | None = None
    links: str | None = None
    traffic: tuple[str, ...] = ()
    changes: int = DEFAULT_CHANGES
    changes_when: str | None = None
    losses: int = 0
    events: int | None = None
    any_time: bool = False
    rounds: int = DEFAULT_ROUNDS
    one_way: bool = False
    all: bool = False
    shard: str = "1/1"
    jobs: int | None = None
    cluster: str | None = None
    time_limit: float | None = None
    memory: int = DEFAULT_MEMORY
    cache: bool = True
    reduce: bool = True
    compile: bool = True

    def __post_init__(self) -> None:
        Options(jobs=self.jobs, time_limit=self.time_limit)
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if not (isinstance(value, int) and least <= value <= most) and (value, name) != (None, "events"):
                raise InputError(f"--{name} takes a whole number from {least} to {most:,}, not {value}")
        if self.nodes is not None and self.links is not None:
            raise InputError("give either --nodes, for all networks of a size, or --links, for one network")

    @property
    def cores(self) -> int:
        return Options(jobs=self.jobs).cores
