"""What a new process waits for before its first answer."""

import json
import tempfile
from collections.abc import Iterable

import pandas as pd

from raplib.benchmarks._measuring import python

__all__ = ["measure"]

_SESSION = """
import json, sys, time
marks = [time.perf_counter()]
import raplib
for _ in range(2):
    marks.append(time.perf_counter())
    raplib.solve("paper", sys.argv[1])
marks.append(time.perf_counter())
print(json.dumps([after - before for before, after in zip(marks, marks[1:])]))
"""


def measure(methods: Iterable[str] = ("ma", "auto")) -> pd.DataFrame:
    """Time importing raplib and solving the example twice, in new processes.

    Parameters
    ----------
    methods : list of str
        Each starts with an empty folder for compiled code, and then with what it left there.

    Returns
    -------
    DataFrame
        Seconds for the three steps, by method and by whether there was compiled code.
    """
    rows = {}
    for method in methods:
        with tempfile.TemporaryDirectory() as folder:
            for code in ("none", "on disk"):
                printed = python(_SESSION, method, variables={"NUMBA_CACHE_DIR": folder})
                rows[method, code] = json.loads(printed)
    index = pd.MultiIndex.from_tuples(rows, names=["Method", "Compiled code"])
    return pd.DataFrame(rows.values(), index, ["Import (s)", "First solve (s)", "Second solve (s)"])
