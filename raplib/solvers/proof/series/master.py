"""The master: an integer program that takes one column for each subsystem, and buys its units.

It has no intensities. Each system has a variable for its activity cost and one for each band's
loss, and Lagrangian cuts tie these to the columns taken. Every feasible design made of the active
columns is a point of the program, at no more than its cost. So the dual bound holds for them all.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.milp import SCALE, Program, Term
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.requirement import LossRange
from raplib.solvers.purchasing.model import PurchaseModel, quantity_limits
from raplib.solvers.purchasing.tiers import Tiers

#: What an elastic master pays for each unit of loss beyond the limit: five times the cutoff.
_LOSS_PENALTY = 5 * SCALE


class ColumnChoice(NamedTuple):
    """What a point of the master takes for one system, and what it assumes of those columns."""

    group: SystemGroup
    system: int
    combination: list[int]  # a column for each subsystem
    activity_cost: float
    losses: Floats  # by band


class _SystemVariables(NamedTuple):
    """The positions of one system's variables in the program."""

    group: SystemGroup
    system: int
    taken: dict[Columns, Ints]  # by subsystem, an indicator for each active column
    activity_cost: Ints  # a single variable, in units of `PurchaseModel.money`
    losses: Ints  # by band, in units of `Requirement.loss_unit`


