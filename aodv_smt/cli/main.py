"""The entry point: one place turns errors and signals into exit codes."""

import gc
import io
import os
import signal
import sys
import traceback

import click

from aodv_smt.cli import exploring, output, proving
from aodv_smt.errors import InputError, SolverError
from aodv_smt.version import __version__

BAD_INPUT, NO_VERDICT = 2, 3


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="aodv-smt", message="%(prog)s %(version)s")
def commands() -> None:
    """Settle whether a reading of AODV (RFC 3561) is loop free: a proof for any network, or a run that loops."""


for command in (
    *(proving.prove, proving.report, proving.export, proving.status),
    *(exploring.simulate, exploring.show, exploring.variants, exploring.new),
):
    commands.add_command(command)


def run(arguments: list[str]) -> int:
    """Exit codes 0 and 1 are verdicts, so no failure may end in either."""
    try:
        with commands.make_context("aodv-smt", arguments) as context:
            code: int = commands.invoke(context)
        sys.stdout.flush()
        return code
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except InputError as error:
        output.note(str(error))
        return BAD_INPUT
    except SolverError as error:
        output.note(f"error: {error}")
        return NO_VERDICT
    except KeyboardInterrupt:
        output.note("Interrupted.")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        output.note(f"error: {error}")
        return NO_VERDICT
    except Exception:
        output.note(f"{traceback.format_exc()}internal error: this is a bug in aodv-smt, and no verdict was reached")
        return NO_VERDICT


def main() -> None:
    # Start-up is half of a quick proof. These save collecting its many lasting objects, and pysmt's optional import
    # of the z3 module, which is not needed as the solver is a process.
    gc.set_threshold(200_000)
    sys.modules.setdefault("z3", None)  # type: ignore[arg-type]
    sys.set_int_max_str_digits(0)  # a protocol's numbers are unbounded
    for ending in (signal.SIGTERM, signal.SIGHUP):  # unwind, so that solvers and workers are ended too
        if signal.getsignal(ending) is not signal.SIG_IGN:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))
