"""The values that each subsystem of a diagram can deliver, as whole numbers of one step.

In a series it matters only whether a subsystem meets the demand. Beside another it matters how much
it delivers, so it is asked for every value that its units can add up to.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, ints, pointers
from raplib.evaluation.steps import in_steps
from raplib.model.diagram import members
from raplib.model.system import Subsystem, System
from raplib.model.tolerances import least_performance
from raplib.model.ugf import exact

#: The most steps in the peak demand. Finer values are rounded up, by far less than the model's
#: tolerance for meeting a demand.
_MAX_STEPS = 2**52
#: Under a longer load curve, a subsystem in series may well have fewer values than levels.
_FEW_LEVELS = 24
#: The evenly spaced values of a subsystem that has too many.
_EVEN_VALUES = 80


class TooWide(Exception):
    """A diagram has too many distinct states at one place."""


class Grid(NamedTuple):
    """One subsystem's part in the flow."""

    #: The subsystem, with one demand for each value but the first.
    subsystem: Subsystem
    #: In the system's steps, rising from 0 to the peak demand. Meeting k demands gives value k.
    values: Ints


class Grids(NamedTuple):
    """A system in whole numbers."""

    subsystems: list[Grid]
    levels: Ints  # the least flow that meets each demand level; no two are equal


def chances(missed: Floats) -> Floats:
    """From the chances of missing a grid's demands, along the last axis, those of its values."""
    return np.diff(missed, prepend=0.0, append=1.0).clip(0)


def grids_of(
    system: System, counts: Ints | None, max_values: int, overstate: bool = False
) -> Grids:
    """For one design's counts by version, or with None for every design.

    A subsystem with more than `max_values` raises `TooWide`, unless a bound may `overstate` its
    performance. It then gets evenly spaced values.
    """
    peak = Fraction(exact(system.demands[-1]))
    version_ptr = pointers(len(subsystem.components) for subsystem in system.subsystems)
    main_line = system.main_line
    sums: dict[int, Ints | None] = {}
    for s in members(system.module):
        subsystem = system.subsystems[s]
        own_counts = None if counts is None else counts[version_ptr[s] : version_ptr[s + 1]]
        if subsystem.demands[-1] == 0:
            continue
        if s not in main_line:
            sums[s] = _sums_below_peak(subsystem, own_counts, max_values)
            if sums[s] is None and not overstate:
                raise TooWide
        elif len(system.demands) > _FEW_LEVELS:
            own = _sums_below_peak(subsystem, own_counts, min(max_values, len(system.demands)))
            if own is not None:
                sums[s] = own
    # What one of a subsystem's own steps is worth in the unit of the system's demand.
    worth = {
        s: in_steps(system.subsystems[s]).size * peak / exact(system.subsystems[s].demands[-1])
        for s in sums
    }
    step = max(_common_divisor(list(worth.values())), peak / _MAX_STEPS) or Fraction(1)
    levels = ints(math.ceil(least_performance(exact(d)) / step) for d in system.demands)
    # A subsystem that the whole flow passes may meet one level and miss the next, though no whole
    # step lies between them. So the step is divided until each level has a number of its own.
    later_alike = np.searchsorted(levels, levels, "right") - 1 - np.arange(len(levels))
    division = int(later_alike.max()) + 1
    step, levels = step / division, levels * division - later_alike
    found = [Grid(subsystem, np.append(0, levels)) for subsystem in system.subsystems]
    for s, own in sums.items():
        found[s] = _grid(system.subsystems[s], own, worth[s] / step, levels[-1])
    return Grids(found, levels)


def _grid(subsystem: Subsystem, sums: Ints | None, worth: Fraction, peak: int) -> Grid:
    """One of the subsystem's own steps is `worth` so many of the system's."""
    steps = in_steps(subsystem)
    if sums is None:  # whatever is above one value counts as the next
        below_peak = steps.demands[-1] - 1
        totals = sorted({below_peak * k // _EVEN_VALUES for k in range(_EVEN_VALUES + 1)})
        least = [total + 1 for total in totals[:-1]]
    else:
        totals = sums.tolist()
        least = totals[1:]
    demands = [*(float(total * steps.size) for total in least), subsystem.demands[-1]]
    values = ints(math.ceil(total * worth) for total in totals).clip(max=peak)
    return Grid(_asked_for(subsystem, demands), np.append(values, peak))


def _common_divisor(values: Sequence[Fraction]) -> Fraction:
    scale = math.lcm(*(value.denominator for value in values))
    return Fraction(math.gcd(*(int(value * scale) for value in values)), scale)


def _asked_for(subsystem: Subsystem, demands: Sequence[float]) -> Subsystem:
    """The last demand must stay the peak, which decides how many standby units run."""
    return replace(subsystem, demands=tuple(demands), shares=(0.0,) * (len(demands) - 1) + (1.0,))


def _sums_below_peak(subsystem: Subsystem, counts: Ints | None, max_values: int) -> Ints | None:
    """0 and what the units can add up to, in the subsystem's steps; None if too many."""
    steps = in_steps(subsystem)
    peak, sums = steps.demands[-1], ints([0])
    for version, performances in enumerate(steps.performances):
        units = 0
        while counts is None or units < counts[version]:
            more = np.union1d(sums, np.add.outer(sums, performances))
            more = more[more < peak]
            if len(more) > max_values:
                return None
            if len(more) == len(sums):
                break
            sums, units = more, units + 1
    return sums
