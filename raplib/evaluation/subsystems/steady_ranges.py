"""Ranges of a chain's steady state, and of its derivatives, when each rate lies in a range.

The Grassmann-Taksar-Heyman elimination has no subtraction, so it runs on ranges: a low end follows
from the low ends of what is added or multiplied, and from the high ends of what is divided by.
An array of ranges has their two *ends* along its first axis.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import allocating, inner, kernel
from raplib.model.markov import RESTART

#: The ends of a range. The opposite of `end` is `1 - end`.
LOW, HIGH = 0, 1
#: The states whose rank is below a given one, and the others.
_BELOW, _OTHERS = 0, 1
#: A difference is widened by this share of its terms, as it may have lost its digits.
_CANCELLATION = 1e-14


class Elimination(NamedTuple):
    """The workspace of one chain. States are removed in order, and the top state stays.

    `rates` is the input. `eliminate` overwrites it: [:, k, j] above the diagonal with the chance
    that k moves to j when k is removed, and [:, i, k] below it with the rate from i to k as a
    multiple of k's exit rate.
    """

    rates: Floats  # by end, source and destination
    exit_rate: Floats  # by end and state, at the time of its removal
    p: Floats  # by end and state: the steady state
    sojourn: Floats  # by end, _BELOW or _OTHERS, and state
    advantage: Floats  # by end, state and state; see `enclose_advantages`


@allocating
def new_elimination(states: int) -> Elimination:
    """A workspace for chains of up to so many states, with all rates at 0."""
    return Elimination(
        np.zeros((2, states, states)),
        np.empty((2, states)),
        np.empty((2, states)),
        np.empty((2, 2, states)),
        np.empty((2, states, states)),
    )


@inner
def product_range(
    low: float, high: float, other_low: float, other_high: float
) -> tuple[float, float]:
    """The range of a product whose first factor is not negative."""
    return (
        other_low * (low if other_low > 0 else high),
        other_high * (high if other_high > 0 else low),
    )


@inner
def eliminate(work: Elimination, n: int) -> None:
    """Fill `work.p` with the range of the steady state, as `chains.steady` finds its value."""
    rates, p = work.rates, work.p
    fastest = RESTART
    for i in range(n):
        for j in range(n):
            fastest = max(fastest, rates[HIGH, i, j])
    for i in range(n - 1):
        for end in range(2):
            rates[end, i, n - 1] += RESTART * fastest
    for k in range(n - 1):
        _remove_state(rates, work.exit_rate, p, k, n)  # p is free until the end
    # Put the states back in turn, each with its odds against those that are already there.
    p[LOW, n - 1] = p[HIGH, n - 1] = 1.0
    for k in range(n - 2, -1, -1):
        low_odds = high_odds = 0.0
        for i in range(k + 1, n):
            low_odds += p[LOW, i] * rates[LOW, i, k]
            high_odds += p[HIGH, i] * rates[HIGH, i, k]
        p[LOW, k] = low_odds / (1.0 + low_odds)
        p[HIGH, k] = high_odds / (1.0 + high_odds)
        for i in range(k + 1, n):
            p[LOW, i] /= 1.0 + high_odds
            p[HIGH, i] /= 1.0 + low_odds


@inner
def _remove_state(rates: Floats, exit_rate: Floats, chance: Floats, k: int, n: int) -> None:
    """Send what entered state k straight on to the later states. `chance` is a workspace."""
    for end in range(2):
        exit_rate[end, k] = 0.0
        for j in range(k + 1, n):
            rate = rates[end, k, j]
            exit_rate[end, k] += rate
            # A move is likeliest when its own rate is high and the competing ones are low.
            competing = 0.0
            for other in range(k + 1, n):
                if other != j:
                    competing += rates[1 - end, k, other]
            chance[end, j] = rate / (rate + competing) if rate > 0 else 0.0
    for end in range(2):
        for j in range(k + 1, n):
            rates[end, k, j] = chance[end, j]
        for i in range(k + 1, n):
            for j in range(k + 1, n):
                rates[end, i, j] += rates[end, i, k] * chance[end, j]
            rates[end, i, k] /= exit_rate[1 - end, k]


@kernel
def least_probability(n: int, source: Ints, dest: Ints, low: Floats, high: Floats) -> float:
    """Bound every state's steady probability from below, for all rates from `low` to `high`."""
    work = new_elimination(n)
    for edge in range(len(source)):
        work.rates[LOW, source[edge], dest[edge]] = low[edge]
        work.rates[HIGH, source[edge], dest[edge]] = high[edge]
    eliminate(work, n)
    least = 1.0
    for state in range(n):
        least = min(least, work.p[LOW, state])
    return least


