"""Cost, availability and constraints of many designs at once (Eq. 13)."""

import numpy as np

from raplib.kernels import inner, kernel, leaf
from raplib.kernels.arrays import SUM_SLACK, Chains, Floats, Ints, Market, Plant
from raplib.kernels.chains import probabilities
from raplib.kernels.tails import DENSE_STEPS, tails

#: The columns of the excess matrix.
CONSTRAINTS = ("target", "max_components", "min_components", "mixing", "stock", "limits")
#: The largest float below 1.
_ALMOST_ONE = 1.0 - 2.0**-53


@leaf
def tier(m: Market, supplier: int, spend: float) -> int:
    """The highest discount level that `spend` reaches (13-02, 13-03)."""
    found = m.tier_ptr[supplier + 1] - 1
    while found > m.tier_ptr[supplier] and spend < m.min_spend[found] * (1.0 - SUM_SLACK):
        found -= 1
    return found


@inner
def overuse(m: Market, used: Floats) -> float:
    """By what share the resources exceed their limits, summed."""
    total = 0.0
    for r in range(len(used)):
        if used[r] > m.limit[r] * (1.0 + SUM_SLACK):
            total += (used[r] - m.limit[r]) / (m.limit[r] if m.limit[r] > 0 else 1.0)
    return total


@leaf
def tally(m: Market, q: Ints, counts: Ints, spend: Floats, drawn: Floats, used: Floats) -> None:
    """Sum quantities into counts by item, spend by supplier (13-01), stock and resources."""
    counts[:] = 0
    spend[:] = 0.0
    drawn[:] = 0.0
    used[:] = 0.0
    for o in range(len(q)):
        if q[o] > 0:
            counts[m.item[o]] += q[o]
            spend[m.supplier[o]] += m.fixed_cost[o] + m.unit_cost[o] * q[o]
            drawn[m.pool[o]] += q[o]
            for r in range(len(used)):
                used[r] += m.use[m.item[o], r] * q[o]


@inner
def paid(m: Market, spend: Floats) -> float:
    """What the suppliers get after their discounts (13-04)."""
    total = 0.0
    for k in range(len(spend)):
        total += spend[k] * m.factor[tier(m, k, spend[k])]
    return total


@leaf
def activity_price(m: Market, activity: int, units: int) -> float:
    """An activity's cost at full intensity."""
    return m.activity_fixed[activity] + m.activity_unit[activity] * units


@leaf
def availability(met: float, missed: float) -> float:
    """The chance `met`, rounded so that it is 1 exactly where the chance `missed` is 0."""
    return min(met, _ALMOST_ONE) if missed > 0 else 1.0


@kernel
def evaluate(
    c: Chains, plant: Plant, m: Market, quantities: Ints, intensities: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Return the fields of `Scores`, in their order."""
    size, systems = len(quantities), len(plant.target)
    cost, excess = np.zeros(size), np.zeros((size, 6))
    by_system, by_slot = np.zeros((size, systems)), np.zeros((size, len(plant.most)))
    down, slot_down = np.zeros(by_system.shape), np.zeros(by_slot.shape)
    counts = np.empty(len(c.mode), np.int64)
    spend, drawn = np.empty(len(m.tier_ptr) - 1), np.empty(len(m.stock))
    used = np.empty(len(m.limit))
    chain_work, tail_work = np.empty((3, c.most_states, c.most_states)), np.empty((2, DENSE_STEPS))
    p = np.empty((len(c.mode), c.most_states))
    missed, all_met = np.empty(len(plant.share)), np.empty(len(plant.share))
    any_missed = np.empty(len(plant.share))
    for d in range(size):
        x = intensities[d]
        tally(m, quantities[d], counts, spend, drawn, used)
        cost[d] = paid(m, spend)
        for a in range(len(x)):
            item = m.activity_item[a]
            cost[d] += x[a] * activity_price(m, a, counts[item] if item >= 0 else 0)
        for pool in range(len(drawn)):
            excess[d, 4] += max(0.0, drawn[pool] - m.stock[pool])
        excess[d, 5] = overuse(m, used)
        for b in range(systems):
            share = plant.share[plant.level_ptr[b] : plant.level_ptr[b + 1]]
            all_met[: len(share)] = 1.0
            any_missed[: len(share)] = 0.0
            for slot in range(plant.slot_ptr[b], plant.slot_ptr[b + 1]):
                first, last = plant.item_ptr[slot], plant.item_ptr[slot + 1]
                own = x[plant.activity_ptr[slot] :]
                units = versions = 0
                for item in range(first, last):
                    if counts[item]:
                        probabilities(c, item, own, chain_work, p[item])
                        units += counts[item]
                        versions += 1
                tails(c, plant, slot, counts[first:last], p[first:last], tail_work, missed)
                for level in range(len(share)):
                    by_slot[d, slot] += share[level] * (1.0 - missed[level])
                    slot_down[d, slot] += share[level] * missed[level]
                    all_met[level] *= 1.0 - missed[level]
                    any_missed[level] += (1.0 - any_missed[level]) * missed[level]
                slot_down[d, slot] = min(1.0, slot_down[d, slot])
                by_slot[d, slot] = availability(by_slot[d, slot], slot_down[d, slot])
                excess[d, 1] += max(0, units - plant.most[slot])
                excess[d, 2] += max(0, plant.fewest[slot] - units)
                excess[d, 3] += 0 if plant.mixing[slot] else max(0, versions - 1)
            for level in range(len(share)):
                by_system[d, b] += share[level] * all_met[level]
                down[d, b] += share[level] * any_missed[level]
            down[d, b] = min(1.0, down[d, b])
            by_system[d, b] = availability(by_system[d, b], down[d, b])
            if down[d, b] > plant.allowed[b]:
                excess[d, 0] += down[d, b] - plant.complement[b]
    return cost, by_system, by_slot, excess, down, slot_down
