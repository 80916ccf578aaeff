"""The columns and cuts of every system. They hold whatever the tiers, so all regions share them."""

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.subsystems.steady_ranges import HIGH
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.groups import SystemGroup, identical_systems
from raplib.solvers.proof.series.requirement import require

#: The count vectors that are listed for a subsystem at first.
FIRST_LISTED = 2_000
#: The most that are listed for all subsystems together, which memory limits.
MAX_LISTED = 1_500_000
#: However many subsystems share that limit, each may list so many.
_LEAST_LISTED = 4
#: A list that is too short grows by this factor, since each listing starts from nothing.
_LIST_GROWTH = 6
#: A target of 1 is relaxed to a negligible loss. A grid of θ that is lower by this factor keeps
#: that from lowering the bound.
_GRID_FOR_CERTAINTY = 1e-7
#: The tables of L need only rank columns, so together they may err by this share of the cost.
_TABLE_ACCURACY = 2e-3
#: The first accuracy is never finer than this, as a finer one is seldom needed.
_FINEST_FIRST_ACCURACY = 1e-6
#: At first, one subproblem of a cut may divide its box of intensities into so many pieces.
_FIRST_BOXES = 4_000


class ColumnStore:
    """Lists each subsystem's first columns, and more on request.

    Attributes
    ----------
    groups
        The groups of identical systems.
    subsystems
        The columns of each subsystem of each group.
    accuracy, max_boxes
        The share of the cost by which the cuts may fall short, and the boxes that one may take.
    excluded
        Quantities that passed a master only by its tolerances.
    tuned
        (System, combination) -> the intensities that tuning gave it.
    typical_cost
        About what the best design costs.
    table_tolerance
        How far an entry of a table may lie below L.
    """

    def __init__(self, attempt: Attempt) -> None:
        layout, allowed, cutoff = attempt.layout, attempt.allowed, attempt.cutoff()
        self.attempt, self.layout, self.check_clock = attempt, layout, attempt.check_clock
        self.accuracy, self.max_boxes = max(attempt.accuracy, _FINEST_FIRST_ACCURACY), _FIRST_BOXES
        self.excluded: list[Ints] = []
        self.tuned: dict[tuple[int, tuple[int, ...]], Floats] = {}
        self.groups: list[SystemGroup] = []
        self._max_listed = max(_LEAST_LISTED, MAX_LISTED // len(layout.subsystems))
        rough_cost = 0.0
        for identical in identical_systems(layout):
            for own_allowed in np.unique(allowed[identical])[::-1]:
                systems = [system for system in identical if allowed[system] == own_allowed]
                rough_cost += self._add_group(systems, float(own_allowed), cutoff) * len(systems)
        self.subsystems = [columns for group in self.groups for columns in group.subsystems]
        self.typical_cost = min(cutoff, 2 * rough_cost) or rough_cost
        self.table_tolerance = _TABLE_ACCURACY * self.typical_cost / len(layout.subsystems)

    def _add_group(self, systems: list[int], allowed: float, cutoff: float) -> float:
        """List a group's first columns and lay its grid; return roughly what one system costs."""
        layout, system = self.layout, systems[0]
        requirement = require(layout, system, allowed, self.attempt.bands)
        subsystems = [
            Columns(layout, system, position, requirement, self.check_clock)
            for position in range(len(layout.subsystems_of(system)))
        ]
        for columns in subsystems:
            self._list_first(columns, cutoff)
        cost = sum(map(self._rough_cost, subsystems)) or cutoff or 1.0
        group = SystemGroup(systems, requirement, subsystems)
        share = _GRID_FOR_CERTAINTY if allowed == 0 else 1.0
        group.set_grid(share * min(cost, cutoff))
        self.groups.append(group)
        return cost

    def _list_first(self, columns: Columns, cutoff: float) -> None:
        """List vectors until one of them gives a column, or no more can be listed."""
        columns.list_more(self.attempt.prices, cutoff, min(FIRST_LISTED, self._max_listed))
        while not len(columns.counts):
            self.attempt.raise_bound(columns.list_end)  # every design needs a dearer vector
            if not self.lengthen(columns, cutoff):
                return

    def _rough_cost(self, columns: Columns) -> float:
        """The cost of the cheapest column, with its activities at half their intensity."""
        if not len(columns.counts):
            return 0.0
        all_activities = (columns.activity_prices(0) * columns.box(0)[HIGH]).sum()
        return float(columns.purchase_costs(self.attempt.prices)[0] + all_activities / 2)

    def lengthen(self, columns: Columns, cutoff: float) -> bool:
        """List more of a subsystem's count vectors; return False if that is not possible."""
        if columns.list_end >= cutoff or columns.vectors_asked >= self._max_listed:
            return False
        max_vectors = min(_LIST_GROWTH * columns.vectors_asked, self._max_listed)
        columns.list_more(self.attempt.prices, cutoff, max_vectors)
        return True

    def mark_chosen(self, counts: Ints) -> None:
        """Give every master the columns of a known design."""
        for group in self.groups:
            for system in group.systems:
                subsystems = self.layout.subsystems_of(system)
                for subsystem, columns in zip(subsystems, group.subsystems, strict=True):
                    own = counts[self.layout.versions_of(subsystem)]
                    same = (columns.counts == own).all(axis=1)
                    columns.chosen.update(np.flatnonzero(same).tolist())
