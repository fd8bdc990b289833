PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmarks reference setup system

demo: setup
	$(BIN)/beamwright run examples/demo.toml --out results/demo

test: setup
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Hours in all, on an otherwise idle machine. ONLY="layout thermal" picks by the start of the name.
benchmarks: setup
	$(BIN)/python -m benchmarks $(ONLY)

reference: setup
	$(BIN)/python scripts/campaign_reference.py docs

setup: system .venv/installed

system:
	@scripts/install-system-packages.sh $(PYTHON)

.venv/installed: pyproject.toml constraints.txt | system
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
