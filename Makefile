PYTHON ?= python3
# The lowest versions that pyproject.toml allows may have no wheels for a later Python.
OLDEST_PYTHON ?= python3.11
# How many processes run the tests.
WORKERS ?= auto

.PHONY: report test test-lowest lint lab bench

report: .venv/ready
	.venv/bin/raplib reproduce --figures figures

test: .venv/ready
	.venv/bin/raplib compile
	.venv/bin/pytest -n $(WORKERS)

test-lowest: .venv-lowest/ready
	.venv-lowest/bin/raplib compile
	.venv-lowest/bin/pytest -n $(WORKERS)

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/mypy

lab: .venv/ready
	.venv/bin/jupyter lab

bench: .venv/ready
	.venv/bin/pip install -q -e ".[bench]"
	.venv/bin/raplib bench --out bench

.venv/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "raplib needs Python 3.11 or newer, which '$(PYTHON)' is not." \
			"Name one, as in: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	.venv/bin/pip install -q -e ".[dev]"
	.venv/bin/python -m compileall -q raplib  # pip skips this in an editable install
	touch $@

.venv-lowest/ready: pyproject.toml
	$(OLDEST_PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install -q uv
	.venv-lowest/bin/uv pip install -q --python .venv-lowest --resolution lowest-direct -e ".[dev]"
	touch $@
