"""Measurements behind docs/performance.md. Run them with `make bench` and `make mutants`."""
