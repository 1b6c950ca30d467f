PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test lint docs

verify: .venv/installed
	$(BIN)/pytest verification -n auto

test: .venv/installed
	$(BIN)/pytest tests -n auto

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/typecheck

docs: .venv/installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/docs

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("ftlverify needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev,dask]'
	touch $@
