"""Purchases as part of an integer program: orders, discounts, stock and resources (13-01 to 13-08).

The rows err only in a design's favour: every feasible purchase within the given quantities and
tiers is a point of the program, at no more than its true cost. So the program's bound is valid. A
point, on the other hand, may pass by a tolerance, and only the evaluator can accept it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.milp import SCALE, Program, Term
from raplib.solvers.purchasing.prices import ShadowPrices
from raplib.solvers.purchasing.tiers import Tier, Tiers

#: A tier that ends beyond this spend, ten times the cutoff, has a factor near 0. It is *distant*,
#: and gets rows on a scale of its own.
_DISTANT_SPEND = 10 * SCALE
#: HiGHS cannot weigh a price below this share of a distant tier's start or end.
_LEAST_SHARE = 1e-7

# What an elastic program pays for breaking a row by 1. Each caps that row's shadow price.
#: For a spend that is not paid at any tier: more than the list price.
_UNPAID_PENALTY = 2
#: For a unit beyond the stock: a fifth of the cutoff.
_STOCK_PENALTY = 200
#: For a thousandth of a resource's limit: a hundredth of the cutoff.
_RESOURCE_PENALTY = 10


class _Bill(NamedTuple):
    """What can be bought from one supplier: its quantities, then its fixed-cost indicators."""

    variables: Ints
    prices: Floats  # list prices, in units of the program's money
    upper: Ints


def quantity_limits(layout: Layout, candidates: Mapping[int, Ints]) -> Ints:
    """By offer, the most that is bought if each subsystem takes one of its candidate vectors."""
    limits = layout.max_quantities()
    for subsystem, counts in candidates.items():
        offers = layout.offers_of(subsystem)
        versions = layout.market.version[offers] - layout.versions_of(subsystem).start
        limits[offers] = np.minimum(limits[offers], counts.max(axis=0, initial=0)[versions])
    return limits


class PurchaseModel:
    """Adds to a program the variables, rows and cost of a purchase.

    The caller then says what must be bought, with `fix_counts` or `choose_counts`.

    Parameters
    ----------
    program
        The program to add to. If it is elastic, its duals give `shadow_prices`.
    layout
        The problem.
    max_quantities
        By offer, the most that may be bought.
    tiers
        By supplier, the tiers that its spend may lie in: at least one, all affordable.
    cutoff
        The highest cost of interest, which sets the unit of money.
    limit_resources
        Whether to add the resource limits, which depend on the counts alone.

    Attributes
    ----------
    money
        The cost that 1 in the program's objective stands for.
    quantities, ordered
        By offer, the variables for the units bought and for whether the fixed cost is paid.
    """

    def __init__(
        self,
        program: Program,
        layout: Layout,
        max_quantities: Ints,
        tiers: Tiers,
        *,
        cutoff: float,
        limit_resources: bool = True,
    ) -> None:
        self._program, self._layout = program, layout
        self._market = market = layout.market
        self.money = cutoff / SCALE or 1.0
        # An offer is out of reach if a single unit takes its supplier beyond the last tier.
        max_spend = np.array([max(tier.end for tier in own) for own in tiers])
        out_of_reach = market.unit_cost + market.fixed_cost > max_spend[market.supplier]
        self._max_quantities = np.where(out_of_reach, 0, max_quantities)
        self._has_fixed_cost = (self._max_quantities > 0) & (market.fixed_cost > 0)
        self.quantities = program.variables(self._max_quantities, whole=True)
        self.ordered = program.variables(self._has_fixed_cost, whole=True)
        self._add_fixed_costs()
        self._spend_rows = [self._add_supplier(supplier, own) for supplier, own in enumerate(tiers)]
        self._stock_rows = self._add_stock()
        # A resource is counted in thousandths of its limit, or of its largest use if that is 0.
        largest_use = market.use.max(axis=0) + 1e-300
        self._resource_unit = np.where(market.limit > 0, market.limit, largest_use) / SCALE
        self._resource_rows = self._add_resources() if limit_resources else {}

    def fix_counts(self, counts: Ints) -> None:
        """Buy exactly `counts`, by version."""
        for version, count in enumerate(counts):
            self._program.row((self.quantities[self._offers(version)], 1), low=count, high=count)

    def choose_counts(self, subsystem: int, candidates: Ints) -> Ints:
        """Buy exactly one of a subsystem's candidate count vectors; return an indicator of each."""
        taken = self._program.variables(np.ones(len(candidates)), whole=True)
        self._program.row((taken, 1), low=1, high=1)
        for version, counts in enumerate(candidates.T, self._layout.versions_of(subsystem).start):
            offers = self._offers(version)
            self._program.row((self.quantities[offers], 1), (taken, -counts), low=0, high=0)
            if counts.any() and self._market.fixed_cost[offers].any():
                self._share_fixed_costs(offers, counts, taken)
        return taken

    def exclude(self, quantities: Ints) -> None:
        """Rule out one purchase: any other has less of some offer, or more units in all."""
        if (quantities > self._max_quantities).any():
            return
        program, offers = self._program, np.flatnonzero(quantities)
        has_less = program.variables(np.ones(len(offers)), whole=True)
        has_more = program.variables(1, whole=True)
        for offer, less in zip(offers, has_less, strict=True):
            most = self._max_quantities[offer]
            program.row(
                (self.quantities[offer], 1), (less, most - quantities[offer] + 1), high=most
            )
        program.row((self.quantities, 1), (has_more, -(quantities.sum() + 1)), low=0)
        program.row((has_less, 1), (has_more, 1), low=1)

    def read(self, point: Floats) -> Ints:
        """The quantities at a point of the program."""
        return np.rint(point[self.quantities]).astype(np.int64)

    def shadow_prices(self, duals: Floats) -> ShadowPrices:
        """The prices of spend, stock and resources, from the duals of the linear relaxation."""
        stock = np.zeros(len(self._market.stock))
        for pool, row in self._stock_rows.items():
            stock[pool] = -duals[row] * self.money
        resources = np.zeros(len(self._market.limit))
        for resource, row in self._resource_rows.items():
            resources[resource] = -duals[row] * self.money / self._resource_unit[resource]
        factors = -duals[self._spend_rows]
        return ShadowPrices(factors.clip(0), stock.clip(0), resources.clip(0))

    def _offers(self, version: int) -> Ints:
        return np.arange(*self._market.offer_ptr[version : version + 2])

    def _add_fixed_costs(self) -> None:
        """A fixed cost is paid if a unit is bought, and only then, as it could reach a discount."""
        for offer in np.flatnonzero(self._has_fixed_cost):
            quantity, ordered = self.quantities[offer], self.ordered[offer]
            self._program.row((quantity, 1), (ordered, -1), low=0)
            self._program.row((quantity, 1), (ordered, -self._max_quantities[offer]), high=0)

    def _share_fixed_costs(self, offers: Ints, counts: Ints, taken: Ints) -> None:
        """Whoever supplies a share of a version's count gets that share of its fixed cost.

        Whole solutions keep these rows anyway. They raise the linear relaxation's bound.
        """
        program, sizes = self._program, np.unique(counts[counts > 0])
        shares = np.array([program.variables(self._max_quantities[offers] / n) for n in sizes])
        for size, by_offer in zip(sizes, shares, strict=True):
            program.row((by_offer, 1), (taken[counts == size], -1), low=0, high=0)
        for offer, by_size in zip(offers, shares.T, strict=True):
            program.row((by_size, sizes), (self.quantities[offer], -1), low=0, high=0)
            if self._has_fixed_cost[offer]:
                # An offer that can supply only part of a count earns all its fixed cost by that.
                owed = np.maximum(1, sizes / self._max_quantities[offer])
                program.row((by_size, owed), (self.ordered[offer], -1), high=0)

    def _add_supplier(self, supplier: int, tiers: list[Tier]) -> int:
        """Pay a supplier at one of its tiers; return the row that sums its spend."""
        market, own = self._market, np.flatnonzero(self._market.supplier == supplier)
        bill = _Bill(
            variables=np.r_[self.quantities[own], self.ordered[own]],
            prices=np.r_[market.unit_cost[own], market.fixed_cost[own]] / self.money,
            upper=np.r_[self._max_quantities[own], self._has_fixed_cost[own]],
        )
        scaled = [Tier(t.start / self.money, t.end / self.money, t.factor) for t in tiers]
        unpaid = self._program.violation(_UNPAID_PENALTY)
        paid_for_nothing = self._program.violation(0)  # to reach a tier
        terms = _add_tiers(self._program, bill, scaled)
        return self._program.row(*terms, (unpaid, -1), (paid_for_nothing, 1), low=0, high=0)

    def _add_stock(self) -> dict[int, int]:
        """Limit each pool that can run out; return their rows."""
        market, rows = self._market, {}
        most_drawn = np.bincount(market.pool, self._max_quantities, len(market.stock))
        for pool in np.flatnonzero(most_drawn > market.stock):
            rows[int(pool)] = self._program.row(
                (self.quantities[market.pool == pool], 1),
                (self._program.violation(_STOCK_PENALTY), -1),
                high=market.stock[pool],
            )
        return rows

    def _add_resources(self) -> dict[int, int]:
        """Limit each resource; return their rows."""
        market, rows = self._market, {}
        for resource, unit in enumerate(self._resource_unit):
            rows[resource] = self._program.row(
                (self.quantities, market.use[market.version, resource] / unit),
                (self._program.violation(_RESOURCE_PENALTY), -1),
                high=market.limit[resource] / unit * (1 + SUM_SLACK),
            )
        return rows


