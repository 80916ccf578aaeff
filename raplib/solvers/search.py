"""A heuristic that uses the problem's structure; docs/search.md describes it."""

import math
import time

import numpy as np

from raplib.kernels.arrays import Ints
from raplib.layout import Layout
from raplib.solvers.polish import Polisher
from raplib.solvers.run import Run
from raplib.solvers.walk import Walk

ROUND = 4e7


def _size(layout: Layout) -> float:
    """The logarithm of the number of ways to fill the slots."""
    offers = np.diff(layout.market.offer_ptr[layout.plant.item_ptr])
    return sum(
        math.log(math.comb(n + k, k)) for n, k in zip(layout.plant.most, offers, strict=True)
    )


def _first_design(layout: Layout) -> Ints:
    """Fill each slot past its peak demand, the most performance for the money first."""
    plant, m = layout.plant, layout.market
    q, stock, peak = np.zeros(len(m.item), np.int64), m.stock.copy(), layout.peak_steps()[m.item]
    for slot, most in enumerate(plant.most):
        own = layout.offers_of(slot)
        offers, lacking = np.arange(own.start, own.stop), 1.4 * layout.needs_of(slot)[-1]
        short = np.minimum(stock[m.pool[own]], most) * peak[own] < lacking
        worth = np.where(short, -1 / (1 + peak[own]), peak[own] / (m.unit_cost[own] + 1e-100))
        for o in offers[np.argsort(-worth, kind="stable")]:
            units = q[own].sum()
            if plant.mixing[slot] or q[own][m.item[own] == m.item[o]].sum() == units:
                wanted = max(0, plant.fewest[slot] - units, math.ceil(lacking / max(peak[o], 1)))
                q[o] = min(wanted, most - units, stock[m.pool[o]])
                stock[m.pool[o]] -= q[o]
                lacking -= float(q[o]) * peak[o]
    return q


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Show `run` good designs; stop after `seconds`, or at its time limit."""
    layout, started = run.layout, time.perf_counter()
    seconds = min(seconds, run.left())
    size = _size(layout)
    work = effort * 2e8 * min((size / 45) ** 2, (size / 45) ** 0.8)
    rounds = max(1, int(work / (ROUND * (size / 45) ** 1.6 + 1)))
    steps = int(300 + 4 * size)
    walk, polisher = Walk(layout, run.rng, run.budget, work), Polisher(run, started + seconds)
    walk.place(run.quantities if run.found else _first_design(layout))
    run(walk.basket.q, np.ones(len(layout.activities)))
    done = 0
    while done < rounds:
        late = (time.perf_counter() - started) / max(seconds, 1e-9)
        progress = rounds * min(1.0, max(walk.work / work if work else 1.0, 2 * late - 0.8))
        if progress >= done + 1:
            run.evaluations += walk.advance(1.0, steps, 1e7)
            polisher.polish(walk.elite)
            run.record()
            done = int(progress)
        else:
            run.evaluations += walk.advance(progress - done, steps, min(1e7, work / rounds / 50))
