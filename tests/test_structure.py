"""Rules of the codebase that a reader relies on."""

import re

from aodv_smt.trusted.language import library
from tests.helpers import PROTOCOLS, ROOT

SOURCES = {path.relative_to(ROOT / "aodv_smt"): path.read_text() for path in (ROOT / "aodv_smt").rglob("*.py")}
MAY_IMPORT = {
    "trusted.model": set(),
    "trusted.language": {"trusted.model"},
    "trusted.prover": {"trusted.model"},
    "trusted.interpreter": {"trusted.model"},
    "guessing.shapes": {"trusted.model"},
    "guessing.search": {"trusted.model", "trusted.interpreter", "guessing.shapes"},
}
TRUSTED = {layer for layer in MAY_IMPORT if layer.startswith("trusted")}
MAY_IMPORT["guessing.inference"] = set(MAY_IMPORT)
MAY_IMPORT["verdict"] = set(MAY_IMPORT)
MAY_IMPORT["programs"] = {*TRUSTED, "verdict"}
MAY_IMPORT["report"] = {"trusted.model", "trusted.language", "verdict"}
MAY_IMPORT["cli"] = {"trusted.language", "verdict", "programs", "report"}


def layer_of(module):
    return next((layer for layer in MAY_IMPORT if f"{module}.".startswith(f"{layer}.")), None)


def test_imports_run_one_way():
    for path, text in SOURCES.items():
        if layer := layer_of(".".join(path.with_suffix("").parts)):
            imported = {layer_of(each) for each in re.findall(r"from aodv_smt\.([\w.]+)", text)}
            assert imported <= {None, layer, *MAY_IMPORT[layer]}, path


def test_tests_mirror_the_folders():
    assert [path.parent for path in SOURCES if not (ROOT / "tests" / path.parent).is_dir()] == []


def test_the_engine_names_no_variant_lemma_or_rule(base):
    variants = [
        name for protocol in PROTOCOLS for name in library.overlays_of(protocol) if "-" in name and name != "ns-3"
    ]
    words = [*variants, *(each.name for each in base.model.properties), "rreq", "rrep", "rerr", "nhip", "dsn", "seqno"]
    pattern = re.compile(rf"\b({'|'.join(words)}|flush(?![(=]))\b")
    engine = {path: text for path, text in SOURCES.items() if path.parts[:2] != ("programs", "ns3")}
    assert {path: found for path, text in engine.items() if (found := pattern.findall(text))} == {}
