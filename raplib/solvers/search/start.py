"""Quick first designs: each slot is filled with its best value, to a margin found by bisection."""

import math
import time

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.intensities.tuning import full_intensities
from raplib.solvers.run import Run

#: The first margin tried, and the slots beyond which a shared margin is too crude to refine.
_MARGIN, _MANY = 1.4, 200


def _filled(layout: Layout, margins: Floats) -> Ints:
    """Fill each slot to its system's margin times its peak demand, the best value first."""
    plant, m = layout.plant, layout.market
    q, stock, peak = (
        np.zeros(len(m.version), np.int64),
        m.stock.copy(),
        layout.plant.peak[m.version],
    )
    by_slot = np.repeat(margins, np.diff(plant.subsystem_ptr))
    for slot, (most, margin) in enumerate(zip(plant.max_units, by_slot, strict=True)):
        own = layout.offers_of(slot)
        offers, lacking = np.arange(own.start, own.stop), margin * layout.demands_of(slot)[-1]
        short = np.minimum(stock[m.pool[own]], most) * peak[own] < lacking
        worth = np.where(short, -1 / (1 + peak[own]), peak[own] / (m.unit_cost[own] + 1e-100))
        for o in offers[np.argsort(-worth, kind="stable")]:
            units = q[own].sum()
            if plant.mixing[slot] or q[own][m.version[own] == m.version[o]].sum() == units:
                wanted = max(0, plant.min_units[slot] - units, math.ceil(lacking / max(peak[o], 1)))
                q[o] = min(wanted, most - units, stock[m.pool[o]])
                stock[m.pool[o]] -= q[o]
                lacking -= float(q[o]) * peak[o]
    return q


def begin(run: Run, deadline: float) -> tuple[Ints, float]:
    """Show `run` quick designs. Return where to walk from, and the seconds of one evaluation."""
    if run.found:
        held = run.quantities
        return held, _bisect(run, -math.inf)
    seconds = _bisect(run, deadline)
    if len(run.layout.plant.max_units) > _MANY:
        return _filled(run.layout, np.full(len(run.layout.systems), _MARGIN)), seconds
    return run.quantities, seconds


def _bisect(run: Run, deadline: float) -> float:
    """Record the first feasible design at once. Return the seconds of one evaluation."""
    layout, seconds = run.layout, math.inf
    target, large = layout.plant.target, len(layout.plant.max_units) > _MANY
    turns = 6 if large else 10
    for intensity in (1.0, 0.0) if layout.activities and not large else (1.0,):
        low, margins, high = np.outer([0.0, _MARGIN, math.inf], np.ones(len(target)))
        for turn in range(turns):
            q, found = _filled(layout, margins), run.found
            x, started = intensity * full_intensities(layout, layout.counts(q)), time.perf_counter()
            scores = run(q, x)
            seconds = min(seconds, time.perf_counter() - started)
            if run.found and not found:
                run.record()
            if time.perf_counter() > deadline:
                return seconds
            if run.budget is None:
                ample = scores.unavailability[0] <= layout.plant.allowed
            else:
                ample = np.full(len(target), scores.cost[0] > run.budget)
            high[margins >= high] = math.inf  # others may since have taken its stock
            low, high = np.where(ample, low, margins), np.where(ample, margins, high)
            margins = np.minimum(2 * margins, (low + high) / 2)
            # Systems are feasible together only where each is at a margin known to suffice.
            if run.budget is None and (turn == turns - 2 or high.max() == math.inf):
                margins = np.where(high < math.inf, high, margins)
    return seconds
