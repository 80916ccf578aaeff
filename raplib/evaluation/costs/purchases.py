"""What is paid to the suppliers (13-01 to 13-04)."""

import numpy as np

from raplib.base.arrays import Floats
from raplib.base.bound import Bound
from raplib.evaluation.costs.term import CostTerm
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import paid_all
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
