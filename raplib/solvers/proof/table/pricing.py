"""Shadow prices for a region, from a linear program over the designs that are known so far.

The prices are merely tried. Any that are not negative give a valid bound.
"""

from collections.abc import Sequence

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.milp import Program
from raplib.solvers.purchasing.model import PurchaseModel, quantity_limits
from raplib.solvers.purchasing.prices import ShadowPrices
from raplib.solvers.purchasing.tiers import Tiers

#: The latest designs of a system that are kept. More make the program slow.
_KEPT = 40
#: One step changes a price by at most this share of the list price.
_LONGEST_STEP = 0.12


class Pool:
    """Some designs of one system: what each buys by version, and its own costs."""

    def __init__(self) -> None:
        self._designs: dict[tuple[int, ...], float] = {}

    def add(self, bought: Ints, own_costs: Floats) -> None:
        """The first row is the most valuable, so it is the last to go."""
        for counts, cost in zip(bought[::-1].tolist(), own_costs[::-1], strict=True):
            self._designs.pop(tuple(counts), None)
            self._designs[tuple(counts)] = cost
        self._designs = dict(list(self._designs.items())[-_KEPT:])

    def __len__(self) -> int:
        return len(self._designs)

    def arrays(self) -> tuple[Ints, Floats]:
        return np.array(list(self._designs)), np.array(list(self._designs.values()))


def shadow_prices(
    buying: Layout, tiers: Tiers, pools: Sequence[Pool], scale: float, seconds: float
) -> tuple[ShadowPrices, float] | None:
    """The prices, and the least cost of a mixture of the known designs; None if HiGHS fails.

    `scale` is about the cost of a design.
    """
    designs = [pool.arrays() for pool in pools]
    vectors = {}  # by subsystem: its distinct count vectors, and which one each design has
    for system, (bought, _) in enumerate(designs):
        subsystems = buying.subsystems_of(system)
        ends = buying.spec.version_ptr[subsystems.start : subsystems.stop + 1]
        for s, own in zip(subsystems, np.hsplit(bought, ends[1:-1] - ends[0]), strict=True):
            vectors[s] = np.unique(own, axis=0, return_inverse=True)
    program = Program(elastic=True)
    limits = quantity_limits(buying, {s: own for s, (own, _) in vectors.items()})
    # A system's search keeps to the limits on resources, so they need a price only if shared.
    purchase = PurchaseModel(
        program, buying, limits, tiers, cutoff=scale, limit_resources=len(pools) > 1
    )
    for system, (_, own_costs) in enumerate(designs):
        weights = program.variables(np.ones(len(own_costs)), own_costs / purchase.money)
        for s in buying.subsystems_of(system):
            distinct, which = vectors[s]
            for k, taken in enumerate(purchase.choose_counts(s, distinct)):
                program.row((taken, 1), (weights[which.ravel() == k], -1), low=0, high=0)
    solution = program.solve(seconds, relaxed=True)
    if solution.interrupted:
        raise KeyboardInterrupt
    if solution.duals is None:
        return None
    return purchase.shadow_prices(solution.duals), solution.bound * purchase.money


def step_towards(buying: Layout, start: ShadowPrices, goal: ShadowPrices) -> ShadowPrices:
    """A few designs suggest extreme prices, under which a search is slow and its bound poor."""
    market = buying.market
    list_price = np.zeros(len(market.stock))
    np.maximum.at(list_price, market.pool, market.unit_cost + market.fixed_cost)
    return ShadowPrices(
        factors=goal.factors.clip(start.factors - _LONGEST_STEP, start.factors + _LONGEST_STEP),
        stock=np.minimum(goal.stock, start.stock + 2 * _LONGEST_STEP * list_price),
        resources=goal.resources,
    )
