PYTHON ?= python3
BIN := .venv/bin

# Mesa after 3.3 needs Python 3.12 or later, so it has an environment of its own.
NEWEST_PYTHON ?= python3.12
NEWEST := .venv/newest-mesa
# Cases on networks are left out, since compiling their kernels takes longer than all the rest.
MESA_TESTS := tests/simulation/test_mesa_interface.py tests/simulation/test_model.py \
	tests/simulation/test_checkpoint.py tests/test_examples.py \
	tests/simulation/test_research_faults.py tests/test_reference_model.py \
	-k "not (city or network or latest_trip or cannot_be_avoided or known_flows)"

.PHONY: demo docs test test-docs test-large test-newest-mesa lint check-wheel

demo: .venv/has-core
	$(BIN)/creditlanes run us101 --out results/demo

# The site is built afresh, since Sphinx does not repeat its warnings for a page that it has kept.
docs: .venv/has-docs
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --jobs auto --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

test-docs: docs .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m manual -n auto --dist worksteal tests/test_docs.py tests/test_site.py

test: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

test-large: .venv/has-test
	$(BIN)/python benchmarks/large_cases.py

test-newest-mesa: | $(NEWEST)/bin/python
	$(NEWEST)/bin/python -m pip install --quiet --upgrade --editable . mesa cvxpy pytest
	$(NEWEST)/bin/python -c 'import mesa; print("Mesa", mesa.__version__)'
	OPENBLAS_NUM_THREADS=1 $(NEWEST)/bin/pytest $(MESA_TESTS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tests.docstrings

# A plain install of the wheel, run outside the checkout.
check-wheel: | $(BIN)/python
	set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir "$$away" .; \
	$(PYTHON) -m venv "$$away/venv"; cd "$$away"; \
	venv/bin/pip install --quiet creditlanes-*.whl; \
	venv/bin/creditlanes init; \
	venv/bin/creditlanes check scenario.toml; \
	venv/bin/creditlanes whatif tiers; \
	venv/bin/creditlanes run us101 --out demo; \
	ls demo/flows.png demo/report.html; \
	for name in agents simulation analysis scenarios; do ls venv/lib/*/site-packages/$$name/py.typed; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(NEWEST)/bin/python:
	@$(NEWEST_PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 12))' || \
	{ echo "Name Python 3.12 or later, as in: make test-newest-mesa NEWEST_PYTHON=python3.13"; exit 1; }
	$(NEWEST_PYTHON) -m venv $(NEWEST)

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
