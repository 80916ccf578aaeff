"""Each supplier's discount tiers, as ranges of spend at list prices (13-02, 13-03)."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats
from raplib.evaluation.layout import Layout
from raplib.evaluation.steps import common_step
from raplib.model.tolerances import SUM_SLACK


class Tier(NamedTuple):
    """A spend from `start` to `end`, both included, is paid at `factor` times its list price."""

    start: float
    end: float
    factor: float


#: By supplier, the tiers that are in question, by rising spend.
Tiers = list[list[Tier]]


def all_tiers(layout: Layout, max_spends: Floats | None = None) -> Tiers:
    """Ranges that hold every spend which the evaluator puts in each tier.

    They end at `max_spends`, by supplier, which by default is the most that any design spends. So
    a tier that is out of reach ends before it starts, and `affordable_tiers` removes it.
    """
    if max_spends is None:
        max_spends = layout.max_spends()
    return [_tiers_of(layout, supplier, most) for supplier, most in enumerate(max_spends)]


def _tiers_of(layout: Layout, supplier: int, max_spend: float) -> list[Tier]:
    market = layout.market
    own = slice(*market.tier_ptr[supplier : supplier + 2])
    starts = market.min_spend[own] * (1 - SUM_SLACK)
    # Every spend is a multiple of the prices' common divisor, so a tier can end at the last
    # multiple below the next one. No spend then lies in two tiers, to be paid at the better factor.
    offers = market.supplier == supplier
    divisor = common_step(list({*market.unit_cost[offers], *market.fixed_cost[offers]})) or 1
    ends = [float((math.ceil(Fraction(start) / divisor) - 1) * divisor) for start in starts[1:]]
    widened_ends = np.minimum([*ends, math.inf], max_spend) * (1 + SUM_SLACK)
    return [Tier(*tier) for tier in zip(starts, widened_ends, market.factor[own], strict=True)]


def affordable_tiers(tiers: Tiers, cutoff: float) -> Tiers:
    """What remains of the tiers for a cost up to `cutoff`. A supplier may be left with none."""
    remaining = []
    for own in tiers:
        shortened = [_shortened(tier, cutoff) for tier in own]
        remaining.append([tier for tier in shortened if tier.start <= tier.end])
    return remaining


def affordable_together(tiers: Tiers, cutoff: float) -> Tiers:
    """The same, where each supplier gets only what the others' least bills leave of the cutoff."""
    least = [min((tier.start * tier.factor for tier in own), default=0.0) for own in tiers]
    return [
        affordable_tiers([own], cutoff - (sum(least) - own_least))[0]
        for own, own_least in zip(tiers, least, strict=True)
    ]


def _shortened(tier: Tier, cutoff: float) -> Tier:
    if tier.factor == 0:
        return tier
    return tier._replace(end=min(tier.end, cutoff / tier.factor))


def discount_at_stake(tiers: list[Tier]) -> float:
    """Roughly the most by which linear prices can understate one supplier's bill."""
    return np.ptp([tier.factor for tier in tiers]) * tiers[-1].start


def split_tiers(tiers: Tiers) -> list[Tiers]:
    """One part for each tier of the supplier whose discounts matter most."""
    supplier = int(np.argmax([discount_at_stake(own) if len(own) > 1 else -1.0 for own in tiers]))
    return [[*tiers[:supplier], [tier], *tiers[supplier + 1 :]] for tier in tiers[supplier]]
