"""The first outage of a system that starts new and must meet its peak demand throughout.

Where too few outages are seen for an estimate, only a one-sided bound is given.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # it loads scipy.stats on first use, which takes a second

from raplib.simulation._process import Flags, Floats, Process
from raplib.simulation._reading import SimulatedSystem

_CONFIDENCE = 0.95
#: With fewer events than this, an estimate would have an error of more than a fifth.
_FEWEST_EVENTS = 25
#: The work for one estimate, in jumps times units. It takes a second or two.
_WORK = 8_000_000
#: A step over few histories costs as much as one over this many, in Python's own time.
_STEP_OVERHEAD = 300
#: What a jump costs besides its units, counted in units.
_JUMP_OVERHEAD = 4
#: The first batch is small, to find out what a history costs.
_FIRST_BATCH = 200
#: Larger batches would only take more memory, in states of units.
_LARGEST_BATCH = 400_000
#: This many outages give a mean time within 2%, which is enough.
_ENOUGH_OUTAGES = 10_000


class Estimate(NamedTuple):
    """A value, which is NaN if too little was seen, and its 95% interval."""

    value: float
    low: float
    high: float


class _Ends(NamedTuple):
    """How each history ended."""

    time: Floats
    outage: Flags
    unfinished: Flags  # given up for lack of work


def no_outage(plant: SimulatedSystem, mission: float, rng: np.random.Generator) -> Estimate:
    """The chance of no outage from new until the time `mission`."""
    ends = _histories(plant, rng, until=mission)
    runs, unfinished = len(ends.time), int(ends.unfinished.sum())
    outages = int(ends.outage.sum())
    survivors = runs - outages - unfinished
    if unfinished:  # they count against each end of the interval
        tail = (1 - _CONFIDENCE) / 2
        low = 1 - _highest_chance(outages + unfinished, runs, tail)
        return Estimate(math.nan, low, _highest_chance(survivors + unfinished, runs, tail))
    if outages < _FEWEST_EVENTS:
        return Estimate(math.nan, 1 - _highest_chance(outages, runs, 1 - _CONFIDENCE), 1.0)
    if survivors < _FEWEST_EVENTS:
        return Estimate(math.nan, 0.0, _highest_chance(survivors, runs, 1 - _CONFIDENCE))
    interval = scipy.stats.binomtest(survivors, runs).proportion_ci(_CONFIDENCE, method="wilson")
    return Estimate(survivors / runs, interval.low, interval.high)


def mean_time(plant: SimulatedSystem, rng: np.random.Generator) -> Estimate:
    """The mean time from new to the first outage, by the regenerative method.

    A cycle ends at an outage, or when every unit is as new again. Cycles are independent, so the
    mean time is the mean length of a cycle over the chance that one ends in an outage.
    """
    ends = _histories(plant, rng, until=None)
    if np.isinf(ends.time).any():  # a history has come to rest where it meets the demand
        return Estimate(math.inf, math.inf, math.inf)
    cycles, outages = len(ends.time), int(ends.outage.sum())
    tail = (1 - _CONFIDENCE) / 2
    errors = scipy.stats.norm.isf(tail) / math.sqrt(cycles)
    if outages < _FEWEST_EVENTS or ends.unfinished.any():
        # The length and the chance may each be misjudged, so each gets half of the risk.
        shortest = max(ends.time.mean() - errors * ends.time.std(ddof=1), 0.0)
        chance = _highest_chance(outages + int(ends.unfinished.sum()), cycles, tail)
        return Estimate(math.nan, shortest / chance, math.inf)
    value = ends.time.sum() / outages
    if value == 0:
        return Estimate(0.0, 0.0, 0.0)
    # The delta method, on the logarithm of the ratio.
    spread = math.exp(errors * (ends.time - value * ends.outage).std(ddof=1) / ends.time.mean())
    return Estimate(value, value / spread, value * spread)


def _highest_chance(events: int, trials: int, risk: float) -> float:
    """Clopper and Pearson's upper bound on a chance."""
    return (
        float(scipy.stats.beta.isf(risk, events + 1, trials - events)) if events < trials else 1.0
    )


def _histories(plant: SimulatedSystem, rng: np.random.Generator, until: float | None) -> _Ends:
    """As many histories as the work allows, in batches that grow."""
    process = Process(plant.stages, plant.crews)
    size = len(process.units) + _JUMP_OVERHEAD
    allowed = _WORK // size
    batches = []
    runs, done, jumps, outages = _FIRST_BATCH, 0, 0, 0
    while runs >= _FIRST_BATCH and outages < _ENOUGH_OUTAGES:
        ends, spent = _batch(plant, process, runs, until, allowed, rng)
        batches.append(ends)
        done += runs
        jumps += spent
        outages += int(ends.outage.sum())
        runs = min((allowed - jumps) * done // jumps, _LARGEST_BATCH // size)
    return _Ends(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))


def _batch(
    plant: SimulatedSystem,
    process: Process,
    runs: int,
    until: float | None,
    allowed: int,
    rng: np.random.Generator,
) -> tuple[_Ends, int]:
    """Follow histories to an outage or to the time `until`; without one, until they are as new.

    Also returns the jumps spent. Past twice the `allowed` number, histories are left unfinished.
    """
    state = process.new(runs)
    clock = np.zeros(runs)
    outage = ~plant.meets(process.by_stage(state), plant.peak)
    active = np.flatnonzero(~outage)
    jumps = runs
    while len(active) and jumps < 2 * allowed:
        jumps += len(active) + _STEP_OVERHEAD
        stay, after = process.step(state[active], rng)
        state[active] = after
        clock[active] += stay
        if until is None:
            goes_on = np.isfinite(stay) & (after != process.top).any(axis=1)
        else:
            goes_on = clock[active] <= until
        outage[active] = goes_on & ~plant.meets(process.by_stage(after), plant.peak)
        active = active[goes_on & ~outage[active]]
    unfinished = np.zeros(runs, bool)
    unfinished[active] = True
    return _Ends(clock, outage, unfinished), jumps
