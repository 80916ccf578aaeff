"""Number the distinct rows of a table, exactly, and without sorting or storing it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from raplib.base.arrays import Ints

#: The product of two numbers below this fits in 64 bits.
_HALF_A_WORD = 2**31


def distinct_rows(columns: Iterable[Ints]) -> tuple[Ints, Ints]:
    """Each row's number, and for each number its first row. No entry may be negative."""
    code, codes = np.zeros(1, np.int64), 1
    for column in columns:
        kinds = int(column.max()) + 1
        if kinds >= _HALF_A_WORD:
            column, kinds = _renumbered(column)
        if codes * kinds >= _HALF_A_WORD**2:
            code, codes = _renumbered(code)
        code, codes = code * kinds + column, codes * kinds
    code, codes = _renumbered(code)
    first = np.empty(codes, np.int64)
    first[code[::-1]] = np.arange(len(code))[::-1]
    return code, first


def _renumbered(column: Ints) -> tuple[Ints, int]:
    numbers, kinds = pd.factorize(column)
    return numbers.astype(np.int64, copy=False), len(kinds)
