"""Take designs from quantities and intensities to availability and cost."""

from typing import Any

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.bound import Bound
from raplib.evaluation import costs
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import Orders, tally_all
from raplib.evaluation.population import Population
from raplib.evaluation.rules import rules_of

INSTALLED = "installed units"


class Pipeline:
    """The steps of evaluation for one problem.

    Attributes
    ----------
    costs
        The cost terms that the problem has.
    features
        What its kinds of subsystem, its structures, its cost terms and its rules are called.
    """

    def __init__(self, layout: Layout) -> None:
        self._tally, self._reliability = Bound(tally_all, layout.market), layout.reliability
        self.costs = [term(layout) for term in costs.TERMS if term.applies(layout)]
        parts: list[Any] = [*layout.reliability.kinds, *layout.reliability.structures, *self.costs]
        self.features = [part.feature for part in parts] + [r.feature for r in rules_of(layout)]
        if layout.market.installed.any():
            self.features.append(INSTALLED)

    def __call__(self, quantities: Ints, intensities: Floats) -> Population:
        orders = Orders(*self._tally(quantities))
        outcomes = self._reliability.outcomes(orders.counts, intensities)
        systems = self._reliability.systems(orders.counts, intensities, outcomes)
        return Population(quantities, intensities, orders, outcomes, systems)

    def cost(self, population: Population) -> tuple[Floats, Floats]:
        """The objective, and the part of it that a budget must cover."""
        spent = later = np.zeros(len(population.quantities))
        for term in self.costs:
            if term.in_budget:
                spent = spent + term.value(population)
            else:
                later = later + term.value(population)
        return spent + later, spent

    def spent(self, quantities: Ints, intensities: Floats) -> Floats:
        """The part of the cost that a budget must cover, which needs no availability."""
        unknown: Any = None
        orders = Orders(*self._tally(quantities))
        population = Population(quantities, intensities, orders, unknown, unknown)
        return np.sum([term.value(population) for term in self.costs if term.in_budget], axis=0)

    def beyond_any_cost(self) -> float:
        """A proof that reaches this cutoff shows that there is no design."""
        return self.cost_bounds()[1] * 1.01 or 1.0

    def cost_bounds(self) -> tuple[float, float]:
        """The least and the most that any design within the limits on units can cost."""
        lows, highs = zip(*(term.bounds() for term in self.costs), strict=True)
        return sum(lows), sum(highs)
