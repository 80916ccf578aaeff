"""A system's *own costs*, which are all but its purchases, as the proofs divide them."""

import numpy as np

from raplib.base.arrays import Floats, Ints, owners
from raplib.evaluation.costs.life_cycle import downtime_prices, hours_by_subsystem
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import ORGANIZATIONAL, activity_prices
from raplib.solvers.run import Run


def activity_prices_in(layout: Layout, subsystem: int, counts: Ints) -> Floats:
    """For each row of a subsystem's counts, the cost of each of its activities in full."""
    market, own = layout.market, layout.activities_of(subsystem)
    first = layout.versions_of(subsystem).start
    version = np.maximum(ORGANIZATIONAL, market.activity_version[own] - first)
    return activity_prices(market.activity_fixed[own], market.activity_unit[own], version, counts)


class OwnCosts:
    """With a budget only activities count, so `hours` and `downtime_prices` are 0."""

    def __init__(self, run: Run) -> None:
        self._run, counted = run, run.budget is None
        self.hours = hours_by_subsystem(run.layout) * counted
        self.downtime_prices = downtime_prices(run.layout) * counted

    def activities(self, quantities: Ints, intensities: Floats) -> Floats:
        """By activity."""
        layout = self._run.layout
        return intensities * layout.activity_prices(layout.counts(quantities)[None])[0]

    def __call__(self, quantities: Ints, intensities: Floats) -> Floats:
        """By system."""
        spec, systems = self._run.layout.spec, len(self.downtime_prices)
        found = self._run.pipeline(quantities[None], intensities[None])
        running = (found.outcomes.running_cost + found.outcomes.repair_cost)[0] * self.hours
        activities = self.activities(quantities, intensities)
        return (
            np.bincount(owners(spec.subsystem_ptr), running, systems)
            + np.bincount(owners(spec.activity_ptr[spec.subsystem_ptr]), activities, systems)
            + self.downtime_prices * found.systems.unavailability[0]
        )
