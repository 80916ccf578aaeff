"""List and screen the count vectors, and choose those that the master gets."""

import math
from collections.abc import Callable

import numpy as np

from raplib.kernels.arrays import Floats, Ints
from raplib.layout import Layout
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.family import Family
from raplib.solvers.exact.master import Master
from raplib.solvers.exact.prices import Prices, charge
from raplib.solvers.exact.requirement import require, twins
from raplib.solvers.exact.screening import Screen

#: Count vectors listed at first in a slot, and at most in all slots together.
FIRST_LISTED, MOST_LISTED = 2_000, 1_500_000
#: Columns in the master at first, and at most.
FIRST_ACTIVE, MOST_ACTIVE = 1_500, 40_000
_PRICING_ROUNDS, _PASSES = 12, 4


class Selection:
    """`tick` may raise to end the work; `report` gets each bound as it is proven."""

    def __init__(
        self,
        layout: Layout,
        floors: Floats,
        ceiling: float,
        tick: Callable[[], float],
        report: Callable[[float], None],
    ) -> None:
        self.layout, self.tick, self.report = layout, tick, report
        self._base, self.families, scale = charge(layout, ceiling), [], 0.0
        self._most_listed = max(4, MOST_LISTED // len(layout.slots))
        for group in twins(layout):
            for floor in np.unique(floors[group]):
                systems = [system for system in group if floors[system] == floor]
                need = require(layout, systems[0], float(floor))
                slots = [
                    Columns(layout, slot, need, place, tick)
                    for place, slot in enumerate(layout.slots_of(systems[0]))
                ]
                self.families.append(Family(systems, need, slots))
                cost = sum(self._start(columns, ceiling) for columns in slots) or ceiling or 1.0
                self.families[-1].set_grid(min(cost, ceiling))
                scale += cost * len(systems)
        self.scale = min(ceiling, 2 * scale) or scale  # about what the best design costs
        self._tolerance = 2e-3 * self.scale / len(layout.slots)
        self._screen = Screen(self.families, self._base, self._tolerance, ceiling)
        self._slots = [(family, columns) for family in self.families for columns in family.slots]
        self._limit, self._priced = max(FIRST_ACTIVE, 10 * len(layout.slots)), False
        self._lagrangian = -math.inf

    def _start(self, columns: Columns, ceiling: float) -> float:
        """List a slot's first columns; return roughly what the slot costs."""
        columns.extend(self._base, ceiling, min(FIRST_LISTED, self._most_listed))
        while not len(columns.counts):
            self.report(columns.unlisted)  # in case the time runs out
            if not self._grow(columns, ceiling):
                break
        if not len(columns.counts):
            return 0.0
        first = np.zeros(1, np.int64)
        effort = (columns.prices(first) * columns.boxes(first)[:, 1]).sum()
        return float(columns.purchases(self._base)[0] + effort / 2)

    def _grow(self, columns: Columns, ceiling: float) -> bool:
        if columns.unlisted >= ceiling or columns.asked >= self._most_listed:
            return False
        columns.extend(self._base, ceiling, min(6 * columns.asked, self._most_listed))
        return True

    def pin(self, counts: Ints) -> None:
        """Keep a known design's count vectors in the master."""
        for family in self.families:
            for system in family.systems:
                for slot, columns in zip(self.layout.slots_of(system), family.slots, strict=True):
                    same = (columns.counts == counts[self.layout.items_of(slot)]).all(axis=1)
                    columns.pinned.update(np.flatnonzero(same).tolist())

    def _try(self, prices: Prices) -> None:
        screen = Screen(self.families, prices, self._tolerance, self._screen.ceiling)
        if self._lagrangian == -math.inf:
            self.report(screen.score())  # a rough bound, in case the time runs out
        for family in self.families:
            screen.climb(family)
        self.report(bound := screen.score())
        if bound >= self._lagrangian:
            self._lagrangian, self._screen = bound, screen

    def _threshold(self, ceiling: float, limit: int) -> float:
        """The score below which `limit` columns lie."""
        scores = [c.score[c.score < ceiling] for f, c in self._slots for _ in f.systems]
        low = np.concatenate(scores)
        return float(np.partition(low, limit)[limit]) if len(low) > limit else ceiling

    def _active(self, threshold: float, ceiling: float) -> dict[Columns, Ints]:
        return {columns: columns.active(threshold, ceiling) for _, columns in self._slots}

    def _price(self, ceiling: float) -> None:
        """Column generation: the relaxed master prices stock, resources and discounts."""
        self._priced, last = True, -math.inf
        for _ in range(_PRICING_ROUNDS):
            active = self._active(self._threshold(ceiling, self._limit // 3), ceiling)
            if not all(map(len, active.values())):
                return
            master = Master(self.layout, self.families, active, ceiling, relaxed=True)
            solution = master.program.solve(self.tick(), relaxed=True)
            if solution.interrupted:
                raise KeyboardInterrupt
            value = solution.bound * master.money
            if solution.duals is None or value <= self._lagrangian * 1.001 or value == last:
                return
            last = value
            self._try(master.prices(solution.duals))

    def _sharpen(self, threshold: float, ceiling: float) -> bool:
        """Refine the columns below `threshold` until they are well above it, or sharp."""
        goal = min(ceiling, 2 * threshold - self._lagrangian + self._tolerance)
        rough = [
            self._screen.sharpen(f, c, c.active(threshold, ceiling), goal) for f, c in self._slots
        ]
        return any(rough)

    def choose(self, ceiling: float) -> tuple[dict[Columns, Ints], float]:
        """The master's columns, and a bound on every design that has any other."""
        self._screen.ceiling = ceiling
        if self._lagrangian == -math.inf:
            self._try(self._base)
        passes = 0
        while self._lagrangian < ceiling:
            threshold = self._threshold(ceiling, self._limit)
            short = [c for _, c in self._slots if c.unlisted_score < threshold]
            if [columns for columns in short if self._grow(columns, ceiling)]:
                self._try(self._screen.prices)
            elif threshold < ceiling and not self._priced:
                self._price(ceiling)
            elif passes < _PASSES and self._sharpen(threshold, ceiling):
                passes += 1
                self._lagrangian = max(self._lagrangian, self._screen.score())
                self.report(self._lagrangian)
            else:
                outside = min(columns.unlisted_score for _, columns in self._slots)
                return self._active(threshold, ceiling), min(threshold, outside)
        return self._active(ceiling, ceiling), ceiling

    def pinned(self, ceiling: float) -> dict[Columns, Ints]:
        return self._active(-math.inf, ceiling)

    def widen(self, ceiling: float) -> bool:
        """Let the master have more columns; return whether there are any."""
        if self._limit >= MOST_ACTIVE or self._threshold(ceiling, self._limit) >= ceiling:
            return False
        self._limit = min(MOST_ACTIVE, 3 * self._limit)
        return True
