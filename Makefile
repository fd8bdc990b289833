PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs gallery benchmarks reference setup system

demo: setup
	$(BIN)/beamwright run examples/demo.toml --out results/demo

# Each core has its own test process, so BLAS threads would only compete.
test: setup
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes site/. A broken link or anchor, or a docstring that disagrees with its signature, fails it.
docs: setup
	$(BIN)/mkdocs build --strict

# Runs some examples, and rewrites docs/gallery.md and their pictures.
gallery: setup
	$(BIN)/python scripts/gallery.py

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
