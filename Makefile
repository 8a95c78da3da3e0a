PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/uv pip install --quiet --python .venv --compile-bytecode --constraints constraints.txt
PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal

.PHONY: install demo test test-all lint constraints deployments

install: .venv/installed

demo: install
	$(BIN)/proxyflow demo

# The tests start many processes, and each would compile the source if Python may not write bytecode.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q -x product.py proxylib tasks flows cli
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

# mypy cannot follow setuptools' package-dir, so it reads the source through a folder of links.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/typed/proxyflow
	ln -sfn ../../proxylib .venv/typed/proxylib
	for name in cli flows tasks; do ln -sfn ../../../$$name .venv/typed/proxyflow/$$name; done
	cd .venv/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml proxylib proxyflow
	cd .venv/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --platform win32 \
		--cache-dir windows proxylib proxyflow

deployments: install
	$(BIN)/python -m proxyflow.flows.deployments > deployments/prefect.yaml

constraints: .venv/created
	$(BIN)/uv pip compile pyproject.toml --quiet --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file constraints.txt

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	touch $@

.venv/installed: .venv/created pyproject.toml constraints.txt
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: .venv/created pyproject.toml constraints.txt
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/installed
