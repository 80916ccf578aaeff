"""Ranges of a chain's steady state, and of its derivatives, when each rate lies in a range.

A range is a pair (low, high) along an array's first axis. See docs/exact.md for the formulas.
"""

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel
from raplib.model.markov import RESTART


@inner
def times(low: float, high: float, other_low: float, other_high: float) -> tuple[float, float]:
    """The range of a product whose first factor is not negative."""
    return (
        other_low * (low if other_low > 0 else high),
        other_high * (high if other_high > 0 else low),
    )


@inner
def eliminate(q: Floats, n: int, out: Floats, p: Floats) -> None:
    """The elimination of `chains.steady` on ranges of rates `q`; `p` gets the steady state's.

    It leaves in `out` each state's exit rate when it was removed, above the diagonal of `q` where
    it went, and below it the rates into it as a multiple of that exit rate.
    """
    fastest = 1e-100
    for i in range(n):
        for j in range(n):
            fastest = max(fastest, q[1, i, j])
    for i in range(n - 1):
        for e in range(2):
            q[e, i, n - 1] += RESTART * fastest
    for k in range(n - 1):
        for e in range(2):
            out[e, k] = 0.0
            for j in range(k + 1, n):
                out[e, k] += q[e, k, j]
                rest = 0.0
                for other in range(k + 1, n):
                    rest += q[1 - e, k, other] if other != j else 0.0
                p[e, j] = q[e, k, j] / (q[e, k, j] + rest) if q[e, k, j] > 0 else 0.0
        for e in range(2):
            for j in range(k + 1, n):
                q[e, k, j] = p[e, j]
            for i in range(k + 1, n):
                for j in range(k + 1, n):
                    q[e, i, j] += q[e, i, k] * p[e, j]
                q[e, i, k] /= out[1 - e, k]
    p[0, n - 1] = p[1, n - 1] = 1.0
    for k in range(n - 2, -1, -1):
        low = high = 0.0
        for i in range(k + 1, n):
            low += p[0, i] * q[0, i, k]
            high += p[1, i] * q[1, i, k]
        p[0, k], p[1, k] = low / (1.0 + low), high / (1.0 + high)
        for i in range(k + 1, n):
            p[0, i] /= 1.0 + high
            p[1, i] /= 1.0 + low


@kernel
def least_probability(n: int, source: Ints, dest: Ints, low: Floats, high: Floats) -> float:
    """Bound every state's steady probability from below, for all rates from `low` to `high`."""
    q, out, p = np.zeros((2, n, n)), np.empty((2, n)), np.empty((2, n))
    for e in range(len(source)):
        q[0, source[e], dest[e]], q[1, source[e], dest[e]] = low[e], high[e]
    eliminate(q, n, out, p)
    least = 1.0
    for state in range(n):
        least = min(least, p[0, state])
    return least


@inner
def advantages(
    q: Floats, n: int, out: Floats, p: Floats, rank: Ints, cut: int, stay: Floats, h: Floats
) -> tuple[float, float]:
    """Return the range of F, the chance of a rank below `cut`, after `eliminate`.

    `h[:, j, i]` gets the range of the extra time spent in those states from a start in j rather
    than in i. The derivative of F by the rate from i to j is p[i] times that.
    """
    in_low = in_high = out_low = out_high = 0.0
    for i in range(n):
        inside = rank[i] < cut
        for e in range(2):
            stay[e, 0, i], stay[e, 1, i] = inside, not inside
            h[e, i, i] = 0.0
        if inside:
            in_low, in_high = in_low + p[0, i], in_high + p[1, i]
        else:
            out_low, out_high = out_low + p[0, i], out_high + p[1, i]
    f_low, f_high = in_low / (in_low + out_high), in_high / (in_high + out_low)
    g_low, g_high = out_low / (in_high + out_low), out_high / (in_low + out_high)
    for k in range(n - 1):
        for i in range(k + 1, n):
            for e in range(2):
                stay[e, 0, i] += q[e, i, k] * stay[e, 0, k]
                stay[e, 1, i] += q[e, i, k] * stay[e, 1, k]
    for k in range(n - 2, -1, -1):
        gain, loss = g_high * stay[1, 0, k], f_high * stay[1, 1, k]
        rounding = 1e-14 * (gain + loss)
        own_low, own_high = times(
            1.0 / out[1, k],
            1.0 / out[0, k],
            g_low * stay[0, 0, k] - loss - rounding,
            gain - f_low * stay[0, 1, k] + rounding,
        )
        for j in range(k + 1, n):
            low, high = own_low, own_high
            for via in range(k + 1, n):
                less, more = times(q[0, k, via], q[1, k, via], h[0, via, j], h[1, via, j])
                low, high = low + less, high + more
            h[0, k, j], h[1, k, j], h[0, j, k], h[1, j, k] = low, high, -high, -low
    return f_low, f_high
