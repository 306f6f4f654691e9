PYTHON ?= python3
BIN = .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable
# pip would compile on one core, and the libraries' own tests too.
COMPILE = $(BIN)/python -m compileall -q -j 0 -x /tests/ .venv/lib mse operating_models harvest_rules
PYTEST = $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test validate quick lint bench

demo: .venv/product
	$(BIN)/mse run experiment=gulf_cod_strategies
	$(BIN)/mse optimise study=gulf_cod_seasons

test: .venv/tools
	$(PYTEST) -m "not validation"

validate: .venv/tools
	$(PYTEST) -m validation

quick: .venv/tools
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(addprefix tests/,base population observation management harvest_rules)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/tools
	$(BIN)/python -m benchmarks.run

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	-$(COMPILE)
	touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[test]"
	-$(COMPILE)
	touch $@ .venv/product
