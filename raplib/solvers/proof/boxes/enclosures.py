"""Enclose the distribution of one unit's performance, over a whole box of intensities.

States are ranked by performance, and F[r] is the chance of a rank below r. A box is an array by
end and activity. Nothing here assumes that an activity helps.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import FIXED, STEADY, Chains
from raplib.evaluation.subsystems.chains import probabilities
from raplib.evaluation.subsystems.steady_ranges import (
    HIGH,
    LOW,
    Elimination,
    eliminate,
    enclose_advantages,
    new_elimination,
    product_range,
)
from raplib.solvers.proof.boxes.transient_ranges import CENTRE, RADIUS, RATES, VALUE, propagate

#: Stands for an unbounded derivative, and can still be multiplied without overflow.
_UNBOUNDED = 1e120
#: Rounding may put a range's low end this far above its high end. Anything more is an overflow.
_ROUNDING = 1e-12
_NO_EFFECT = -1
#: An activity's part of a ball while it has none. No derivative is kept in the part VALUE.
_NO_PART = VALUE


class EnclosedUnit(NamedTuple):
    """A unit of one version."""

    version: int  # in `Chains`
    rank: Ints  # by state


class Enclosure(NamedTuple):
    """Ranges that hold at every point of a box."""

    cdf: Floats  # F, by end and rank; its last entry is 1
    slope: Floats  # the derivative of F, by end, rank and activity


class UnitWorkspace(NamedTuple):
    """The arrays that `enclose` works in."""

    elimination: Elimination  # for the steady state
    balls: Floats  # for a finite time
    part: Ints  # by activity: the part of a ball that holds its derivative
    x: Floats  # the intensities at one point
    matrices: Floats  # for `probabilities` there
    p: Floats  # by state: its result


@kernel
def unit_workspace(states: int, activities: int) -> UnitWorkspace:
    """A workspace for versions of up to so many states."""
    return UnitWorkspace(
        new_elimination(states),
        np.empty((3, activities + 1, 2, states, states)),
        np.empty(activities, np.int64),
        np.empty(activities),
        np.empty((3, states, states)),
        np.empty(states),
    )


@inner
def _rate_range(chains: Chains, edge: int, box: Floats, left_out: int) -> tuple[float, float]:
    """The range of an edge's rate, without the factor of the effect `left_out`.

    Each factor depends on one intensity, so the range is exact. The rate's derivative by an
    effect's intensity is the effect's slope times the rate without its factor.
    """
    low = high = chains.rate[edge]
    for effect in range(chains.effect_ptr[edge], chains.effect_ptr[edge + 1]):
        if effect != left_out:
            at_low = 1.0 + chains.slope[effect] * box[LOW, chains.activity[effect]]
            at_high = 1.0 + chains.slope[effect] * box[HIGH, chains.activity[effect]]
            low *= min(at_low, at_high)
            high *= max(at_low, at_high)
    return low, high


@inner
def _enclose_steady(
    chains: Chains, unit: EnclosedUnit, box: Floats, work: Elimination, out: Enclosure
) -> None:
    """Enclose the steady state. The derivatives follow by the chain rule, through each rate."""
    n = len(unit.rank)
    edges = range(chains.edge_ptr[unit.version], chains.edge_ptr[unit.version + 1])
    for i in range(n):
        for j in range(n):
            work.rates[LOW, i, j] = work.rates[HIGH, i, j] = 0.0
    for edge in edges:
        i, j = chains.source[edge], chains.dest[edge]
        work.rates[LOW, i, j], work.rates[HIGH, i, j] = _rate_range(chains, edge, box, _NO_EFFECT)
    eliminate(work, n)
    for r in range(1, n):
        out.cdf[LOW, r], out.cdf[HIGH, r] = enclose_advantages(work, unit.rank, r)
        for edge in edges:
            i, j = chains.source[edge], chains.dest[edge]
            by_rate_low, by_rate_high = product_range(
                work.p[LOW, i],
                work.p[HIGH, i],
                work.advantage[LOW, j, i],
                work.advantage[HIGH, j, i],
            )
            for effect in range(chains.effect_ptr[edge], chains.effect_ptr[edge + 1]):
                a, slope = chains.activity[effect], chains.slope[effect]
                if box[LOW, a] < box[HIGH, a]:
                    low, high = _rate_range(chains, edge, box, effect)
                    low, high = product_range(low, high, by_rate_low, by_rate_high)
                    out.slope[LOW, r, a] += slope * (low if slope > 0 else high)
                    out.slope[HIGH, r, a] += slope * (high if slope > 0 else low)


@inner
def _fill_rate_ball(chains: Chains, version: int, box: Floats, rates: Floats, part: Ints) -> int:
    """Fill a ball with a version's rates and their derivatives; return how many parts it has."""
    rates[:] = 0.0
    part[:] = _NO_PART
    parts = 1
    for edge in range(chains.edge_ptr[version], chains.edge_ptr[version + 1]):
        i, j = chains.source[edge], chains.dest[edge]
        low, high = _rate_range(chains, edge, box, _NO_EFFECT)
        rates[VALUE, CENTRE, i, j] = (low + high) / 2
        rates[VALUE, RADIUS, i, j] = (high - low) / 2
        for effect in range(chains.effect_ptr[edge], chains.effect_ptr[edge + 1]):
            a, slope = chains.activity[effect], chains.slope[effect]
            if box[LOW, a] < box[HIGH, a]:
                if part[a] == _NO_PART:
                    part[a] = parts
                    parts += 1
                low, high = _rate_range(chains, edge, box, effect)
                rates[part[a], CENTRE, i, j] = slope * (low + high) / 2
                rates[part[a], RADIUS, i, j] = abs(slope) * (high - low) / 2
    return parts


