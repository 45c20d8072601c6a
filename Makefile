# Each target creates .venv and installs what it needs. ARGS is passed on, as in
#     make run ARGS="experiment=barbara seed=1"
PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test lint paper bench psnrs

run: .venv/has-core
	$(BIN)/python run.py $(ARGS)

test: .venv/has-test
	$(BIN)/python -m pytest -n 2 $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: .venv/has-core
	$(BIN)/python -m experiments.paper outputs/paper $(ARGS)

bench: .venv/has-bench
	$(BIN)/python -m experiments.speed $(ARGS)

psnrs: .venv/has-test
	$(BIN)/python -m tests.runner.stored_psnrs

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
