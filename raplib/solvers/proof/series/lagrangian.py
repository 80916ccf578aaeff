"""The Lagrangian bound, under which subsystems separate, and the bound that it gives each column.

At linear prices, and for any θ, a system that meets its requirement costs at least

    Σ over subsystems of min over columns of [purchase cost + L(θ)]  −  θ × limit on loss.

As a function of θ this is the system's *dual function*. With one subsystem's minimum replaced by
one column's own value, it bounds every design that uses that column: the *column bound*. A column
whose bound reaches the cutoff is never needed again, which is reduced-cost fixing.

A subsystem's unlisted count vectors count as one more column, with no loss and no activities, at
the purchase cost where the list ends.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.proof.series.columns import Columns, Request, refine
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.requirement import LossRange
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.prices import LinearPrices

#: Where the table is exact, the grid is moved to the best θ so many times.
_GRID_MOVES = 4
#: A grid that is laid for this multiple of θ × limit has θ near its middle.
_GRID_CENTRING = 16
#: So many columns are refined at first. Each further batch is so many times larger.
_BATCH = 4
#: So many of a subsystem's cheapest columns at the best θ go into every master.
_CHEAPEST_KEPT = 2
#: Within so many points of the best θ, columns are always refined, and at any depth.
_NEAR_POINTS = 2
#: A system of one subsystem is refined at so many points more, which is the whole grid.
_FAR_POINTS = 24
#: A column is refined to this share beyond its goal, so that rounding does not leave it short.
_GOAL_MARGIN = 1e-9
#: The column that stands for the count vectors that are not listed.
_UNLISTED = -1


class ColumnBounds:
    """What is proven within a region: no design that uses a column costs less than its bound.

    Attributes
    ----------
    cutoff
        The region's cutoff.
    cases
        By group, the cases of its load curve in which a design may still lie below the cutoff.
    unlisted
        By subsystem, the bound of its unlisted vectors.
    cheapest
        By subsystem, the columns that were cheapest at some prices.
    """

    def __init__(self, cases: dict[SystemGroup, list[LossRange]], cutoff: float) -> None:
        self.cases, self.cutoff = dict(cases), cutoff
        self.unlisted: defaultdict[Columns, float] = defaultdict(float)
        self.cheapest: defaultdict[Columns, set[int]] = defaultdict(set)
        self._listed: dict[Columns, Floats] = {}

    def of(self, columns: Columns) -> Floats:
        """The bounds of a subsystem's columns. A newly listed column starts at 0.

        Both parts of a split column keep its bound. A sieve relies on that: a column that it has
        dropped must not come back when another region splits it.
        """
        known = self._listed.get(columns, np.zeros(0))
        if (first_new := len(known)) < len(columns.counts):
            known = np.r_[known, np.zeros(len(columns.counts) - first_new)]
            for part, whole in columns.split_from.items():
                if part >= first_new:
                    known[part] = known[whole]
            self._listed[columns] = known
        return known

    def raise_to(self, columns: Columns, listed: Floats, unlisted: float) -> None:
        """Keep the higher of each old and new bound."""
        self._listed[columns] = np.maximum(self.of(columns), listed)
        self.unlisted[columns] = max(self.unlisted[columns], unlisted)

    def copy(self) -> "ColumnBounds":
        """A copy for a part of the region. Arrays are replaced and never changed, so are shared."""
        copy = ColumnBounds(self.cases, self.cutoff)
        copy.unlisted = self.unlisted.copy()
        copy._listed = dict(self._listed)
        copy.cheapest.update({columns: set(own) for columns, own in self.cheapest.items()})
        return copy


class _CaseTable(NamedTuple):
    """Purchase cost + L in one case, for those of a subsystem's columns that it allows."""

    columns: Ints  # the last is _UNLISTED
    values: Floats  # by such column and point of the grid


