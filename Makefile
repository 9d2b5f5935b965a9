PYTHON ?= python3
VENV ?= .venv
PORT ?= 8080
BIN := $(VENV)/bin

# The tools are installed uncompiled, and the tests start Python hundreds of times.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo live watershed test test-long lint bench mutants docs

demo: $(VENV)/.installed
	$(BIN)/stormgate demo --out out/demo

live: $(VENV)/.installed
	$(BIN)/python -m sim.example.live --port $(PORT)

watershed:
	@if docker compose ls >/dev/null 2>&1; then \
	  PORT=$(PORT) docker compose -f deploy/watershed.yaml up --build; \
	else \
	  $(MAKE) $(VENV)/.installed && $(BIN)/python -m sim.example.watershed --port $(PORT); \
	fi

test: lint
	$(BIN)/pytest -q -n auto --dist worksteal -m "not long"

test-long: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m long

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(VENV)/.installed
	$(BIN)/python -m stormgate.reference docs

bench: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

mutants: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[mutants]'
	rm -rf mutants
	$(BIN)/mutmut run > /dev/null
	$(BIN)/mutmut results
	$(BIN)/mutmut export-cicd-stats && cat mutants/mutmut-cicd-stats.json

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stormgate needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch $@ $(VENV)/.installed
