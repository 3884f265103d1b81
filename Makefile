PYTHON ?= python3
BIN := .venv/bin

# The configs that have a section of this name.
with = $(shell grep -l '^$(1):' configs/*.yaml)

.PHONY: demo test lint figures manual bench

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
	{ echo audit $(call with,audit); \
	  ls configs/*.yaml | xargs -n 16 echo run; \
	  echo convergence-table $(call with,convergence); \
	  echo bifurcation $(call with,bifurcation); \
	  echo sweep $(call with,sweep); \
	  echo sensitivity $(call with,sensitivity); \
	  echo fit $(call with,fit); \
	  echo control $(call with,control); \
	} | sed 's/$$/ --quiet $(FLAGS)/; s/ *$$//' | xargs -P 2 -L 1 $(BIN)/nsfd

manual: .venv/.installed
	$(BIN)/python docs/build.py $(PAGES)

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
