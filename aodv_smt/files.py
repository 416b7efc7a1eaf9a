"""Read text as people save it, and write files whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path

from aodv_smt import limits
from aodv_smt.errors import InputError, Source, Span


def read_source(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.FILE_BYTES:,} bytes")
    return decode(str(path), data)


def decode(name: str, data: bytes) -> Source:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{name} starts as {encoding.upper()} text but is damaged or cut short") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))


def worded_lines(source: Source, word: str = r"\S+") -> Iterator[tuple[int, list[Span]]]:
    """The number and the words of each line that has any. '#' starts a comment."""
    start = 0
    for number, line in enumerate(source.text.split("\n"), 1):
        found = re.finditer(word, line.partition("#")[0])
        if words := [Span(source, start + each.start(), start + each.end()) for each in found]:
            yield number, words
        start += len(line) + 1


def write_atomically(path: Path, text: str) -> None:
    """Write beside the target and rename, so that an interrupted write leaves the old file."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be renamed over
            path.write_text(text, encoding="utf-8")
            return
        target = path.resolve()
        draft = target.with_name(f".aodv-smt.{os.getpid()}.tmp")
        try:
            draft.write_text(text, encoding="utf-8", errors="replace")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
