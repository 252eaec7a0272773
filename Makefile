# Every target sets up .venv for itself. Choose the interpreter with `make run PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-browser quick lint bench screenshots

run: .venv/run.stamp
	$(BIN)/python -m engine app $(ARGS)

# With a test process on each core, further BLAS threads would only wait for one.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal

test: .venv/dev.stamp
	$(PYTEST) --ignore tests/browser -m 'not slow' $(ARGS)

# All that `test` leaves out.
test-slow: .venv/dev.stamp
	$(PYTEST) -m slow $(ARGS)
	$(MAKE) test-browser

test-browser: .venv/dev.stamp
	$(PYTEST) tests/browser $(ARGS)

# The engine's tests and the manual's examples, without the dashboard, the studies and the conformance tests.
QUICK := engine docs tests/numerics tests/models tests/distributions tests/roots tests/formats tests/released tests/solvers
quick:
	$(MAKE) test ARGS='$(QUICK) $(ARGS)'

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/dev.stamp .venv/peers.stamp
	$(BIN)/python -m benchmarks $(ARGS)

screenshots: .venv/dev.stamp
	$(BIN)/python -m tests.browser.screenshots

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spectralq needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/run.stamp: requirements.txt | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements.txt
	@touch $@

.venv/dev.stamp: requirements.txt requirements-dev.txt | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements-dev.txt
	@touch $@

# Without their dependencies, whose pins clash with Streamlit's. The file lists those that the benchmarks need.
.venv/peers.stamp: benchmarks/requirements.txt | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --no-deps -r benchmarks/requirements.txt
	@touch $@
