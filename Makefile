PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PYTEST := PATH="$(BIN):$$PATH" $(BIN)/pytest -n 2 --dist worksteal

.PHONY: demo test test-all lint clean

demo: $(VENV)/.run
	$(BIN)/motesim demo

test: lint
	tests/install-packages tests/packages/quick.txt
	$(PYTEST) -m "not slow"

test-all: lint
	tests/install-packages tests/packages/quick.txt tests/packages/slow.txt
	$(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	$(PYTHON) -c "import ensurepip" 2>/dev/null || echo python3-venv | tests/install-packages -
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.run

-include deploy/bundle.mk tests/fuzz/fuzz.mk
