"""Real designs from the linear program's blends, and the best of them."""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.formulas._cells import Catalogue, Cells
from raplib.formulas._relaxation import ROUNDING
from raplib.formulas._structure import PathStructure

#: How many subsystems of one design are refitted, one after another.
_REFITS = 3
#: Designs are listed while a step has at most so many pairs, and their states so many terms.
_MAX_PAIRS, _MAX_TERMS = 100_000, 3_000_000


class Picked(NamedTuple):
    """A design, one row a subsystem."""

    option: Ints
    at: Floats  # the continuous choice
    values: Floats  # the unreliability, then each total


class Best:
    """The best design so far: that with the least of one quantity, within the limits on all.

    The *quantities* of a design are its unreliability, and then its totals.
    """

    def __init__(
        self, catalogue: Catalogue, structure: PathStructure, limits: Floats, objective: int
    ) -> None:
        self.catalogue, self.structure = catalogue, structure
        self.limits, self.objective = limits, objective
        self.design: Picked | None = None
        self.value = math.inf

    def limits_below(self, value: float, least: Floats | None = None) -> Floats:
        """The limits, with the objective held to this value too.

        Given each subsystem's `least` values, they are widened by what rounding can add to a sum.
        """
        limits = self.limits.copy()
        limits[self.objective] = min(limits[self.objective], value)
        if least is not None:
            limits += 100 * ROUNDING * (abs(limits) + np.append(0, abs(least[:, 1:]).sum(axis=0)))
        return limits

    def most(self, values: Floats, limits: Floats) -> Floats:
        """The most of each quantity that each subsystem may have, if the others keep `values`."""
        most = limits - (values.sum(axis=0) - values)
        if limits[0] < math.inf:
            perfect, slope = self.structure.in_each(values[:, 0])
            most[:, 0] = (limits[0] - perfect) / np.maximum(slope, 1e-300)
            most[perfect + slope <= limits[0], 0] = 1  # it may as well fail
        return most

    def try_blend(self, cells: Cells, shares: Floats) -> None:
        """Try each subsystem's heaviest option, at the mean of its points in the blend."""
        rows, ends = np.nonzero(shares)
        found = []
        for owner in range(self.structure.size):
            is_own = cells.owner[rows] == owner
            options, weights = cells.option[rows], shares[rows, ends] * is_own
            weights *= options == np.bincount(options, weights).argmax()
            row, end = rows[weights.argmax()], ends[weights.argmax()]
            at, values = cells.ends[row, end], cells.values[row, end]
            points = cells.ends[rows, ends][weights > 0]
            if points.min() < points.max():
                mean = np.average(points, weights=weights[weights > 0])
                at = mean.clip(points.min(), points.max())
                [values] = self.catalogue.values(owner, cells.option[row], [at])
            found.append((cells.option[row], at, values))
        design = Picked(*map(np.array, zip(*found, strict=True)))
        self._try(design)
        for _ in range(_REFITS):
            if not self._refit(design, cells):
                break
            self._try(design)

    def try_all(self, cells: Cells, excess: Floats, room: float) -> bool:
        """Try all designs of these points whose `excess` sums to at most `room`, if few do."""
        values, least = cells.corner, cells.least(cells.corner)
        limits = self.limits_below(self.value, least)
        use = np.column_stack([excess, (values - least[cells.owner])[:, 1:]])
        most = np.append(room, (limits - least.sum(axis=0))[1:])
        rows, used = np.zeros((1, 0), int), np.zeros((1, len(most)))
        for own in np.split(np.arange(len(use)), cells.starts[1:]):
            if len(rows) * len(own) > _MAX_PAIRS:
                return False
            sums = used[:, None] + use[own]
            earlier, added = np.nonzero((sums <= most).all(axis=2))
            rows, used = np.column_stack([rows[earlier], own[added]]), sums[earlier, added]
        if len(rows) * sum(len(down) for _, down in self.structure.groups) > _MAX_TERMS:
            return False
        found = values[rows].sum(axis=1)
        found[:, 0] = self.structure.unreliability(values[rows, 0])
        fitting = np.flatnonzero((found <= limits).all(axis=1))
        for i in fitting[np.argsort(found[fitting, self.objective], kind="stable")]:
            if found[i, self.objective] < self.value:
                self._try(Picked(cells.option[rows[i]], cells.ends[rows[i], 0], values[rows[i]]))
        return True

    def _try(self, design: Picked) -> None:
        """Keep the design if it is the best, with values from one plain call of each formula."""
        found = self.structure.quantities(design.values)
        if (found <= self.limits).all() and found[self.objective] < self.value:
            choices = enumerate(zip(design.option, design.at, strict=True))
            values = np.vstack(
                [self.catalogue.values(i, option, [at]) for i, (option, at) in choices]
            )
            found = self.structure.quantities(values)
            if (found <= self.limits).all() and found[self.objective] < self.value:
                self.design = Picked(design.option.copy(), design.at.copy(), values)
                self.value = found[self.objective]

    def _refit(self, design: Picked, cells: Cells) -> bool:
        """Move one subsystem to the end of a cell that makes the design the best, if any does."""
        most = self.most(design.values, self.limits_below(self.value))
        rows, ends = np.nonzero((cells.values <= most[cells.owner, None]).all(axis=2))
        owners = cells.owner[rows]
        change = cells.values[rows, ends, self.objective] - design.values[owners, self.objective]
        if self.objective == 0:
            change *= self.structure.in_each(design.values[:, 0])[1][owners]
        if not len(change) or change.min() == 0:
            return False
        row, end, owner = (each[change.argmin()] for each in (rows, ends, owners))
        design.option[owner], design.at[owner] = cells.option[row], cells.ends[row, end]
        design.values[owner] = cells.values[row, end]
        return True
