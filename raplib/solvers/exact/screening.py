"""The Lagrangian bound, under which slots separate, and the score that it gives each column.

For any θ, a system costs at least Σ over slots of min [purchase floor + L(θ)] − θ × allowance.
With one slot's minimum replaced by one column's value, this bounds all designs with that column.
"""

import math
from collections import defaultdict

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.exact.cases import Case
from raplib.solvers.exact.catalogue import Catalogue
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.family import Family
from raplib.solvers.exact.prices import Prices


class Scores:
    """What is proven within a region: no design with a column costs less than its score."""

    def __init__(self, cases: dict[Family, list[Case]], ceiling: float) -> None:
        self.cases, self.ceiling = dict(cases), ceiling
        self.unlisted: defaultdict[Columns, float] = defaultdict(float)
        self.cheapest: defaultdict[Columns, set[int]] = defaultdict(set)  # at some prices
        self._listed: dict[Columns, Floats] = {}

    def of(self, columns: Columns) -> Floats:
        known = self._listed.get(columns, np.zeros(0))
        if len(known) < len(columns.counts):
            known = self._listed[columns] = np.r_[known, np.zeros(len(columns.counts) - len(known))]
        return known

    def lift(self, columns: Columns, listed: Floats, unlisted: float) -> None:
        self._listed[columns] = np.maximum(self.of(columns), listed)
        self.unlisted[columns] = max(self.unlisted[columns], unlisted)

    def inherited(self) -> "Scores":
        """A copy for a part of the region. Arrays are replaced and never changed, so are shared."""
        copy = Scores(self.cases, self.ceiling)
        copy.unlisted, copy._listed = self.unlisted.copy(), dict(self._listed)
        copy.cheapest.update({columns: set(own) for columns, own in self.cheapest.items()})
        return copy


