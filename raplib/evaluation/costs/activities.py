"""What is paid for maintenance (Eq. 13)."""

import numpy as np

from raplib.base.arrays import Floats
from raplib.evaluation.costs.term import CostTerm
from raplib.evaluation.market import ORGANIZATIONAL
from raplib.evaluation.population import Population


class Activities(CostTerm):
    """Each activity's price, times its intensity."""

    feature = "activity costs"

    def value(self, population: Population) -> Floats:
        return self._by_activity(population).sum(axis=1)

    def parts(self, population: Population) -> dict[str, Floats]:
        costs = self._by_activity(population)
        organizational = self.layout.market.activity_version == ORGANIZATIONAL
        return {
            "technical": costs[:, ~organizational].sum(axis=1),
            "organizational": costs[:, organizational].sum(axis=1),
        }

    def bounds(self) -> tuple[float, float]:
        spec = self.layout.spec
        most_units = np.full((1, len(spec.peak)), spec.max_units.max())
        return 0.0, float(self.layout.activity_prices(most_units).sum())

    def _by_activity(self, population: Population) -> Floats:
        return population.intensities * self.layout.activity_prices(population.orders.counts)
