"""The bound table: the least unavailability from each node on, with so much left to use.

It is filled backwards, and lets each choice depend on how the earlier stages turned out. No real
design can do that, so the table never overstates. Use is rounded down onto a grid, in at most two
of its columns, which can only lower the table further.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, pointers
from raplib.base.jit import inner, kernel
from raplib.solvers.proof.table.stages import MONEY, Stage
from raplib.solvers.threads import side_by_side

#: The most cells of the grid, with one column and with two. Finer ones gain little.
_MOST_CELLS = (1000, 10_000)
_FEWEST_CELLS = 16
#: The most entries of a table, of 8 bytes each.
_MAX_ENTRIES = 6_000_000
#: The kernel returns to Python after about this many multiplications, so that the clock is watched.
_WORK_A_CALL = 500_000_000
#: Less is not worth a thread.
_WORK_A_JOB = 5_000_000
#: Use is raised by this share of a cell before it is rounded down, and what is left by the larger
#: one. So rounding errors cost no cell, and a design that fits is never shut out.
_USE_ROUNDING = 1e-10
_LEFT_ROUNDING = 1e-6


class BoundTable(NamedTuple):
    """A level's entries are stored by cell and then by node."""

    columns: Ints  # the two columns of use that the grid has
    width: Floats  # for each of the two, of one cell
    cells: Ints  # for each of the two
    node_ptr: Ints  # by level, with one more for the nodes after the last
    entries: Floats


@inner
def row_of(table: BoundTable, level: int, left: Floats) -> int:
    """Where the entries of a level's nodes start, when so much is left."""
    cell = 0
    for axis in range(2):
        own = left[table.columns[axis]] / table.width[axis] + _LEFT_ROUNDING
        cell = cell * table.cells[axis] + int(max(0.0, min(own, table.cells[axis] - 1.0)))
    first, end = table.node_ptr[level], table.node_ptr[level + 1]
    return first * table.cells[0] * table.cells[1] + cell * (end - first)


def least_money(table: BoundTable, most_missed: float, downtime_price: float) -> float:
    """A bound on the money and downtime of the designs within the table's room."""
    at_root = table.entries[: table.cells.prod()].reshape(table.cells)
    missed, money = at_root[-1:, -1], np.zeros(1)
    for axis in np.flatnonzero((table.columns == MONEY) & (table.cells > 1)):
        missed = at_root[:, -1] if axis == 0 else at_root[-1]
        money = (np.arange(len(missed)) - _LEFT_ROUNDING).clip(0) * table.width[axis]
    return (money + downtime_price * missed)[missed <= most_missed].min(initial=math.inf)


def least_missed(table: BoundTable) -> float:
    """A bound on the unavailability of the designs within the table's room."""
    return float(table.entries[table.cells.prod() - 1])


