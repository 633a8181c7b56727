PYTHON ?= python3
BIN := .venv/bin
# As pip does for an ordinary install: where Python may not write bytecode, every worker would compile it again.
COMPILE := $(BIN)/python -m compileall -q analysis des optimization scenarios

.PHONY: demo test lint validate benchmark docs pins wine

demo: .venv/installed
	$(BIN)/homeroom demo --out results/demo

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/installed-dev
	$(BIN)/pytest -m validation -s

benchmark: .venv/installed-dev
	for name in engine commands allocation data shortcuts weekly interventions calibration viewer; do $(BIN)/python benchmarks/$$name.py || exit 1; done

docs: .venv/installed-dev
	HOMEROOM_REWRITE_DOCS=1 $(BIN)/pytest tests/test_manual.py -m "" -k "generated or slow-results or tutorial"
	$(BIN)/python -m tests.questions_page
	$(BIN)/python -m tests.pictures

pins: .venv/installed-dev
	HOMEROOM_REWRITE_PINS=1 $(BIN)/pytest tests/test_pins.py

wine: .venv/installed
	tests/windows/wine.sh

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	$(COMPILE)
	touch $@ .venv/installed
