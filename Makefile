PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# Without bytecode, every process that a test starts compiles the project again.
unexport PYTHONDONTWRITEBYTECODE
# One process more than there are cores, since some tests wait for a server.
PROCESSES ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 1, 6))')
PYTEST = $(BIN)/pytest --numprocesses $(PROCESSES) --dist loadgroup

.PHONY: install demo check test test-long lint bench

install: $(INSTALLED)

$(INSTALLED): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "capwatch needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q events tariff projections services
	touch $@

demo: $(INSTALLED)
	@$(BIN)/capwatch demo

# Lint, and the quick tests that need no server or browser.
check: lint
	$(PYTEST) -m "not (kafka or postgres or browser or server or slow or long)"

test: $(INSTALLED)
	$(PYTEST) -m "not long"

# Many more random markets, faults and requests than `test` tries.
test-long: $(INSTALLED)
	$(PYTEST) -m long --timeout 0

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=dev/typing $(BIN)/lint-imports

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks
