"""Prove that a chain has reached its steady state by a given time, whatever the intensities."""

import math

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import kernel
from raplib.evaluation.subsystems.steady_ranges import least_probability

#: A chain counts as settled within this distance of its steady state, if that is also within this
#: share of its least probability, so that a small unavailability keeps its digits.
_SETTLED = 1e-13
_SETTLED_SHARE = 1e-9
#: Where activities can bring a probability to 0, this distance is far below any target.
_ALWAYS_SETTLED = 1e-30
#: Beyond this many states times edges, the proof would take longer than it saves.
_MAX_SIZE = 50_000
#: With more jumps than this on average, the chance of none would underflow.
_MAX_JUMPS = 600.0


def has_settled(n: int, source: Ints, dest: Ints, low: Floats, high: Floats, time: float) -> bool:
    """Whether the steady state can stand in at `time`, for all rates from `low` to `high`."""
    distance = distance_from_steady(n, source, dest, low, high, time)
    if distance < _ALWAYS_SETTLED:
        return True
    if distance >= _SETTLED:
        return False
    return distance < _SETTLED_SHARE * least_probability(n, source, dest, low, high)


@kernel
def distance_from_steady(
    n: int, source: Ints, dest: Ints, low: Floats, high: Floats, time: float
) -> float:
    """Bound the total variation distance at `time` by a coupling argument.

    Two copies of the chain run independently until they meet. The distance is at most the chance
    that they have not met, with the rates chosen against us at every uniformized jump.
    """
    leaving = np.zeros(n)
    fastest = 0.0
    for edge in range(len(source)):
        leaving[source[edge]] += high[edge]
        fastest = max(fastest, leaving[source[edge]])
    jumps = 2.0 * fastest * time
    if not 1.0 < jumps < 1e300 or n * len(source) > _MAX_SIZE:
        return 1.0
    # The bound for a part of the time, raised to the number of parts, holds for the whole.
    parts = np.ceil(jumps / _MAX_JUMPS)
    mean_jumps = jumps / parts
    apart = np.empty((n, n))  # by pair of starting states: the chance of not having met
    change = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            apart[i, j] = 0.0 if i == j else 1.0
    farthest = 1.0
    poisson, total, remaining = math.exp(-mean_jumps), 0.0, 1.0
    for jump in range(int(mean_jumps) + 1):
        total += poisson * farthest
        remaining -= poisson
        poisson *= mean_jumps / (jump + 1)
        for i in range(n):
            for j in range(n):
                change[i, j] = 0.0
        for edge in range(len(source)):
            for other in range(n):
                if other != source[edge]:
                    gain = apart[dest[edge], other] - apart[source[edge], other]
                    change[source[edge], other] += gain * (high[edge] if gain > 0 else low[edge])
        farthest = 0.0
        for i in range(n):
            for j in range(n):
                apart[i, j] = max(0.0, apart[i, j] + (change[i, j] + change[j, i]) * time / jumps)
                farthest = max(farthest, apart[i, j])
    # More jumps never raise the chance, so the last value covers the rest of the Poisson sum.
    # The margin keeps a chance of 1 from being rounded down and then raised to a huge power.
    return min(1.0, (total + remaining * farthest) * (1.0 + 1e-9)) ** parts
