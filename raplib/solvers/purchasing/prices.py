"""Linear prices under which purchases separate by version, and never overstate a design's cost.

Three things tie the versions together: a supplier's discount, the stock and the resource limits.
Lagrangian relaxation puts a shadow price on each in place of its constraint. Any shadow prices
that are not negative give a valid bound, and good ones give a high one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.purchasing.tiers import Tiers


class ShadowPrices(NamedTuple):
    """What is charged in place of the constraints that tie versions together. None is negative."""

    factors: Floats  # by supplier: the share of its list prices
    stock: Floats  # by pool: for each unit that is drawn
    resources: Floats  # by resource: for each unit that is used


def best_discounts(layout: Layout, tiers: Tiers) -> ShadowPrices:
    """Every supplier grants the best of its `tiers`, and stock and resources are free."""
    return ShadowPrices(
        factors=np.array([min(tier.factor for tier in own) for own in tiers]),
        stock=np.zeros(len(layout.market.stock)),
        resources=np.zeros(len(layout.market.limit)),
    )


@dataclass(frozen=True, eq=False)
class LinearPrices:
    """A feasible design's purchases cost at least `offset` plus its versions' `least_costs`."""

    unit: Floats  # by offer
    fixed: Floats  # by offer
    offset: float
    shadow: ShadowPrices  # from which these follow

    def least_costs(self, layout: Layout, version: int, max_count: int) -> Floats:
        """The least cost of 0, 1, ... `max_count` units of a version; infinite beyond its stock.

        This is a dynamic program that takes in one offer at a time.
        """
        least = _of_no_offer(max_count)
        for offer in range(*layout.market.offer_ptr[version : version + 2]):
            least = self._with_offer(layout, offer, least)
        return least

    def of_counts(self, layout: Layout, versions: slice, counts: Ints) -> Floats:
        """The least that each row of counts of these versions costs."""
        costs = np.zeros(len(counts))
        for version, own in enumerate(counts.T, versions.start):
            costs += self.least_costs(layout, version, own.max(initial=0))[own]
        return costs

    def least_costs_from_each_offer(self, layout: Layout, max_count: int) -> Floats:
        """By offer, the same if only it and its version's later offers may be used."""
        market = layout.market
        found = np.empty((len(market.version), max_count + 1))
        for offer in reversed(range(len(found))):
            is_last = offer + 1 == market.offer_ptr[market.version[offer] + 1]
            later = _of_no_offer(max_count) if is_last else found[offer + 1]
            found[offer] = self._with_offer(layout, offer, later)
        return found

    def _with_offer(self, layout: Layout, offer: int, least: Floats) -> Floats:
        stock = int(min(len(least) - 1, layout.market.stock[layout.market.pool[offer]]))
        if not stock:
            return least
        # Going from m units to n under this offer costs unit × (n − m) + fixed.
        at_unit_price = self.unit[offer] * np.arange(len(least))
        best_start = _least_of_previous(least - at_unit_price, stock)
        return np.minimum(least, best_start + at_unit_price + self.fixed[offer])

    def least_ratio_to(self, other: "LinearPrices") -> float:
        """Every cost at these prices is at least this multiple of the same at `other` prices.

        The other prices must charge nothing for stock and resources.
        """
        own, theirs = self.shadow.factors, other.shadow.factors
        if not theirs.any():
            return 1.0
        return float((own[theirs > 0] / theirs[theirs > 0]).min())


def _of_no_offer(max_count: int) -> Floats:
    return np.where(np.arange(max_count + 1) == 0, 0.0, math.inf)


def _least_of_previous(values: Floats, width: int) -> Floats:
    """At each position, the least of the `width` values before it, found by doubling a window."""
    least = np.append(math.inf, values[:-1])
    window = 1
    while window < width:
        shift = min(window, width - window)
        least[shift:] = np.minimum(least[shift:], least[:-shift])
        window += shift
    return least


def linear_prices(layout: Layout, tiers: Tiers, shadow: ShadowPrices) -> LinearPrices:
    """Prices that hold for every design whose spends lie within `tiers`."""
    market = layout.market
    # What a supplier gets beyond what is charged is linear in a tier, so it is least at an end.
    undercharged = sum(
        min((tier.factor - charged) * spend for tier in own for spend in (tier.start, tier.end))
        for own, charged in zip(tiers, shadow.factors, strict=True)
    )
    # No feasible design is charged for more than all the stock and all of each resource.
    priced = shadow.stock > 0  # unlimited stock is free, and 0 × ∞ must not arise
    all_stock = shadow.stock[priced] @ market.stock[priced]
    all_resources = shadow.resources @ market.limit * (1 + SUM_SLACK)
    factor = shadow.factors[market.supplier]
    for_resources = (market.use @ shadow.resources)[market.version]
    return LinearPrices(
        unit=factor * market.unit_cost + shadow.stock[market.pool] + for_resources,
        fixed=factor * market.fixed_cost,
        offset=float(undercharged - (all_stock + all_resources)),
        shadow=shadow,
    )
