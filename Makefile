PYTHON ?= python3
BIN := .venv/bin

# The configs that have a section of this name.
with = $(shell grep -l '^$(1):' configs/*.yaml)

.PHONY: demo test lint figures bench

demo: .venv/.installed
	$(BIN)/nsfd run boarding-school

test: .venv/.dev
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/.installed
	ls configs/*.yaml | xargs -P 2 -n 16 $(BIN)/nsfd run --quiet
	$(BIN)/nsfd convergence-table --quiet $(call with,convergence)
	$(BIN)/nsfd bifurcation --quiet $(call with,bifurcation)
	$(BIN)/nsfd audit --quiet $(call with,audit)
	$(BIN)/nsfd sweep --quiet $(call with,sweep)
	$(BIN)/nsfd sensitivity --quiet $(call with,sensitivity)
	$(BIN)/nsfd fit --quiet $(call with,fit)

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(PARTS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed

.venv/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[bench]"
	touch $@ .venv/.installed
