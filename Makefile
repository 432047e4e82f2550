PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench docs

run: .venv/core
	$(BIN)/leo-gym compare planner learned longest-service-balanced --scenario paper --seeds 3

test: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/bench
	$(BIN)/python benchmarks/speed.py

docs: .venv/docs
	$(BIN)/python docs/site/gather.py
	PATH="$(CURDIR)/$(BIN):$$PATH" zensical build --strict --clean -f build/site.yml
	@echo Open build/site/index.html

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Each of these files marks a finished installation.
.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev .venv/bench .venv/docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install -q -c constraints.txt -e ".[$(@F)]"
	touch $@
