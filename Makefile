PYTHON ?= python3
# The lowest versions that pyproject.toml allows may have no wheels for a later Python.
OLDEST_PYTHON ?= python3.11
# How many processes run the tests.
WORKERS ?= auto

VERSIONS = -c 'import importlib.metadata as m, platform; \
	names = "numpy scipy numba pandas matplotlib highspy papermill".split(); \
	print("Python", platform.python_version(), *(f"{n}=={m.version(n)}" for n in names))'

.PHONY: report figures record test test-lowest check-lowest lint lab bench

report: .venv/ready
	.venv/bin/raplib reproduce

figures: .venv/ready
	.venv/bin/raplib reproduce --figures figures

record: .venv/ready
	.venv/bin/python -c 'import raplib; raplib.paper.recorded.write("data/paper/recorded")'

test: .venv/ready
	@.venv/bin/python $(VERSIONS)
	.venv/bin/raplib compile
	.venv/bin/pytest -n $(WORKERS)

test-lowest: .venv-lowest/ready
	@.venv-lowest/bin/python $(VERSIONS)
	.venv-lowest/bin/raplib compile
	.venv-lowest/bin/pytest -n $(WORKERS)

check-lowest: .venv-lowest/ready
	@.venv-lowest/bin/python $(VERSIONS)
	for method in auto exact search ma ga; do \
		.venv-lowest/bin/raplib solve starter --method $$method || exit; done
	.venv-lowest/bin/raplib report starter --out .venv-lowest/report

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/mypy

lab: .venv/ready
	.venv/bin/jupyter lab

bench: .venv/ready
	.venv/bin/pip install -q -e ".[bench]"
	.venv/bin/raplib bench --out bench

.venv/ready: pyproject.toml
	@$(PYTHON) -c 'import platform, sys; \
		is_intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64"); \
		sys.exit(sys.version_info < (3, 11) or is_intel_mac and sys.version_info >= (3, 14))' || { \
		echo "raplib needs Python 3.11 or newer (on an Intel Mac, 3.13 at most), which" \
			"'$(PYTHON)' is not. Name one, as in: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	.venv/bin/pip install -q -e ".[dev]"
	.venv/bin/python -m compileall -q raplib  # pip skips this in an editable install
	touch $@

.venv-lowest/ready: pyproject.toml
	$(OLDEST_PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/pip install -q uv
	.venv-lowest/bin/uv pip install -q --python .venv-lowest --resolution lowest-direct -e ".[dev]"
	touch $@
