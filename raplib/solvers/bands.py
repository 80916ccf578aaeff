"""Shorten a long load curve by merging neighbouring levels into *bands*.

A band counts at its lowest demand. That can only lower an unavailability, so a bound still holds.
"""

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout

#: The bands of a search, and of a proof until it needs more.
USUAL = 24


def from_here_up(shares: Floats) -> Floats:
    """Each level's share of the time, together with those of all higher levels."""
    return shares[::-1].cumsum()[::-1]


def most_missed(shares: Floats, unavailability: float) -> Floats:
    """By level, the most that it can be missed: the higher levels are missed at least as often."""
    return np.minimum(1.0, unavailability / from_here_up(shares) * (1 + 1e-12))


def distinct_levels(layout: Layout, system: int) -> Ints:
    """The levels that some subsystem can tell from the one before. Merging the rest is exact."""
    demands = np.array([layout.demands_of(s) for s in layout.subsystems_of(system)])
    return np.flatnonzero(np.r_[True, np.diff(demands).any(axis=0)])


def first_levels(layout: Layout, system: int, most: int) -> Ints:
    """The first level of each of at most so many bands."""
    first = distinct_levels(layout, system)
    if len(first) <= most:
        return first
    # Most shortfalls happen at the high levels, so the bands are narrow there.
    above = from_here_up(layout.shares_of(system))[first]
    band = np.floor((most - 1) * (1 - np.sqrt(above))).clip(0)
    # The peak stays a band of its own, since it decides which standby units run.
    return np.union1d(first[np.unique(band, return_index=True)[1]], first[-1:])


def hidden_share(layout: Layout, system: int, most: int, missed: Floats) -> float:
    """The share of a series' unavailability that its bands hide.

    `missed` is a design's `Outcomes.missed_in_turn`.
    """
    own, shares = layout.subsystems_of(system), layout.shares_of(system)
    by_subsystem = missed[slice(*layout.spec.demand_ptr[[own.start, own.stop]])]
    by_level = 1 - (1 - by_subsystem.reshape(len(own), -1)).prod(axis=0)
    first = first_levels(layout, system, most)
    merged, real = np.add.reduceat(shares, first) @ by_level[first], shares @ by_level
    return float(1 - merged / real) if real else 0.0
