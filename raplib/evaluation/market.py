"""What things cost and how many can be had, with the rules for orders (13-01 to 13-08)."""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D
from raplib.base.jit import inner, kernel, leaf
from raplib.model.tolerances import SUM_SLACK

#: The `activity_version` of an organizational activity.
ORGANIZATIONAL = -1


class Market(NamedTuple):
    """Offers, discounts, activities' prices and resources, as flat arrays."""

    offer_ptr: Ints  # by version
    installed: Ints  # by version: the units that are there without being bought
    version: Ints  # by offer
    supplier: Ints  # by offer
    unit_cost: Floats  # by offer
    fixed_cost: Floats  # by offer
    pool: Ints  # by offer: systems that buy one version from one supplier share a pool of stock
    stock: Floats  # by pool
    tier_ptr: Ints  # by supplier; a tier is a discount level
    min_spend: Floats  # by tier, rising from 0
    factor: Floats  # by tier: the share that is paid
    activity_version: Ints  # by activity
    activity_fixed: Floats  # by activity
    activity_unit: Floats  # by activity
    use: Floats2D  # by version and resource
    limit: Floats  # by resource


class Orders(NamedTuple):
    """The sums that follow from quantities, one row a design."""

    counts: Ints  # units by version, installed or from any supplier
    spend: Floats  # by supplier, at list prices (13-01)
    drawn: Floats  # units by pool of stock
    used: Floats  # by resource


@inner
def tally(
    market: Market, quantities: Ints, counts: Ints, spend: Floats, drawn: Floats, used: Floats
) -> None:
    """Fill one row of each field of `Orders` from one design's quantities."""
    spend[:] = 0.0
    drawn[:] = 0.0
    used[:] = 0.0
    for version, installed in enumerate(market.installed):
        counts[version] = installed
        for resource in range(len(used)):
            used[resource] += market.use[version, resource] * installed
    for offer, quantity in enumerate(quantities):
        if quantity > 0:
            version = market.version[offer]
            counts[version] += quantity
            price = market.fixed_cost[offer] + market.unit_cost[offer] * quantity
            spend[market.supplier[offer]] += price
            drawn[market.pool[offer]] += quantity
            for resource in range(len(used)):
                used[resource] += market.use[version, resource] * quantity


@kernel
def tally_all(market: Market, quantities: Ints2D) -> tuple[Ints, Floats, Floats, Floats]:
    """The fields of `Orders` for many designs."""
    designs = len(quantities)
    counts = np.empty((designs, len(market.offer_ptr) - 1), np.int64)
    spend = np.empty((designs, len(market.tier_ptr) - 1))
    drawn = np.empty((designs, len(market.stock)))
    used = np.empty((designs, len(market.limit)))
    for d in range(designs):
        tally(market, quantities[d], counts[d], spend[d], drawn[d], used[d])
    return counts, spend, drawn, used


@leaf
def tier(market: Market, supplier: int, spend: float) -> int:
    """The highest discount level that `spend` reaches (13-02, 13-03)."""
    found = market.tier_ptr[supplier + 1] - 1
    while found > market.tier_ptr[supplier] and spend < market.min_spend[found] * (1 - SUM_SLACK):
        found -= 1
    return found


@inner
def paid(market: Market, spend: Floats) -> float:
    """What the suppliers get after their discounts (13-04)."""
    total = 0.0
    for supplier, amount in enumerate(spend):
        total += amount * market.factor[tier(market, supplier, amount)]
    return total


@kernel
def paid_all(market: Market, spend: Floats2D) -> Floats:
    """`paid` for many designs."""
    totals = np.empty(len(spend))
    for d in range(len(spend)):
        totals[d] = paid(market, spend[d])
    return totals


@inner
def activity_price(fixed_cost: float, unit_cost: float, version: int, counts: Ints) -> float:
    """An activity's cost at full intensity (Eq. 13). Only a technical one pays for each unit."""
    if version == ORGANIZATIONAL:
        return fixed_cost
    return fixed_cost + unit_cost * counts[version]


@kernel
def activity_prices(fixed_cost: Floats, unit_cost: Floats, version: Ints, counts: Ints2D) -> Floats:
    """`activity_price` for each row of `counts` and each activity."""
    prices = np.empty((len(counts), len(version)))
    for d in range(len(counts)):
        for a in range(len(version)):
            prices[d, a] = activity_price(fixed_cost[a], unit_cost[a], version[a], counts[d])
    return prices
