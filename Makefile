# Paths are relative, so that the checkout's own path may hold spaces.

PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: install demo test lint bench soak

install: .venv/installed

# Made-up records can never be deleted, so they get a data folder of their own unless one is named.
demo: export ALCOSERVER_DATA_DIR := $(or $(value ALCOSERVER_DATA_DIR),$(CURDIR)/.demo)
demo: .venv/installed
	@echo "To run other commands on this data: ALCOSERVER_DATA_DIR='$$ALCOSERVER_DATA_DIR' $(BIN)/alcoserver help" >&2
	@exec $(BIN)/python manage.py serve --demo --port $(PORT)

# Tests start hundreds of processes, and without cached bytecode each would compile the project again.
test bench soak: export PYTHONDONTWRITEBYTECODE :=

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/alcoserver makemigrations --check --dry-run

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

soak: .venv/installed-dev
	$(BIN)/python -m benchmarks.soak $(ARGS)

# pip's script is the last thing that venv makes, so an interrupted attempt is taken up again.
$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3,))' 2>/dev/null || { \
		echo "Alcoserver needs Python 3.11 or newer, and '$(PYTHON)' is not. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; \
		exit 1; }
	@"$(PYTHON)" -I alcoserver/platforms.py
	"$(PYTHON)" -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv; the first time takes a minute." >&2
	@$(PIP) --requirement requirements.txt
	@$(PIP) --no-deps --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	@echo "Installing the development tools into .venv." >&2
	@$(PIP) --no-compile --requirement requirements-dev.txt
	@touch $@
