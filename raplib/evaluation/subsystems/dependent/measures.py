"""What the model needs of a lumped chain's state probabilities."""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints


class Measures(NamedTuple):
    """For some subsystems whose units form one chain."""

    missed: Floats  # by subsystem and level
    missed_in_turn: Floats  # the same, given that the subsystems before it meet that level
    running_cost: Floats  # by subsystem, for one hour
    repair_cost: Floats  # by subsystem, for one hour
    outage_rate: Floats  # by level: how often one of them falls short, in an hour in which none is


def sums(key: Ints, values: Floats, size: int = 0) -> Floats:
    """For each whole number from 0, the sum of the values with that key."""
    return np.bincount(key, values, size).astype(float)


def below_and_above(levels_met: Ints, p: Floats, levels: int) -> tuple[Floats, Floats]:
    """By level, the chances of missing it and of meeting it. Either may be tiny: both are sums."""
    by_count = sums(levels_met, p, levels + 1)
    return by_count.cumsum()[:-1], by_count[::-1].cumsum()[::-1][1:]


def ratio(part: Floats, whole: Floats) -> Floats:
    """A conditional chance or rate; 0 where the condition never holds."""
    return np.divide(part, whole, out=np.zeros(np.shape(part)), where=whole > 0)


def between(first: Ints, end: Ints, amount: Floats, levels: int) -> Floats:
    """By level, the sum of each `amount` whose levels from `first` to `end` include it."""
    spans, which = np.unique((first * (levels + 1) + end)[first < end], return_inverse=True)
    total = np.zeros(levels)
    for span, summed in zip(spans, sums(which, amount[first < end]), strict=True):
        total[slice(*divmod(span, levels + 1))] += summed
    return total


def chances_of_a_miss(levels_met: Ints, p: Floats, levels: int) -> tuple[Floats, Floats]:
    """`missed` and `missed_in_turn`, from the levels that each subsystem meets in each state."""
    missed = np.array([below_and_above(own, p, levels)[0] for own in levels_met]).clip(max=1)
    in_turn, so_far = missed.copy(), levels_met[0]
    for i, own in enumerate(levels_met[1:], 1):
        first_to_miss = between(own, so_far, p, levels)
        in_turn[i] = ratio(first_to_miss, below_and_above(so_far, p, levels)[1]).clip(max=1)
        so_far = np.minimum(so_far, own)
    return missed, in_turn
