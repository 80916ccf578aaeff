"""The least mean reward of a Markov chain whose rates are only known to lie in ranges.

A controller who sees the state may set every rate anywhere in its range, at every jump of a Poisson
clock. No fixed rates can do better, nor can rates that depend on anything else, such as a crew's
other work. So the controller's optimum is a bound, and nothing has to be monotone. Where the
chain is monotone, the controller stays in one corner of the ranges, and the bound is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints
from raplib.base.jit import inner, kernel
from raplib.evaluation.subsystems.dependent.solving import poisson

#: The iteration ends when the best and the worst starting state agree to this share.
_AGREEMENT = 1e-7
#: Or to this amount. Values that decay to 0 never agree to a share, and stall in subnormal numbers.
_ALL_BUT_ZERO = 1e-280
#: The bound is lowered by this share, which outweighs the rounding.
_ROUNDING = 1e-10


class RateRanges(NamedTuple):
    """A chain's moves, sorted by the state that they leave."""

    move_ptr: Ints
    target: Ints
    low: Floats
    high: Floats


class RateRangesByBox(NamedTuple):
    """The same, with a row of ranges for each of several boxes."""

    move_ptr: Ints
    target: Ints
    low: Floats2D
    high: Floats2D


@inner
def _one_jump_more(moves: RateRanges, clock: float, value: Floats, new: Floats) -> bool:
    """Bellman's step; returns whether all starting states now agree."""
    least, most = math.inf, -math.inf
    for state in range(len(value)):
        change = 0.0
        for move in range(moves.move_ptr[state], moves.move_ptr[state + 1]):
            gain = value[moves.target[move]] - value[state]
            change += gain * (moves.low[move] if gain > 0 else moves.high[move])
        new[state] = value[state] + change / clock
        least, most = min(least, new[state]), max(most, new[state])
    return most - least <= _AGREEMENT * abs(most) + _ALL_BUT_ZERO


@kernel
def least_means(moves: RateRangesByBox, reward: Floats, time: float, max_jumps: int) -> Floats:
    """`least_mean` for each row of the ranges."""
    means = np.empty(len(moves.low))
    for i in range(len(means)):
        own = RateRanges(moves.move_ptr, moves.target, moves.low[i], moves.high[i])
        means[i] = least_mean(own, reward, time, max_jumps)
    return means


@kernel
def least_mean(moves: RateRanges, reward: Floats, time: float, max_jumps: int) -> float:
    """Bound the mean of `reward`, by state, at `time` from state 0. The time may be infinite.

    `value` is the least mean reward a given number of jumps later. Its least entry never falls
    with more jumps, so it bounds all later ones, and stopping early only weakens the bound.
    """
    clock = 1e-300
    for state in range(len(reward)):
        leaving = 0.0
        for move in range(moves.move_ptr[state], moves.move_ptr[state + 1]):
            leaving += moves.high[move]
        clock = max(clock, 1.05 * leaving)
    value, new = np.empty(len(reward)), np.empty(len(reward))
    for state in range(len(reward)):
        value[state] = reward[state]
    total, rest, mean_jumps = 0.0, 1.0, clock * time
    for jump in range(max_jumps):
        if mean_jumps < 1e7:  # beyond that the weights would lose digits, and are all later
            weight = poisson(mean_jumps, jump)
            total, rest = total + weight * value[0], rest - weight
            if jump > mean_jumps and weight < 1e-40:
                rest = 0.0
                break
        agreed = _one_jump_more(moves, clock, value, new)
        value, new = new, value
        if agreed:
            break
    least = math.inf
    for later in value:
        least = min(least, later)
    bound = total + max(0.0, rest) * least
    return bound - abs(bound) * (_ROUNDING + 1e-15 * min(mean_jumps, jump) * 20 * (time < math.inf))
