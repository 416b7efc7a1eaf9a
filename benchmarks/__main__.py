"""Run every benchmark, or those that are named: proving, search and growth."""

import sys

from benchmarks import growth, proving, search
from benchmarks.measure import RELEASE, installed

chosen = sys.argv[1:] or ["proving", "search", "growth"]
tool, release = installed("checkout"), installed(RELEASE)
if "proving" in chosen:
    proving.main(tool, release)
if "search" in chosen:
    search.main(tool, release)
if "growth" in chosen:
    growth.main()
