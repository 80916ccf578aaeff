"""Array types, and the pointers that divide a flat array among its owners.

`x_ptr[i]` to `x_ptr[i + 1]` spans the x of owner i, as in a compressed sparse matrix.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: What Python passes to a kernel must say how many dimensions it has, if more than one.
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Ints2D = Annotated[Ints, 2]
#: A named tuple of arrays that all have the same rows.
_Columns = TypeVar("_Columns", bound=tuple[Any, ...])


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


def rows_of(columns: _Columns, rows: np.ndarray | slice) -> _Columns:
    """Some rows of every column."""
    return type(columns)(*(column[rows] for column in columns))


def stacked(parts: Sequence[_Columns]) -> _Columns:
    """The rows of all the parts, one after another."""
    return type(parts[0])(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