@inner
def _range_below(matrix: Floats, rank: Ints, r: int) -> tuple[float, float]:
    """Sum one part of a ball from the top state, where a unit starts, to the ranks below r."""
    top = len(rank) - 1
    centre = radius_below = radius_of_others = 0.0
    for j in range(len(rank)):
        if rank[j] < r:
            centre += matrix[CENTRE, top, j]
            radius_below += matrix[RADIUS, top, j]
        else:
            radius_of_others += matrix[RADIUS, top, j]
    # A row's errors sum to 0, so either side's radius holds for both.
    radius = min(radius_below, radius_of_others)
    return centre - radius, centre + radius


@inner
def _enclose_transient(
    chains: Chains, unit: EnclosedUnit, box: Floats, work: UnitWorkspace, out: Enclosure
) -> None:
    """Enclose the distribution at the version's finite time."""
    n = len(unit.rank)
    parts = _fill_rate_ball(chains, unit.version, box, work.balls[RATES], work.part)
    ball = work.balls[propagate(work.balls, n, parts, chains.time[unit.version])]
    for r in range(1, n):
        out.cdf[LOW, r], out.cdf[HIGH, r] = _range_below(ball[VALUE], unit.rank, r)
        for a in range(box.shape[1]):
            if work.part[a] != _NO_PART:
                low, high = _range_below(ball[work.part[a]], unit.rank, r)
                out.slope[LOW, r, a], out.slope[HIGH, r, a] = low, high


@inner
def _chance_below(p: Floats, rank: Ints, r: int) -> float:
    total = 0.0
    for state in range(len(rank)):
        if rank[state] < r:
            total += p[state]
    return total


@inner
def _narrow_by_slopes(
    chains: Chains, unit: EnclosedUnit, box: Floats, work: UnitWorkspace, out: Enclosure
) -> None:
    """Narrow each end of F by the mean-value form: F at one point, and how far it can stray.

    Where a derivative keeps its sign, the point lies at the side of the box where F is extreme.
    Elsewhere it lies where F can stray equally far in both directions.
    """
    for end in range(2):
        for r in range(1, len(unit.rank)):
            stray = 0.0
            moved = r == 1  # most ranks share their point, and its probabilities
            for a in range(box.shape[1]):
                low, high = out.slope[LOW, r, a], out.slope[HIGH, r, a]
                if low >= 0:
                    x = box[end, a]
                elif high <= 0:
                    x = box[1 - end, a]
                else:
                    width = box[HIGH, a] - box[LOW, a]
                    share = (high if end == HIGH else -low) / (high - low)
                    x = box[LOW, a] + share * width
                    stray -= width * low * high / (high - low)
                moved = moved or x != work.x[a]
                work.x[a] = x
            if moved:
                probabilities(chains, unit.version, work.x, work.matrices, work.p)
            value = _chance_below(work.p, unit.rank, r)
            if end == HIGH:
                out.cdf[HIGH, r] = min(out.cdf[HIGH, r], value + stray)
            else:
                out.cdf[LOW, r] = max(out.cdf[LOW, r], value - stray)


@inner
def _replace_overflows(out: Enclosure, n: int) -> None:
    """Give up each range that has overflowed. The tests are negated so that NaN fails them."""
    for r in range(1, n):
        if not out.cdf[LOW, r] <= out.cdf[HIGH, r] + _ROUNDING:
            out.cdf[LOW, r], out.cdf[HIGH, r] = 0.0, 1.0
        for a in range(out.slope.shape[2]):
            if not (out.slope[LOW, r, a] > -_UNBOUNDED and out.slope[HIGH, r, a] < _UNBOUNDED):
                out.slope[LOW, r, a], out.slope[HIGH, r, a] = -_UNBOUNDED, _UNBOUNDED


@leaf
def enclose(
    chains: Chains, unit: EnclosedUnit, box: Floats, work: UnitWorkspace, out: Enclosure
) -> None:
    """Fill `out` with the ranges of F and of its derivatives. Each end of F is a distribution.

    An activity whose side of the box has no width gets the derivative 0.
    """
    n, cdf = len(unit.rank), out.cdf
    out.slope[:] = 0.0
    varies = False
    first_edge, end_edge = chains.edge_ptr[unit.version], chains.edge_ptr[unit.version + 1]
    for effect in range(chains.effect_ptr[first_edge], chains.effect_ptr[end_edge]):
        if box[LOW, chains.activity[effect]] < box[HIGH, chains.activity[effect]]:
            varies = True
    if chains.mode[unit.version] == FIXED or not varies:
        probabilities(chains, unit.version, box[LOW], work.matrices, work.p)
        for r in range(1, n):
            cdf[LOW, r] = cdf[HIGH, r] = _chance_below(work.p, unit.rank, r)
    else:
        if chains.mode[unit.version] == STEADY:
            _enclose_steady(chains, unit, box, work.elimination, out)
        else:
            _enclose_transient(chains, unit, box, work, out)
        _replace_overflows(out, n)
        _narrow_by_slopes(chains, unit, box, work, out)
    # F rises from 0 to 1, so a low end holds for the ranks above, and a high end for those below.
    cdf[LOW, 0] = cdf[HIGH, 0] = 0.0
    cdf[LOW, n] = cdf[HIGH, n] = 1.0
    for r in range(1, n):
        cdf[LOW, r] = min(1.0, max(cdf[LOW, r], cdf[LOW, r - 1]))
    for r in range(n - 1, 0, -1):
        cdf[HIGH, r] = max(0.0, min(cdf[HIGH, r], cdf[HIGH, r + 1]))
