PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
# Python may be told not to keep what it compiles, and every command would then start a second later.
COMPILE := $(BIN)/python -m compileall -q shm ingest alerts

.PHONY: demo test install lint bench

demo: .venv/product-installed
	@$(COMPILE)
	$(BIN)/shm demo

test: install
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

install: .venv/installed
	@$(COMPILE)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One benchmark alone: make bench ONLY=ingest
bench: install .venv/peers-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(ONLY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bridge-shm needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/product-installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev,postgres,cluster]'
	touch $@

.venv/peers-installed: .venv/installed
	$(INSTALL) '.[bench]'
	touch $@
