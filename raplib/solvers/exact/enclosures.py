"""What one version can do anywhere in a box of intensities.

States are ranked by performance. F[cut] is the chance of a rank below `cut`.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import FIXED, STEADY, Chains
from raplib.evaluation.subsystems.chains import probabilities
from raplib.evaluation.subsystems.steady_ranges import advantages, eliminate, times
from raplib.solvers.exact.transient_ranges import propagate

#: Stands for an unbounded derivative.
HUGE = 1e120


class Scratch(NamedTuple):
    """Room for `enclose`."""

    pairs: Floats
    balls: Floats
    chain: Floats
    p: Floats
    x: Floats
    part: Ints


@kernel
def scratch(states: int, activities: int) -> Scratch:
    n = max(2, states)
    return Scratch(
        np.empty((4, 2, n, n)),
        np.empty((3, activities + 1, 2, n, n)),
        np.empty((3, n, n)),
        np.empty(n),
        np.empty(activities),
        np.empty(activities, np.int64),
    )


@inner
def _rate(c: Chains, edge: int, box: Floats, skip: int) -> tuple[float, float]:
    """The range of an edge's rate, with the factor of effect `skip` left out."""
    low = high = c.rate[edge]
    for f in range(c.effect_ptr[edge], c.effect_ptr[edge + 1]):
        if f != skip:
            one = 1.0 + c.slope[f] * box[0, c.activity[f]]
            other = 1.0 + c.slope[f] * box[1, c.activity[f]]
            low, high = low * min(one, other), high * max(one, other)
    return low, high


@inner
def _steady(
    c: Chains, item: int, rank: Ints, box: Floats, s: Scratch, f: Floats, d: Floats
) -> None:
    n = len(rank)
    q, h, stay, out, p = s.pairs[0], s.pairs[1], s.pairs[2], s.pairs[3, 0], s.pairs[3, 1]
    for i in range(n):
        for j in range(n):
            q[0, i, j] = q[1, i, j] = 0.0
    for e in range(c.edge_ptr[item], c.edge_ptr[item + 1]):
        q[0, c.source[e], c.dest[e]], q[1, c.source[e], c.dest[e]] = _rate(c, e, box, -1)
    eliminate(q, n, out, p)
    for cut in range(1, n):
        f[0, cut], f[1, cut] = advantages(q, n, out, p, rank, cut, stay, h)
        for e in range(c.edge_ptr[item], c.edge_ptr[item + 1]):
            i, j = c.source[e], c.dest[e]
            by_low, by_high = times(p[0, i], p[1, i], h[0, j, i], h[1, j, i])
            for effect in range(c.effect_ptr[e], c.effect_ptr[e + 1]):
                a, slope = c.activity[effect], c.slope[effect]
                if box[0, a] < box[1, a]:
                    low, high = _rate(c, e, box, effect)
                    low, high = times(low, high, by_low, by_high)
                    d[0, cut, a] += slope * (low if slope > 0 else high)
                    d[1, cut, a] += slope * (high if slope > 0 else low)