class Lagrangian:
    """The relaxation at one set of linear prices. It raises `bounds`, and refines the tables."""

    def __init__(self, store: ColumnStore, prices: LinearPrices, bounds: ColumnBounds) -> None:
        self.prices, self._store, self._bounds = prices, store, bounds
        self._ratio_to_listing = prices.least_ratio_to(store.attempt.prices)
        self._known_purchase_costs: dict[Columns, Floats] = {}
        # `bound_columns` leaves these two for `refine_columns`.
        self._rest: dict[Columns, Floats] = {}  # by θ: the bound without this subsystem's term
        self._best_k: dict[SystemGroup, int] = {}

    def unlisted_cost(self, columns: Columns) -> float:
        """The least purchase cost of a vector that is not listed."""
        if columns.list_end == math.inf:
            return math.inf
        return columns.list_end * self._ratio_to_listing

    def purchase_costs(self, columns: Columns) -> Floats:
        known = self._known_purchase_costs.get(columns)
        if known is None or len(known) != len(columns.counts):
            known = self._known_purchase_costs[columns] = columns.purchase_costs(self.prices)
        return known

    def _minima(self, columns: Columns) -> Floats:
        """At each point of the grid, the subsystem's least purchase cost + L."""
        values = self.purchase_costs(columns)[:, None] + columns.table
        return values.min(axis=0, initial=self.unlisted_cost(columns))

    def best_point(self, group: SystemGroup) -> int:
        """The point of the grid at which the dual function is highest, by the tables so far."""
        minima = [self._minima(columns) for columns in group.subsystems]
        return int(np.argmax(_dual_function(minima, group.grid, group.requirement.limit)))

    # Finding the best θ

    def maximise(self) -> None:
        """Climb to each group's best θ on the grid, and note the cheapest columns there."""
        groups = self._store.groups
        for group in groups:
            if not group.has_effects:
                self._centre_grid(group)
        visited = {(group, 0) for group in groups}  # L(0) needs no refining
        while new := [point for point in _around_the_best(groups) if point not in visited]:
            visited.update(new)
            rough = [(group, k) for group, k in new if group.has_effects]
            self._refine_minima([(own, k) for group, k in rough for own in group.subsystems])
            for group, _ in new:
                group.best_k = self.best_point(group)
        for group in groups:
            for columns in group.subsystems:
                values = self.purchase_costs(columns) + columns.table[:, group.best_k]
                cheapest = np.argsort(values, kind="stable")[:_CHEAPEST_KEPT]
                self._bounds.cheapest[columns].update(cheapest.tolist())

    def _centre_grid(self, group: SystemGroup) -> None:
        """Move the grid to the best θ. Without effects, a new table costs almost nothing."""
        for _ in range(_GRID_MOVES):
            best_theta = group.grid[self.best_point(group)]
            if best_theta > 0:
                group.set_grid(_GRID_CENTRING * best_theta * group.requirement.limit)

    def _refine_minima(self, points: list[tuple[Columns, int]]) -> None:
        """Refine entries at these points, the lowest first, until no rough one can be a minimum."""
        tolerance, batch_size = self._store.table_tolerance, _BATCH
        while points:
            requests = []
            for columns, k in points:
                costs, is_refined = self.purchase_costs(columns), columns.depth[:, k] > 0
                values = costs + columns.table[:, k]
                minimum = values[is_refined].min(initial=self.unlisted_cost(columns))
                rivals = np.flatnonzero(
                    ~is_refined & (values < minimum * (1 - _GOAL_MARGIN) - tolerance)
                )
                batch = rivals[np.argsort(values[rivals], kind="stable")[:batch_size]]
                if len(batch):
                    requests.append(Request(columns, batch, k, minimum - costs[batch], depth=1))
            refine(requests, tolerance)
            points, batch_size = [(own.columns, own.k) for own in requests], _BATCH * batch_size

    # Bounding the columns

    def bound_columns(self) -> float:
        """Raise every column's bound from the tables, and return the Lagrangian bound."""
        groups = self._store.groups
        minima = {columns: self._minima(columns) for columns in self._store.subsystems}
        if not all(np.isfinite(own).all() for own in minima.values()):
            return math.inf  # a subsystem has no count vector at all
        duals = {}
        for group in groups:
            own_minima = [minima[columns] for columns in group.subsystems]
            duals[group] = _dual_function(own_minima, group.grid, group.requirement.limit)
        total = self.prices.offset + sum(
            len(group.systems) * duals[group].max() for group in groups
        )
        for group, dual in duals.items():
            self._best_k[group] = int(dual.argmax())
            for columns in group.subsystems:
                # The other systems keep their best θ, and this one takes the best for each column.
                rest = self._rest[columns] = total - dual.max() + dual - minima[columns]
                listed = self.purchase_costs(columns) + (columns.table + rest).max(axis=1)
                self._bounds.raise_to(columns, listed, self.unlisted_cost(columns) + rest.max())
        for group, dual in duals.items():
            if self._bounds.cases[group] and total < self._bounds.cutoff:
                by_cases = self._bound_by_cases(group, other_systems=total - dual.max())
                total += len(group.systems) * max(0.0, by_cases - dual.max())
        return float(total)

    def _bound_by_cases(self, group: SystemGroup, other_systems: float) -> float:
        """Raise a group's column bounds by the cases of its load curve; return one system's bound.

        Every design lies in some case, so the least over the cases holds. A case that takes a
        design beyond the cutoff is dropped for good.
        """
        bounds = self._bounds
        too_costly = bounds.cutoff - other_systems + self._store.table_tolerance
        system_bound, kept_cases = too_costly, []
        # By subsystem, the system's bound with each column, and last with an unlisted vector.
        with_column = [np.full(len(columns.counts) + 1, too_costly) for columns in group.subsystems]
        remaining = {
            columns: np.flatnonzero(bounds.of(columns) < bounds.cutoff)
            for columns in group.subsystems
        }
        for case in bounds.cases[group]:
            grid = group.grid * group.requirement.limit / case.limit
            tables = [self._case_table(case, grid, *subsystem) for subsystem in remaining.items()]
            minima = [table.values.min(axis=0) for table in tables]
            dual = _dual_function(minima, grid, case.limit)
            if dual.max() < too_costly:
                kept_cases.append(case)
                system_bound = min(system_bound, dual.max())
                for least, table, minimum in zip(with_column, tables, minima, strict=True):
                    in_this_case = (table.values + (dual - minimum)).max(axis=1)
                    least[table.columns] = np.minimum(least[table.columns], in_this_case)
        if kept_cases:  # an empty list would mean that there is no load curve
            bounds.cases[group] = kept_cases
        for columns, least in zip(group.subsystems, with_column, strict=True):
            bounds.raise_to(columns, other_systems + least[:-1], other_systems + least[-1])
        return system_bound

    def _case_table(
        self, case: LossRange, grid: Floats, columns: Columns, among: Ints
    ) -> _CaseTable:
        self._store.check_clock()
        allowed = among[(columns.least_loss[among] <= case.high).all(axis=1)]
        if columns.has_effects:
            values = np.array([columns.known_bounds(allowed, t * case.direction) for t in grid]).T
        else:
            values = np.outer(columns.least_loss[allowed] @ case.direction, grid)
        values += self.purchase_costs(columns)[allowed, None]
        unlisted = np.full((1, len(grid)), self.unlisted_cost(columns))
        return _CaseTable(np.r_[allowed, _UNLISTED], np.r_[values, unlisted])

    def refine_columns(self, active: dict[Columns, Ints], goal: float, depth: int) -> bool:
        """Refine the active columns until their bounds reach `goal`; return whether any was rough.

        It follows `bound_columns`, which must then be called again to raise the bounds.
        """
        refined = False
        for group in self._store.groups:
            for columns in group.subsystems:
                refined |= self._refine_subsystem(group, columns, active[columns], goal, depth)
        return refined

    def _refine_subsystem(
        self, group: SystemGroup, columns: Columns, active: Ints, goal: float, depth: int
    ) -> bool:
        """Refine one subsystem's columns at the best θ first, and then outwards from it."""
        rest, costs = self._rest[columns], self.purchase_costs(columns)
        best_k = self._best_k[group]
        # The more subsystems share a θ, the less one column can move it.
        max_distance = _NEAR_POINTS + _FAR_POINTS // len(group.subsystems) ** 2
        refined = False
        for k in sorted(range(1, len(group.grid)), key=lambda k: abs(k - best_k)):
            distance = abs(k - best_k)
            if distance > max_distance:
                break
            depth_here = depth if distance <= _NEAR_POINTS else 1
            active = active[costs[active] + (columns.table[active] + rest).max(axis=1) < goal]
            rough = active[columns.depth[active, k] < depth_here]
            if len(rough):
                enough = goal * (1 + _GOAL_MARGIN) - rest[k] - costs[rough]
                refine(
                    [Request(columns, rough, k, enough, depth_here)], self._store.table_tolerance
                )
                refined = True
        return refined


def _around_the_best(groups: list[SystemGroup]) -> list[tuple[SystemGroup, int]]:
    return [
        (group, k)
        for group in groups
        for k in range(max(0, group.best_k - 1), min(len(group.grid), group.best_k + 2))
    ]


def _dual_function(minima: list[Floats], grid: Floats, limit: float) -> Floats:
    """One system's bound at each point of the grid, from its subsystems' minima there."""
    return sum(minima, start=-grid * limit)
