"""The master program: an option for each subsystem, and the purchase of their units.

It relaxes the problem, so its bound holds for every design that is made of its options.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.milp import SCALE, Program, Term
from raplib.solvers.proof.plant.options import Option, ScreenedOptions
from raplib.solvers.proof.plant.screen import MAX_LOSS, SystemState
from raplib.solvers.purchasing.model import PurchaseModel, quantity_limits
from raplib.solvers.purchasing.tiers import Tiers

#: The chords reach this far beyond the highest loss. HiGHS has been seen to err where a choice
#: fills them exactly.
_HEADROOM = 1.01

#: The options that the master may take, by subsystem.
Active = dict[ScreenedOptions, list[Option]]


class OptionChoice(NamedTuple):
    """What the master took for one system, and what it believes that system's own costs to be."""

    system: SystemState
    options: tuple[Option, ...]
    cost: float

    @property
    def highest(self) -> Floats:
        """The high corner of its boxes."""
        return np.concatenate([option.box.high for option in self.options])


def losses(missed: Floats) -> Floats:
    """−log availability, which adds over subsystems in series."""
    return -np.log1p(-np.minimum(missed, -math.expm1(-MAX_LOSS)))


class OptionMaster:
    """A system's *own costs* are all but its purchases: activities, running, repairs, downtime."""

    def __init__(
        self,
        buying: Layout,
        tiers: Tiers,
        systems: list[SystemState],
        active: Active,
        cutoff: float,
    ) -> None:
        self.program, self._systems, self._active = Program(), systems, active
        bought = {own.index: np.array([o.bought for o in active[own]]) for own in active}
        limits = quantity_limits(buying, bought)
        self.purchase = PurchaseModel(self.program, buying, limits, tiers, cutoff=cutoff)
        self._taken = {
            own: self.purchase.choose_counts(own.index, bought[own.index]) for own in active
        }
        self._own_costs = [self._add_system(system) for system in systems]

    def _add_system(self, system: SystemState) -> int:
        program, money = self.program, self.purchase.money
        own_costs = program.variables(SCALE, 1)
        costs = {
            own: floats(o.cost for o in self._active[own]) / money for own in system.subsystems
        }
        terms: list[Term] = [(self._taken[own], cost) for own, cost in costs.items()]
        if system.most_down < 1 or system.downtime_price:
            unit = max(system.most_down, NEGLIGIBLE) / SCALE
            by_level = [self._add_level(system, level, unit) for level in range(len(system.shares))]
            program.row(*by_level, high=SCALE * (1 + 1e-12))
            # A variable for the unavailability would hide tiny products from `Program`'s rounding.
            price = system.downtime_price * unit / money
            terms += [(filled, np.multiply(down, price)) for filled, down in by_level]
        program.row((own_costs, -1), *terms, high=0)
        self._add_cuts(system, own_costs, least=sum(cost.min() for cost in costs.values()))
        return int(own_costs[0])

    def _add_level(self, system: SystemState, level: int, unit: float) -> Term:
        """One level's share × (1 − exp(−loss)), by chords that lie below it, as it is concave.

        The result is in multiples of `unit`. A variable says how much of each chord is filled.
        """
        program = self.program
        loss = {
            own: losses(floats(option.missed[level] for option in self._active[own]))
            for own in system.subsystems
        }
        highest = sum(own.max() for own in loss.values())
        most = min(system.most_losses()[level], _HEADROOM * highest)
        if most == 0:
            return np.zeros(0, np.int64), 0.0
        knots = np.array([0, *(knot for knot in system.knots[level] if knot < most), most])
        filled = program.segments(len(knots) - 1)
        scale = min(1.0, most) / SCALE  # the unit of loss in the next row
        # An option beyond the most is shut out either way, and a huge number would trouble HiGHS.
        taken = [
            (self._taken[own], np.minimum(values, 2 * most) / scale) for own, values in loss.items()
        ]
        program.row((filled, -np.diff(knots) / scale), *taken, high=0)
        return filled, system.shares[level] * np.diff(-np.expm1(-knots)) / unit

    def _add_cuts(self, system: SystemState, own_costs: Ints, least: float) -> None:
        for cut in system.cuts:
            covered = [
                self._taken[own][[cut.covers(i, option) for option in self._active[own]]]
                for i, own in enumerate(system.subsystems)
            ]
            if not all(len(variables) for variables in covered):
                continue
            taken, cost = np.concatenate(covered), cut.cost / self.purchase.money
            if cost >= SCALE:
                self.program.row((taken, 1), high=len(covered) - 1)
            elif cost > least:  # each subsystem that takes another frees the system of the rise
                rise = cost - least
                self.program.row((own_costs, 1), (taken, -rise), low=cost - rise * len(covered))

    def read(self, point: Floats) -> list[OptionChoice]:
        return [
            OptionChoice(
                system,
                tuple(
                    self._active[own][point[self._taken[own]].argmax()] for own in system.subsystems
                ),
                point[own_costs] * self.purchase.money,
            )
            for system, own_costs in zip(self._systems, self._own_costs, strict=True)
        ]
