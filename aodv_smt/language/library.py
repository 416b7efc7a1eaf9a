"""Find the specifications, overlays and lemmas that ship with the tool."""

from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from aodv_smt.errors import Source
from aodv_smt.files import decode

DEFAULT_SPEC = "aodv"


@cache
def _root() -> Traversable:
    """A wheel has the data folders inside the package; a checkout has them beside it."""
    packaged = files("aodv_smt") / "data"
    return packaged if packaged.is_dir() else Path(__file__).parents[2]


def shipped(name: str) -> Source | None:
    file = _root().joinpath(name)
    return decode(name, file.read_bytes()) if file.is_file() else None


def names_in(folder: str, suffix: str = ".awn") -> list[str]:
    place = _root().joinpath(folder)
    entries = place.iterdir() if place.is_dir() else ()
    return sorted(entry.name.removesuffix(suffix) for entry in entries if entry.name.endswith(suffix))
