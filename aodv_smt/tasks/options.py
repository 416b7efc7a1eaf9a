"""How hard to try, and with what."""

import re

from aodv_smt.errors import InputError
from aodv_smt.frozen import frozen
from aodv_smt.support.cores import usable_cores

DEFAULT_BUDGET = 1_000_000
DEFAULT_TIMEOUT = 10.0
REPAIR_SECONDS = 300.0


@frozen
class Options:
    """`jobs` of None means all cores. `explained` is the most failing conditions to find a counterexample for."""

    solver: str = "z3"
    cross_check: bool = False
    timeout: float = DEFAULT_TIMEOUT
    jobs: int | None = None
    cache: bool = True
    seed: int = 0
    budget: int = DEFAULT_BUDGET
    explained: int = 1
    infer: bool = True
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.timeout <= 86_400:
            raise InputError("the timeout is in seconds, above 0 and at most a day")
        if self.budget < 0:
            raise InputError("the budget is a number of moves, 0 or more")
        if self.time_limit is not None and not 0 < self.time_limit <= 30 * 86_400:
            raise InputError("the time limit is in seconds, above 0 and at most 30 days")
        if self.jobs is not None and not 1 <= self.jobs <= 256:
            raise InputError("the number of jobs is between 1 and 256")

    @property
    def solver_names(self) -> list[str]:
        return list(dict.fromkeys([self.solver, *(("z3", "cvc5") if self.cross_check else ())]))

    @property
    def cores(self) -> int:
        return self.jobs or usable_cores()


def parse_shard(shard: str) -> tuple[int, int]:
    """Which part, counted from 1, and of how many."""
    written = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", shard)
    index, parts = map(int, written.groups()) if written else (0, 0)
    if not 1 <= index <= parts:
        raise InputError(f"--shard takes I/N with I from 1 to N, such as 1/4, not '{shard}'")
    return index, parts
