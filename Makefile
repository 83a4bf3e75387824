PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests start many Python processes. Without stored bytecode, each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint packages emulator models bench docs grades

demo: $(VENV)/.plain
	$(BIN)/hydroelc demo

test:
	$(MAKE) -j 3 lint emulator models
	$(BIN)/pytest -q -n auto --dist worksteal

packages:
	sh .ci/system-packages

emulator: $(VENV)/.test packages
	$(BIN)/hydroelc emulator

# Compiles both plant models once, or each of the tests' processes would. A failed run is left to the tests.
models: $(VENV)/.test
	-$(BIN)/hydroelc bench nyamusenyi --scenario rejection --json > /dev/null

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Side by side with the peers. The other scripts in benchmarks/ are named beside their figures in docs/.
bench: $(VENV)/.bench
	$(BIN)/python benchmarks/energy.py
	$(BIN)/python benchmarks/peer.py
	$(BIN)/python benchmarks/ngspice.py
	$(BIN)/python benchmarks/speed.py

docs: $(VENV)/.plain
	$(BIN)/python docs/generate.py
	$(BIN)/python -m hardware

# The measured tables and the README's picture, from the emulated chip. About ten minutes.
grades: $(VENV)/.test
	$(BIN)/hydroelc emulator
	$(BIN)/python benchmarks/grades.py --write
	$(BIN)/python benchmarks/board.py --write

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

# pip would compile the libraries on one core, and their own tests too.
$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile -e '.[$*]'
	-$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/site-packages/.*/tests?/' $(VENV)/lib
	touch $@
