"""List a slot's count vectors, the cheapest first."""

import math
from collections.abc import Callable

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.exact.prices import Prices


def cheapest_counts(
    layout: Layout,
    slot: int,
    prices: Prices,
    peaks: Floats,
    capacity: int,
    cap: float,
    most: int,
    tick: Callable[[], float],
) -> tuple[Ints, Floats, float]:
    """Return at most `most` count vectors, their purchase floors, and the cap that was kept.

    The list has every vector with a floor below that cap that keeps the slot's limits, the stock
    and the resources, and whose `peaks` by version sum to `capacity`. A cap that cut nothing off
    comes back infinite. `tick` may raise to end the work.
    """
    m, plant = layout.market, layout.plant
    items = range(*plant.version_ptr[slot : slot + 2])
    room, fewest = int(plant.max_units[slot]), int(plant.min_units[slot])
    floors = [prices.floors(layout, item, room) for item in items]
    each = np.array([(f[1:] / np.arange(1, room + 1)).min(initial=math.inf) for f in floors])
    with np.errstate(divide="ignore", invalid="ignore"):
        per_step = np.where(peaks > 0, each / peaks, math.inf)
    counts, cost, cut = np.zeros((1, 0), np.int64), np.zeros(1), False
    for v, floor in enumerate(floors):
        units, peak = counts.sum(axis=1), counts @ peaks[:v]
        used = counts @ m.use[items.start : items.start + v]
        rows, adds, keys = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        parents = np.arange(len(counts))
        for n in range(int(np.isfinite(floor).sum())):
            tick()
            fits = units[parents] + n <= room
            fits &= (used[parents] + n * m.use[items[v]] <= m.limit * (1 + 2 * SUM_SLACK)).all(1)
            if n and not plant.mixing[slot]:
                fits &= units[parents] == 0
            dear = cost[parents] + floor[n] >= cap
            cut |= bool((fits & dear).any())
            parents = parents[fits & ~dear]
            if not len(parents):
                break
            left = room - units[parents] - n
            if not plant.mixing[slot]:
                left = np.where(left == room, left, 0)
            short = capacity * (1 - 1e-12) - peak[parents] - n * peaks[v]
            lacking = fewest - units[parents] - n
            with np.errstate(invalid="ignore"):
                rest = np.maximum(
                    np.where(short > 0, short * per_step[v + 1 :].min(initial=math.inf), 0),
                    np.where(lacking > 0, lacking * each[v + 1 :].min(initial=math.inf), 0),
                )
            key = cost[parents] + floor[n] + rest * (1 - 1e-9)
            able = (short <= left * peaks[v + 1 :].max(initial=0)) & (lacking <= left)
            able &= np.isfinite(key)
            rows, keys = np.r_[rows, parents[able]], np.r_[keys, key[able]]
            adds = np.r_[adds, np.full(able.sum(), n)]
            if len(keys) > most:
                cap = min(cap, float(np.partition(keys, most)[most]))
            if not (keep := keys < cap).all():
                rows, adds, keys, cut = rows[keep], adds[keep], keys[keep], True
        counts, cost = np.column_stack([counts[rows], adds]), cost[rows] + floor[adds]
    order = np.argsort(cost, kind="stable")
    return counts[order], cost[order], cap if cut else math.inf
