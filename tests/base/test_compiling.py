"""Compiling on several cores, shown on a tiny package in new processes."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
from types import SimpleNamespace
from typing import Any, NamedTuple

import numba
import numpy as np
import psutil
import pytest
from bare import hide_the_rest_of_raplib
from numpy.typing import NDArray

from raplib.base import machine
from raplib.base.arrays import Floats, Floats2D, Ints
from raplib.base.compiling import _taking_turns as taking_turns
from raplib.base.jit import inner
from raplib.base.signatures import argument_types
from raplib.evaluation.market import tier

#: Compiling `first` waits until `second` has been begun, so another process must take that one.
KERNELS = """
import os, pathlib, time
from numba.extending import overload
from raplib.base.jit import kernel

def note(name):
    pass

@overload(note, prefer_literal=True)
def _while_compiling(name):
    name = name.literal_value
    pathlib.Path(f"{name}.{os.getpid()}.pid").touch()
    if name == "second" and "DIE" in os.environ and os.environ["DIE"] != str(os.getpid()):
        os._exit(1)
    while "HANG" in os.environ or ("WAIT" in os.environ and not list(pathlib.Path().glob("sec*"))):
        time.sleep(0.05)
    return lambda name: None

@kernel
def first(x: int) -> int:
    note("first")
    return x + 1

@kernel
def second(x: int) -> int:
    note("second")
    return x + 2
"""
#: It has no guard for `__main__`.
SCRIPT = """
import json, os, sys, joblib, psutil
from raplib.base.compiling import prepare
from toy.kernels import first, second
joblib.cpu_count = lambda: 2
{before}
prepare([[first], [second]], progress={progress})
children = len(psutil.Process().children())
print(json.dumps([first(0), second(0), len(first.signatures), len(second.signatures), children]))
"""
RIGHT = [1, 2, 1, 1, 0]


@pytest.fixture
def start(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "__init__.py").touch()
    (tmp_path / "toy" / "kernels.py").write_text(KERNELS)
    hide_the_rest_of_raplib(tmp_path)
    started = []

    def start(before="", progress=False, **variables):
        script = tmp_path / f"script{len(started)}.py"
        script.write_text(SCRIPT.format(before=before, progress=progress))
        variables["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
        started.append(
            subprocess.Popen(
                [sys.executable, script],
                cwd=tmp_path,
                env=os.environ | variables,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def finish(process):
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    assert json.loads(out) == RIGHT
    return err.decode()


def compilers(folder, name):
    """The processes that have begun to compile a kernel."""
    return [int(path.name.split(".")[1]) for path in folder.glob(f"{name}.*.pid")]


def eventually(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("It did not happen.")


def test_the_work_is_shared_counted_and_done_once(start, tmp_path):
    terminal = "import raplib.base.compiling as own; own.is_live = lambda: True"
    lines = finish(start(terminal, progress=True, WAIT="1")).strip().split("\r")
    assert lines == [f"Compiling raplib's kernels, once: {done} of 2 done" for done in range(3)]
    assert finish(start(progress=True)) == ""
    [one], [other] = compilers(tmp_path, "first"), compilers(tmp_path, "second")
    assert one != other


def test_programs_that_start_together_do_not_repeat_the_work(start, tmp_path):
    said = [finish(process) for process in [start(), start(progress=True)]]
    assert said[0] == "" and len(said[1].splitlines()) <= 1  # a file gets no bar
    assert len(compilers(tmp_path, "first")) == len(compilers(tmp_path, "second")) == 1


def test_the_work_of_a_process_that_dies_is_taken_over(start, tmp_path):
    finish(start("os.environ['DIE'] = str(os.getpid())", WAIT="1"))
    assert len(compilers(tmp_path, "second")) == 2


@pytest.mark.parametrize(
    "before",
    [
        "joblib.cpu_count = lambda: 1",
        "sys.executable = 'missing'",
        "os.environ['MEM_LIMIT'] = '1000000000'",
    ],
)
def test_one_process_can_do_it_all(start, tmp_path, before):
    finish(start(before))
    assert compilers(tmp_path, "first") == compilers(tmp_path, "second")


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_process_is_left_behind(start, tmp_path, name):
    parent = start("import signal; signal.signal(2, signal.default_int_handler)", HANG="1")
    eventually(lambda: compilers(tmp_path, "second"))
    [child] = psutil.Process(parent.pid).children()
    parent.send_signal(getattr(signal, name))
    assert parent.wait(60) != 0

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(has_ended)


def test_a_lock_is_waited_for_only_while_it_is_held_and_wanted(tmp_path):
    lock, answers = tmp_path / "lock", [False, True, True]
    with taking_turns(lock, lambda: True), taking_turns(lock, answers.pop):
        assert answers == []
    for path in (lock, lock / "no folder"):
        with taking_turns(path, [True].pop):  # a second question would find no answer
            pass


@pytest.mark.parametrize(
    ("folder", "limit", "in_use"),
    [("job", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss")],
)
def test_a_container_of_2_gb_has_room_for_two(tmp_path, monkeypatch, folder, limit, in_use):
    (tmp_path / "own").write_text("0::/job/step\n")
    (tmp_path / folder).mkdir()
    (tmp_path / folder / limit).write_text("2000000000\n")
    (tmp_path / folder / "memory.stat").write_text(f"file 1500000000\n{in_use} 400000000\n")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=75e9))
    assert (machine.processes(750), machine.processes(5000)) == (2, 1)
    (tmp_path / folder / limit).write_text("max\n")
    assert (machine.processes(750), machine.processes(5000)) == (64, 15)


def test_annotations_give_the_types_of_a_real_call():
    class Record(NamedTuple):
        table: Floats2D
        size: int

    def function(record: Record, counts: Ints, share: float) -> Floats: ...

    arguments = Record(np.ones((2, 3)), 4), np.arange(5, dtype=np.int64), 0.5
    assert argument_types(function) == tuple(map(numba.typeof, arguments))


@pytest.mark.parametrize("array", [NDArray[np.int16], np.ndarray[Any, np.dtype[np.int16]]])
def test_an_array_may_be_declared_as_any_numpy_does(array):
    def function(buckets: array) -> None: ...

    assert argument_types(function) == (numba.int16[::1],)


def test_python_cannot_call_an_inner_function():
    with pytest.raises(TypeError, match="not callable"):
        inner(lambda: 0)()


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(tier)) is tier
