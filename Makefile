PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
OLD_CLIENT := .duckdb-1.5
SOURCE := flows idxrisk marketfiles riskbooks riskmath riskreports schemas tasks warehouse

.PHONY: install demo test test-long lint bench docs pictures lock

install: $(INSTALLED)

# uv is many times faster than pip but does not read pip's configuration, so pip stands by.
$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock -e . \
		|| $(BIN)/python -m pip install --quiet -r requirements.lock -e .
	touch $@

# The tests open the warehouse with the oldest DuckDB client that the manual promises.
$(OLD_CLIENT): | $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --target $@ "duckdb==1.5.*"

demo: install
	$(BIN)/idxrisk --home .demo demo

# The tests start many commands, so the bytecode is made once. Their workers fill the cores already,
# so more threads for linear algebra would only wait for each other.
test: install $(OLD_CLIENT)
	$(BIN)/python -m compileall -q $(SOURCE)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

test-long: install
	$(BIN)/pytest -m long

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# skfolio asks for cvxpy-base, which would overwrite our newer cvxpy.
bench: install
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps skfolio==1.12.2
	$(BIN)/python -m benchmarks

docs: install
	$(BIN)/python -m docs.make_tables

pictures: demo
	$(BIN)/python -m docs.make_pictures

lock: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml --output-file requirements.lock
