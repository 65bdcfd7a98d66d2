PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: run test lint targets

run: $(VENV)/.run
	$(BIN)/truncbench run

test: $(VENV)/.dev
	$(BIN)/pytest -n auto

# mypy cannot follow the folder mapping of an editable install, so it gets a copy laid out as the wheel is.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R harness build/typed/truncbench && cp -R methods problems build/typed/truncbench/
	cp -R benchmarks examples/plugin/truncbench_example build/typed/ && rm build/typed/benchmarks/test_*.py
	cd build/typed && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache \
		truncbench benchmarks truncbench_example

targets: $(VENV)/.run
	$(BIN)/python -m benchmarks.targets

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[sbml]"
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/.run
