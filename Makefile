PYTHON ?= python3
# The tested versions. `make run PINS=` takes the newest instead.
PINS ?= --constraint envs/requirements.txt
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet $(PINS)

.PHONY: run test lint format config bench

run: .venv/installed
	$(BIN)/condflex run $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile rules examples
	$(BIN)/snakemake --lint

format: .venv/installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile rules examples

config: .venv/installed
	$(BIN)/python -m condflex.config.defaults

bench: .venv/installed-dev
	$(BIN)/python benchmarks/solvers.py $(ARGS)

.venv/installed: pyproject.toml envs/requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
	sys.exit("condflex needs Python 3.11 or newer, as in: make run PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing condflex and its dependencies in .venv. This takes a few minutes, once."
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev,slurm]'
	$(INSTALL) --editable '.[gurobi]' || echo "No gurobipy for this machine; its tests will be skipped."
	touch $@
