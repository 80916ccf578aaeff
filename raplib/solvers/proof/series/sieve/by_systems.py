"""The sieve whose parts are the systems. Discounts, stock and resources get linear prices.

A combination of columns has a *score*: its purchases at those prices, and its highest cut.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, rows_of, stacked
from raplib.solvers.proof.series.columns import CheckClock, refine
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.lagrangian import UNLISTED, ColumnBounds, CutTable, Lagrangian
from raplib.solvers.proof.series.sieve import combinations
from raplib.solvers.proof.series.sieve.combinations import TooMany
from raplib.solvers.proof.series.sieve.cuts import least_activity_cost, requests
from raplib.solvers.proof.series.sieve.sieve import (
    FIRST_STEP,
    HEADROOM,
    MAX_CLAIMS,
    SLACK_GROWTH,
    Claims,
    Sieve,
    lowest,
)
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.buying import Buyer, Offered
from raplib.solvers.purchasing.prices import LinearPrices
from raplib.solvers.purchasing.tiers import Tiers

#: So many of a system's best combinations are refined together.
_BEST = 24


class _Listed(NamedTuple):
    """Combinations of one system, one row each, by rising score."""

    columns: Ints  # by subsystem
    purchase: Floats
    score: Floats


class BySystems(Sieve):
    """`max_work` is that of one search for suppliers."""

    def __init__(
        self,
        store: ColumnStore,
        tiers: Tiers,
        bounds: ColumnBounds,
        lagrangian: Lagrangian,
        max_work: float,
    ) -> None:
        super().__init__(store, tiers, bounds)
        self._lagrangian, self._max_work = lagrangian, max_work
        self._prices: LinearPrices = lagrangian.prices
        self._lower = dict.fromkeys(store.groups, 0.0)  # no combination scores less
        self._unsettled = list(store.groups)

    @property
    def _floor(self) -> float:
        lowers = (len(group.systems) * lower for group, lower in self._lower.items())
        return self._prices.offset + sum(lowers)

    def _raise_floor(self) -> bool:
        """Refine each system's best combinations until the very best is known well."""
        wanted = []
        for group in list(self._unsettled):
            best = self._best(group)
            if self._lengthened(group, best):
                continue
            lacking = self._lower[group] * (1 + HEADROOM) - best.score
            if requests(group, best.columns[:1], lacking[:1], depth=1):
                wanted += requests(group, best.columns, lacking, depth=1)
            else:
                self._unsettled.remove(group)
        self.bound = max(self.bound, self._floor)
        refine(wanted, self._store.table_tolerance)
        return bool(self._unsettled)

    def _best(self, group: SystemGroup) -> _Listed:
        """The combinations with the lowest scores; none if they would reach the cutoff."""
        tables = self._lagrangian.cut_tables(group)
        bounds = (combinations.least_sum(own.values, -own.limits) for own in tables)
        lower = self._lower[group] = max(self._lower[group], min(bounds))
        step, listed = FIRST_STEP * (lower or self._store.typical_cost), _none_listed(group)
        while self._floor < self._bounds.cutoff and not len(listed.score):
            listed = _listed(group, tables, lower + step, self._store.check_clock)
            self._lower[group] = max(self._lower[group], listed.score.min(initial=lower + step))
            step *= SLACK_GROWTH
        return rows_of(listed, slice(_BEST))

    def _lengthened(self, group: SystemGroup, listed: _Listed) -> bool:
        """List more count vectors wherever a combination takes an unlisted one."""
        short = np.flatnonzero((listed.columns == UNLISTED).any(axis=0))
        if not all([self._store.lengthen(group.subsystems[s], self._bounds.cutoff) for s in short]):
            raise TooMany
        return len(short) > 0

    def _claims(self, ceiling: float) -> Claims | None:
        layout, slack = self._store.layout, ceiling - self._floor
        by_system: dict[int, tuple[_Listed, Offered]] = {}
        for group, lower in self._lower.items():
            tables = self._lagrangian.cut_tables(group)
            listed = _listed(group, tables, lower + slack, self._store.check_clock)
            if self._lengthened(group, listed):
                return None
            by_system |= dict.fromkeys(group.systems, (listed, _offered(group, listed, lower)))
        lists, offered = zip(*(by_system[system] for system in sorted(by_system)), strict=True)
        found = [
            Claims(
                np.zeros(0),
                np.zeros((0, len(layout.subsystems)), np.int64),
                np.zeros((0, len(layout.offers)), np.int64),
            )
        ]
        self._longest_list = max(len(listed.score) for listed in lists)
        if not all(len(listed.score) for listed in lists):
            return found[0]
        buyer, self._work = Buyer(layout, self._prices, offered), 0.0
        self._limit(buyer, ceiling)
        for taken, quantities, cost in buyer.purchases(self._count_work):
            columns = np.concatenate([own.columns[i] for own, i in zip(lists, taken, strict=True)])
            found.append(Claims(np.array([cost]), columns[None], quantities[None]))
            if len(found) > 2 * MAX_CLAIMS:
                found = [lowest(stacked(found))]
                self._limit(buyer, found[0].cost[-1])
        return lowest(stacked(found))

    def _limit(self, buyer: Buyer, ceiling: float) -> None:
        """Have the buyer pass over every purchase that reaches `ceiling`."""
        rounding = 1e-11 * (abs(self._prices.offset) + abs(self._floor))
        buyer.limits[:] = ceiling - self._floor + rounding, ceiling

    def _count_work(self, work: float) -> None:
        self._work += work
        self._store.check_clock()
        if self._work > self._max_work:
            raise TooMany


def _none_listed(group: SystemGroup) -> _Listed:
    return _Listed(np.zeros((0, len(group.subsystems)), np.int64), np.zeros(0), np.zeros(0))


def _listed(
    group: SystemGroup, tables: list[CutTable], ceiling: float, check_clock: CheckClock
) -> _Listed:
    """All combinations that score at most `ceiling`, in the case that suits each best."""
    found = []
    for table in tables:
        check_clock()
        rows = combinations.within(table.values, -table.limits, ceiling)
        sums = sum((own[i] for own, i in zip(table.values, rows.T, strict=True)), -table.limits)
        columns = np.transpose([own[i] for own, i in zip(table.columns, rows.T, strict=True)])
        found.append(_Listed(columns, sums[:, 0], sums.max(axis=1) * (1 - combinations.ROUNDING)))
    listed = stacked(found)
    if len(tables) > 1:
        listed = rows_of(listed, np.argsort(listed.score, kind="stable"))
        listed = rows_of(listed, np.unique(listed.columns, axis=0, return_index=True)[1])
    real = np.flatnonzero((listed.columns != UNLISTED).all(axis=1))
    scores = listed.purchase[real] + least_activity_cost(group, listed.columns[real])
    listed.score[real] = np.maximum(listed.score[real], scores * (1 - combinations.ROUNDING))
    order = np.argsort(listed.score, kind="stable")
    return rows_of(listed, order[listed.score[order] <= ceiling])


def _offered(group: SystemGroup, listed: _Listed, lower: float) -> Offered:
    pairs = zip(group.subsystems, listed.columns.T, strict=True)
    score = np.maximum(listed.score, lower)
    bought = np.hstack([columns.counts[own] for columns, own in pairs])
    return Offered(bought, score - lower, score - listed.purchase)