def fill(
    stages: Sequence[Stage],
    children: Sequence[Ints],
    missed: Floats,
    room: Floats,
    work: float,
    spend: Callable[[float], object],
) -> BoundTable:
    """The table for stages in the order of their levels, in about `work` multiplications at most.

    `missed` is the unavailability at each node after the last level. `spend` is told of the work.
    """
    node_ptr = pointers([*map(len, children), len(missed)])
    pairs = list(zip(stages, children, strict=True))
    per_cell = sum(len(child) * np.count_nonzero(stage.chances) for stage, child in pairs)
    affordable = min(work / max(1, per_cell), _MAX_ENTRIES / node_ptr[-1])
    columns, width, cells = _grid(stages, room, max(_FEWEST_CELLS, affordable))
    entries = np.empty(node_ptr[-1] * cells.prod())
    by_level = np.split(entries, node_ptr[1:-1] * cells.prod())
    later = np.repeat(missed[:, None], cells.prod(), axis=1)
    by_level[-1][:] = later.T.ravel()
    for level, (stage, child) in reversed(list(enumerate(pairs))):
        shifts = np.floor(stage.use[:, columns] / width + _USE_ROUNDING).astype(np.int64)
        shifts = np.ascontiguousarray(shifts)
        work_a_node = int(cells.prod()) * (int(np.count_nonzero(stage.chances)) + len(stage.use))
        nodes_a_call, found = 1 + _WORK_A_CALL // work_a_node, []
        one_level = partial(
            _one_level, chances=stage.chances, shifts=shifts, cells=cells, later=later
        )
        for first in range(0, len(child), nodes_a_call):
            own = np.ascontiguousarray(child[first : first + nodes_a_call])
            jobs = min(len(own), 1 + len(own) * work_a_node // _WORK_A_JOB)
            found += side_by_side(one_level, np.array_split(own, jobs))
            spend(len(own) * work_a_node)
        later = np.vstack(found)
        by_level[level][:] = later.T.ravel()
    return BoundTable(columns, width, cells, node_ptr, entries)


def _grid(stages: Sequence[Stage], room: Floats, affordable: float) -> tuple[Ints, Floats, Ints]:
    """Take the two columns that the options could overrun by most."""
    most = np.sum([stage.use.max(axis=0) for stage in stages], axis=0)
    overrun = most / np.maximum(room, 1e-100)
    tight = [int(column) for column in np.argsort(-overrun, kind="stable") if overrun[column] > 1]
    # The search lowers its limit on money as it goes, so money gets a place whenever it can.
    if MONEY in tight[2:]:
        tight.insert(1, MONEY)
    elif most[MONEY] > 0 and MONEY not in tight:
        tight.append(MONEY)
    tight = tight[:2]
    columns, width, cells = np.zeros(2, np.int64), np.full(2, math.inf), np.ones(2, np.int64)
    cells_left = min(affordable, _MOST_CELLS[len(tight) > 1])
    steps = {column: _whole_step(stages, column) for column in tight}
    span = np.minimum(room, most)
    exact_cells = {column: span[column] / step for column, step in steps.items() if step}
    by_fineness = sorted(tight, key=lambda column: exact_cells.get(column, math.inf))
    for done, column in enumerate(by_fineness):
        axis, share = 2 - len(tight) + done, int(cells_left ** (1 / (len(tight) - done)))
        is_exact = exact_cells.get(column, math.inf) < _exact_up_to(share, cells_left)
        columns[axis] = column
        width[axis] = steps[column] if is_exact else span[column] / share or math.inf
        cells[axis] = 1 + int(span[column] / width[axis] + _LEFT_ROUNDING)
        cells_left = max(1, cells_left / cells[axis])
    return columns, width, cells


def _exact_up_to(share: int, cells_left: float) -> float:
    """A grid without rounding is worth a few times the cells."""
    return min(3 * share, 3 * cells_left)


def _whole_step(stages: Sequence[Stage], column: int) -> float:
    """If all of a column's uses are whole numbers, their common divisor; otherwise 0."""
    use = np.concatenate([stage.use[:, column] for stage in stages])
    if use.max() > 2**53 or np.abs(use - use.round()).max() > _USE_ROUNDING:
        return 0.0
    return float(np.gcd.reduce(use.round().astype(np.int64)))


@kernel
def _one_level(
    child: Ints2D, chances: Floats2D, shifts: Ints2D, cells: Ints, later: Floats2D
) -> Floats:
    """By node and cell, the least over the options of Σ chance × the child's entry in `later`.

    Where no option fits, the entry is 1.
    """
    least, mean = np.ones((len(child), later.shape[1])), np.empty(later.shape[1])
    for node in range(len(child)):
        for option in range(len(chances)):
            down, right = shifts[option, 0], shifts[option, 1]
            if down >= cells[0] or right >= cells[1]:
                continue
            size, value, values = (cells[0] - down) * cells[1] - right, 0, child.shape[1]
            for cell in range(size):
                mean[cell] = 0.0
            while value < values:
                # Values that lead to the same child are taken together.
                target, chance = child[node, value], 0.0
                while value < values and child[node, value] == target:
                    chance += chances[option, value]
                    value += 1
                if chance > 0:
                    entries = later[target]
                    for cell in range(size):
                        mean[cell] += chance * entries[cell]
            for row in range(cells[0] - down):
                here, there = least[node, (row + down) * cells[1] + right :], mean[row * cells[1] :]
                for cell in range(cells[1] - right):
                    here[cell] = min(here[cell], there[cell])
    return least
