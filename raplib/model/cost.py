"""The objective of Eq. 13: what a design's purchases and activities cost."""

from collections import defaultdict

from raplib.model.design import Design, units_in
from raplib.model.problem import Problem
from raplib.model.tolerances import SUM_SLACK


def cost(problem: Problem, design: Design) -> float:
    """The purchases after their discounts, and the activities. A plant's running is not in it."""
    spends = spend_by_supplier(problem, design)
    paid = sum(spend * discount(problem, supplier, spend) for supplier, spend in spends.items())
    return paid + activity_cost(problem, design)


def spend_by_supplier(problem: Problem, design: Design) -> dict[str, float]:
    """What is ordered from each supplier at list prices, over all systems (13-01)."""
    spends: dict[str, float] = defaultdict(float)
    for order in design.purchases.to_dict("records"):
        for offer in problem.subsystem(order["system"], order["subsystem"]).offers:
            is_ordered = (offer.version, offer.supplier) == (order["version"], order["supplier"])
            if is_ordered and order["quantity"] > 0:
                spends[offer.supplier] += offer.fixed_cost + offer.unit_cost * order["quantity"]
    return spends


def discount(problem: Problem, supplier: str, spend: float) -> float:
    """The share that is paid: that of the highest tier which the spend reaches (13-02 to 13-04)."""
    tiers = problem.table("discounts").sort_values("min_spend")
    reached = tiers[(tiers.supplier == supplier) & (tiers.min_spend * (1 - SUM_SLACK) <= spend)]
    return reached.factor.iloc[-1] if len(reached) else 1.0


def activity_cost(problem: Problem, design: Design) -> float:
    """Each activity's intensity times its cost, which for a technical one grows with the units."""
    total = 0.0
    for done in design.intensities.to_dict("records"):
        subsystem = problem.subsystem(done["system"], done["subsystem"])
        units = units_in(design, subsystem).get(done["version"])
        count = units.quantity if units else 0
        for activity in subsystem.activities:
            if (activity.version, activity.name) == (done["version"], done["activity"]):
                total += done["intensity"] * (activity.fixed_cost + activity.unit_cost * count)
    return total
