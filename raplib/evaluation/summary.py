"""One design in full: cost by kind and supplier, availability, and violations in words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats, ints
from raplib.base.shown import Shown
from raplib.errors import number
from raplib.evaluation.constraints import Constraints, over_budget
from raplib.evaluation.encoding import checked, encode
from raplib.evaluation.layout import Layout, lay_out
from raplib.evaluation.market import tier
from raplib.evaluation.pipeline import Pipeline
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.tables.loading import Source, load, load_design


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Shown):
    """What a design costs and delivers, as `raplib.evaluate` finds it.

    Attributes
    ----------
    design : Design
    cost : float
        The objective of Eq. 13.
    cost_by_kind : dict
        Units and fixed (at list prices), discount (negative), technical and organizational; and
        where the problem has them, running, repairs and downtime. They sum to `cost`.
    suppliers : DataFrame
        Columns supplier, spend, level, min_spend, factor and paid. Level 1 starts at no spend.
    availability : dict
        System -> availability.
    systems : DataFrame
        Columns system, availability, target and unavailability. The target is blank where the
        system has none, or a budget takes its place.
    subsystems : DataFrame
        Columns system, subsystem, components, availability and unavailability. Those two say how
        often it meets its demand alone, which a branch of a block diagram need not do.
    resources : DataFrame
        Columns resource, used and limit.
    violations : list of str
        One sentence for each broken constraint.
    problem : Problem
        The one that it was evaluated for.
    """

    design: Design
    cost: float
    cost_by_kind: dict[str, float]
    suppliers: pd.DataFrame
    availability: dict[str, float]
    systems: pd.DataFrame
    subsystems: pd.DataFrame
    resources: pd.DataFrame
    violations: list[str]
    problem: Problem | None = None

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.violations

    @property
    def unavailability(self) -> dict[str, float]:
        """System -> unavailability. Unlike 1 − availability, it keeps its digits near 0."""
        return dict(zip(self.systems.system, self.systems.unavailability.tolist(), strict=True))

    @cached_property
    def outage_frequency(self) -> dict[str, float | None]:
        """System -> moves from meeting the demand to missing it, per unit of time.

        Under a load curve it is the weighted mean over the levels. It is None where a version that
        the design uses has only probabilities.
        """
        if self.problem is None:
            return dict.fromkeys(self.availability)
        layout = lay_out(self.problem)
        quantities, intensities = encode(layout, self.design)
        found = layout.reliability.outage_frequencies(layout.counts(quantities), intensities)
        known = [None if math.isnan(frequency) else frequency for frequency in found.tolist()]
        return dict(zip(layout.systems, known, strict=True))

    @property
    def mean_outage(self) -> dict[str, float | None]:
        """System -> unavailability over outage frequency; None where that is unknown or 0."""
        return {
            system: self.unavailability[system] / frequency if frequency else None
            for system, frequency in self.outage_frequency.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The evaluation in plain values.

        Returns
        -------
        dict
            What `raplib evaluate --json` prints.
        """
        return {
            "cost": self.cost,
            "feasible": self.feasible,
            "violations": self.violations,
            "availability": self.availability,
            "unavailability": self.unavailability,
            "outage_frequency": self.outage_frequency,
            "mean_outage": self.mean_outage,
            "cost_by_kind": self.cost_by_kind,
            "suppliers": self.suppliers.to_dict("records"),
            "subsystems": self.subsystems.to_dict("records"),
            "resources": self.resources.to_dict("records"),
            **{name: table.to_dict("records") for name, table in self.design.tables.items()},
        }


def evaluate(
    problem: Problem | Source, design: Design | Source, *, budget: float | None = None
) -> Evaluation:
    """Work out one design's cost and availability, and check every constraint of Eq. 13.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    budget : float, optional
        A limit on purchases and activities, which takes the place of the availability targets.

    Returns
    -------
    Evaluation
        For an infeasible design too; its `violations` say what is broken.

    See Also
    --------
    Evaluator : Much faster for many designs.

    Examples
    --------
    >>> order = {"system": "B1", "subsystem": "S1", "version": "V1", "supplier": "K1"}
    >>> found = raplib.evaluate("paper", {"purchases": [order | {"quantity": 2}]})
    >>> found.feasible, found.availability["B1"]
    (False, 0.0)
    """
    problem = load(problem)
    design = load_design(design, problem)
    layout = lay_out(problem)
    pipeline = Pipeline(layout)
    population = pipeline(*checked(layout, *encode(layout, design)))
    orders, alone = population.orders, layout.reliability.subsystems(population.outcomes)
    cost, spent = (float(values[0]) for values in pipeline.cost(population))
    availability = population.systems.availability[0]

    violations = Constraints(layout).sentences(population, targets=budget is None)
    if budget is not None and over_budget(spent, number("budget", budget)):
        what = "The cost of" if spent == cost else "The spend on purchases and activities of"
        violations.insert(0, f"{what} {spent:.10g} is above the budget of {budget:.10g}.")

    systems = {
        "system": layout.systems,
        "availability": availability,
        "target": problem.table("systems").target.to_numpy() if budget is None else np.nan,
        "unavailability": population.systems.unavailability[0],
    }
    subsystems = {
        "system": [system for system, _ in layout.subsystems],
        "subsystem": [name for _, name in layout.subsystems],
        "components": np.add.reduceat(orders.counts[0], layout.plant.version_ptr[:-1]),
        "availability": alone.availability[0],
        "unavailability": alone.unavailability[0],
    }
    resources = {"resource": layout.resources, "used": orders.used[0], "limit": layout.market.limit}
    return Evaluation(
        design=design,
        cost=cost,
        cost_by_kind={
            kind: float(values[0])
            for term in pipeline.costs
            for kind, values in term.parts(population).items()
        },
        suppliers=_suppliers(layout, orders.spend[0]),
        availability=dict(zip(layout.systems, availability.tolist(), strict=True)),
        systems=pd.DataFrame(systems),
        subsystems=pd.DataFrame(subsystems),
        resources=pd.DataFrame(resources),
        violations=violations,
        problem=problem,
    )


def _suppliers(layout: Layout, spend: Floats) -> pd.DataFrame:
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
