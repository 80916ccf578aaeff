"""A heuristic that uses the problem's structure; docs/search.md describes it."""

import math
import time
from dataclasses import dataclass

import numpy as np

from raplib.kernels.arrays import Ints
from raplib.layout import Layout
from raplib.solvers.intensities import tune
from raplib.solvers.polish import Polisher
from raplib.solvers.run import Run
from raplib.solvers.walk import Walk

#: At size 1 and effort 1: the moves in all, the moves of one cooling, and the most work on points.
_MOVES, _ROUND, _WORK = 1e6, 5e4, 3e9
#: About the work between two looks at the clock, and between two reports.
_GLANCE, _REPORT = 2e7, 1e9


@dataclass(frozen=True)
class _Plan:
    moves: float
    work: float  # on points; the shares spent of this and of the moves add up
    rounds: int
    steps: int  # moves at one temperature


def _plan(layout: Layout, effort: float) -> _Plan:
    """Size is the logarithm of the number of ways to fill the slots, 1 for a modest problem."""
    offers = np.diff(layout.market.offer_ptr[layout.plant.item_ptr])
    ways = (math.comb(n + k, k) for n, k in zip(layout.plant.most, offers, strict=True))
    size, effort = sum(map(math.log, ways)) / 45, min(effort, 1e12)
    moves = 20 + effort * _MOVES * (0.005 + min(size**2, size**0.65))
    rounds = max(1, int(moves / (_ROUND * (0.04 + size**1.6))))
    steps = int(min(300 + 300 * size, max(20, moves / rounds / 100)))
    return _Plan(moves, 1e4 + effort * _WORK * max(1, size**0.3), rounds, steps)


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


def _anneal(run: Run, walk: Walk, polisher: Polisher, plan: _Plan, seconds: float) -> None:
    """Cool again and again, each time from where the last ended, until the plan is used up."""
    started, made, reported, begun = time.perf_counter(), 0, 0, 0.0
    while begun < 1:
        made_before, work_before, cooled = made, walk.work, 0.0
        while cooled < 1:
            # Short of time, cool faster rather than stop hot.
            hurry = 2 * (time.perf_counter() - started) / max(seconds, 1e-9) - 0.8
            progress = max(hurry, made / plan.moves + walk.work / plan.work)
            # Where points are slow to solve, two rounds are all that there is work for.
            own = plan.rounds * (made - made_before) / plan.moves
            own += min(2, plan.rounds) * (walk.work - work_before) / plan.work
            cooled = min(1.0, max(own, (progress - begun) / (1 - begun)))
            tried = walk.advance(cooled, plan.steps, min(_GLANCE, plan.work / 200))
            made += tried
            run.evaluations += tried
            stage = int(made / _MOVES + walk.work / _REPORT)
            if cooled == 1 or stage > reported:
                polisher.polish(walk.elite, None if cooled == 1 else 1)
                run.record()
                reported = stage
        begun = progress


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Show `run` good designs; stop after `seconds`, or at its time limit."""
    layout = run.layout
    deadline = min(run.deadline, time.perf_counter() + seconds)
    plan = _plan(layout, effort if run.budget is None else 2 * effort)
    walk, polisher = Walk(layout, run.rng, run.budget, plan.moves), Polisher(run, deadline)
    q = run.quantities if run.found else _first_design(layout)
    walk.place(q)
    run(q, np.ones(len(layout.activities)))
    try:
        _anneal(run, walk, polisher, plan, deadline - time.perf_counter())
    except KeyboardInterrupt:
        polisher.polish(walk.elite, 1)
        raise
    if effort:
        polisher.resupply()
        run.record()
    else:  # the warm-up must reach every kernel, whatever its designs need
        tune(layout, 0, layout.counts(q), 1.0)
