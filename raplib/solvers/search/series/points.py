"""Points on the subsystems' trade-offs between activity cost and loss, each solved only once.

For given counts and a multiplier θ, a subsystem's *point* is its activity cost and its loss at the
intensities where cost + θ × loss is least. θ lies on a grid, so that a point serves every solution
in which the subsystem has those counts.

A *band* is a run of neighbouring demand levels, which the search treats as one level.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints
from raplib.base.jit import allocating, inner
from raplib.evaluation.subsystems.arrays import Chains, Subsystems
from raplib.solvers.search.intensities.descent import NO_TARGET, LocalMinima, Objective, descend
from raplib.solvers.search.intensities.loss import SeriesGroup
from raplib.solvers.search.series.random_numbers import hashed

#: The columns of a point. From FIRST_BAND on, each is a band's share times its chance of a miss.
COST, LOSS, FIRST_BAND = 0, 1, 2
#: The key of a free row. Keys in use are odd.
_FREE = 0
#: A fuller table is emptied, as its probes would be long. A point is the same when solved again.
_FULLEST = 0.7
#: Just above the loss of a subsystem that meets no demand.
_HOPELESS_LOSS = 700.0
#: A loose tolerance will do, as points only guide the search.
_TOLERANCE = 1e-4
#: The work of solving a point beyond its descent, and of looking one up beyond its bands.
_SOLVING_WORK = 1000.0
_LOOKUP_WORK = 4
#: Where a system misses more often than this, its bands have too few digits left to give a loss.
_ALWAYS_MISSED = 1.0 - 1e-12


class PointTable(NamedTuple):
    """A hash table of points, with linear probing. Its length is a power of 2."""

    keys: Ints  # by row
    points: Floats2D  # by row and column
    filled: Ints  # one cell: the rows in use


class LoadCurves(NamedTuple):
    """The systems' demand levels, and their bands."""

    level_ptr: Ints  # by system
    level_share: Floats  # by level: its share of the time
    band: Ints  # by level: its band, counted within the system
    bands: Ints  # by system: how many; 0 where its subsystems' losses simply add
    band_share: Floats2D  # by system and band


class Estimator(NamedTuple):
    """All that it takes to solve points, to remember them and to combine them."""

    chains: Chains
    subsystems: Subsystems
    subsystem_ptr: Ints  # by system
    curves: LoadCurves
    multipliers: Floats  # the grid of θ, rising
    table: PointTable
    missed: Floats  # workspace, by band
    work: Floats  # one cell: the work so far, in about nanoseconds
    stop: Ints  # an alarm: once it has rung, new points are worthless


@inner
def system_point(
    estimator: Estimator, counts: Ints, key: Ints, system: int, index: int
) -> tuple[float, float]:
    """A system's activity cost and loss, with every subsystem at the multiplier of this `index`.

    `counts` and `key` are those of the `Solution`.
    """
    table, curves, missed = estimator.table, estimator.curves, estimator.missed
    activity_ptr = estimator.subsystems.activity_ptr
    bands = curves.bands[system]
    cost = loss = 0.0
    for band in range(bands):
        missed[band] = 0.0
    for subsystem in range(estimator.subsystem_ptr[system], estimator.subsystem_ptr[system + 1]):
        has_activities = activity_ptr[subsystem + 1] > activity_ptr[subsystem]
        own_index = index if has_activities else 0
        point_key = hashed(key[subsystem] + own_index) | 1
        row = _find_row(table, point_key)
        if table.keys[row] == _FREE:
            theta = estimator.multipliers[own_index]
            _solve_point(estimator, counts, system, subsystem, theta, table.points[row])
            table.keys[row] = point_key
            table.filled[0] += 1
        cost += table.points[row, COST]
        loss += table.points[row, LOSS]
        for band in range(bands):
            chance = table.points[row, FIRST_BAND + band] / curves.band_share[system, band]
            missed[band] += (1.0 - missed[band]) * min(1.0, chance)
        estimator.work[0] += _LOOKUP_WORK + bands

    # Under a load curve the subsystems miss the same high levels, so their losses overlap.
    unavailability = 0.0
    for band in range(bands):
        unavailability += curves.band_share[system, band] * missed[band]
    if bands > 0 and unavailability < _ALWAYS_MISSED:
        loss = min(loss, -math.log1p(-unavailability))
    return cost, loss


@inner
def _find_row(table: PointTable, key: int) -> int:
    """The row that holds `key`, or else the free row where it belongs."""
    mask = len(table.keys) - 1
    home = (key >> 1) & mask
    row = home
    while table.keys[row] != key and table.keys[row] != _FREE:
        row = (row + 1) & mask
    if table.keys[row] == _FREE and table.filled[0] > _FULLEST * mask:
        for i in range(len(table.keys)):
            table.keys[i] = _FREE
        table.filled[0] = 0
        return home
    return row


@allocating
def _solve_point(
    estimator: Estimator, counts: Ints, system: int, subsystem: int, theta: float, point: Floats
) -> None:
    """Fill `point` from the better of two descents: from full intensities, and from none."""
    subsystems, curves = estimator.subsystems, estimator.curves
    for column in range(len(point)):
        point[column] = 0.0
    capacity = _capacity(subsystems, counts, subsystem)
    lowest_demand = subsystems.demand[subsystems.demand_ptr[subsystem]]
    if capacity < lowest_demand:
        point[LOSS] = _HOPELESS_LOSS * (2.0 - capacity / lowest_demand)  # more is still better
        for column in range(FIRST_BAND, len(point)):
            point[column] = 1.0
        return

    activities = subsystems.activity_ptr[subsystem + 1] - subsystems.activity_ptr[subsystem]
    descents = 2 if activities else 1
    starts = np.empty((descents, activities))
    for a in range(activities):
        starts[0, a] = 1.0
        starts[1, a] = 0.0
    levels = slice(curves.level_ptr[system], curves.level_ptr[system + 1])
    share, band = curves.level_share[levels], curves.band[levels]
    group = SeriesGroup(estimator.chains, subsystems, subsystem, subsystem + 1, counts, share)
    minima = LocalMinima(np.empty(descents), np.empty(descents), np.empty((descents, len(share))))
    work = descend(group, Objective(theta, NO_TARGET, _TOLERANCE), starts, minima, estimator.stop)
    if estimator.stop[0]:
        point[LOSS] = _HOPELESS_LOSS
        return
    estimator.work[0] += work + _SOLVING_WORK

    best = 0
    if minima.cost[-1] + theta * minima.loss[-1] < minima.cost[0] + theta * minima.loss[0]:
        best = descents - 1
    point[COST] = minima.cost[best]
    point[LOSS] = minima.loss[best]
    if len(point) > FIRST_BAND:
        for level in range(len(share)):
            point[FIRST_BAND + band[level]] += share[level] * minima.missed[best, level]


@inner
def _capacity(subsystems: Subsystems, counts: Ints, subsystem: int) -> float:
    """What a subsystem delivers with every unit in its best state, in steps."""
    capacity = 0.0
    for version in range(subsystems.version_ptr[subsystem], subsystems.version_ptr[subsystem + 1]):
        best_rank = subsystems.states[version] - 1
        capacity += counts[version] * float(subsystems.step[version, best_rank])
    return capacity
