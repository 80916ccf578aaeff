"""What is paid to the suppliers (13-01 to 13-04) and for maintenance (Eq. 13)."""

import numpy as np

from raplib.base.arrays import Floats
from raplib.base.bound import Bound
from raplib.evaluation.costs.term import CostTerm
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import ORGANIZATIONAL, paid_all
from raplib.evaluation.population import Population


class Purchases(CostTerm):
    """Unit and fixed costs at list prices, less each supplier's discount."""

    feature = "purchase costs"

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._paid = Bound(paid_all, layout.market)

    def value(self, population: Population) -> Floats:
        return self._paid(population.orders.spend)

    def parts(self, population: Population) -> dict[str, Floats]:
        market, spend = self.layout.market, population.orders.spend
        undiscounted = market._replace(factor=np.ones_like(market.factor))
        return {
            "units": population.quantities @ market.unit_cost,
            "fixed": (population.quantities > 0) @ market.fixed_cost,
            "discount": self.value(population) - paid_all(undiscounted, spend),
        }

    def bounds(self) -> tuple[float, float]:
        return 0.0, float(self.layout.max_spends().sum())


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
