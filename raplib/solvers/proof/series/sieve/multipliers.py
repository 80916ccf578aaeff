"""Prices for what ties the catalogues together: each supplier's spend, and each system's cuts.

They are merely tried. Any factors and any weights that sum to 1 give a valid bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from raplib.base.arrays import Floats
from raplib.solvers.purchasing.tiers import Tiers

#: The first step changes a supplier's factor by at most this.
FIRST_REACH = 0.03
#: A smaller weight is not worth refining a point of the grid for.
_LEAST_WEIGHT = 0.08


class Multipliers(NamedTuple):
    factors: Floats  # by supplier: the share of its list prices
    weights: Floats  # by system and point of its grid

    @property
    def near(self) -> np.ndarray:
        """By system, the points that have a weight, and their neighbours."""
        used = np.pad(self.weights > 0, ((0, 0), (1, 1)))
        return used[:, :-2] | used[:, 1:-1] | used[:, 2:]


class Totals(NamedTuple):
    """What each of some configurations of one catalogue adds up to."""

    spend: Floats  # by supplier, at list prices
    for_resources: Floats  # at their shadow prices
    table: Floats  # by system and point of its grid: Σ L(θ)

    def at(self, multipliers: Multipliers) -> Floats:
        of_cuts = np.tensordot(self.table, multipliers.weights, axes=2)
        return self.spend @ multipliers.factors + self.for_resources + of_cuts


def step(
    start: Multipliers, known: list[Totals], tiers: Tiers, limits: Floats, reach: float
) -> tuple[Multipliers, float] | None:
    """The best multipliers within `reach` for the known configurations, and what they promise.

    `limits` is θ × the limit on loss, by system and point. The linear program mixes each
    catalogue's configurations and each supplier's ends of tiers. Its other variables are each
    system's activity cost, and spend that is bought or sold at the ends of the step.
    """
    near, suppliers, systems = start.near, len(tiers), len(limits)
    ends = [np.array([(s, s * t.factor) for t in own for s in (t.start, t.end)]) for own in tiers]
    mixes = block_diag(*(np.ones(len(own)) for own in [*(own.spend for own in known), *ends]))
    spends = np.hstack([*(own.spend.T for own in known), -block_diag(*(e[:, 0] for e in ends))])
    parts = [*(own.for_resources for own in known), *(own[:, 1] for own in ends)]
    parts += [start.factors + reach, -(start.factors - reach).clip(0)]
    costs = np.concatenate([*parts, np.ones(systems)])
    equal = np.zeros((suppliers + len(mixes), len(costs)))
    equal[:, : mixes.shape[1]] = np.vstack([spends, mixes])
    equal[:suppliers, mixes.shape[1] : -systems] = np.c_[-np.eye(suppliers), np.eye(suppliers)]
    tables = np.vstack([own.table[:, near] for own in known]).T
    cuts = np.zeros((len(tables), len(costs)))
    cuts[:, : tables.shape[1]] = tables
    cuts[:, -systems:] = -np.eye(systems)[np.nonzero(near)[0]]
    solved = linprog(
        costs,
        A_ub=cuts,
        b_ub=limits[near],
        A_eq=equal,
        b_eq=np.r_[np.zeros(suppliers), np.ones(len(mixes))],
        bounds=[(0, None)] * (len(costs) - systems) + [(None, None)] * systems,
    )
    if not solved.success:
        return None
    weights = np.zeros(limits.shape)
    weights[near] = -solved.ineqlin.marginals
    weights[weights < np.minimum(_LEAST_WEIGHT, weights.max(axis=1, keepdims=True))] = 0.0
    factors = (-solved.eqlin.marginals[:suppliers]).clip(0)
    return Multipliers(factors, weights / weights.sum(axis=1, keepdims=True)), solved.fun


def around(centre: Multipliers) -> list[Multipliers]:
    """The centre, and each with one factor or one system's weights changed."""
    found = [centre]
    for supplier, change in np.ndindex(len(centre.factors), 4):
        factors = centre.factors.copy()
        factors[supplier] += (-3, -1, 1, 3)[change] * FIRST_REACH
        found.append(centre._replace(factors=factors.clip(0)))
    for system, point in zip(*np.nonzero(centre.near), strict=True):
        weights = centre.weights.copy()
        weights[system] = np.arange(weights.shape[1]) == point
        found.append(centre._replace(weights=weights))
    return found
