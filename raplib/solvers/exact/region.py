"""The designs whose spends lie in given discount levels, and the columns that they can use.

Linear prices grant every supplier's best discount at once, so fixing the levels raises the bound.
"""

import math
from collections.abc import Callable

import numpy as np

from raplib.base.arrays import Ints
from raplib.solvers.exact.cases import split
from raplib.solvers.exact.catalogue import Catalogue
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.master import Master
from raplib.solvers.exact.prices import Charges, Levels, affordable, best_factors, charge
from raplib.solvers.exact.screening import Scores, Screen

#: Columns in the master at first, and at most.
FIRST_ACTIVE, MOST_ACTIVE = 600, 40_000
#: With so few columns left, the master is quicker than better prices.
FEW = 60
_PRICING_ROUNDS, _PASSES = 12, 4


class Region:
    """No design in it costs less than `bound`, or than the ceiling; `report` tells of each rise."""

    def __init__(
        self,
        catalogue: Catalogue,
        report: Callable[[], None],
        levels: Levels | None = None,
        parent: "Region | None" = None,
    ) -> None:
        self.catalogue, self._report, self.levels = catalogue, report, levels or catalogue.levels
        self.bound: float = parent.bound if parent else 0.0
        self.nodes, self.screened = 10_000, False
        cases = {} if parent else {family: split(family.need) for family in catalogue.families}
        self._scores: Scores = parent._scores.inherited() if parent else Scores(cases, math.inf)
        self._charges: Charges | None = parent._charges if parent else None
        self._limit = max(FIRST_ACTIVE, 10 * len(catalogue.layout.subsystems))
        self._lagrangian = -math.inf
        self._screen: Screen
        self._seen: dict[Columns, float] = {}  # where each list ended when it was last scored

    def lift(self, bound: float) -> None:
        # Rounding is relative to the ceiling, and must not outlive one that falls far.
        bound -= 1e-7 * max(0.0, self._scores.ceiling - bound)
        if bound > self.bound:
            self.bound = bound
            self._report()

    def master(self, active: dict[Columns, Ints], relaxed: bool = False) -> Master:
        scores = self._scores
        master = Master(
            self.catalogue.layout, scores.cases, self.levels, active, scores.ceiling, relaxed
        )
        if not relaxed:
            for quantities in self.catalogue.excluded:
                master.exclude(quantities)
        return master

    def lower(self, ceiling: float) -> bool:
        """Take note of the ceiling; return whether the region is still open."""
        self._scores.ceiling, self.levels = ceiling, affordable(self.levels, ceiling)
        if not all(self.levels):
            self.lift(ceiling)
        return self.bound < ceiling

    def _try(self, charges: Charges) -> None:
        catalogue = self.catalogue
        screen = Screen(catalogue, charge(catalogue.layout, self.levels, charges), self._scores)
        if not self.bound:
            self.lift(screen.score())  # rough, in case the time runs out
        for family in catalogue.families:
            screen.climb(family)
        self.lift(bound := screen.score())
        if bound >= self._lagrangian:
            self._lagrangian, self._screen, self._charges = bound, screen, charges

    def _left(self) -> np.ndarray:
        """The scores below the ceiling, once for each system."""
        scores = (self._scores.of(c) for f, c in self.catalogue.slots for _ in f.systems)
        return np.concatenate([own[own < self._scores.ceiling] for own in scores])

    def _threshold(self, limit: int) -> float:
        """The score below which `limit` columns lie."""
        low = self._left()
        return float(np.partition(low, limit)[limit]) if len(low) > limit else self._scores.ceiling

    def active(self, threshold: float = -math.inf) -> dict[Columns, Ints]:
        """The columns below `threshold`, and those that were ever cheapest or chosen."""
        found = {}
        for _, columns in self.catalogue.slots:
            score = self._scores.of(columns)
            taken = score < threshold
            taken[list(columns.chosen | self._scores.cheapest[columns])] = True
            found[columns] = np.flatnonzero(taken & (score < self._scores.ceiling))
        return found

    def _price(self) -> None:
        """Column generation: the relaxed master prices stock, resources and discounts."""
        last = -math.inf
        for _ in range(_PRICING_ROUNDS):
            active = self.active(self._threshold(self._limit // 2))
            if len(self._left()) <= FEW or not all(map(len, active.values())):
                return
            master = self.master(active, relaxed=True)
            solution = master.program.solve(self.catalogue.tick(), relaxed=True)
            if solution.interrupted:
                raise KeyboardInterrupt
            value = solution.bound * master.money
            if solution.duals is None or value <= self._lagrangian * 1.001 or value == last:
                return
            self._try(master.charges(solution.duals))
            if abs(value - last) < 1e-3 * value:
                return
            last = value

    def _grow(self, threshold: float) -> bool:
        """List more wherever the unlisted vectors score below `threshold`."""
        scores, grow = self._scores, self.catalogue.grow
        short = [c for _, c in self.catalogue.slots if scores.unlisted[c] < threshold]
        if grown := [c for c in short if c.unlisted != self._seen[c] or grow(c, scores.ceiling)]:
            self._seen |= {columns: columns.unlisted for columns in grown}
            self._try(self._screen.prices.charges)
        return bool(grown)

    def screen(self) -> None:
        """Find prices, and score the columns by them."""
        self._seen = {columns: columns.unlisted for _, columns in self.catalogue.slots}
        best = best_factors(self.catalogue.layout, self.levels)
        self._try(self._charges._replace(factors=best.factors) if self._charges else best)
        while self.bound < self._scores.ceiling and self._grow(self._threshold(self._limit)):
            pass
        if self.bound < self._scores.ceiling:
            self._price()
        self.screened = True

    def parts(self) -> list["Region"]:
        """One region for each level of the supplier whose discounts matter most.

        None where the master can take all the columns at once, which is quicker.
        """
        stakes = [
            np.ptp([factor for *_, factor in own]) * own[-1][0] if len(own) > 1 else 0
            for own in self.levels
        ]
        k = int(np.argmax(stakes))
        if not stakes[k] or len(self._left()) <= FIRST_ACTIVE:
            return []
        before, after = self.levels[:k], self.levels[k + 1 :]
        return [
            Region(self.catalogue, self._report, [*before, [level], *after], self)
            for level in self.levels[k]
        ]

    def choose(self, effort: int) -> tuple[dict[Columns, Ints], float]:
        """The master's columns, and a bound on every design here that has any other.

        Bounds on L get more than the least `effort` only where no column has to stay outside.
        """
        ceiling, passes = self._scores.ceiling, 0
        while True:
            self._lagrangian = max(self._lagrangian, self._screen.score())
            self.lift(self._lagrangian)
            if self.bound >= ceiling:
                return self.active(), ceiling
            threshold = self._threshold(self._limit)
            if self._grow(threshold):
                continue
            active, passes = self.active(threshold), passes + 1
            # Well above the threshold, so that a column stays out as the threshold rises.
            goal = min(ceiling, 2 * threshold - self._lagrangian + self.catalogue.tolerance)
            slots = self.catalogue.slots if passes <= _PASSES else []
            spent = effort if threshold >= ceiling and passes > 1 else 1
            rough = sum(self._screen.sharpen(f, c, active[c], goal, spent) for f, c in slots)
            if not rough and passes > 1:
                return active, min(threshold, *map(self._scores.unlisted.__getitem__, active))

    def widen(self) -> bool:
        """Let the master have more columns; return whether there are any."""
        if self._limit >= MOST_ACTIVE or len(self._left()) <= self._limit:
            return False
        self._limit = min(MOST_ACTIVE, 3 * self._limit)
        return True
