"""One design in full: cost by kind and supplier, availability, and violations in words."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from raplib.design import Design, html_sections, load_design, text_sections
from raplib.errors import number
from raplib.evaluator import Evaluator, Scores
from raplib.formatting import significant
from raplib.kernels import population
from raplib.kernels.arrays import SUM_SLACK, Floats, Ints
from raplib.layout import Layout
from raplib.problem import Problem, Source


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What a design costs and delivers.

    Attributes
    ----------
    cost : the objective of Eq. 13.
    cost_by_kind : units and fixed (at list prices), discount (negative), technical and
        organizational; they sum to `cost`.
    suppliers : supplier, spend, level, min_spend, factor, paid. Level 1 starts at no spend.
    availability : system -> availability.
    systems : system, availability, target, unavailability.
    subsystems : system, subsystem, components, availability, unavailability.
    resources : resource, used, limit.
    violations : one sentence for each broken constraint.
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

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.violations

    @property
    def unavailability(self) -> dict[str, float]:
        """System -> unavailability. Unlike 1 − availability, it keeps its digits near 0."""
        return dict(zip(self.systems.system, self.systems.unavailability.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `raplib evaluate --json` prints them."""
        return {
            "cost": self.cost,
            "feasible": self.feasible,
            "violations": self.violations,
            "availability": self.availability,
            "unavailability": self.unavailability,
            "cost_by_kind": self.cost_by_kind,
            "suppliers": self.suppliers.to_dict("records"),
            "subsystems": self.subsystems.to_dict("records"),
            "resources": self.resources.to_dict("records"),
            **{name: table.to_dict("records") for name, table in self.design.tables.items()},
        }

    def _sections(self) -> dict[str, pd.DataFrame]:
        kinds = pd.DataFrame(self.cost_by_kind.items(), columns=["kind", "cost"]).round(4)
        sections = {
            "Availability": self.systems.dropna(axis="columns", how="all"),
            "Subsystems": self.subsystems,
            **self.design._sections(),
            "Cost": kinds,
            "Suppliers": self.suppliers[self.suppliers.spend > 0],
            "Resources": self.resources,
        }
        return {title: table for title, table in sections.items() if len(table)}

    def _lines(self) -> list[str]:
        verdict = "feasible" if self.feasible else "not feasible"
        return [f"Cost {self.cost:,.4f}, {verdict}.", *self.violations]

    def __repr__(self) -> str:
        return "\n".join(self._lines()) + "\n\n" + text_sections(self._sections())

    def _repr_html_(self) -> str:
        return html_lines(self._lines()) + html_sections(self._sections())


def html_lines(lines: list[str]) -> str:
    """A headline and the sentences under it."""
    head, *rest = map(html.escape, lines)
    body = "<br>".join([f"<b>{head}</b>", *rest])
    return f'<p class="tex2jax_ignore mathjax_ignore">{body}</p>'


def _target_violations(layout: Layout, scores: Scores) -> Iterator[str]:
    plant = layout.plant
    for b in np.flatnonzero(scores.unavailability[0] > plant.allowed):
        yield (
            f"System {layout.systems[b]!r} has availability "
            f"{significant(scores.availability[0, b], 10)}, below its target of "
            f"{plant.target[b]:.15g}: its unavailability is {scores.unavailability[0, b]:.7g}."
        )


def _slot_violations(layout: Layout, counts: Ints) -> Iterator[str]:
    plant = layout.plant
    for slot, (system, subsystem) in enumerate(layout.slots):
        own = counts[layout.items_of(slot)]
        has = f"Subsystem {subsystem!r} of system {system!r} has"
        if own.sum() > plant.most[slot]:
            yield f"{has} {own.sum()} components, above its max_components of {plant.most[slot]}."
        if own.sum() < plant.fewest[slot]:
            yield f"{has} {own.sum()} components, below its min_components of {plant.fewest[slot]}."
        if np.count_nonzero(own) > 1 and not plant.mixing[slot]:
            yield f"{has} {np.count_nonzero(own)} versions, but allows no mixing."


def _supply_violations(layout: Layout, drawn: Floats, used: Floats) -> Iterator[str]:
    m = layout.market
    for pool in np.flatnonzero(drawn > m.stock):
        subsystem, version, supplier = layout.pools[pool]
        yield (
            f"The design buys {drawn[pool]:g} of version {version!r} of subsystem {subsystem!r} "
            f"from supplier {supplier!r}, whose stock is {m.stock[pool]:g}."
        )
    for r in np.flatnonzero(used > m.limit * (1 + SUM_SLACK)):
        yield (
            f"The design uses {used[r]:.10g} of resource {layout.resources[r]!r}, "
            f"above its limit of {m.limit[r]:.10g}."
        )


def evaluate(
    problem: Problem | Source, design: Design | Source, *, budget: float | None = None
) -> Evaluation:
    """Cost, availability and every constraint of Eq. 13 for one design.

    With a `budget`, that takes the place of the availability targets.
    """
    evaluator = Evaluator(problem)
    layout, m = evaluator._layout, evaluator._layout.market
    design = load_design(design, evaluator.problem)
    q, x = evaluator._encode(design)
    scores = evaluator(q, x)
    cost = float(scores.cost[0])
    counts, spend = layout.counts(q), np.empty(len(layout.suppliers))
    drawn, used = np.empty(len(m.stock)), np.empty(len(m.limit))
    population.tally(m, q, counts, spend, drawn, used)
    tier = np.array([population.tier(m, k, amount) for k, amount in enumerate(spend)], int)
    effort = x * [population.activity_price(m, a, counts[i]) for a, i in enumerate(m.activity_item)]
    availability = dict(zip(layout.systems, scores.availability[0].tolist(), strict=True))

    if budget is None:
        violations = list(_target_violations(layout, scores))
    else:
        over = cost > number("budget", budget) * (1 + SUM_SLACK)
        violations = [f"The cost of {cost:.10g} is above the budget of {budget:.10g}."] * over
    violations += [*_slot_violations(layout, counts), *_supply_violations(layout, drawn, used)]

    return Evaluation(
        design=design,
        cost=cost,
        cost_by_kind={
            "units": float(m.unit_cost @ q),
            "fixed": float(m.fixed_cost @ (q > 0)),
            "discount": float(spend @ (m.factor[tier] - 1)) + 0.0,
            "technical": float(effort[m.activity_item >= 0].sum()),
            "organizational": float(effort[m.activity_item < 0].sum()),
        },
        suppliers=pd.DataFrame(
            {
                "supplier": layout.suppliers,
                "spend": spend,
                "level": tier - m.tier_ptr[:-1] + 1,
                "min_spend": m.min_spend[tier],
                "factor": m.factor[tier],
                "paid": spend * m.factor[tier],
            }
        ),
        availability=availability,
        systems=pd.DataFrame(availability.items(), columns=["system", "availability"]).assign(
            target=layout.plant.target if budget is None else np.nan,
            unavailability=scores.unavailability[0],
        ),
        subsystems=pd.DataFrame(layout.slots, columns=["system", "subsystem"]).assign(
            components=np.add.reduceat(counts, layout.plant.item_ptr[:-1]),
            availability=scores.subsystem_availability[0],
            unavailability=scores.subsystem_unavailability[0],
        ),
        resources=pd.DataFrame({"resource": layout.resources, "used": used, "limit": m.limit}),
        violations=violations,
    )
