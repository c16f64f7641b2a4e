PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint check-wheel

demo: .venv/has-core
	$(BIN)/creditlanes run us101 --out results/demo

test: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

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

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
