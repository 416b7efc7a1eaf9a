"""The entry point: one place turns errors and signals into exit codes. It imports little until it can catch Ctrl-C."""

import gc
import io
import os
import signal
import sys

BAD_INPUT, NO_VERDICT = 2, 3


def run(arguments: list[str]) -> int:
    """Exit codes 0 and 1 are verdicts, so no failure may end in either."""
    import click

    from aodv_smt.cli import output
    from aodv_smt.cli.commands import commands
    from aodv_smt.errors import Error, InputError, InternalError

    try:
        try:
            with commands.make_context("aodv-smt", arguments) as context:
                code: int = commands.invoke(context)
        except click.exceptions.Exit as done:
            code = done.exit_code
        sys.stdout.flush()
        return code
    except click.ClickException as error:
        message = io.StringIO()
        error.show(message)
        output.note(message.getvalue().rstrip())
        return BAD_INPUT
    except (InputError, InternalError) as error:
        output.note("\n".join(map(str, error.errors if isinstance(error, InputError) else [error])))
        return BAD_INPUT if isinstance(error, InputError) else NO_VERDICT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (Error, OSError) as error:
        output.note(f"error: {error}")
        return NO_VERDICT
    except KeyboardInterrupt:
        output.note("Interrupted.")
        return 128 + signal.SIGINT
    except Exception:
        import traceback

        output.note(f"{traceback.format_exc()}internal error: this is a bug in aodv-smt, and no verdict was reached")
        return NO_VERDICT


def main() -> None:
    try:
        _prepare()
        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = 128 + signal.SIGINT
    except SystemExit as ending:
        code = ending.code if isinstance(ending.code, int) else NO_VERDICT
    except Exception as error:  # a broken installation
        code = NO_VERDICT
        os.write(2, f"error: {error!r}\n".encode())
    # Python's own way out flushes again what could not be written, and then exits 120 whatever the verdict.
    for stream in (sys.stdout, sys.stderr):
        try:  # noqa: SIM105 (contextlib is not loaded yet when this module is)
            stream.flush()
        except (OSError, ValueError):
            pass
    os._exit(code)


def _prepare() -> None:
    gc.set_threshold(200_000)  # start-up and the search make many objects that last, and few cycles
    sys.setswitchinterval(0.0005)  # a solver must not idle long while the thread that feeds it waits for its turn
    sys.set_int_max_str_digits(0)  # a protocol's numbers are unbounded
    for ending in (signal.SIGTERM, signal.SIGHUP):  # unwind, so that solvers and workers are ended too
        if signal.getsignal(ending) is not signal.SIG_IGN:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    # A pipe to a solver must not take the number of a standard stream that was closed.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdout = sys.stdout or os.fdopen(1, "w")
    sys.stderr = sys.stderr or os.fdopen(2, "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
