"""Estimate what a system must spend on activities to meet its target.

A higher multiplier θ buys a lower loss at a higher cost. So the estimate looks for the two
neighbouring multipliers whose losses bracket the allowed loss, and interpolates between them.
"""

import math
from typing import NamedTuple

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner
from raplib.solvers.search.series.points import Estimator, system_point
from raplib.solvers.search.series.solution import Purchase

#: With a loss this many times the allowed one, the highest multiplier is tried next.
_FAR_OFF = 30


class Targets(NamedTuple):
    """What is asked of each system."""

    allowed_loss: Floats  # the loss that meets its target
    penalty: Floats  # the charge for a unit of loss beyond that
    top_index: Ints  # of the highest multiplier worth trying; 0 without activities


class Estimates(NamedTuple):
    """Each system's estimate."""

    cost: Floats  # of its activities
    loss: Floats
    grid_index: Ints  # of the multiplier at which its next estimate starts


@inner
def estimate(
    estimator: Estimator,
    targets: Targets,
    solution: Purchase,
    system: int,
    start: int,
    allowance: float,
) -> tuple[float, float, int]:
    """A system's entries in `Estimates`, searching the multipliers from the index `start`.

    If even the highest multiplier misses the target, its cost and loss are given. The cost is
    infinite as soon as it is clear that cost + penalty × excess loss is above `allowance`.
    """
    allowed, top = targets.allowed_loss[system], targets.top_index[system]
    # The multiplier at `low` misses the target and that at `high` meets it. Both start outside.
    low, high = -1, top + 1
    low_cost = low_loss = high_cost = high_loss = 0.0
    index = min(start, top)
    tries = 0
    while high - low > 1:
        cost, loss = system_point(estimator, solution.counts, solution.key, system, index)
        theta = estimator.multipliers[index]
        # For any θ up to the penalty, cost + θ · (loss − allowed) is a lower bound on the penalised
        # cost. If even that is too high, the move can be rejected without further tries.
        if loss > allowed:
            theta = min(theta, targets.penalty[system])
        lagrangian_bound = cost + theta * (loss - allowed)
        if lagrangian_bound > allowance:
            return math.inf, loss, start
        if loss > allowed:
            low, low_cost, low_loss = index, cost, loss
        elif cost == 0:
            return cost, loss, index
        else:
            high, high_cost, high_loss = index, cost, loss
        tries += 1
        index = _next_index(low, high, top, tries, loss > _FAR_OFF * allowed)

    if high > top:  # every multiplier misses the target
        return low_cost, low_loss, start
    if low < 0:  # every multiplier meets it
        return high_cost, high_loss, high
    towards_low = (allowed - high_loss) / (low_loss - high_loss)
    nearest = low if towards_low > 0.5 else high
    return high_cost + towards_low * (low_cost - high_cost), allowed, nearest


@inner
def _next_index(low: int, high: int, top: int, tries: int, far_off: bool) -> int:
    """The multiplier to try next. Steps start small, as a move seldom shifts the answer far."""
    if high > top:  # all have missed: go one up, and then see whether any meets the target
        return top if tries == 2 or far_off else low + 1
    if low < 0:  # all have met it: go down in steps that double
        return max(0, high - (1 << (tries - 1)))
    return min((low + high) // 2, low + tries)
