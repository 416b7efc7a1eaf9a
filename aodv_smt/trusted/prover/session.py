"""One solver process, spoken to in SMT-LIB, with deadlines that do not depend on its cooperation."""

import os
import selectors
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from aodv_smt.errors import SolverError
from aodv_smt.trusted.prover.backends import END

# A solver's tables are large and sparse, so it runs faster on large pages. A system without glibc ignores this.
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


def how_it_ended(process: subprocess.Popen[bytes]) -> str:
    """A phrase for a process whose output has come to its end."""
    try:
        code = process.wait(1)
    except subprocess.TimeoutExpired:
        return "it closed its output"
    return f"it was ended by signal {-code}" if code < 0 else f"it exited with code {code}"


class Session:
    """`failure` is what the solver printed, or how it ended, if it died by itself.

    `first` is a short script that is sent at once, and to which the solver says nothing.
    """

    def __init__(self, command: Sequence[str], first: str = "") -> None:
        self.failure = self._setting = ""
        try:
            # In its own process group, so that Ctrl-C reaches only us, and we end it.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                env=_HUGE_PAGES | os.environ,
            )
        except OSError as error:
            raise SolverError(f"cannot start {command[0]}: {error.strerror}") from None
        assert self._process.stdin
        with suppress(BrokenPipeError):  # the first question will find out why
            os.write(self._process.stdin.fileno(), first.encode())

    def ask_within(self, setting: str, script: str, seconds: float) -> list[str]:
        """Ask in a scope that holds the setting and nothing else. The script must close any scope that it opens."""
        if setting != self._setting:
            leave, enter = "(pop 1)\n" if self._setting else "", f"(push 1)\n{setting}" if setting else ""
            script, self._setting = leave + enter + script, setting
        return self.ask(script, seconds)

    def ask(self, script: str, seconds: float) -> list[str]:
        """What the solver printed before each END in the script.

        If it dies, or takes more than `seconds` over one of them, it is killed and the list comes back short.
        """
        process = self._process
        assert process.stdin and process.stdout
        unsent, received, wanted = memoryview(script.encode()), b"", script.count(END)
        replies: list[str] = []
        os.set_blocking(process.stdin.fileno(), False)
        with selectors.DefaultSelector() as selector:
            selector.register(process.stdin, selectors.EVENT_WRITE)
            selector.register(process.stdout, selectors.EVENT_READ)
            deadline = time.monotonic() + seconds
            while len(replies) < wanted and time.monotonic() < deadline:
                for ready, _ in selector.select(deadline - time.monotonic()):
                    if ready.fileobj is process.stdin:
                        try:
                            unsent = unsent[os.write(ready.fd, unsent) :]
                        except BrokenPipeError:
                            unsent = unsent[:0]
                        if not unsent:
                            selector.unregister(process.stdin)
                    elif data := os.read(ready.fd, 1 << 16):
                        *whole, received = (received + data).split(b"<end>\n")
                        replies += (reply.decode(errors="replace").strip() for reply in whole)
                        deadline = time.monotonic() + seconds if whole else deadline
                    else:
                        deadline = 0
                        self.failure = received.decode(errors="replace").strip() or how_it_ended(process)
        if len(replies) < wanted:
            self.kill()
        return replies

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def interrupt(self) -> None:
        """Kill the solver, without waiting for its end."""
        self._process.kill()

    def kill(self) -> None:
        self.interrupt()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            pipe.close()
