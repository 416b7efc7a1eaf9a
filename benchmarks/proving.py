"""Proofs: against the latest release, and then other protocols, inference and other solvers against a cold proof."""

from tempfile import TemporaryDirectory

from benchmarks.measure import CASES, in_turns, once, show

COLD = ["prove", "--no-cache"]
OTHER_PROOFS = {
    "rfc3561-repaired": ["--variant", "rfc3561-repaired"],
    "babel": ["--spec", "babel"],
    "aodvv2": ["--spec", "aodvv2"],
    "hwmp, repaired": ["--spec", "hwmp", "--variant", "repaired"],
    "dsdv": ["--spec", "dsdv"],
    "rpl": ["--spec", "rpl"],
    "dual": ["--spec", "dual"],
}
INFERRED = {
    "resolution-f": [],
    "rfc3561-repaired": ["--variant", "rfc3561-repaired"],
    "zero-cost": ["--spec", "babel", "--variant", str(CASES / "zero-cost.awn")],
    "rann": ["--spec", str(CASES / "rann.awn"), "--set", "ADD_FIRST=true"],
    "dual": ["--spec", "dual"],
    **{name: ["--spec", str(CASES / f"{name}.awn")] for name in ("rpl", "pathvec", "storing", "dual-full")},
}


def main(tool: str, release: str) -> None:
    print("Against the latest release:")
    _compare("cold proof", [tool, *COLD], [release, *COLD], 25)
    with TemporaryDirectory() as cache:
        in_turns([[tool, "prove"], [release, "prove"]], 1, cache)
        _compare("warm proof", [tool, "prove"], [release, "prove"], 9, cache)
    everything = ["status", "--all", "--no-cache"]
    _compare("all 360 combinations", [tool, *everything], [release, *everything], 5)
    print("Against the cold proof of resolution-f:")
    base, *others = in_turns([[tool, *COLD, *more] for more in ([], *OTHER_PROOFS.values())], 5)
    for title, measured in zip(OTHER_PROOFS, others, strict=True):
        show(title, measured, base)
    for title, more in INFERRED.items():
        show(f"{title}, without lemmas", once([tool, *COLD, "--without-lemmas", *more]), base)
    with TemporaryDirectory() as folder:
        once([tool, "export", folder])
        show("its export, rechecked by Z3", once([tool, "recheck", folder]), base)
        show("its export, rechecked by cvc5", once([tool, "recheck", folder, "--solver", "cvc5"]), base)


def _compare(title: str, ours: list[str], theirs: list[str], runs: int, cache: str = "") -> None:
    measured, beside = in_turns([ours, theirs], runs, cache)
    show(title, measured, beside)
