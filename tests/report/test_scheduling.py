"""Notebooks that run side by side."""

import ast
import os
import re
import signal
import subprocess
import sys
import time

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from raplib import report
from raplib.base.locations import NOTEBOOKS
from raplib.errors import InputError
from raplib.report import _kernels, _rendering, _scheduling

#: Marks that this notebook has started, and waits until another one has.
MEET = """import pathlib, time, joblib
pathlib.Path({own!r}).touch()
while not pathlib.Path({other!r}).exists():
    time.sleep(0.05)
joblib.effective_n_jobs(-1)"""
#: Starts a process, and notes its id and the kernel's.
START = """import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
with open({path!r} + ".new", "w") as file:
    print([os.getpid(), child.pid], file=file)
os.rename({path!r} + ".new", {path!r})
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and `ps`")


def notebook(source="", **hints):
    return new_notebook(cells=[new_code_cell(source)], metadata={"raplib": hints})


def saved(folder, **notebooks):
    for name, each in notebooks.items():
        nbformat.write(each, folder / f"{name}.ipynb")
    return [str(folder / f"{name}.ipynb") for name in notebooks]


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.1)
    return False


def have_ended(path):
    ids = ",".join(map(str, ast.literal_eval(path.read_text())))
    states = subprocess.run(["ps", "-o", "stat=", "-p", ids], capture_output=True, text=True)
    return all(state.startswith("Z") for state in states.stdout.split())


def test_the_longest_chain_starts_first_and_experiments_share_the_cores():
    notebooks = {
        "summary": notebook(),
        "short": notebook(seconds=1),
        "long": notebook(seconds=50, starts_workers=True),
        "first": notebook(seconds=30, starts_workers=True),
        "second": notebook(seconds=30, after=["first", "not in this report"]),
    }
    tasks = _scheduling.plan(notebooks, 5, full=False)
    cores = [("first", 2), ("long", 2), ("second", 1), ("short", 1), ("summary", 1)]
    assert [(task.name, task.cores) for task in tasks] == cores
    assert tasks[-1].after == notebooks.keys() - {"summary"}
    assert _scheduling._next(tasks[2:], tasks[:2], set(), 5).name == "short"
    assert _scheduling._next(tasks[2:], tasks[:2], set(), 4) is None
    assert _scheduling.plan(notebooks, 5, full=True)[0].cores == 5


def test_without_workers_notebooks_take_turns():
    tasks = _scheduling.plan({name: notebook() for name in "abc"}, None, full=False)
    turns = [("b", set(), None), ("c", {"b"}, None), ("a", {"b", "c"}, None)]
    assert [(task.name, task.after, task.cores) for task in tasks] == turns


def test_notebooks_that_share_runs_never_make_them_at_once():
    paths = [path for pattern in _rendering._IN_THE_REPORT for path in NOTEBOOKS.glob(pattern)]
    notebooks = _rendering._read(sorted(paths))
    after = {task.name: task.after for task in _scheduling.plan(notebooks, 2, full=False)}
    makers = {
        "05_tuning": ["paper.tuning("],
        "06_comparison": ["paper.comparison(", ".long_runs(", "experiments.solved("],
        "09_readings": [".readings("],
    }
    for name, each in notebooks.items():
        source = "".join(cell.source for cell in each.cells if cell.cell_type == "code")
        for maker, calls in makers.items():
            if name != maker and any(call in source for call in calls):
                assert maker in after[name], name


@pytest.mark.parametrize(
    ("hints", "workers", "message"),
    [
        ({}, 0, "workers must be"),
        ({"after": ["a"]}, 2, "wait for each other"),
        ({"after": "a"}, 2, "must be a list"),
        ({"seconds": "long"}, 2, "raplib.seconds in notebook b"),
    ],
)
def test_a_bad_schedule_is_refused_before_anything_runs(tmp_path, hints, workers, message):
    paths = saved(tmp_path, a=notebook(), b=notebook(**hints))
    with pytest.raises(InputError, match=message):
        report.render(paths, tmp_path / "out", workers=workers)
    assert not (tmp_path / "out").exists()


def test_two_notebooks_run_at_once_on_a_core_each(tmp_path):
    one, other = str(tmp_path / "one"), str(tmp_path / "other")
    paths = saved(
        tmp_path,
        a=notebook(MEET.format(own=one, other=other), after=[], starts_workers=True),
        b=notebook(MEET.format(own=other, other=one), starts_workers=True),
    )
    report.render(paths, tmp_path / "out", progress=False, workers=2)
    executed = nbformat.read(tmp_path / "out" / "b.ipynb", as_version=4)
    assert executed.cells[0].outputs[0].data["text/plain"] == "1"


@posix_only
def test_a_kernel_that_dies_leaves_no_worker(tmp_path):
    ids = tmp_path / "ids"
    paths = saved(tmp_path, a=notebook(START.format(path=str(ids)) + "os._exit(1)"))
    with pytest.raises(report.NotebookError, match="process died"):
        report.render(paths, tmp_path / "out", progress=False, workers=2)
    assert eventually(lambda: have_ended(ids))


def test_a_kernel_that_dies_at_its_start_gets_one_more_try(tmp_path, monkeypatch, capsys):
    usual, dies = _kernels.Kernels._spec, iter([True, True, True, False])

    def spec(*arguments):
        found = usual(*arguments)
        if next(dies):
            found.argv = [sys.executable, "-c", "pass"]
        return found

    monkeypatch.setattr(_kernels.Kernels, "_spec", spec)
    paths = saved(tmp_path, a=notebook("6 * 7"), b=notebook("1"))
    with pytest.raises(report.NotebookError) as raised:
        report.render(paths, tmp_path / "out")
    assert list(raised.value.failures) == ["b"]
    assert "did not start" in (tmp_path / "out" / "b.html").read_text("utf-8")
    assert "42" in (tmp_path / "out" / "index.html").read_text("utf-8")
    # An old debugpy prints lines of its own when Jupyter first imports it.
    said = re.sub(r"(?m)^\d+\.\d+s - .*\n", "", capsys.readouterr().err).splitlines()
    assert sorted(said) == ["Running 1/2 b", "Running 2/2 a", "b failed."]


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupt_ends_every_process_quietly(tmp_path, stop):
    ids = [tmp_path / "one", tmp_path / "other"]
    a, b = (notebook(START.format(path=str(path)) + "time.sleep(600)", after=[]) for path in ids)
    program = f"""import signal, raplib.report
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
try:
    raplib.report.render({saved(tmp_path, a=a, b=b)}, {str(tmp_path / "out")!r}, progress=False,
                         workers=2)
except KeyboardInterrupt:
    print("Interrupted.")"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        started = eventually(lambda: all(path.exists() for path in ids))
        process.send_signal(getattr(signal, stop))
        assert process.communicate(timeout=120)[0] == "Interrupted.\n"
    assert started and eventually(lambda: all(map(have_ended, ids)))
