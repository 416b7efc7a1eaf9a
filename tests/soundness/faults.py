"""Put faults into a copy of the product, one at a time, and see how soon a wrong verdict shows.

This measures the reach of the generator and the oracle: `python -m tests.soundness.faults [NAME]...`.
"""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tests.helpers import ROOT


@dataclass(frozen=True)
class Fault:
    """`edits` maps old text to new in a file of the prover. The fault shows best in samples with the `trait`."""

    meaning: str
    trait: str
    file: str
    edits: dict


def _returning(value, condition, line):
    """An edit that puts an early return before a line of a method."""
    return {line: f"if {condition}:\n            return {value}\n        {line}"}


FAULTS = {
    "bounce": Fault(
        "in a loop process, a packet need not keep its destination",
        "data",
        "accounting.py",
        _returning("terms.TRUE", "segment.place.is_loop", "arguments = relations.arguments(segment)"),
    ),
    "pingpong": Fault(
        "an order that reads the history of messages counts as fixed",
        "token",
        "data_plane.py",
        _returning("[]", "reads_history(hops.body)", "if reads_history(hops.body):"),
    ),
    "blink": Fault(
        "a line that changes what is under `since` is not visible",
        "flag",
        "conditions.py",
        {"read |= self.leaves_of(function) | {NOW}": "pass", ", *map(self.leaves_of, model.stamped)": ""},
    ),
    "tunnel": Fault(
        "any assignment counts as taking a packet from a store",
        "tunnel",
        "accounting.py",
        {', terms.apply("<", left, count), is_wanted(held)]': "]"},
    ),
    "echo": Fault(
        "in a loop process, the sender is the node itself",
        "echo",
        "relations.py",
        {"self._loop_senders.get(place, {True})": "{True}"},
    ),
    "refill": Fault(
        "a store may be filled with packets for any destination",
        "store",
        "accounting.py",
        {"self._in_hand(segment, new, carriers) if segment else FALSE": "terms.TRUE"},
    ),
    "rebound": Fault(
        "a packet that comes from its own destination still pays for others",
        "departure",
        "departures.py",
        {"terms.negate(terms.same(self._conditions.relations.sender(segment.path[0]), destination))": "terms.TRUE"},
    ),
    "leak": Fault(
        "a store from which packets depart may be filled while its gate is open",
        "departure",
        "departures.py",
        {"terms.negate(gate(destination))": "terms.TRUE"},
    ),
    "interim": Fault(
        "the edges in the middle of a block need not climb",
        "interim",
        "conditions.py",
        {"if line and self.touches(line, claim):": "if False:"},
    ),
    "baton": Fault(
        "an order that reads a variable which packets change counts as fixed",
        "baton",
        "data_plane.py",
        _returning("[]", "others", "if loose := sorted(others & self._journeys.variables):"),
    ),
}


def planted(fault):
    """The text of the fault's file, with the fault in it."""
    text = (ROOT / "aodv_smt/trusted/prover" / fault.file).read_text(encoding="utf-8")
    for old, new in fault.edits.items():
        assert text.count(old) == 1, f"{fault.file} has changed; say anew where this goes: {fault.meaning}"
        text = text.replace(old, new)
    return text


def first_failure(fault, *options):
    """The seed and the headline of the first failure with this fault in the product, or None."""
    with TemporaryDirectory() as folder:
        for name in ("aodv_smt", "tests/soundness"):
            shutil.copytree(ROOT / name, Path(folder, name))
        for name in ("encodings", "proofs", "tests/__init__.py"):
            Path(folder, name).symlink_to(ROOT / name)
        Path(folder, "aodv_smt/trusted/prover", fault.file).write_text(planted(fault), encoding="utf-8")
        command = [sys.executable, "-m", "tests.soundness", "--first", "--only", fault.trait, *options]
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    found = re.search(r"^FAILED seed (\d+): (.*)", ended.stdout, re.MULTILINE)
    assert found or ended.returncode == 0, ended.stdout + ended.stderr
    return found and (int(found[1]), found[2].removesuffix(", after"))


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(FAULTS)))
@click.option("--jobs", type=click.IntRange(1), help="How many processes.  [default: all cores]")
def main(names, jobs):
    """Exits 1 if a fault stays hidden among the specifications of `make soundness`."""
    hidden = []
    for name in names or FAULTS:
        found = first_failure(FAULTS[name], *(["--jobs", str(jobs)] if jobs else []))
        hidden += [] if found else [name]
        print(
            f"{name:<9} {f'among the first {found[0] + 1} specifications: {found[1]}' if found else 'NOT FOUND'}",
            flush=True,
        )
    sys.exit(bool(hidden))


if __name__ == "__main__":
    main()
