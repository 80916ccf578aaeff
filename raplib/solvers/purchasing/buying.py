"""Depth-first search for a design of each system, and for the suppliers of its units.

At linear prices, each choice adds an *excess* to the least score. Only so much excess fits below a
ceiling, which leaves few choices. Whatever fits is then priced with the real discounts.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, ints, pointers
from raplib.base.jit import inner, leaf
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import Market, paid
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.purchasing.prices import LinearPrices

#: The kernel returns to Python after so many steps, each of which counts as this much work.
_STEPS_A_CALL = 1_000_000
_WORK_A_STEP = 10
#: In `_BuyingOrder.offer`, a step that chooses a system's design.
_DESIGN = -1


class Offered(NamedTuple):
    """One system's designs by rising excess."""

    bought: Ints  # by design and by version of the system
    excess: Floats
    own_cost: Floats  # all but the purchases


class _BuyingOrder(NamedTuple):
    """The steps of the search: each system's design, followed by its offers."""

    system: Ints  # by step
    offer: Ints  # by step
    design_ptr: Ints  # by system
    version_ptr: Ints  # by system
    bought: Ints2D  # by design, then by version of its system
    excess: Floats  # by design
    own_cost: Floats  # by design
    unit: Floats  # by offer, at the linear prices
    fixed: Floats
    least: Floats2D  # by offer and units: their least cost from this offer and its version's later


class _Basket(NamedTuple):
    step: Ints  # one number
    choice: Ints  # by step: a design or a quantity; −1 before the first
    excess: Floats  # by step, before its choice
    wanted: Ints  # by version: the units that are still to be bought
    drawn: Floats  # by pool
    spend: Floats  # by supplier
    used: Floats  # by resource


class Buyer:
    """`limits` holds the most excess and the highest cost of interest, and may be lowered."""

    def __init__(self, buying: Layout, prices: LinearPrices, offered: Sequence[Offered]) -> None:
        self._market = market = buying.market
        version_ptr = buying.spec.version_ptr[buying.spec.subsystem_ptr]
        steps = [
            (system, offer)
            for system in range(len(offered))
            for offer in [_DESIGN, *range(*market.offer_ptr[version_ptr[system : system + 2]])]
        ]
        widest = int(np.diff(version_ptr).max())
        bought = np.concatenate(
            [np.pad(own.bought, ((0, 0), (0, widest - own.bought.shape[1]))) for own in offered]
        )
        self._plan = _BuyingOrder(
            system=ints(system for system, _ in steps),
            offer=ints(offer for _, offer in steps),
            design_ptr=pointers(len(own.excess) for own in offered),
            version_ptr=version_ptr,
            bought=bought,
            excess=np.concatenate([own.excess for own in offered]),
            own_cost=np.concatenate([own.own_cost for own in offered]),
            unit=prices.unit,
            fixed=prices.fixed,
            least=prices.least_costs_from_each_offer(buying, int(bought.max(initial=0))),
        )
        self.limits = np.zeros(2)

    def correct(self, system: int, design: int, own_cost: float) -> None:
        """Take note of what a design really costs, which is infinite if it misses its target."""
        self._plan.own_cost[self._plan.design_ptr[system] + design] = own_cost

    def purchases(self, spend: Callable[[float], object]) -> Iterator[tuple[Ints, Ints, float]]:
        """Each purchase within the limits: the design by system, the quantities, and the cost."""
        plan, market = self._plan, self._market
        state = _Basket(
            step=np.zeros(1, np.int64),
            choice=np.full(len(plan.offer), -1),
            excess=np.zeros(len(plan.offer) + 1),
            wanted=np.zeros(len(market.installed), np.int64),
            drawn=np.zeros(len(market.stock)),
            spend=np.zeros(len(market.tier_ptr) - 1),
            used=np.zeros(len(market.limit)),
        )
        is_design = plan.offer == _DESIGN
        while state.step[0] >= 0:
            cost, steps = _search(plan, market, state, self.limits)
            if cost < np.inf:
                yield state.choice[is_design], state.choice[~is_design], cost
            spend(steps * _WORK_A_STEP)


