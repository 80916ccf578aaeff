"""What a system must spend on activities, estimated from remembered points of its slots.

A slot's *point* is its activity cost and loss where cost + θ × loss is least. θ is on a grid of
*rungs*, so that a point serves every design in which the slot has the same counts.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import allocating, inner
from raplib.evaluation.plant import Plant
from raplib.evaluation.subsystems.arrays import Chains, Subsystems
from raplib.solvers.intensities.descent import descend
from raplib.solvers.search.moves import scramble

#: The cells of `Memo.meter`.
FILLED, WORK = 0, 1
#: Just above the loss of a slot that meets no demand.
_HOPELESS = 700.0


class Memo(NamedTuple):
    """A hash table of points, and how to read them."""

    keys: Ints  # 0 where empty
    points: Floats  # rows of cost, loss and each band's share times its chance of a miss
    meter: Floats
    theta: Floats  # by rung
    band: Ints  # by demand level: neighbouring levels of a long load curve count as one
    bands: Ints  # by system
    share: Floats  # by system and band
    missed: Floats  # room, by band
    stop: Ints  # one cell: once it is set, new points are worthless


@allocating
def _solve(
    c: Chains,
    s: Subsystems,
    share: Floats,
    slot: int,
    counts: Ints,
    theta: float,
    band: Ints,
    point: Floats,
    stop: Ints,
) -> float:
    """Fill `point`, with each band's share times its chance; return the work done."""
    size, capacity = s.activity_ptr[slot + 1] - s.activity_ptr[slot], 0.0
    for item in range(s.version_ptr[slot], s.version_ptr[slot + 1]):
        capacity += counts[item] * float(s.step[item, s.states[item] - 1])
    for i in range(len(point)):
        point[i] = 0.0
    need = s.demand[s.demand_ptr[slot]]
    if capacity < need:
        point[1] = _HOPELESS * (2.0 - capacity / need)  # so that more capacity is still better
        for i in range(2, len(point)):
            point[i] = 1.0
        return 0.0
    starts = np.empty((2 if size else 1, size))
    for a in range(size):
        starts[0, a], starts[1, a] = 1.0, 0.0
    found = np.empty((len(starts), 2 + s.demand_ptr[slot + 1] - s.demand_ptr[slot]))
    work = descend(c, s, share, slot, slot + 1, counts, starts, theta, -1.0, 1e-4, found, stop)
    if stop[0]:
        point[1] = _HOPELESS
        return work
    best = int(found[-1, 0] + theta * found[-1, 1] < found[0, 0] + theta * found[0, 1])
    point[0], point[1] = found[best, 0], found[best, 1]
    for level in range(found.shape[1] - 2 if len(point) > 2 else 0):
        point[2 + band[level]] += share[level] * found[best, 2 + level]
    return work + 1000.0


@inner
def _at_rung(
    c: Chains,
    plant: Plant,
    s: Subsystems,
    memo: Memo,
    counts: Ints,
    key: Ints,
    system: int,
    rung: int,
) -> tuple[float, float]:
    """The system's activity cost and loss with every slot at one rung."""
    cost = loss = 0.0
    bands, mask = memo.bands[system], len(memo.keys) - 1
    for i in range(bands):
        memo.missed[i] = 0.0
    for slot in range(plant.subsystem_ptr[system], plant.subsystem_ptr[system + 1]):
        own = rung if s.activity_ptr[slot + 1] > s.activity_ptr[slot] else 0
        wanted = np.int64(scramble(np.uint64(key[slot] + own))) | 1
        cell = (wanted >> 1) & mask
        while memo.keys[cell] != wanted:
            if memo.keys[cell]:
                cell = (cell + 1) & mask
            elif memo.meter[FILLED] > 0.7 * mask:  # a point is the same when solved again
                for i in range(mask + 1):
                    memo.keys[i] = 0
                memo.meter[FILLED], cell = 0, (wanted >> 1) & mask
            else:
                band, point = memo.band[plant.level_ptr[system] :], memo.points[cell]
                share = plant.share[plant.level_ptr[system] : plant.level_ptr[system + 1]]
                work = _solve(c, s, share, slot, counts, memo.theta[own], band, point, memo.stop)
                memo.keys[cell] = wanted
                memo.meter[FILLED] += 1
                memo.meter[WORK] += work
        cost += memo.points[cell, 0]
        loss += memo.points[cell, 1]
        for i in range(bands):
            missed = min(1.0, memo.points[cell, 2 + i] / memo.share[system, i])
            memo.missed[i] += (1.0 - memo.missed[i]) * missed
        memo.meter[WORK] += 4 + bands
    # The slots miss the same high levels, so their losses overlap.
    missed = 0.0
    for i in range(bands):
        missed += memo.share[system, i] * memo.missed[i]
    if bands and missed < 1.0 - 1e-12:
        loss = min(loss, -math.log1p(-missed))
    return cost, loss


@inner
def estimate(
    c: Chains,
    plant: Plant,
    s: Subsystems,
    memo: Memo,
    counts: Ints,
    key: Ints,
    system: int,
    rung: int,
    top: int,
    allowed: float,
    penalty: float,
    enough: float,
) -> tuple[float, float, int]:
    """The activity cost that brings the loss down to `allowed`, that loss, and a rung to start at.

    Where rung `top` does not suffice, it gives its cost and loss. The cost is infinite once a
    Lagrangian bound shows that cost + penalty × excess loss is above `enough`.
    """
    low, high, at = -1, top + 1, min(rung, top)
    low_cost = low_loss = high_cost = high_loss = 0.0
    turn = 0
    while high - low > 1:
        cost, loss = _at_rung(c, plant, s, memo, counts, key, system, at)
        theta = memo.theta[at]
        if cost + (min(theta, penalty) if loss > allowed else theta) * (loss - allowed) > enough:
            return math.inf, loss, rung
        if loss > allowed:
            low, low_cost, low_loss = at, cost, loss
        elif cost == 0:
            return cost, loss, at
        else:
            high, high_cost, high_loss = at, cost, loss
        turn += 1
        if high > top:
            at = top if turn == 2 or loss > 30 * allowed else at + 1
        elif low < 0:
            at = max(0, at - (1 << (turn - 1)))
        else:
            at = min((low + high) // 2, low + turn)
    if high > top:
        return low_cost, low_loss, rung
    if low < 0:
        return high_cost, high_loss, high
    part = (allowed - high_loss) / (low_loss - high_loss)
    return high_cost + part * (low_cost - high_cost), allowed, low if part > 0.5 else high
