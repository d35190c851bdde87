# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel bench

demo: .venv/with-pycont
	$(BIN)/bifur run fear_effect_alpha

test: .venv/with-test
	$(BIN)/pytest -n auto

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs the wheel outside the checkout, and runs it there.
wheel: .venv/with-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/check-wheel

bench: .venv/with-test
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

# A stamp for each extra of setup.cfg.
.venv/with-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	$(BIN)/python -m compileall -q bifur
	touch $@