@inner
def _next_design(plan: _BuyingOrder, state: _Basket, step: int, most: float) -> bool:
    """Go on to the system's next design that fits, if there is one."""
    system = plan.system[step]
    first = plan.version_ptr[system]
    while True:
        state.choice[step] += 1
        design = plan.design_ptr[system] + state.choice[step]
        if design == plan.design_ptr[system + 1] or state.excess[step] + plan.excess[design] > most:
            return False
        if plan.own_cost[design] < np.inf:
            break
    for version in range(first, plan.version_ptr[system + 1]):
        state.wanted[version] = plan.bought[design, version - first]
    state.excess[step + 1] = state.excess[step] + plan.excess[design]
    return True


@inner
def _next_quantity(
    plan: _BuyingOrder, market: Market, state: _Basket, step: int, most: float
) -> bool:
    """Put back what was bought under an offer, and go on to the next quantity that fits."""
    offer, before = plan.offer[step], state.choice[step]
    version, pool = market.version[offer], market.pool[offer]
    state.wanted[version] += max(0, before)
    state.drawn[pool] -= max(0, before)
    wanted, is_last = state.wanted[version], offer + 1 == market.offer_ptr[version + 1]
    for quantity in range(max(before + 1, wanted if is_last else 0), wanted + 1):
        if state.drawn[pool] + quantity > market.stock[pool]:
            break
        price = plan.fixed[offer] + plan.unit[offer] * quantity if quantity else 0.0
        rest = 0.0 if is_last else plan.least[offer + 1, wanted - quantity]
        state.excess[step + 1] = state.excess[step] + (price + rest - plan.least[offer, wanted])
        if state.excess[step + 1] <= most:
            state.choice[step] = quantity
            state.wanted[version] -= quantity
            state.drawn[pool] += quantity
            return True
    return False


@inner
def _cost(plan: _BuyingOrder, market: Market, state: _Basket) -> float:
    """Of a whole purchase; infinite if the systems together use too much of a resource."""
    state.spend[:] = 0.0
    state.used[:] = 0.0
    own_costs = 0.0
    for step, offer in enumerate(plan.offer):
        choice = state.choice[step]
        if offer == _DESIGN:
            own_costs += plan.own_cost[plan.design_ptr[plan.system[step]] + choice]
        elif choice:
            price = market.fixed_cost[offer] + market.unit_cost[offer] * choice
            state.spend[market.supplier[offer]] += price
            for resource in range(len(state.used)):
                state.used[resource] += market.use[market.version[offer], resource] * choice
    for resource, limit in enumerate(market.limit):
        if state.used[resource] > limit * (1 + 2 * SUM_SLACK):
            return np.inf
    return own_costs + paid(market, state.spend)


@leaf
def _search(
    plan: _BuyingOrder, market: Market, state: _Basket, limits: Floats
) -> tuple[float, int]:
    """Go on to the next purchase within the limits; return its cost and the steps taken.

    The cost is infinite when the steps of one call are used up, or the step has fallen to −1.
    """
    steps, last = 0, len(plan.offer) - 1
    while state.step[0] >= 0 and steps < _STEPS_A_CALL:
        step, steps = state.step[0], steps + 1
        if plan.offer[step] == _DESIGN:
            goes_on = _next_design(plan, state, step, limits[0])
        else:
            goes_on = _next_quantity(plan, market, state, step, limits[0])
        if not goes_on:
            state.choice[step] = -1
            state.step[0] -= 1
        elif step < last:
            state.step[0] += 1
        else:
            cost, steps = _cost(plan, market, state), steps + last // 4
            if cost < limits[1]:
                return cost, steps
    return np.inf, steps
