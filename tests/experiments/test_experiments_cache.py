import os
import signal
import subprocess
import sys
import types

import pytest
from pandas.testing import assert_frame_equal

import raplib
from raplib.experiments import _fingerprint, replicate, solved
from raplib.solvers.genetic import Operators, evolution

STARTER = raplib.load("starter")
SMALL = {"npop": 6, "generations": 1}
#: A notebook's cells. Each {name} is one thing that an algorithm may depend on.
CELLS = """
import functools, dataclasses, numpy as np, pandas as pd
from raplib.experiments import UnitCube
SIZE, ARRAY, FRAME = {constant}, np.array([{array}]), pd.DataFrame(dict(a=[{frame}]))
NESTED = dict(a=[set([{nested}])])

@functools.cache
def helper(depth=1):
    return {helper} if depth == 0 else helper(depth - 1)

@dataclasses.dataclass
class Box:
    size: int
    def get(self):
        return self.size + {method}

box = Box({attribute})

def make(extra):
    def algorithm(evaluator, rng, more={default}):
        sizes = [SIZE + helper() + box.get() + extra + more + {body} + settings.size for _ in "x"]
        size = sizes[0] + ARRAY[0] + FRAME.a[0] + min(NESTED["a"][0])
        cube = UnitCube(evaluator)
        evaluator(*cube(rng.random((size, cube.size))))
    return algorithm

settings.size = {module}
algorithm = make({closure})
"""
PARTS = ["constant", "array", "frame", "nested", "helper", "method", "attribute", "default"]
PARTS += ["body", "module", "closure"]


def define(cells):
    space = {"__name__": "__main__", "settings": types.ModuleType("settings")}
    exec(cells, space)
    return space["algorithm"]


def stored(folder):
    return len(list(folder.glob("*.json")))


def test_a_stored_run_comes_back_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("RAPLIB_CACHE", str(tmp_path))
    first = solved(STARTER, "ga", seed=2, **SMALL)
    again = solved(raplib.load("starter"), "ga", seed=2, max_evaluations=None, **SMALL)
    assert again.to_dict() == first.to_dict()  # the clock too, so it did not run again
    assert_frame_equal(again.history, first.history)
    assert_frame_equal(again.design.purchases, first.design.purchases)
    assert replicate(STARTER, "ga", [2], **SMALL).runs.seconds[0] == first.seconds
    assert solved(STARTER, "ga", seed=2, cache=False, **SMALL).seconds != first.seconds
    assert stored(tmp_path) == 1


def test_any_change_is_another_run(tmp_path, monkeypatch):
    offers = STARTER.tables["offers"]
    offers.loc[0, "unit_cost"] += 1e-9
    cache, source = tmp_path / "cache", tmp_path / "source"
    for problem, method, options in [
        (STARTER, "ga", {}),
        (STARTER, "ma", {}),
        (STARTER, "ga", {"seed": 1}),
        (STARTER, "ga", {"pm": 0.5}),
        (STARTER.replace(tables={"offers": offers}), "ga", {}),
    ]:
        solved(problem, method, cache=cache, **SMALL, **options)
    monkeypatch.setattr(evolution, "CONVERGED", 0.5)
    solved(STARTER, "ga", cache=cache, **SMALL)
    assert stored(cache) == 6

    source.mkdir()
    monkeypatch.setattr(_fingerprint, "_PACKAGE", source)
    for text in "a = 1", "a = 2":
        (source / "ugf.py").write_text(text)
        solved(STARTER, "ga", cache=cache, **SMALL)
    assert stored(cache) == 8


def test_an_own_algorithm_is_never_stale(tmp_path):
    usual = dict.fromkeys(PARTS, 1)
    first = solved(STARTER, define(CELLS.format(**usual)), cache=tmp_path)
    moved = define("\n\n" + CELLS.format(**usual) + "unused = 1")
    assert solved(STARTER, moved, cache=tmp_path).seconds == first.seconds
    for part in PARTS:
        edited = define(CELLS.format(**usual | {part: 2}))
        assert solved(STARTER, edited, cache=tmp_path).evaluations == len(PARTS) + 1, part
    assert stored(tmp_path) == len(PARTS) + 1


@pytest.mark.parametrize(
    ("before", "use"),
    [
        ("", "open('size.txt')"),
        ("import os", "os.environ['SIZE']"),
        ("import numpy as np", "np.loadtxt('size.txt')"),
        ("from pandas import read_csv as table", "table('size.txt')"),
        ("import threading; lock = threading.Lock()", "lock"),
        ("import pathlib; path = pathlib.Path('size.txt')", "path"),
        ("", "import my_operators"),
    ],
)
def test_what_cannot_be_told_is_not_cached(tmp_path, before, use):
    algorithm = define(f"{before}\ndef algorithm(evaluator, rng):\n if rng is None: {use}")
    with pytest.warns(UserWarning, match="'algorithm' are not cached"):
        assert solved(STARTER, algorithm, cache=tmp_path).status == "not_found"
    assert stored(tmp_path) == 0


def test_runs_that_depend_on_earlier_ones_are_not_cached(tmp_path):
    algorithm = define("calls = []\ndef algorithm(evaluator, rng): calls.append(1)")
    with pytest.warns(UserWarning, match="keep no state"):
        replicate(STARTER, algorithm, 3, cache=tmp_path, workers=1)
    assert stored(tmp_path) == 1


def test_an_interrupted_run_is_not_stored(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    solved(STARTER, "ga", cache=False, **SMALL)
    monkeypatch.setattr(Operators, "random", interrupt)
    for method in "ga", interrupt:
        with pytest.warns(UserWarning, match="was interrupted"):
            assert "Interrupted" in solved(STARTER, method, cache=tmp_path).message
        with pytest.raises(KeyboardInterrupt):
            replicate(STARTER, method, 2, cache=tmp_path, workers=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("damage", [b"", b'{"key": "', b"[]", b"\xff"])
def test_a_damaged_file_is_run_again(tmp_path, damage):
    first = solved(STARTER, "ga", cache=tmp_path, **SMALL)
    [file] = tmp_path.iterdir()
    file.write_bytes(damage)
    assert solved(STARTER, "ga", cache=tmp_path, **SMALL).design == first.design
    assert len(file.read_bytes()) > len(damage)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_an_experiment_resumes_after_a_kill(tmp_path):
    script = f"""
import os, pathlib, signal, sys
from raplib.experiments import replicate

def half(descriptor):
    if len(list(pathlib.Path(sys.argv[1]).glob("*.json"))) == 3:
        os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = half
replicate("starter", "ga", 6, cache=sys.argv[1], workers=1, **{SMALL})
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -signal.SIGKILL
    kept = {file: file.read_bytes() for file in tmp_path.glob("*.json")}
    resumed = replicate(STARTER, "ga", 6, cache=tmp_path, workers=1, **SMALL)
    assert (len(kept), stored(tmp_path)) == (3, 6)
    assert all(file.read_bytes() == content for file, content in kept.items())
    fresh = replicate(STARTER, "ga", 6, cache=False, workers=1, **SMALL)
    assert_frame_equal(*(e.runs.drop(columns=["cpu_time", "seconds"]) for e in (resumed, fresh)))
