# Each target sets up .venv first. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all lint docs site bench

demo: .venv/installed
	$(BIN)/feederwise evaluate cgei
	$(BIN)/feederwise plan cgei --limit L22.outage_h=2.5

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-all: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the generated pages and drawings, and builds the manual: open site/index.html.
docs: .venv/installed-docs
	$(BIN)/python docs/make_tables.py
	$(BIN)/python docs/make_validation.py
	$(BIN)/python docs/make_drawings.py
	$(BIN)/mkdocs build --strict

site: .venv/installed-docs
	$(BIN)/mkdocs build --strict

bench: .venv/installed-dev
	for name in radial restoration planning ratings finding programme importing formats gis risk mesh logic adequacy report; do \
		$(BIN)/python benchmarks/$$name.py || exit; \
	done

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-docs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch .venv/installed $@

.venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch .venv/installed .venv/installed-docs $@
