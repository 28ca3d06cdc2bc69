# Every target makes its own .venv, and needs only Python 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-slow lint bench wheels lowest install install-dev

demo: install
	@$(BIN)/agrifem run spindle-materials

test: install-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2

test-slow: install-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m slow --numprocesses 2 --dist worksteal

lint: install-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/pyright

bench: install-dev
	$(INSTALL) '.[bench,cluster]'
	$(BIN)/python benchmarks/run.py $(ONLY)

wheels: .venv/installed-dev
	$(BIN)/python tools/check_wheels.py

lowest: install-dev
	$(BIN)/python tools/check_lowest.py

install: .venv/installed
	@$(BIN)/python tools/system_packages.py

install-dev: .venv/installed-dev
	@$(BIN)/python tools/system_packages.py --tests

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "agrifem needs Python 3.11 or newer: try make PYTHON=python3.11")'
	@$(PYTHON) tools/system_packages.py --venv
	$(PYTHON) -m venv .venv
	@touch $@

.venv/installed: .venv/created pyproject.toml constraints.txt
	$(INSTALL) .
	@touch $@

.venv/installed-dev: .venv/created pyproject.toml constraints.txt
	$(INSTALL) '.[dev]'
	@touch $@ .venv/installed
