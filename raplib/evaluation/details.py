"""The parts of an `Evaluation` that are built only when they are read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from raplib.base.arrays import ints
from raplib.evaluation.layout import lay_out
from raplib.evaluation.market import tier
from raplib.evaluation.pipeline import Pipeline
from raplib.evaluation.population import Population
from raplib.model.design import Design
from raplib.tables.problem import Problem
from raplib.tables.reading import ReadDesign


@dataclass(frozen=True)
class Details:
    """Each method builds the field of its name. Nothing here is shared with the user's inputs."""

    problem: Problem
    pipeline: Pipeline
    read: ReadDesign
    population: Population  # of the one design
    has_targets: bool  # false where a budget takes their place

    def design(self) -> Design:
        return Design(**self.read.tables)

    def cost_by_kind(self) -> dict[str, float]:
        return {
            kind: float(values[0])
            for term in self.pipeline.costs
            for kind, values in term.parts(self.population).items()
        }

    def suppliers(self) -> pd.DataFrame:
        layout, spend = lay_out(self.problem), self.population.orders.spend[0]
        market = layout.market
        reached = ints(tier(market, supplier, amount) for supplier, amount in enumerate(spend))
        return pd.DataFrame(
            {
                "supplier": layout.suppliers,
                "spend": spend,
                "level": reached - market.tier_ptr[:-1] + 1,
                "min_spend": market.min_spend[reached],
                "factor": market.factor[reached],
                "paid": spend * market.factor[reached],
            }
        )

    def systems(self) -> pd.DataFrame:
        targets = self.problem.table("systems").target.to_numpy()
        return pd.DataFrame(
            {
                "system": self.problem.systems,
                "availability": self.population.systems.availability[0],
                "target": targets if self.has_targets else np.nan,
                "unavailability": self.population.systems.unavailability[0],
            }
        )

    def subsystems(self) -> pd.DataFrame:
        layout, counts = lay_out(self.problem), self.population.orders.counts[0]
        alone = layout.reliability.subsystems(self.population.outcomes)
        return pd.DataFrame(
            {
                "system": [system for system, _ in layout.subsystems],
                "subsystem": [name for _, name in layout.subsystems],
                "components": np.add.reduceat(counts, layout.spec.version_ptr[:-1]),
                "availability": alone.availability[0],
                "unavailability": alone.unavailability[0],
            }
        )

    def resources(self) -> pd.DataFrame:
        layout, used = lay_out(self.problem), self.population.orders.used[0]
        return pd.DataFrame(
            {"resource": layout.resources, "used": used, "limit": layout.market.limit}
        )
