PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PYTEST := PATH="$(BIN):$$PATH" OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist worksteal

.PHONY: demo test test-all lint bytecode clean

demo: $(VENV)/.run
	$(BIN)/motesim demo

# Many quick tests wait on a daemon or a broker, so more workers than cores save time.
test: lint bytecode
	tests/install-packages tests/packages/quick.txt
	$(PYTEST) -n 4 -m "not slow"

test-all: lint bytecode
	tests/install-packages tests/packages/quick.txt tests/packages/slow.txt
	$(PYTEST) -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Tests start hundreds of processes. Under PYTHONDONTWRITEBYTECODE each would compile the source.
bytecode: $(VENV)/.dev
	$(BIN)/python -m compileall -q firmware_proto gateway sim_nodes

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
