"""The listed columns of every system, which all regions share."""

from collections.abc import Callable

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.family import Family
from raplib.solvers.exact.prices import affordable, all_levels, best_factors, charge
from raplib.solvers.exact.requirement import require, twins

#: Count vectors listed at first in a slot, and at most in all slots together.
FIRST_LISTED, MOST_LISTED = 2_000, 1_500_000

#: A target of 1 is relaxed to a negligible loss. Lower θ keep that from lowering the bound.
_GRID_FOR_CERTAINTY = 1e-7


class Catalogue:
    """`tick` may raise to end the work, and `report` gets any bound that turns up."""

    def __init__(
        self,
        layout: Layout,
        allowed: Floats,
        ceiling: float,
        tick: Callable[[], float],
        report: Callable[[float], None],
    ) -> None:
        self.layout, self.tick, self._report = layout, tick, report
        self.levels = affordable(all_levels(layout), ceiling)
        self.prices = charge(layout, self.levels, best_factors(layout, self.levels))
        self.excluded: list[Ints] = []  # quantities that passed the master only by its tolerances
        self.families, scale = [], 0.0
        self._most_listed = max(4, MOST_LISTED // len(layout.subsystems))
        for group in twins(layout):
            for most in np.unique(allowed[group])[::-1]:
                systems = [system for system in group if allowed[system] == most]
                need = require(layout, systems[0], float(most))
                slots = [
                    Columns(layout, slot, need, place, tick)
                    for place, slot in enumerate(layout.subsystems_of(systems[0]))
                ]
                self.families.append(Family(systems, need, slots))
                cost = sum(self._start(columns, ceiling) for columns in slots) or ceiling or 1.0
                share = _GRID_FOR_CERTAINTY if most == 0 else 1.0
                self.families[-1].set_grid(share * min(cost, ceiling))
                scale += cost * len(systems)
        self.scale = min(ceiling, 2 * scale) or scale  # about what the best design costs
        self.tolerance = 2e-3 * self.scale / len(layout.subsystems)
        self.slots = [(family, columns) for family in self.families for columns in family.slots]

    def _start(self, columns: Columns, ceiling: float) -> float:
        """List a slot's first columns; return roughly what the slot costs."""
        columns.extend(self.prices, ceiling, min(FIRST_LISTED, self._most_listed))
        while not len(columns.counts):
            self._report(columns.unlisted)  # in case the time runs out
            if not self.grow(columns, ceiling):
                break
        if not len(columns.counts):
            return 0.0
        first = np.zeros(1, np.int64)
        effort = (columns.prices(first) * columns.boxes(first)[:, 1]).sum()
        return float(columns.purchases(self.prices)[0] + effort / 2)

    def grow(self, columns: Columns, ceiling: float) -> bool:
        if columns.unlisted >= ceiling or columns.asked >= self._most_listed:
            return False
        columns.extend(self.prices, ceiling, min(6 * columns.asked, self._most_listed))
        return True

    def pin(self, counts: Ints) -> None:
        """Keep a known design's count vectors in the master."""
        for family in self.families:
            for system in family.systems:
                for slot, columns in zip(
                    self.layout.subsystems_of(system), family.slots, strict=True
                ):
                    same = (columns.counts == counts[self.layout.versions_of(slot)]).all(axis=1)
                    columns.chosen.update(np.flatnonzero(same).tolist())
