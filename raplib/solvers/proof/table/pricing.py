"""Shadow prices for a region, from a linear program over the designs that are known so far.

The prices are merely tried. Any that are not negative give a valid bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.milp import Program
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.purchasing.model import PurchaseModel, quantity_limits
from raplib.solvers.purchasing.prices import ShadowPrices, best_discounts
from raplib.solvers.purchasing.tiers import Tiers, affordable_tiers

#: The latest designs of a system that are kept. More make the program slow.
_KEPT = 40
#: One step changes a price by at most this share of the list price.
_LONGEST_STEP = 0.12
#: The most tries, for each system.
_TRIES_A_SYSTEM = 5
#: The work of one linear program, for each offer.
_PRICING_WORK = 100_000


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


class Priced(NamedTuple):
    """Prices, and the least score of a design that they give or promise."""

    shadow: ShadowPrices
    floor: float


class Repricer:
    """Counts one region's tries, and remembers the `best` of them."""

    def __init__(self, attempt: Attempt, pools: list[Pool]) -> None:
        self._attempt, self._pools = attempt, pools
        self.tries_left = _TRIES_A_SYSTEM * len(pools)
        self.best: Priced | None = None

    def note(self, tried: Priced) -> Priced:
        """Count a try, and return the best so far."""
        self.tries_left -= 1
        if self.best is None or tried.floor > self.best.floor:
            self.best = tried
        return self.best

    def suggest(self, tiers: Tiers, bound: float, is_listed: bool) -> Priced | None:
        """Prices from the known designs, which promise what the best mixture of them costs."""
        attempt, buying = self._attempt, self._attempt.buying
        if not all(self._pools):
            return None
        attempt.spend(_PRICING_WORK * len(buying.offers))
        scale = min(attempt.cutoff(), 2 * bound or math.inf)
        affordable = affordable_tiers(tiers, scale)
        if not all(affordable):
            return None
        found = shadow_prices(buying, affordable, self._pools, scale, attempt.run.left())
        if found is None:
            return None
        shadow, promise = found
        if not is_listed:  # or else the designs are quickly priced anew, and a long step is safe
            start = self.best.shadow if self.best else best_discounts(buying, tiers)
            shadow = step_towards(buying, start, shadow)
        return Priced(shadow, promise)
