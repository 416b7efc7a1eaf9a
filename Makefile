PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: prove test lint status cross-check bench mutants

prove: $(READY)
	$(BIN)/aodv-smt prove

test: $(READY)
	$(BIN)/pytest -n auto -q

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

status: $(READY)
	$(BIN)/aodv-smt status

cross-check: $(READY)
	$(BIN)/aodv-smt status --cross-check

bench: $(READY)
	$(BIN)/python -m benchmarks.proving
	$(BIN)/python -m benchmarks.search
	$(BIN)/python -m benchmarks.growth

mutants: $(READY)
	$(BIN)/python -m benchmarks.mutants

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@
