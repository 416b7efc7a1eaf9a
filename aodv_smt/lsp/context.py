"""Tell what an overlay or a file of lemmas belongs to. Its text does not say, since the command line does."""

import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from aodv_smt.errors import InputError, Source, Span
from aodv_smt.frozen import field, frozen, replace
from aodv_smt.support import limits
from aodv_smt.support.files import read_source
from aodv_smt.trusted.language import library
from aodv_smt.trusted.language.buffers import inputs_for
from aodv_smt.trusted.language.inputs import Inputs
from aodv_smt.trusted.language.lexer import RESERVED
from aodv_smt.trusted.language.parser import parse_leniently

_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*aodv-smt:(.*)$", re.MULTILINE)
_SETTING = re.compile(rf"(\w+)=(true|false|[0-9]{{1,{limits.NUMBER_DIGITS}}})")
_USAGE = "this line takes --spec S, --variant V, --lemmas FILE and --set NAME=VALUE"
_MOST_NEIGHBOURS = 200


@frozen
class Surroundings:
    """The options under which a file is checked. Paths are absolute."""

    spec: str | None = None
    variant: str | None = None
    lemmas: tuple[Path, ...] = ()
    settings: Mapping[str, int] = field(default_factory=dict)

    def inputs(self, path: Path, unsaved: Mapping[Path, str]) -> Inputs:
        return replace(inputs_for(path, unsaved, self.spec, self.variant, self.lemmas), settings=self.settings)


def surroundings_of(path: Path, source: Source, spec: str | None) -> Surroundings:
    """From a comment such as `# aodv-smt: --spec babel`; or else the server's `spec`; or else the likeliest one."""
    found = Surroundings()
    for directive in _DIRECTIVE.finditer(source.text):
        found = _with_options(found, Span(source, *directive.span(1)), path.parent)
    header = parse_leniently(source).header
    if found.spec or (header and header.keyword == "protocol"):
        return found
    return replace(found, spec=spec or _likeliest(path, source))


def _with_options(found: Surroundings, span: Span, folder: Path) -> Surroundings:
    def located(name: str) -> str:
        return str(folder / name) if "/" in name or name.lower().endswith(".awn") else name

    try:
        words = shlex.split(re.sub(r"(--\w+)=", r"\1 ", span.text))
        pairs = list(zip(words[::2], words[1::2], strict=True))
    except ValueError:
        raise InputError(_USAGE, span) from None
    for option, value in pairs:
        if option == "--spec":
            found = replace(found, spec=located(value))
        elif option == "--variant":
            found = replace(found, variant="+".join(map(located, value.split("+"))))
        elif option == "--lemmas":
            found = replace(found, lemmas=(*found.lemmas, folder / value))
        elif option == "--set" and (setting := _SETTING.fullmatch(value)):
            number = setting[2] == "true" if setting[2].isalpha() else int(setting[2])
            found = replace(found, settings={**found.settings, setting[1]: number})
        else:
            raise InputError(_USAGE, span)
    return found


def _likeliest(path: Path, source: Source) -> str:
    """The protocol that declares the most of the file's labels and names, and then has the most of its other words.

    On a tie it is the default one, or else one of the user's own.
    """
    words = _words(source.text)
    included = {span.text for span in parse_leniently(source).includes}

    def fit(candidate: tuple[str, Source]) -> tuple[int, int, bool]:
        name, protocol = candidate
        files = library.overlays_of(name) if protocol.is_ours else {}
        known = included & files.keys()
        overlays = map(library.shipped, files.values()) if known else ()  # one that is included may include others
        texts = [protocol.text, *(overlay.text for overlay in overlays if overlay)]
        declared, used = (words & frozenset().union(*map(find, texts)) for find in (_declared, _words))
        return len(known) + len(declared), len(used), name == library.DEFAULT_SPEC

    return max(_protocols(path.parent), key=fit)[0]


def _protocols(folder: Path) -> Iterator[tuple[str, Source]]:
    """The user's own in this folder, and the shipped ones."""
    for file in sorted(folder.glob("*.awn"))[:_MOST_NEIGHBOURS]:
        with suppress(InputError):
            if file.is_file() and re.search(r"^protocol\s", (source := read_source(file)).text, re.MULTILINE):
                yield str(file), source
    for name in library.names_in("encodings"):
        if shipped := library.shipped(f"encodings/{name}.awn"):
            yield name, shipped


@lru_cache(maxsize=256)
def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"@?[A-Za-z_]\w*", re.sub(r'#.*|"[^"\n]*"', "", text))) - RESERVED


@lru_cache(maxsize=256)
def _declared(text: str) -> frozenset[str]:
    """Labels, and the words after a declaration's keyword. A parser would be too slow for every protocol in sight."""
    return frozenset(re.findall(r"@\w+", text) + re.findall(r"^(?:loop )?[a-z]+ +(\w+)", text, re.MULTILINE))
