PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# Packages are installed uncompiled, so without bytecode every process that a test starts would parse them all again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick long lint validate preview extension clean

demo: $(VENV)/.product
	$(BIN)/cranial-nerve-tract demo --out demo-case

test: $(VENV)/.tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

quick: $(VENV)/.tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --quick

long: $(VENV)/.tools
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --long -m long

validate: $(VENV)/.tools
	cd Testing && $(BIN)/python -m benchmarks.validate $(ONLY)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

preview: $(VENV)/.tools
	cd Testing && $(BIN)/python -m slicer_host.preview

extension:
	$(PYTHON) Packaging/build_extension.py

clean:
	rm -rf $(VENV) build dist demo-case

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test]"
	touch $@
