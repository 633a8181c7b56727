PYTHON ?= python3
BIN := .venv/bin
# Modules are compiled when they are first imported, which is a small part of what pip would compile. Without leave to
# keep the bytecode, every process would do that again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint validate benchmark docs pins wine

demo: .venv/installed
	@echo "Planning for 11 Austin high schools..."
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
	for name in engine commands allocation data shortcuts weekly interventions calibration viewer waiting; do $(BIN)/python benchmarks/$$name.py || exit 1; done

docs: .venv/installed-dev
	HOMEROOM_REWRITE_DOCS=1 $(BIN)/pytest tests/test_manual.py -m "" -k "generated or examples"
	$(BIN)/python -m tests.questions_page
	$(BIN)/python -m tests.pictures

pins: .venv/installed-dev
	HOMEROOM_REWRITE_PINS=1 $(BIN)/pytest tests/test_pins.py

wine: .venv/installed
	tests/windows/wine.sh

$(BIN)/python:
	@echo "Making a Python environment in .venv..."
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing Homeroom and its libraries there. This is needed only once..."
	$(BIN)/python -m pip install --no-compile --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing Homeroom and the tools that test it..."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/installed