@inner
def _transient(
    c: Chains, item: int, rank: Ints, box: Floats, s: Scratch, f: Floats, d: Floats
) -> None:
    n, parts, rates = len(rank), 1, s.balls[0]
    rates[:] = 0.0
    s.part[:] = 0
    for e in range(c.edge_ptr[item], c.edge_ptr[item + 1]):
        i, j = c.source[e], c.dest[e]
        low, high = _rate(c, e, box, -1)
        rates[0, 0, i, j], rates[0, 1, i, j] = (low + high) / 2, (high - low) / 2
        for effect in range(c.effect_ptr[e], c.effect_ptr[e + 1]):
            a, slope = c.activity[effect], c.slope[effect]
            if box[0, a] < box[1, a]:
                if not s.part[a]:
                    s.part[a], parts = parts, parts + 1
                low, high = _rate(c, e, box, effect)
                rates[s.part[a], 0, i, j] = slope * (low + high) / 2
                rates[s.part[a], 1, i, j] = abs(slope) * (high - low) / 2
    ball = s.balls[propagate(s.balls, n, parts, c.time[item])]
    for cut in range(1, n):
        for a in range(-1, box.shape[1]):
            part = 0 if a < 0 else s.part[a]
            centre = inside = outside = 0.0
            for j in range(n):
                if rank[j] < cut:
                    centre += ball[part, 0, n - 1, j]
                    inside += ball[part, 1, n - 1, j]
                else:
                    outside += ball[part, 1, n - 1, j]
            radius = min(inside, outside)
            if a < 0:
                f[0, cut], f[1, cut] = centre - radius, centre + radius
            elif part:
                d[0, cut, a], d[1, cut, a] = centre - radius, centre + radius


@inner
def _below(p: Floats, rank: Ints, cut: int) -> float:
    total = 0.0
    for j in range(len(rank)):
        total += p[j] if rank[j] < cut else 0.0
    return total


@inner
def _sharpen(
    c: Chains, item: int, rank: Ints, box: Floats, s: Scratch, f: Floats, d: Floats
) -> None:
    """Go to the corner where a derivative keeps its sign; use the mean-value form elsewhere."""
    for end in range(2):
        for cut in range(1, len(rank)):
            slack, moved = 0.0, cut == 1
            for a in range(box.shape[1]):
                low, high, width = d[0, cut, a], d[1, cut, a], box[1, a] - box[0, a]
                if low >= 0 or high <= 0:
                    x = box[end if low >= 0 else 1 - end, a]
                else:
                    share = (high if end else -low) / (high - low)
                    x, slack = box[0, a] + share * width, slack - width * low * high / (high - low)
                moved, s.x[a] = moved or x != s.x[a], x
            if moved:
                probabilities(c, item, s.x, s.chain, s.p)
            value = _below(s.p, rank, cut)
            if end:
                f[1, cut] = min(f[1, cut], value + slack)
            else:
                f[0, cut] = max(f[0, cut], value - slack)


@leaf
def enclose(
    c: Chains, item: int, rank: Ints, box: Floats, s: Scratch, f: Floats, d: Floats
) -> None:
    """Fill `f[:, cut]` with the range of F[cut], and `d[:, cut, a]` with that of its derivative.

    An activity whose side of the box has no width gets the derivative 0.
    """
    n, free = len(rank), False
    d[:] = 0.0
    for effect in range(c.effect_ptr[c.edge_ptr[item]], c.effect_ptr[c.edge_ptr[item + 1]]):
        free = free or box[0, c.activity[effect]] < box[1, c.activity[effect]]
    if c.mode[item] == FIXED or not free:
        probabilities(c, item, box[0], s.chain, s.p)
        for cut in range(1, n):
            f[0, cut] = f[1, cut] = _below(s.p, rank, cut)
    else:
        if c.mode[item] == STEADY:
            _steady(c, item, rank, box, s, f, d)
        else:
            _transient(c, item, rank, box, s, f, d)
        for cut in range(1, n):
            if not f[0, cut] <= f[1, cut] + 1e-12:  # overflow
                f[0, cut], f[1, cut] = 0.0, 1.0
            for a in range(box.shape[1]):
                if not (d[0, cut, a] > -HUGE and d[1, cut, a] < HUGE):
                    d[0, cut, a], d[1, cut, a] = -HUGE, HUGE
        _sharpen(c, item, rank, box, s, f, d)
    f[0, 0] = f[1, 0] = 0.0
    f[0, n] = f[1, n] = 1.0
    for cut in range(1, n):
        f[0, cut] = min(1.0, max(f[0, cut], f[0, cut - 1]))
        f[1, n - cut] = max(0.0, min(f[1, n - cut], f[1, n - cut + 1]))
