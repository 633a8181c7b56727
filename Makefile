PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint validate benchmark docs

demo: .venv/installed
	$(BIN)/homeroom demo --out results/demo

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/installed-dev
	$(BIN)/pytest -m validation -s

benchmark: .venv/installed-dev
	for name in engine commands allocation data; do $(BIN)/python benchmarks/$$name.py || exit 1; done

docs: .venv/installed-dev
	HOMEROOM_REWRITE_DOCS=1 $(BIN)/pytest tests/test_manual.py -k "settings or slow-results"
	$(BIN)/python -c "import scenarios; from analysis.figures.plan import before_and_after; \
		before_and_after(scenarios.demo().allocation).savefig('docs/austin.png', dpi=120)"

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@ .venv/installed