class ColumnMaster:
    """Builds the program for the `active` columns of each subsystem, and reads its points.

    `cases` has an entry for every group. An `elastic` master serves to find shadow prices.
    """

    def __init__(
        self,
        layout: Layout,
        active: dict[Columns, Ints],
        cases: dict[SystemGroup, list[LossRange]],
        tiers: Tiers,
        *,
        cutoff: float,
        elastic: bool,
    ) -> None:
        self._layout, self._active, self._cases, self._cutoff = layout, active, cases, cutoff
        self._candidates = {  # by subsystem of the problem, its active columns' counts
            subsystem: columns.counts[active[columns]]
            for group in cases
            for system in group.systems
            for subsystem, columns in self._subsystems(group, system)
        }
        max_quantities = quantity_limits(layout, self._candidates)
        self.program = Program(elastic)
        self.purchase = PurchaseModel(self.program, layout, max_quantities, tiers, cutoff=cutoff)
        self._systems: list[_SystemVariables] = []
        for group in cases:
            systems = [self._add_system(group, system) for system in group.systems]
            if group.has_effects:
                on_grid = np.outer(group.grid[1:], group.requirement.direction)
                for theta in [*on_grid, *group.cut_thetas]:
                    self._add_lagrangian_cut(group, systems, theta)
            self._break_symmetry(group, systems)
            self._systems += systems

    def choices(self, point: Floats) -> list[ColumnChoice]:
        """Each system's choice at a point of the program."""
        choices = []
        for variables in self._systems:
            requirement = variables.group.requirement
            combination = [
                int(self._active[columns][point[taken].argmax()])
                for columns, taken in variables.taken.items()
            ]
            if requirement.has_load_curve:
                losses = (point[variables.losses] * requirement.loss_unit).clip(0)
            else:
                losses = requirement.max_loss  # nothing is gained by losing less
            cost = point[variables.activity_cost[0]] * self.purchase.money
            choices.append(
                ColumnChoice(variables.group, variables.system, combination, cost, losses)
            )
        return choices

    def _subsystems(self, group: SystemGroup, system: int) -> list[tuple[int, Columns]]:
        return list(zip(self._layout.subsystems_of(system), group.subsystems, strict=True))

    def _add_system(self, group: SystemGroup, system: int) -> _SystemVariables:
        """Add one system's variables, and all its rows but the Lagrangian cuts."""
        requirement = group.requirement
        taken = {
            columns: self.purchase.choose_counts(subsystem, self._candidates[subsystem])
            for subsystem, columns in self._subsystems(group, system)
        }
        losses = self.program.variables(requirement.max_loss / requirement.loss_unit)
        activity_cost = self.program.variables(math.inf if group.has_effects else 0, cost=1)
        variables = _SystemVariables(group, system, taken, activity_cost, losses)
        self._add_least_losses(variables)
        if requirement.has_load_curve:
            self._add_load_curve(group, losses)
        for combination in group.no_goods:
            self._add_no_good_cut(variables, combination)
        return variables

    def _add_least_losses(self, variables: _SystemVariables) -> None:
        """In each band, a system loses at least the sum of its columns' least losses."""
        for band, unit in enumerate(variables.group.requirement.loss_unit):
            least = [
                (taken, columns.least_loss[self._active[columns], band] / unit)
                for columns, taken in variables.taken.items()
            ]
            excess = self.program.violation(_LOSS_PENALTY)
            self.program.row((variables.losses[band], -1), *least, (excess, -1), high=0)

    def _add_load_curve(self, group: SystemGroup, losses: Ints) -> None:
        """Σ weight × (1 − exp(−loss)) ≤ allowed, with chords that lie below each concave term."""
        requirement = group.requirement
        lows = np.array([case.low for case in self._cases[group]], float).min(axis=0)
        highs = np.max([case.high for case in self._cases[group]], axis=0)
        missed: list[Term] = []  # beyond what is missed at the lows, in shares of what is allowed
        for band, (low, high) in enumerate(zip(lows, highs, strict=True)):
            between = [loss for loss in group.breakpoints[band] if low < loss < high]
            breakpoints = np.array([low, *between, high])
            filled = self.program.segments(len(breakpoints) - 1)
            unit = requirement.loss_unit[band]
            lengths = np.diff(breakpoints) / unit
            self.program.row(
                (filled, lengths), (losses[band], -1), low=-low / unit, high=-low / unit
            )
            rises = np.diff(-np.expm1(-breakpoints))
            missed.append((filled, rises * requirement.weight[band] / requirement.allowed))
        missed_at_lows = -float(requirement.weight @ np.expm1(-lows))
        self.program.row(*missed, high=1 - missed_at_lows / requirement.allowed)

    def _add_no_good_cut(self, variables: _SystemVariables, combination: list[int]) -> None:
        """A system does not take all of these columns."""
        indicators = [
            variables.taken[columns][self._active[columns] == column]
            for columns, column in variables.group.members(combination)
        ]
        if all(map(len, indicators)):  # otherwise one of them is not even active
            self.program.row((np.concatenate(indicators), 1), high=len(indicators) - 1)

    def _add_lagrangian_cut(
        self, group: SystemGroup, systems: list[_SystemVariables], theta: Floats
    ) -> None:
        """For each system, activity cost + θ · loss ≥ Σ L(θ) over the columns that it takes."""
        requirement, money = group.requirement, self.purchase.money
        # An L beyond this shuts its column out either way, so a larger coefficient is not needed.
        prohibitive = theta @ requirement.max_loss + 2 * self._cutoff
        bounds = {
            columns: np.minimum(prohibitive, columns.known_bounds(self._active[columns], theta))
            for columns in group.subsystems
        }
        row_unit = max(money, float(theta @ requirement.loss_unit) / SCALE)
        for variables in systems:
            self.program.row(
                (variables.activity_cost, money / row_unit),
                (variables.losses, theta * requirement.loss_unit / row_unit),
                *((variables.taken[columns], -own / row_unit) for columns, own in bounds.items()),
                low=0,
            )

    def _break_symmetry(self, group: SystemGroup, systems: list[_SystemVariables]) -> None:
        """Identical systems can trade places, so order them by their first subsystem's column."""
        first = group.subsystems[0]
        order = np.arange(len(self._active[first])) / len(self._active[first])
        for one, other in itertools.pairwise(systems):
            self.program.row((one.taken[first], order), (other.taken[first], -order), high=0)
