"""List the ways to take one row of each of several tables, within a ceiling in every column."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, pointers
from raplib.base.jit import leaf

#: The most combinations of one batch, the most batches, and the most partial ones tried for each.
BATCH = 100_000
_MAX_BATCHES = 100
_MAX_NODES = 50_000_000
#: The ceiling is raised by this share, which outweighs the rounding in a sum.
ROUNDING = 1e-12


class TooMany(Exception):
    """There are too many to list."""


class _Position(NamedTuple):
    level: Ints  # one number, which is −1 at the end
    taken: Ints  # by level
    so_far: Floats2D  # by level and column


def in_batches(tables: Sequence[Floats], constants: Floats, ceiling: float) -> Iterator[Ints]:
    """The rows of each combination, in at least one batch. Raises `TooMany`.

    Every table has a column for each constant, which is added to that column's sum.
    """
    rest, ceiling = _suffixes(tables, constants), ceiling + ROUNDING * abs(ceiling)
    key, kept = int(rest[0].argmax()), []
    for table in tables if rest[0, key] <= ceiling else []:
        rows = np.flatnonzero((table + (rest[0] - table.min(axis=0)) <= ceiling).all(axis=1))
        kept.append(rows[np.argsort(table[rows, key], kind="stable")])
    if not kept:
        yield np.zeros((0, len(tables)), np.int64)
        return
    values = np.concatenate([table[rows] for table, rows in zip(tables, kept, strict=True)])
    row_ptr, out = pointers(map(len, kept)), np.empty((BATCH, len(kept)), np.int64)
    stack = _Position(np.zeros(1, np.int64), row_ptr[:-1] - 1, np.zeros(rest.shape))
    for _ in range(_MAX_BATCHES):
        count = _search(np.ascontiguousarray(values), row_ptr, rest, key, ceiling, stack, out)
        if count < BATCH and stack.level[0] >= 0:
            break
        yield np.concatenate(kept)[out[:count]]
        if stack.level[0] < 0:
            return
    raise TooMany


def _suffixes(tables: Sequence[Floats], constants: Floats) -> Floats:
    """By level and column: the constant, and the least that the tables from there on add."""
    least = [table.min(axis=0, initial=math.inf) for table in tables]
    return np.cumsum([constants, *least[::-1]], axis=0)[::-1].copy()


@leaf
def _search(
    values: Floats2D,
    row_ptr: Ints,
    rest: Floats2D,
    key: int,
    ceiling: float,
    stack: _Position,
    out: Ints2D,
) -> int:
    """Go on depth first, one table a level, until `out` is full; return how many were found.

    A level's rows rise in the column `key`, so the first that fails there ends the level.
    """
    taken, so_far, level = stack.taken, stack.so_far, stack.level[0]
    count = nodes = 0
    while level >= 0 and count < len(out) and nodes < _MAX_NODES:
        nodes += 1
        taken[level] += 1
        row = taken[level]
        is_last = row == row_ptr[level + 1]
        if is_last or so_far[level, key] + values[row, key] + rest[level + 1, key] > ceiling:
            level -= 1
            continue
        fits, column = True, 0
        while fits and column < values.shape[1]:
            so_far[level + 1, column] = so_far[level, column] + values[row, column]
            fits = so_far[level + 1, column] + rest[level + 1, column] <= ceiling
            column += 1
        if fits and level < len(taken) - 1:
            level += 1
            taken[level] = row_ptr[level] - 1
        elif fits:
            for each in range(len(taken)):
                out[count, each] = taken[each]
            count += 1
    stack.level[0] = level
    return count
