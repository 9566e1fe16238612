# Each target sets up what it needs in $(VENV). Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint signatures docs bench validate packaging versions clean

demo: $(VENV)/.has-plot
	$(BIN)/canopyflux demo

test: $(VENV)/.has-test
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/signatures.py --check

signatures: $(VENV)/.has-dev
	$(BIN)/python tools/signatures.py

docs: $(VENV)/.has-dev
	$(BIN)/sphinx-build -q -W --keep-going -E docs docs/_build

DATA ?= ../shared/data
bench: $(VENV)/.has-test
	DATA=$(DATA) $(BIN)/python benchmarks/run.py $(ONLY)

validate: $(VENV)/.has-plot
	$(BIN)/python validation/run.py $(DATA) docs/figures

packaging: $(VENV)/.has-dev
	PYTHON=$(BIN)/python bash .ci/packaging

versions: $(VENV)/.has-dev
	UV=$(BIN)/uv bash .ci/versions

clean:
	rm -rf $(VENV) docs/_build docs/generated benchmarks/.peers

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	@touch $@
