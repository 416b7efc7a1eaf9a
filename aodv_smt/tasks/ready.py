"""Start solvers ahead of their first query. This loads little, so that it can come before the files are checked."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from aodv_smt.errors import Error
from aodv_smt.tasks.options import Options
from aodv_smt.trusted.prover import backends
from aodv_smt.trusted.prover.reserve import Reserve


@contextmanager
def ready_solvers(options: Options) -> Iterator[Reserve]:
    with closing(Reserve()) as reserve:
        with suppress(Error):  # that is reported when a solver is needed, and so after any error in the files
            for name in options.solver_names:
                reserve.fill(backends.backend(name), options.cores)
        yield reserve
