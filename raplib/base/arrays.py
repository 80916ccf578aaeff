"""Array types, and the pointers that divide a flat array among its owners.

`x_ptr[i]` to `x_ptr[i + 1]` spans the x of owner i, as in a compressed sparse matrix.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def pointers(sizes: Iterable[int]) -> Ints:
    """Where each owner's part starts, and where the last one ends."""
    return ints([0, *sizes]).cumsum()


def owners(ptr: Ints) -> Ints:
    """For each position that `ptr` spans, its owner."""
    return np.repeat(np.arange(len(ptr) - 1), np.diff(ptr))
