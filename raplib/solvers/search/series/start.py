"""Quick first designs: each subsystem is filled with its best value for money.

A system's *margin* is the capacity that its subsystems are filled to, over its peak demand. It is
found by bisection.
"""

import math
import time

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.solvers.run import Run
from raplib.solvers.search.intensities.targets import full_intensities

#: The first margin tried.
_FIRST_MARGIN = 1.4
#: With more subsystems than this, a margin that they share is too crude to be worth refining.
_MANY_SUBSYSTEMS = 200
#: The steps of a bisection, each of which takes one evaluation.
_STEPS = 10
_STEPS_IF_MANY = 6
#: Keeps the price of a free unit above 0.
_TINY_PRICE = 1e-100


def begin(run: Run, deadline: float) -> tuple[Ints, float]:
    """Have `run` score quick designs. Return where to walk from, and an evaluation's seconds."""
    layout = run.layout
    if run.found:
        held = run.quantities
        return held, _bisect_margins(run, deadline=-math.inf)  # one step, to time an evaluation
    seconds = _bisect_margins(run, deadline)
    if len(layout.subsystems) > _MANY_SUBSYSTEMS:
        return _filled(layout, np.full(len(layout.systems), _FIRST_MARGIN)), seconds
    return run.quantities, seconds


def _bisect_margins(run: Run, deadline: float) -> float:
    """Bisect with all activities on, then with none. Return the seconds of one evaluation."""
    layout = run.layout
    is_large = len(layout.subsystems) > _MANY_SUBSYSTEMS
    steps = _STEPS_IF_MANY if is_large else _STEPS
    intensities = [1.0]
    if layout.activities and not is_large:
        intensities.append(0.0)

    seconds = math.inf
    for intensity in intensities:
        margins = np.full(len(layout.systems), _FIRST_MARGIN)
        low = np.zeros_like(margins)
        high = np.full_like(margins, math.inf)
        for step in range(steps):
            ample, taken = _try_margins(run, margins, intensity)
            seconds = min(seconds, taken)
            if time.perf_counter() > deadline:
                return seconds
            high[margins >= high] = math.inf  # other systems may since have taken its stock
            low = np.where(ample, low, margins)
            high = np.where(ample, margins, high)
            margins = np.minimum(2 * margins, (low + high) / 2)
            # Systems are feasible together only where each is at a margin known to suffice.
            next_is_last = step == steps - 2
            if run.budget is None and (next_is_last or high.max() == math.inf):
                margins = np.where(high < math.inf, high, margins)
    return seconds


def _try_margins(run: Run, margins: Floats, intensity: float) -> tuple[np.ndarray, float]:
    """Score the design with these margins. Return which need be no higher, and the seconds taken.

    The run's first feasible design enters the history at once.
    """
    layout, found_before = run.layout, run.found
    quantities = _filled(layout, margins)
    intensities = intensity * full_intensities(layout, layout.counts(quantities))
    started = time.perf_counter()
    scores = run(quantities, intensities)
    seconds = time.perf_counter() - started
    if run.found and not found_before:
        run.record()
    if run.budget is None:
        return scores.unavailability[0] <= layout.spec.allowed, seconds
    return np.full(len(margins), scores.cost[0] > run.budget), seconds


def _filled(layout: Layout, margins: Floats) -> Ints:
    """Quantities that fill each subsystem to its margin, as far as its constraints allow."""
    spec, market = layout.spec, layout.market
    quantities = np.zeros(len(layout.offers), np.int64)
    stock = market.stock.copy()
    for subsystem, margin in enumerate(np.repeat(margins, np.diff(spec.subsystem_ptr))):
        own = layout.offers_of(subsystem)
        lacking = margin * layout.demands_of(subsystem)[-1]
        for offer in _best_value_first(layout, subsystem, lacking, stock):
            version, pool = market.version[offer], market.pool[offer]
            units = quantities[own].sum()
            units_of_version = quantities[own][market.version[own] == version].sum()
            if not spec.mixing[subsystem] and units_of_version != units:
                continue
            for_capacity = math.ceil(lacking / max(spec.peak[version], 1))
            wanted = max(0, spec.min_units[subsystem] - units, for_capacity)
            quantities[offer] = min(wanted, spec.max_units[subsystem] - units, stock[pool])
            stock[pool] -= quantities[offer]
            lacking -= float(quantities[offer]) * spec.peak[version]
    return quantities


def _best_value_first(layout: Layout, subsystem: int, capacity: float, stock: Floats) -> Ints:
    """A subsystem's offers, by falling capacity for money.

    Those that cannot give `capacity` alone come last, with the largest version first.
    """
    market, own = layout.market, layout.offers_of(subsystem)
    peak = layout.spec.peak[market.version[own]]
    most_units = np.minimum(stock[market.pool[own]], layout.spec.max_units[subsystem])
    for_money = peak / (market.unit_cost[own] + _TINY_PRICE)
    value = np.where(most_units * peak < capacity, -1 / (1 + peak), for_money)
    return own.start + np.argsort(-value, kind="stable")
