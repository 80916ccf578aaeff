"""State probabilities of one Markov chain (Eq. 1-4). The last state is the top one.

Both methods only add and multiply non-negative numbers, so stiff rates lose no accuracy.
"""

import math

import numpy as np

from raplib.kernels import inner, kernel, leaf
from raplib.kernels.arrays import FIXED, STEADY, Chains, Floats, Ints

#: Every state returns to the top at this share of the fastest rate. It is far below rounding,
#: and makes the steady state of a chain with absorbing states the limit from the top state.
RESTART = 1e-100
#: A steady-state probability below this is only what the restart puts in a transient state.
RESIDUE = 1e-80


@leaf
def steady(q: Floats, n: int, p: Floats) -> None:
    """Grassmann-Taksar-Heyman elimination on the off-diagonal rates `q`, which it overwrites."""
    fastest = 1e-100
    for i in range(n):
        for j in range(n):
            fastest = max(fastest, q[i, j])
    for i in range(n - 1):
        q[i, n - 1] += RESTART * fastest
    for k in range(n - 1):
        out = 0.0
        for j in range(k + 1, n):
            out += q[k, j]
        inverse = 1.0 / out
        for i in range(k + 1, n):
            q[i, k] *= inverse
            for j in range(k + 1, n):
                q[i, j] += q[i, k] * q[k, j]
    p[n - 1] = 1.0
    for k in range(n - 2, -1, -1):
        ratio = 0.0
        for i in range(k + 1, n):
            ratio += p[i] * q[i, k]
        p[k] = ratio
        scale = 1.0 / (1.0 + ratio)
        for i in range(k, n):
            p[i] *= scale


@inner
def _multiply(a: Floats, b: Floats, n: int, out: Floats) -> None:
    if n >= 8:  # the same sums in the same order, but a row at a time and without the zeros
        for i in range(n):
            row = out[i]
            for j in range(n):
                row[j] = 0.0
            for k in range(n):
                factor, other = a[i, k], b[k]
                for j in range(n if factor else 0):
                    row[j] += factor * other[j]
        return
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += a[i, k] * b[k, j]
            out[i, j] = total


@inner
def series_terms(n: int) -> int:
    """Terms of the uniformization series: enough to reach the far states of a chain of n."""
    return max(10, min(n + 4, 24))


@leaf
def transient(work: Floats, n: int, time: float, p: Floats) -> None:
    """Uniformize the rates in `work[0]` over a short step, then square up to `time`."""
    jump, power, other = work[0], work[1], work[2]
    fastest = 0.0
    for i in range(n):
        p[i] = 0.0
        for j in range(n):
            p[i] += jump[i, j]
        fastest = max(fastest, p[i])
    if fastest == 0.0 or time == 0.0:
        for i in range(n):
            p[i] = i == n - 1
        return
    size = math.log2(fastest) + math.log2(time)
    squarings = max(0, math.ceil(size) + 3)
    mean = 2.0 ** (size - squarings)
    for i in range(n):
        for j in range(n):
            jump[i, j] = (fastest - p[i] if i == j else jump[i, j]) / fastest
            power[i, j] = i == j
    for term in range(series_terms(n), 0, -1):
        _multiply(jump, power, n, other)
        weight = mean / term
        for i in range(n):
            for j in range(n):
                power[i, j] = weight * other[i, j] + (i == j)
    for turn in range(squarings + 1):
        if turn:
            _multiply(power, power, n, other)
            power, other = other, power
        # Row sums would drift by a factor of two a squaring.
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += power[i, j]
            total = 1.0 / total
            for j in range(n):
                power[i, j] *= total
    for j in range(n):
        p[j] = power[n - 1, j]


@inner
def probabilities(c: Chains, item: int, x: Floats, work: Floats, p: Floats) -> None:
    """An item's state probabilities under its slot's intensities `x` (13-09 to 13-12)."""
    first = c.state_ptr[item]
    n = c.state_ptr[item + 1] - first
    if c.mode[item] == FIXED:
        for s in range(n):
            p[s] = c.fixed[first + s]
        return
    q = work[0]
    for i in range(n):
        for j in range(n):
            q[i, j] = 0.0
    for e in range(c.edge_ptr[item], c.edge_ptr[item + 1]):
        rate = c.rate[e]
        for f in range(c.effect_ptr[e], c.effect_ptr[e + 1]):
            rate *= 1.0 + c.slope[f] * x[c.activity[f]]
        q[c.source[e], c.dest[e]] = rate
    if c.mode[item] == STEADY:
        steady(q, n, p)
        if c.time[item] == math.inf:
            for s in range(n):
                if p[s] < RESIDUE:
                    p[s] = 0.0
    else:
        transient(work, n, c.time[item], p)


@kernel
def memory(n: int, source: Ints, dest: Ints, low: Floats, high: Floats, time: float) -> float:
    """Bound the distance from the steady state at `time`, for all rates from `low` to `high`.

    Two copies of the chain run independently until they meet. The distance is at most the chance
    that they have not met, with the rates chosen against us at every uniformized step.
    """
    out = np.zeros(n)
    for e in range(len(source)):
        out[source[e]] += high[e]
    jumps = 2.0 * out.max() * time
    if not 1.0 < jumps < 1e300 or n * len(source) > 50_000:
        return 1.0
    # The bound for a part of the time, raised to the number of parts, holds for the whole.
    parts = np.ceil(jumps / 600.0)
    mean = jumps / parts
    apart = 1.0 - np.eye(n)
    change = np.zeros((n, n))
    weight, total, rest = math.exp(-mean), 0.0, 1.0
    for step in range(int(mean) + 1):
        total, rest = total + weight * apart.max(), rest - weight
        weight *= mean / (step + 1)
        change[:] = 0.0
        for e in range(len(source)):
            for j in range(n):
                if j != source[e]:
                    gain = apart[dest[e], j] - apart[source[e], j]
                    change[source[e], j] += gain * (high[e] if gain > 0 else low[e])
        for i in range(n):
            for j in range(n):
                apart[i, j] = max(0.0, apart[i, j] + (change[i, j] + change[j, i]) * time / jumps)
    # More steps never raise the chance, so the last value covers the rest of the Poisson sum.
    # The margin keeps a chance of 1 from being rounded down and then raised to a huge power.
    return min(1.0, (total + rest * apart.max()) * (1.0 + 1e-9)) ** parts
