"""A system as the bounds see it: with a short load curve, and what its failures may come to."""

from dataclasses import replace

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.system import Subsystem

#: A longer load curve is merged into this many levels, each at its lowest demand.
_MAX_LEVELS = 16


def merged_levels(layout: Layout, system: int) -> Ints:
    """The first level of each group that counts as one. That can only lower an unavailability."""
    shares = layout.shares_of(system)
    demands = np.array([layout.demands_of(s) for s in layout.subsystems_of(system)])
    first = np.flatnonzero(np.r_[True, np.diff(demands).any(axis=0)])
    if len(first) <= _MAX_LEVELS:
        return first
    # Most shortfalls happen at the high levels, so the groups are narrow there.
    above = shares[::-1].cumsum()[::-1][first]
    group = np.floor((_MAX_LEVELS - 1) * (1 - np.sqrt(above))).clip(0)
    # The peak stays a level of its own, since it decides which standby units run.
    return np.union1d(first[np.unique(group, return_index=True)[1]], first[-1:])


def with_levels(subsystem: Subsystem, first: Ints) -> Subsystem:
    """The subsystem under the merged load curve, whose last level is its peak."""
    demands = [*(subsystem.demands[level] for level in first[:-1]), subsystem.demands[-1]]
    shares = np.add.reduceat(subsystem.shares, first)
    return replace(subsystem, demands=tuple(demands), shares=tuple(shares))


def most_missed(shares: Floats, unavailability: float) -> Floats:
    """By level, the most that it can be missed: the higher levels are missed at least as often."""
    return np.minimum(1.0, unavailability / shares[::-1].cumsum()[::-1] * (1 + 1e-12))


def least_running_cost(subsystem: Subsystem, missed: Floats) -> float:
    """For one hour, whatever is bought: the units that run deliver each level that is met."""
    prices = [
        unit.operation.running_cost / max(unit.performance.values())
        for unit in subsystem.components.values()
        if max(unit.performance.values()) > 0
    ]
    delivered = float(np.diff(subsystem.demands, prepend=0) @ (1 - missed))
    return min(prices, default=0.0) * delivered * (1 - 1e-9)
