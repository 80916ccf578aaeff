"""The objective of Eq. 13: what a design's purchases and activities cost."""

from collections import defaultdict

import pandas as pd

from raplib.model.design import Design, units_in
from raplib.model.system import Subsystem
from raplib.model.tolerances import SUM_SLACK

#: By the names of its system and its own.
Subsystems = dict[tuple[str, str], Subsystem]


def cost(design: Design, subsystems: Subsystems, discounts: pd.DataFrame) -> float:
    """The purchases after their discounts, and the activities. A plant's running is not in it."""
    spends = spend_by_supplier(design, subsystems)
    paid = sum(spend * discount(discounts, name, spend) for name, spend in spends.items())
    return paid + activity_cost(design, subsystems)


def spend_by_supplier(design: Design, subsystems: Subsystems) -> dict[str, float]:
    """What is ordered from each supplier at list prices, over all systems (13-01)."""
    spends: dict[str, float] = defaultdict(float)
    for order in design.purchases.to_dict("records"):
        for offer in subsystems[order["system"], order["subsystem"]].offers:
            is_ordered = (offer.version, offer.supplier) == (order["version"], order["supplier"])
            if is_ordered and order["quantity"] > 0:
                spends[offer.supplier] += offer.fixed_cost + offer.unit_cost * order["quantity"]
    return spends


def discount(discounts: pd.DataFrame, supplier: str, spend: float) -> float:
    """The share that is paid: that of the highest tier which the spend reaches (13-02 to 13-04)."""
    tiers = discounts.sort_values("min_spend")
    reached = tiers[(tiers.supplier == supplier) & (tiers.min_spend * (1 - SUM_SLACK) <= spend)]
    return reached.factor.iloc[-1] if len(reached) else 1.0


def activity_cost(design: Design, subsystems: Subsystems) -> float:
    """Each activity's intensity times its cost, which for a technical one grows with the units."""
    total = 0.0
    for done in design.intensities.to_dict("records"):
        subsystem = subsystems[done["system"], done["subsystem"]]
        units = units_in(design, subsystem).get(done["version"])
        count = units.quantity if units else 0
        for activity in subsystem.activities:
            if (activity.version, activity.name) == (done["version"], done["activity"]):
                total += done["intensity"] * (activity.fixed_cost + activity.unit_cost * count)
    return total
