"""The cost of ten times the lines, and of ten times the events. Timed in this process, so start-up hides nothing."""

import re
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from textwrap import indent

import aodv_smt
from aodv_smt.trusted.language.finder import spec_source


def copies_of_aodv(count: int) -> str:
    """AODV with each handler written out `count` times, under names of its own, and a choice among the copies."""
    text = spec_source(None).text
    head, main = text.split("process AODV():\n")
    main, handlers = main.split("process PKT", 1)
    dispatch = main.split("receive(msg)\n")[1].split("    + @flush")[0]

    def copy(part: str, number: int) -> str:
        return re.sub(r"@\w+|\b(PKT|RREQ|RREP|RERR|LINKBREAK|REPORT)\b", rf"\g<0>_{number}", part)

    arms = (f"        {'+ ' * bool(n)}[sn % {count} = {n}]\n{indent(copy(dispatch, n), '    ')}" for n in range(count))
    processes = (copy(f"process PKT{handlers}", n) for n in range(count))
    return f"{head}process AODV():\n    receive(msg)\n{''.join(arms)}\n{''.join(processes)}"


def scenario(rounds: int) -> list[str]:
    random, nodes, lines = Random(0), "ABCDEF", ["nodes A B C D E F"]
    for _ in range(rounds):
        lines += [" ".join([random.choice(["connect", "disconnect"]), *random.sample(nodes, 2)])]
        lines += [" ".join(["inject", *random.sample(nodes, 2)]), "settle"]
    return lines


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def prove(file: Path) -> None:
    if aodv_smt.prove(aodv_smt.load(spec=file), cache=False).verdict != "proved":
        raise SystemExit(f"{file} is not proved")


def main() -> None:
    with TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{count}.awn") for count in (1, 10)]
        for file in files:
            file.write_text(copies_of_aodv(int(file.stem)), encoding="utf-8")
        small, large = (seconds(partial(prove, file)) for file in files)
    print(f"10 times the handlers       {small:.2f} s to {large:.2f} s, {large / small:.1f} times")
    base = aodv_smt.load()
    small, large = (seconds(partial(aodv_smt.simulate, base, scenario(rounds))) for rounds in (300, 3000))
    print(f"900 to 9,000 events         {small:.2f} s to {large:.2f} s, {large / small:.1f} times")


if __name__ == "__main__":
    main()
