"""Bounds on a crew's queue, from the repair work that it has yet to do.

Give each bucket a number of hours of *work*, such that a crew's full attention lowers a unit's work
by at least 1 an hour on average. While any unit is down, the total work V then falls by at least
1 − ρ an hour, where ρ bounds the work that failures add in an hour.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats
from raplib.evaluation.subsystems.dependent.lumping import Chain
from raplib.evaluation.subsystems.dependent.measures import sums
from raplib.evaluation.subsystems.dependent.units import UnitArrays


class Workload(NamedTuple):
    """The most that one subsystem's failures can do in an hour, whatever its state."""

    work: float  # its share of ρ
    squares: float  # the mean square of V's jumps, repairs included
    arrivals: float  # units that go down
    arrivals_by_work: float  # units that go down, times the work that comes with them
    most: float  # the work when all its units are at their worst


UNBOUNDED = Workload(*[math.inf] * len(Workload._fields))


def _work(units: UnitArrays, low: Floats) -> Floats:
    """By bucket; infinite where repairs may never bring a unit back to its top state."""
    work = np.zeros(len(units.step))
    for bucket in reversed(range(len(work))):
        if bucket + 1 in units.bucket_ptr:  # a top state
            continue
        repairs = (units.source == bucket) & (units.dest > bucket)
        rates, after = low[repairs], work[units.dest[repairs]]
        if rates.sum() > 0 and np.isfinite(after).all():
            work[bucket] = max(after.max(), (1 + rates @ after) / rates.sum())
        else:
            work[bucket] = math.inf
    return work


def units_down(units: UnitArrays, chain: Chain) -> Floats:
    """By state, the units outside their top state."""
    return chain.buckets[0].sum() - chain.buckets[:, units.bucket_ptr[1:] - 1].sum(
        axis=1, dtype=float
    )


def workload(units: UnitArrays, chain: Chain, low: Floats, high: Floats) -> Workload:
    """For one subsystem's whole chain, and any rates by edge from `low` to `high`."""
    work = np.where(chain.buckets.any(axis=0), _work(units, low), 0.0)
    if not np.isfinite(work).all():
        return UNBOUNDED
    is_repair, total, down = (
        units.dest > units.source,
        chain.buckets @ work,
        units_down(units, chain),
    )
    origin = chain.origin
    rate = np.where(is_repair[chain.edge], 0.0, chain.weight * high[chain.edge])
    added = total[chain.target] - total[origin]
    arrived = down[chain.target] - down[origin]

    def most(by_move: np.ndarray) -> float:
        return float(sums(origin, rate * by_move).max(initial=0))

    drops = (work[units.dest] - work[units.source]) * (is_repair & (work[units.source] > 0))
    squared_drops = sums(units.source, high * drops**2).max(initial=0)
    load = most(added.clip(0))
    # Crews can do no more work than arrives, which bounds how often they finish a repair.
    squares = most(added**2) + load * squared_drops
    longest = float(total.max())
    return Workload(load, squares, most(arrived), most(arrived * added.clip(0)), longest)


def time_to_clear(loads: list[Workload]) -> float:
    """Bound the mean time from any state until every unit is new again."""
    spare = 1 - sum(load.work for load in loads)
    return sum(load.most for load in loads) / spare if spare > 0 else math.inf


def mean_units_down(own: Workload, others: list[Workload]) -> float:
    """Bound the steady-state mean of k, the units that are down in one of a crew's subsystems.

    The mean of V² does not drift, which bounds that of V, as in the Pollaczek-Khinchine formula.
    Nor does the mean of k × V, which then bounds that of k.
    """
    spare = 1 - own.work - sum(load.work for load in others)
    if not spare > 0:
        return math.inf
    mean_work = (own.squares + sum(load.squares for load in others)) / (2 * spare)
    return (own.arrivals * mean_work + own.arrivals_by_work) / spare
