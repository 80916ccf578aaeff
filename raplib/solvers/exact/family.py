"""Identical systems share their columns and cuts."""

from dataclasses import dataclass, field

import numpy as np

from raplib.base.arrays import Floats
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.requirement import Requirement


@dataclass(eq=False)
class Family:
    systems: list[int]
    need: Requirement
    slots: list[Columns]
    thetas: list[Floats] = field(default_factory=list)  # cuts beside those of the grid
    barred: list[list[int]] = field(default_factory=list)  # columns that cannot do it together
    knots: list[list[float]] = field(default_factory=list)  # by row, where exp(−loss) is exact
    peak: int = 0  # the grid point with the best Lagrangian bound

    def __post_init__(self) -> None:
        usual = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
        self.knots = [[k for k in usual if k < most] + [most] for most in self.need.most_loss]

    @property
    def continuous(self) -> bool:
        return any(columns.continuous for columns in self.slots)

    @property
    def grid(self) -> Floats:
        return self.slots[0].grid

    def set_grid(self, cost: float) -> None:
        """θ times the allowed loss is a sum of money, so the system's `cost` sets the range."""
        steps = np.r_[-9, -7, np.arange(-6, -1, 0.5), -1, 0, 2]
        grid = np.r_[0.0, 2.0**steps * cost / self.need.allowance]
        self.peak = len(grid) // 2
        for columns in self.slots:
            columns.set_grid(grid)

    def adjustable(self, chosen: list[int]) -> bool:
        """Whether the columns leave any intensity to choose."""
        pairs = zip(self.slots, chosen, strict=True)
        return any(columns.boxes(np.array([column]))[0, 1].any() for columns, column in pairs)

    def add_cut(self, theta: Floats) -> bool:
        """Return whether the master will know more than it did."""
        if not any(np.array_equal(theta, known) for known in self.thetas):
            self.thetas.append(theta)
            return True
        return False

    def add_knots(self, losses: Floats) -> bool:
        """Return whether any was new."""
        added = False
        for knots, loss in zip(self.knots, losses, strict=True):
            if 0 < loss < knots[-1] and min(abs(loss - k) for k in knots) > 1e-5 * min(loss, 1):
                knots.insert(int(np.searchsorted(knots, loss)), float(loss))
                added = True
        return added
