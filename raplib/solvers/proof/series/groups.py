"""Identical systems share their columns and their cuts."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from raplib.base.arrays import Floats
from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems.steady_ranges import HIGH
from raplib.model.system import identity
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.requirement import Requirement

#: θ times the limit on loss is a sum of money. Beside θ = 0, the grid has that sum at these powers
#: of 2 times the system's cost, closest together where the best θ usually lies.
_GRID_POWERS = np.r_[-9, -7, np.arange(-6, -1, 0.5), -1, 0, 2]
#: The losses between which the master first draws its chords of 1 − exp(−loss).
_FIRST_BREAKPOINTS = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
#: A breakpoint must differ from the others by this share of its loss, or of 1 if that is less.
_BREAKPOINT_SPACING = 1e-5


def identical_systems(layout: Layout) -> list[list[int]]:
    """Group the systems that differ in name only, their targets aside."""
    groups: dict[Hashable, list[int]] = {}
    for system, record in enumerate(layout.system_records):
        groups.setdefault(identity(replace(record, target=0.0)), []).append(system)
    return list(groups.values())


class SystemGroup:
    """Identical systems with the same requirement, and what the master has learnt about them.

    A *combination* is a list with one column for each subsystem.

    Attributes
    ----------
    subsystems
        The columns of each subsystem, in the order of the system.
    cut_thetas
        The θ of the Lagrangian cuts that were added to those of the grid.
    activity_costs, tolerances
        Combination -> a bound on what it must spend on activities, which beats the grid's cuts;
        and how far that may fall short of the best cut.
    no_goods
        Combinations that cannot meet the requirement.
    breakpoints
        By band, the losses at which the master's chords meet 1 − exp(−loss).
    best_k
        The point of the grid that last gave the best Lagrangian bound.
    """

    def __init__(
        self, systems: list[int], requirement: Requirement, subsystems: list[Columns]
    ) -> None:
        self.systems, self.requirement, self.subsystems = systems, requirement, subsystems
        self.cut_thetas: list[Floats] = []
        self.activity_costs: dict[tuple[int, ...], float] = {}
        self.tolerances: dict[tuple[int, ...], float] = {}
        self.no_goods: list[list[int]] = []
        self.breakpoints = [
            [*(loss for loss in _FIRST_BREAKPOINTS if loss < max_loss), max_loss]
            for max_loss in requirement.max_loss
        ]
        self.best_k = 0

    @property
    def has_effects(self) -> bool:
        """Whether any activity changes a rate."""
        return any(columns.has_effects for columns in self.subsystems)

    @property
    def grid(self) -> Floats:
        """The multiples of the requirement's direction at which all subsystems tabulate L."""
        return self.subsystems[0].grid

    def set_grid(self, cost: float) -> None:
        """Lay the grid for a system of about this cost."""
        grid = np.r_[0.0, 2.0**_GRID_POWERS * cost / self.requirement.limit]
        self.best_k = len(grid) // 2
        for columns in self.subsystems:
            columns.set_grid(grid)

    def members(self, combination: list[int]) -> list[tuple[Columns, int]]:
        """Each subsystem's columns, with the one of them that is in the combination."""
        return list(zip(self.subsystems, combination, strict=True))

    def has_intensities(self, combination: list[int]) -> bool:
        """Whether the combination leaves any intensity to choose."""
        return any(columns.box(column)[HIGH].any() for columns, column in self.members(combination))

    def add_cut(self, theta: Floats) -> bool:
        """Add the Lagrangian cut for θ; return whether it is new."""
        if any(np.array_equal(theta, known) for known in self.cut_thetas):
            return False
        self.cut_thetas.append(theta)
        return True

    def add_breakpoints(self, losses: Floats) -> bool:
        """Make the master's chords exact at these losses; return whether any was new."""
        added = False
        for breakpoints, loss in zip(self.breakpoints, losses, strict=True):
            distance = min(abs(loss - known) for known in breakpoints)
            if 0 < loss < breakpoints[-1] and distance > _BREAKPOINT_SPACING * min(loss, 1):
                breakpoints.insert(int(np.searchsorted(breakpoints, loss)), float(loss))
                added = True
        return added