def _add_tiers(program: Program, bill: _Bill, tiers: list[Tier]) -> list[Term]:
    """Give each tier a spend, of which only one is above 0.

    Returns the terms of list price − spend, which the caller must hold at 0.
    """
    starts, ends, factors = np.array(tiers).T
    distant = ends > _DISTANT_SPEND
    spends = program.variables(np.where(distant, 0.0, ends), factors)
    bought = bill.variables
    if len(tiers) > 1 or starts[0] > 0 or distant.any():
        taken = program.variables(np.ones(len(tiers)), whole=True)
        program.row((taken, 1), low=1, high=1)
        for t in np.flatnonzero(~distant):
            program.row((spends[t], 1), (taken[t], -starts[t]), low=0)
            program.row((spends[t], 1), (taken[t], -ends[t]), high=0)
        if distant.any():
            # The bill is divided into one copy for the ordinary tiers and one for each distant one.
            bought = program.variables(np.where(bill.prices <= _DISTANT_SPEND, bill.upper, 0))
            copies = [bought]
            for t in np.flatnonzero(distant):
                copies.append(_add_distant_tier(program, bill, tiers[t], taken[t]))
            for whole, parts in zip(bill.variables, np.array(copies).T, strict=True):
                program.row((parts, 1), (whole, -1), low=0, high=0)
    return [(bought, bill.prices), (spends, -1)]


def _add_distant_tier(program: Program, bill: _Bill, tier: Tier, taken: int) -> Ints:
    """A copy of the bill's variables that is paid at this tier, and is 0 unless it is `taken`."""
    upper = np.where(bill.prices <= tier.end, bill.upper, 0)
    copy = program.variables(upper, np.where(upper > 0, tier.factor * bill.prices, 0.0))
    for i in np.flatnonzero(upper):
        program.row((copy[i], 1), (taken, -upper[i]), high=0)
    # A price too small to weigh is rounded in the design's favour: down towards the tier's end,
    # and up towards its start.
    of_end = bill.prices / tier.end
    of_end = np.where(of_end > _LEAST_SHARE, of_end, 0.0)
    program.row((copy, SCALE * of_end), (taken, -SCALE), high=0)
    if tier.start > 0:
        of_start = np.where(bill.prices > 0, np.clip(bill.prices / tier.start, _LEAST_SHARE, 1), 0)
        program.row((copy, SCALE * of_start), (taken, -SCALE), low=0)
    return copy
