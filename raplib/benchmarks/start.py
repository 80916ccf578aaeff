"""What a new process waits for before its first answer."""

import json
import tempfile
from collections.abc import Iterable

import pandas as pd

from raplib.benchmarks._measuring import python

__all__ = ["measure"]

_SESSION = """
import json, os, sys, time
started = time.perf_counter()
import raplib
seconds, cpu = [time.perf_counter() - started], []
for _ in range(2):
    started, before = time.perf_counter(), os.times()
    raplib.solve(sys.argv[2], sys.argv[1])
    seconds.append(time.perf_counter() - started)
    cpu.append([now - then for now, then in zip(os.times(), before)])
user, system, others_user, others_system, _ = cpu[0]
print(json.dumps([*seconds, user + system, others_user + others_system]))
"""
_COLUMNS = ["Import (s)", "First solve (s)", "Second solve (s)", "Own CPU (s)", "Others' CPU (s)"]


def measure(methods: Iterable[str] = ("ma", "auto"), problem: str = "paper") -> pd.DataFrame:
    """Time importing raplib and solving a problem twice, in new processes.

    Parameters
    ----------
    methods : list of str
        Each starts with an empty folder for compiled code, and then with what it left there.
    problem : str, default "paper"
        An example's name, or the path of a workbook.

    Returns
    -------
    DataFrame
        Seconds for the three steps, by method and by whether there was compiled code. Then the
        first solve's CPU time in its own process, and in those that compile for it (0 on Windows).
    """
    rows = {}
    for method in methods:
        with tempfile.TemporaryDirectory() as folder:
            for code in ("none", "on disk"):
                printed = python(_SESSION, method, problem, variables={"NUMBA_CACHE_DIR": folder})
                rows[method, code] = json.loads(printed)
    index = pd.MultiIndex.from_tuples(rows, names=["Method", "Compiled code"])
    return pd.DataFrame(rows.values(), index, _COLUMNS)
