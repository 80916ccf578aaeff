"""One design in full: cost by kind and supplier, availability, and violations in words."""

import math
import weakref
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raplib.base.arrays import ints
from raplib.base.shown import Shown
from raplib.errors import number
from raplib.evaluation.constraints import Constraints, over_budget
from raplib.evaluation.encoding import encode
from raplib.evaluation.layout import Layout, lay_out
from raplib.evaluation.market import tier
from raplib.evaluation.pipeline import Pipeline
from raplib.evaluation.population import Population
from raplib.evaluation.reader import Reader
from raplib.model.design import Design
from raplib.tables.loading import Source, load
from raplib.tables.problem import Problem
from raplib.tables.reading import ReadDesign


class _OnDemand:
    """A field that, where `evaluate` left it out, is built by `Details` when it is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, evaluation: Any, owner: type | None = None) -> Any:
        if evaluation is None:
            return self
        built = getattr(evaluation._details, self._name)()
        return vars(evaluation).setdefault(self._name, built)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Shown):
    """What a design costs and delivers, as `raplib.evaluate` finds it.

    Its tables are built when they are first read.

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

    def __getstate__(self) -> dict[str, Any]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {name: value for name, value in vars(self).items() if name != "_details"}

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


# A DataFrame takes longer to build than a design takes to evaluate, and a loop seldom reads one.
for _name in ("design", "cost_by_kind", "suppliers", "systems", "subsystems", "resources"):
    setattr(Evaluation, _name, _OnDemand(_name))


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
    Evaluator : Faster still for many designs.

    Examples
    --------
    >>> order = {"system": "B1", "subsystem": "S1", "version": "V1", "supplier": "K1"}
    >>> found = raplib.evaluate("paper", {"purchases": [order | {"quantity": 2}]})
    >>> found.feasible, found.availability["B1"]
    (False, 0.0)
    """
    problem = load(problem)
    steps = _steps(problem)
    read, quantities, intensities = steps.read(problem, design)
    population = steps.pipeline(quantities[None], intensities[None])
    cost, spent = (float(values[0]) for values in steps.pipeline.cost(population))
    availability = population.systems.availability[0].tolist()

    violations = steps.constraints.sentences(population, targets=budget is None)
    if budget is not None and over_budget(spent, number("budget", budget)):
        what = "The cost of" if spent == cost else "The spend on purchases and activities of"
        violations.insert(0, f"{what} {spent:.10g} is above the budget of {budget:.10g}.")

    # The constructor would ask for every field, and those left out here are built on demand.
    evaluation = object.__new__(Evaluation)
    vars(evaluation).update(
        cost=cost,
        availability=dict(zip(steps.layout.systems, availability, strict=True)),
        violations=violations,
        problem=problem,
        _details=Details(problem, steps.pipeline, read, population, has_targets=budget is None),
    )
    return evaluation


class _Prepared(NamedTuple):
    """What `evaluate` needs of a problem, whatever the design."""

    layout: Layout
    read: Reader
    pipeline: Pipeline
    constraints: Constraints


_PREPARED: weakref.WeakKeyDictionary[Problem, _Prepared] = weakref.WeakKeyDictionary()


def _steps(problem: Problem) -> _Prepared:
    if problem not in _PREPARED:
        layout = lay_out(problem)
        _PREPARED[problem] = _Prepared(
            layout, Reader(layout), Pipeline(layout), Constraints(layout)
        )
    return _PREPARED[problem]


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
