PYTHON ?= python3
VENV := .venv
READY := $(VENV)/.installed

# Without cached bytecode, each of the many processes that a run or a test starts takes far longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint install

run: $(READY)
	$(VENV)/bin/epi-pipeline demo

test: $(READY)
	$(VENV)/bin/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("epi-pipeline needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
