"""Linear prices under which purchases separate by version, and never overstate a design's cost."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from raplib.kernels.arrays import SUM_SLACK, Floats, Ints
from raplib.layout import Layout, common_step


def most_quantities(layout: Layout) -> Ints:
    """By offer."""
    m, plant = layout.market, layout.plant
    most = np.repeat(plant.most, np.diff(plant.item_ptr))[m.item]
    return np.minimum(most, m.stock[m.pool]).astype(np.int64)


def most_spends(layout: Layout) -> Floats:
    """By supplier, at list prices."""
    m = layout.market
    spends = m.fixed_cost + m.unit_cost * most_quantities(layout)
    return np.bincount(m.supplier, spends, len(layout.suppliers)).astype(float)


def dearest(layout: Layout) -> float:
    """More than any design costs."""
    m = layout.market
    effort = m.activity_fixed.sum() + m.activity_unit.sum() * layout.plant.most.max()
    return float(most_spends(layout).sum() * m.factor.max(initial=1) + effort) * 1.01 or 1.0


def levels(layout: Layout, ceiling: float) -> list[list[tuple[float, float, float]]]:
    """By supplier, the discount levels that a cost below `ceiling` allows: from, to, factor."""
    m, found = layout.market, []
    for k, most in enumerate(most_spends(layout)):
        own = slice(*m.tier_ptr[k : k + 2])
        starts = m.min_spend[own] * (1 - SUM_SLACK)
        # A spend below a level is a whole step of the prices below it.
        step = common_step([*{*m.unit_cost[m.supplier == k], *m.fixed_cost[m.supplier == k]}]) or 1
        below = [float((math.ceil(Fraction(start) / step) - 1) * step) for start in starts[1:]]
        ends = np.minimum([*below, math.inf], most) * (1 + SUM_SLACK)
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.fmin(ends, ceiling / m.factor[own])
        found.append(
            [row for row in zip(starts, ends, m.factor[own], strict=True) if row[0] <= row[1]]
        )
    return found


@dataclass(frozen=True, eq=False)
class Prices:
    """A feasible design's purchases cost at least `offset` plus its items' `floors`."""

    unit: Floats  # by offer
    fixed: Floats
    offset: float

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


def charge(
    layout: Layout,
    ceiling: float,
    factors: Floats | None = None,
    stock: Floats | None = None,
    resources: Floats | None = None,
) -> Prices:
    """Prices from a factor a supplier and a charge on each pool of stock and each resource.

    They are never below those without arguments: every supplier's best factor, and no charges.
    """
    m, reachable = layout.market, levels(layout, ceiling)
    best = np.array([min(factor for _, _, factor in own) for own in reachable])
    factors = best if factors is None else np.maximum(best, factors)
    offset = sum(
        min((factor - charged) * spend for *ends, factor in own for spend in ends)
        for own, charged in zip(reachable, factors, strict=True)
    )
    unit = factors[m.supplier] * m.unit_cost
    if stock is not None and resources is not None:
        unit = unit + stock[m.pool] + (m.use @ resources)[m.item]
        offset -= stock[stock > 0] @ m.stock[stock > 0] + resources @ m.limit * (1 + SUM_SLACK)
    return Prices(unit, factors[m.supplier] * m.fixed_cost, float(offset))
