# Each target works alone in a fresh clone: it makes the virtual environment that it needs.
PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses $(CORES) --dist loadfile --no-loadscope-reorder

.PHONY: install demo test test-system validate bench rehearse refit lint format

install: .venv/has-core

demo: .venv/has-core
	$(BIN)/snakemake --cores $(CORES) --forceall --quiet rules host

test: .venv/has-test
	$(PYTEST)

test-system: .venv/has-test
	$(PYTEST) -m 'system and not validate'

validate: .venv/has-test
	$(PYTEST) -m validate -rP

bench: .venv/has-test
	$(BIN)/python -m benchmarks $(ONLY)

rehearse: .venv/has-core
	$(BIN)/python -m benchmarks.rehearsal results/rehearsal $(CORES) $(SEED)

refit: .venv/has-core
	$(BIN)/python -m benchmarks.refit $(if $(SMALL),--small)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/has-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile rules
	$(BIN)/python tools/outputs_page.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml envs/requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --editable .
	touch $@

.venv/has-%: .venv/has-core
	$(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --editable '.[$*]'
	touch $@