@inner
def _fill_sojourns(rates: Floats, rank: Ints, r: int, sojourn: Floats) -> None:
    """For each unit of time in a state, find the time spent below rank r and in the other states.

    That counts the state itself, and the detours from it through the states removed before it.
    """
    n = len(rank)
    for i in range(n):
        for end in range(2):
            sojourn[end, _BELOW, i] = 1.0 if rank[i] < r else 0.0
            sojourn[end, _OTHERS, i] = 0.0 if rank[i] < r else 1.0
    for k in range(n - 1):
        for i in range(k + 1, n):
            for end in range(2):
                sojourn[end, _BELOW, i] += rates[end, i, k] * sojourn[end, _BELOW, k]
                sojourn[end, _OTHERS, i] += rates[end, i, k] * sojourn[end, _OTHERS, k]


@inner
def enclose_advantages(work: Elimination, rank: Ints, r: int) -> tuple[float, float]:
    """Return the range of F, the chance of a rank below r, after `eliminate`.

    `work.advantage[:, j, i]` gets the range of h(j) − h(i), where h solves Poisson's equation for
    F. It is the extra time spent below rank r from a start in j rather than in i. The derivative of
    F by the rate from i to j is p[i] times that.
    """
    n = len(rank)
    rates, sojourn, advantage = work.rates, work.sojourn, work.advantage
    below_low = below_high = others_low = others_high = 0.0
    for i in range(n):
        advantage[LOW, i, i] = advantage[HIGH, i, i] = 0.0
        if rank[i] < r:
            below_low += work.p[LOW, i]
            below_high += work.p[HIGH, i]
        else:
            others_low += work.p[LOW, i]
            others_high += work.p[HIGH, i]
    f_low = below_low / (below_low + others_high)
    f_high = below_high / (below_high + others_low)
    complement_low = others_low / (below_high + others_low)  # 1 − F, with all its digits
    complement_high = others_high / (below_low + others_high)
    _fill_sojourns(rates, rank, r, sojourn)
    for k in range(n - 2, -1, -1):
        # Until the chain leaves k for a later state, h gains 1 − F for each unit of time below
        # rank r, and loses F for each in the other states.
        most_gained = complement_high * sojourn[HIGH, _BELOW, k]
        most_lost = f_high * sojourn[HIGH, _OTHERS, k]
        rounding = _CANCELLATION * (most_gained + most_lost)
        stay_low, stay_high = product_range(
            1.0 / work.exit_rate[HIGH, k],
            1.0 / work.exit_rate[LOW, k],
            complement_low * sojourn[LOW, _BELOW, k] - most_lost - rounding,
            most_gained - f_low * sojourn[LOW, _OTHERS, k] + rounding,
        )
        # From then on it has the advantage of the state that it moves to.
        for j in range(k + 1, n):
            low, high = stay_low, stay_high
            for to in range(k + 1, n):
                least, most = product_range(
                    rates[LOW, k, to],
                    rates[HIGH, k, to],
                    advantage[LOW, to, j],
                    advantage[HIGH, to, j],
                )
                low += least
                high += most
            advantage[LOW, k, j], advantage[HIGH, k, j] = low, high
            advantage[LOW, j, k], advantage[HIGH, j, k] = -high, -low
    return f_low, f_high
