"""List a subsystem's count vectors, the cheapest at linear prices first.

The vectors grow by one version at a time. A *prefix*, the counts of the versions so far, is dropped
when nothing can complete it, or when even its cheapest completion would lie beyond the list's end.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.purchasing.prices import LinearPrices

#: A needed capacity is lowered by this share, so that rounding in a sum drops no vector.
_CAPACITY_ROUNDING = 1e-12
#: The estimate of what completes a prefix is lowered by this share, for the same reason.
_ESTIMATE_ROUNDING = 1e-9


class Capacity(NamedTuple):
    """A vector is worth listing only if its units' `per_unit` sum to `needed` or more."""

    per_unit: Floats  # by version
    needed: int


class Listing(NamedTuple):
    """Count vectors by rising cost. No vector that costs less than `end` is missing."""

    counts: Ints
    costs: Floats
    end: float  # infinite if no vector was left out for its cost


class _PrefixTotals(NamedTuple):
    """What each of several prefixes adds up to."""

    cost: Floats
    units: Ints
    capacity: Floats
    resources: Floats  # by prefix and resource

    def of(self, prefixes: Ints) -> "_PrefixTotals":
        return _PrefixTotals(
            self.cost[prefixes],
            self.units[prefixes],
            self.capacity[prefixes],
            self.resources[prefixes],
        )


def cheapest_counts(
    layout: Layout,
    subsystem: int,
    prices: LinearPrices,
    capacity: Capacity,
    *,
    below: float,
    max_vectors: int,
    check_clock: Callable[[], object],
) -> Listing:
    """List at most `max_vectors` count vectors that cost less than `below`.

    Only those count that have the `capacity`, and that keep the subsystem's limits on units and
    mixing, the stock and the resource limits. `check_clock` may raise to end the work.
    """
    return _CountLister(layout, subsystem, prices, capacity).run(below, max_vectors, check_clock)


class _CountLister:
    """Makes one listing. Versions are numbered within the subsystem."""

    def __init__(
        self, layout: Layout, subsystem: int, prices: LinearPrices, capacity: Capacity
    ) -> None:
        spec, versions = layout.spec, layout.versions_of(subsystem)
        self._capacity = capacity
        self._min_units = int(spec.min_units[subsystem])
        self._max_units = int(spec.max_units[subsystem])
        self._mixing = bool(spec.mixing[subsystem])
        self._use = layout.market.use[versions]
        self._limit = layout.market.limit * (1 + 2 * SUM_SLACK)
        self._costs = [  # by version and count
            prices.least_costs(layout, version, self._max_units)
            for version in range(versions.start, versions.stop)
        ]
        # By version, the least that one unit and one step of capacity can cost.
        sizes = np.arange(1, self._max_units + 1)
        self._unit_cost = np.array([(own[1:] / sizes).min(initial=math.inf) for own in self._costs])
        with np.errstate(divide="ignore", invalid="ignore"):
            step_cost = self._unit_cost / capacity.per_unit
        self._step_cost = np.where(capacity.per_unit > 0, step_cost, math.inf)
        self._end = math.inf  # falls whenever there are too many prefixes
        self._truncated = False  # whether anything was left out for its cost

    def run(self, below: float, max_vectors: int, check_clock: Callable[[], object]) -> Listing:
        self._end = below
        counts, costs = np.zeros((1, 0), np.int64), np.zeros(1)  # the empty prefix
        for version, version_costs in enumerate(self._costs):
            totals = _PrefixTotals(
                cost=costs,
                units=counts.sum(axis=1),
                capacity=counts @ self._capacity.per_unit[:version],
                resources=counts @ self._use[:version],
            )
            prefixes, added = self._extensions(totals, version, max_vectors, check_clock)
            counts = np.column_stack([counts[prefixes], added])
            costs = costs[prefixes] + version_costs[added]
        order = np.argsort(costs, kind="stable")
        return Listing(counts[order], costs[order], self._end if self._truncated else math.inf)

    def _extensions(
        self,
        totals: _PrefixTotals,
        version: int,
        max_vectors: int,
        check_clock: Callable[[], object],
    ) -> tuple[Ints, Ints]:
        """The most promising pairs of a prefix and a count of the next version."""
        prefixes, added, estimates = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        growing = np.arange(len(totals.cost))  # a prefix that cannot take a count takes no higher
        counts_in_stock = int(np.isfinite(self._costs[version]).sum())
        for count in range(counts_in_stock):
            check_clock()
            fits = self._fits(totals.of(growing), version, count)
            too_costly = totals.cost[growing] + self._costs[version][count] >= self._end
            if (fits & too_costly).any():
                self._truncated = True
            growing = growing[fits & ~too_costly]
            if not len(growing):
                break
            estimate = self._least_completed_cost(totals.of(growing), version, count)
            possible = np.isfinite(estimate)
            prefixes = np.r_[prefixes, growing[possible]]
            added = np.r_[added, np.full(possible.sum(), count)]
            estimates = np.r_[estimates, estimate[possible]]
            if len(estimates) > max_vectors:
                first_left_out = np.partition(estimates, max_vectors)[max_vectors]
                self._end = min(self._end, float(first_left_out))
            kept = estimates < self._end
            if not kept.all():
                prefixes, added, estimates = prefixes[kept], added[kept], estimates[kept]
                self._truncated = True
        return prefixes, added

    def _fits(self, totals: _PrefixTotals, version: int, count: int) -> np.ndarray:
        """Which prefixes keep every upper limit with `count` units of the next version."""
        fits = totals.units + count <= self._max_units
        fits &= (totals.resources + count * self._use[version] <= self._limit).all(axis=1)
        if count and not self._mixing:
            fits &= totals.units == 0
        return fits

    def _least_completed_cost(self, totals: _PrefixTotals, version: int, count: int) -> Floats:
        """Bound the cost of every vector that continues each prefix with `count`.

        The bound is infinite where the later versions cannot supply what is lacking.
        """
        later, per_unit = slice(version + 1, None), self._capacity.per_unit
        free_places = self._max_units - totals.units - count
        if not self._mixing:
            free_places = np.where(free_places == self._max_units, free_places, 0)
        needed = self._capacity.needed * (1 - _CAPACITY_ROUNDING)
        lacking_steps = needed - totals.capacity - count * per_unit[version]
        lacking_units = self._min_units - totals.units - count
        step_cost = self._step_cost[later].min(initial=math.inf)
        unit_cost = self._unit_cost[later].min(initial=math.inf)
        with np.errstate(invalid="ignore"):
            completion = np.maximum(
                np.where(lacking_steps > 0, lacking_steps * step_cost, 0),
                np.where(lacking_units > 0, lacking_units * unit_cost, 0),
            )
        cost = totals.cost + self._costs[version][count] + completion * (1 - _ESTIMATE_ROUNDING)
        possible = lacking_steps <= free_places * per_unit[later].max(initial=0)
        possible &= lacking_units <= free_places
        return np.where(possible, cost, math.inf)
