"""Linear prices under which purchases separate by version, and never overstate a design's cost."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats
from raplib.evaluation.layout import Layout
from raplib.evaluation.pipeline import Pipeline
from raplib.evaluation.steps import common_step
from raplib.model.tolerances import SUM_SLACK

#: By supplier, the discount levels in question: from, to, factor.
Levels = list[list[tuple[float, float, float]]]


def dearest(layout: Layout) -> float:
    """More than any design costs."""
    return Pipeline(layout).cost_bounds()[1] * 1.01 or 1.0


def all_levels(layout: Layout) -> Levels:
    m, found = layout.market, []
    for k, most in enumerate(layout.max_spends()):
        own = slice(*m.tier_ptr[k : k + 2])
        starts = m.min_spend[own] * (1 - SUM_SLACK)
        # A spend below a level is a whole step of the prices below it.
        step = common_step([*{*m.unit_cost[m.supplier == k], *m.fixed_cost[m.supplier == k]}]) or 1
        below = [float((math.ceil(Fraction(start) / step) - 1) * step) for start in starts[1:]]
        ends = np.minimum([*below, math.inf], most) * (1 + SUM_SLACK)
        found.append(list(zip(starts, ends, m.factor[own], strict=True)))
    return found


def affordable(levels: Levels, ceiling: float) -> Levels:
    """What remains of the levels for a cost up to `ceiling`; a supplier may be left with none."""
    capped = (
        [
            (start, min(end, ceiling / factor) if factor else end, factor)
            for start, end, factor in own
        ]
        for own in levels
    )
    return [[level for level in own if level[0] <= level[1]] for own in capped]


class Charges(NamedTuple):
    """Multipliers, none negative: on each supplier's list prices, pool of stock and resource."""

    factors: Floats
    stock: Floats
    resources: Floats


def best_factors(layout: Layout, levels: Levels) -> Charges:
    factors = np.array([min(factor for _, _, factor in own) for own in levels])
    return Charges(factors, np.zeros(len(layout.market.stock)), np.zeros(len(layout.market.limit)))


@dataclass(frozen=True, eq=False)
class Prices:
    """A feasible design's purchases cost at least `offset` plus its items' `floors`."""

    unit: Floats  # by offer
    fixed: Floats
    offset: float
    charges: Charges

    def floors(self, layout: Layout, item: int, most: int) -> Floats:
        """The cheapest way to buy 0, 1, ... `most` units of an item; infinite beyond its stock."""
        m, units = layout.market, np.arange(most + 1)
        best = np.where(units == 0, 0.0, math.inf)
        for o in range(*m.offer_ptr[item : item + 2]):
            # The cheapest start among the last `stock` counts, found by doubling the window.
            start = np.r_[math.inf, (best - self.unit[o] * units)[:-1]]
            stock, window = int(min(most, m.stock[m.pool[o]])), 1
            while window < stock:
                shift = min(window, stock - window)
                start[shift:] = np.minimum(start[shift:], start[:-shift])
                window += shift
            if stock:
                best = np.minimum(best, start + self.unit[o] * units + self.fixed[o])
        return best

    def times(self, other: "Prices") -> float:
        """Every floor is at least this multiple of the floor at `other` prices of factors alone."""
        own, theirs = self.charges.factors, other.charges.factors
        return float((own[theirs > 0] / theirs[theirs > 0]).min()) if theirs.any() else 1.0


def charge(layout: Layout, levels: Levels, charges: Charges) -> Prices:
    """Prices that hold for every design whose spends lie within `levels`."""
    m, (factors, stock, resources) = layout.market, charges
    offset = sum(
        min((factor - charged) * spend for *ends, factor in own for spend in ends)
        for own, charged in zip(levels, factors, strict=True)
    )
    offset -= stock[stock > 0] @ m.stock[stock > 0] + resources @ m.limit * (1 + SUM_SLACK)
    unit = factors[m.supplier] * m.unit_cost + stock[m.pool] + (m.use @ resources)[m.version]
    return Prices(unit, factors[m.supplier] * m.fixed_cost, float(offset), charges)