class Screen:
    """The families under one set of prices."""

    def __init__(self, catalogue: Catalogue, prices: Prices, scores: Scores) -> None:
        self.families, self.tolerance = catalogue.families, catalogue.tolerance
        self.prices, self.scores, self._times = prices, scores, prices.times(catalogue.prices)
        self._floors: dict[Columns, Floats] = {}
        self._others: dict[Columns, Floats] = {}  # by θ: the bound, less this slot's part
        self._peaks: dict[Family, int] = {}

    def _unlisted(self, columns: Columns) -> float:
        return columns.unlisted * (self._times if columns.unlisted < math.inf else 1)

    def floors(self, columns: Columns) -> Floats:
        if len(self._floors.get(columns, ())) != len(columns.counts) or not len(columns.counts):
            self._floors[columns] = columns.purchases(self.prices)
        return self._floors[columns]

    def _minima(self, columns: Columns) -> Floats:
        return (self.floors(columns)[:, None] + columns.table).min(
            axis=0, initial=self._unlisted(columns)
        )

    def _curve(self, family: Family) -> Floats:
        return sum(map(self._minima, family.slots), -family.grid * family.need.allowance)

    def _settle(self, columns: Columns, k: int) -> None:
        """Refine until no rough entry at `grid[k]` can be the slot's minimum."""
        floors, best, batch = self.floors(columns), self._unlisted(columns), 4
        waiting = np.arange(len(floors))
        while True:
            total = floors[waiting] + columns.table[waiting, k]
            sharp = columns.tried[waiting, k] > 0
            best = total[sharp].min(initial=best)
            rough = ~sharp & (total < best - self.tolerance)
            waiting = waiting[rough][np.argsort(total[rough], kind="stable")]
            if not len(waiting):
                return
            now, waiting, batch = waiting[:batch], waiting[batch:], batch * 4
            columns.refine(now, k, best - floors[now], self.tolerance, 1)
            best = min(best, (floors[now] + columns.table[now, k]).min())

    def climb(self, family: Family) -> None:
        """Find the family's best θ on the grid, and pin the columns that are cheapest there."""
        for _ in range(0 if family.continuous else 4):  # the table is exact, so the grid can move
            if best := family.grid[np.argmax(self._curve(family))]:
                family.set_grid(16 * best * family.need.allowance)
        settled = {0}
        while todo := sorted(
            {family.peak - 1, family.peak, family.peak + 1} & set(range(len(family.grid))) - settled
        ):
            for k in todo:
                settled.add(k)
                for columns in family.slots if family.continuous else ():
                    self._settle(columns, k)
            family.peak = int(np.argmax(self._curve(family)))
        for columns in family.slots:
            total = self.floors(columns) + columns.table[:, family.peak]
            self.scores.cheapest[columns].update(np.argsort(total, kind="stable")[:2].tolist())

    def score(self) -> float:
        """Raise every column's score, and return the Lagrangian bound."""
        minima = {c: self._minima(c) for family in self.families for c in family.slots}
        if not all(np.isfinite(least).all() for least in minima.values()):
            return math.inf
        curves = [
            sum((minima[c] for c in f.slots), -f.grid * f.need.allowance) for f in self.families
        ]
        total = self.prices.offset + sum(
            len(f.systems) * curve.max() for f, curve in zip(self.families, curves, strict=True)
        )
        for family, curve in zip(self.families, curves, strict=True):
            self._peaks[family] = int(curve.argmax())
            for columns in family.slots:
                others = self._others[columns] = total - curve.max() + curve - minima[columns]
                score = self.floors(columns) + (columns.table + others).max(axis=1)
                self.scores.lift(columns, score, self._unlisted(columns) + others.max())
        for family, curve in zip(self.families, curves, strict=True):
            if self.scores.cases[family] and total < self.scores.ceiling:
                others = total - curve.max()
                bound, scores = self._by_cases(
                    family, self.scores.ceiling - others + self.tolerance
                )
                for columns, score in zip(family.slots, scores, strict=True):
                    self.scores.lift(columns, others + score[:-1], others + score[-1])
                total += len(family.systems) * max(0.0, bound - curve.max())
        return float(total)

    def _by_cases(self, family: Family, room: float) -> tuple[float, list[Floats]]:
        """A system's bound over its cases, and each slot's scores, the unlisted vectors' last.

        A case that costs `room` or more is dropped for good.
        """
        bound, scores = room, [np.full(len(c.counts) + 1, room) for c in family.slots]
        alive = [
            np.flatnonzero(self.scores.of(columns) < self.scores.ceiling)
            for columns in family.slots
        ]
        kept = []
        for case in self.scores.cases[family]:
            grid = family.grid * family.need.allowance / case.allowance
            tables, rows = [], []
            for columns, own in zip(family.slots, alive, strict=True):
                columns.tick()
                own = own[(columns.least[own] <= case.high).all(axis=1)]
                if columns.continuous:
                    table = np.array([columns.bounds(own, t * case.direction) for t in grid]).T
                else:
                    table = np.outer(columns.least[own] @ case.direction, grid)
                table += self.floors(columns)[own, None]
                tables.append(np.r_[table, np.full((1, len(grid)), self._unlisted(columns))])
                rows.append(np.r_[own, -1])
            minima = [table.min(axis=0) for table in tables]
            curve = sum(minima, -grid * case.allowance)
            if curve.max() < room:
                kept.append(case)
                bound = min(bound, curve.max())
                for score, own, table, least in zip(scores, rows, tables, minima, strict=True):
                    score[own] = np.minimum(score[own], (table + (curve - least)).max(axis=1))
        self.scores.cases[family] = kept or self.scores.cases[family]
        return bound, scores

    def sharpen(
        self, family: Family, columns: Columns, chosen: Ints, goal: float, effort: int
    ) -> bool:
        """Refine the chosen columns up to a score of `goal`; return whether any was rough."""
        # The more slots share a θ, the less one column can move it.
        peak, reach = self._peaks[family], 2 + 24 // len(family.slots) ** 2
        others, floors, rough = self._others[columns], self.floors(columns), False
        for k in sorted(range(1, len(family.grid)), key=lambda k: abs(k - peak)):
            if abs(k - peak) > reach:
                break
            effort = effort if abs(k - peak) <= 2 else 1
            scores = floors[chosen] + (columns.table[chosen] + others).max(axis=1)
            chosen = chosen[scores < goal]
            now = chosen[columns.tried[chosen, k] < effort]
            if len(now):
                enough = goal * (1 + 1e-9) - others[k] - floors[now]
                columns.refine(now, k, enough, self.tolerance, effort)
                rough = True
        return rough
