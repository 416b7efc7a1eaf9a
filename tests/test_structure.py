"""Rules of the codebase that a reader relies on."""

import re

from aodv_smt.trusted.language import library
from tests.helpers import ROOT

SOURCES = {path.relative_to(ROOT / "aodv_smt"): path.read_text() for path in (ROOT / "aodv_smt").rglob("*.py")}
MAY_IMPORT = {
    "model": set(),
    "language": {"model"},
    "prover": {"model"},
    "runtime": {"model"},
    "verdict": {"model", "language", "prover", "runtime"},
    "report": {"language", "verdict"},
    "cli": {"language", "prover", "verdict", "report"},
}


def test_imports_run_one_way():
    for path, text in SOURCES.items():
        if (layer := path.parts[0]) in MAY_IMPORT:
            assert set(re.findall(r"from aodv_smt\.(\w+)", text)) & set(MAY_IMPORT) <= {layer, *MAY_IMPORT[layer]}, path


def test_the_engine_names_no_variant_lemma_or_rule(base):
    words = [*library.names_in("encodings/aodv"), *(each.name for each in base.model.properties)]
    pattern = re.compile(rf"\b({'|'.join([*words, 'rreq', 'rrep', 'rerr', 'nhip', 'flush(?![(=])'])})\b")
    assert {path: found for path, text in SOURCES.items() if (found := pattern.findall(text))} == {}
