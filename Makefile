PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test install lint bench

demo: install
	$(BIN)/shm demo

test: install
	$(BIN)/pytest -n 3 --dist worksteal

# Compiled here, since Python may be told not to, and every command would then start a second later.
install: .venv/installed
	@$(BIN)/python -m compileall -q shm ingest alerts

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One benchmark alone: make bench ONLY=ingest
bench: install .venv/peers-installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bridge-shm needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev,postgres,cluster]'
	touch $@

.venv/peers-installed: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	touch $@
