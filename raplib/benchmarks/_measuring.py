"""Clocks, and fresh processes."""

import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

_T = TypeVar("_T")
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
#: Seconds; several ticks of the coarsest CPU clock, that of Windows.
_ROUND = 0.05
_CALL = """
import pathlib, pickle, sys
path = pathlib.Path(sys.argv[1])
function, arguments = pickle.loads(path.read_bytes())
path.write_bytes(pickle.dumps(function(*arguments)))
"""


def timed(function: Callable[..., _T], *arguments: Any, **options: Any) -> tuple[_T, float]:
    """A call's value, and the seconds that it took by the clock."""
    started = time.perf_counter()
    value = function(*arguments, **options)
    return value, time.perf_counter() - started


def fastest(seconds: float, function: Callable[..., Any], *arguments: Any) -> float:
    """A call's CPU time, in the fastest of the rounds that fit in about `seconds`.

    By the clock, a busy machine would favour short calls, which can slip between interruptions.
    """
    best = math.inf
    end = time.process_time() + seconds
    while (started := time.process_time()) < end or best == math.inf:
        calls, spent = 0, 0.0
        while spent < _ROUND:
            function(*arguments)
            calls += 1
            spent = time.process_time() - started
        best = min(best, spent / calls)
    return best


def python(code: str, *arguments: str, variables: Mapping[str, str] | None = None) -> str:
    """What `code` prints in a new interpreter, whose linear algebra has one thread."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", code, *arguments],
        env={**os.environ, **_ONE_THREAD, **(variables or {})},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"A measurement ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def fresh(function: Callable[..., _T], *arguments: Any) -> _T:
    """The value of a module's function, called in a new interpreter."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "call.pickle")
        path.write_bytes(pickle.dumps((function, arguments)))
        python(_CALL, str(path))
        return pickle.loads(path.read_bytes())


def peak_bytes() -> float:
    """The most memory that this process has held; NaN on Windows."""
    if sys.platform == "linux":  # there, getrusage would count the parent's peak as well
        [kibibytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return 1024.0 * int(kibibytes)
    if sys.platform == "darwin":
        import resource

        return float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return math.nan
