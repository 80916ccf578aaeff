"""The mean unavailability over a period from new, by quadrature over evaluations at a time."""

import math
from dataclasses import replace

import numpy as np

from raplib.errors import TooLargeError
from raplib.evaluation.encoding import encode
from raplib.evaluation.layout import lay_out
from raplib.evaluation.outages.quadrature import integral, panels
from raplib.evaluation.reliability import Reliability
from raplib.model.design import Design, units_in
from raplib.model.problem import Problem

#: An unavailability within this share of the steady state's has settled.
_SETTLED = 1e-8


def mean_unavailability(problem: Problem, design: Design, system: str, period: float) -> float:
    """Of one system, from time 0 to `period`. Raises TooLargeError if a chain is out of reach."""
    layout = lay_out(problem)
    quantities, intensities = encode(layout, design)
    position = layout.systems.index(system)
    # The other systems are left without units, so that they take no work.
    counts = np.zeros_like(layout.counts(quantities))
    for i in layout.subsystems_of(position):
        counts[layout.versions_of(i)] = layout.counts(quantities)[layout.versions_of(i)]

    def unavailability(time: float | None) -> float:
        systems = [
            replace(own, time=time, subsystems=tuple(replace(s, time=time) for s in own.subsystems))
            for own in layout.system_records
        ]
        reliability = Reliability(layout.plant, systems)
        outcomes = reliability.outcomes(counts[None], intensities[None])
        return float(reliability.systems(outcomes).unavailability[0, position])

    fastest = _fastest_rate(problem, design, system)
    if period == 0 or fastest == 0:
        return unavailability(0.0)
    try:
        steady = unavailability(None)
    except TooLargeError:  # a chain may be within reach at a time, and not in the steady state
        steady = math.nan
    total = 0.0
    for start, stop in panels(1 / fastest, period):
        total += integral(unavailability, start, stop, total)
        # Two times are compared, as one might only cross the steady state.
        times = (stop, (start + stop) / 2)
        if all(math.isclose(unavailability(t), steady, rel_tol=_SETTLED) for t in times):
            return (total + steady * (period - stop)) / period
    return total / period


def _fastest_rate(problem: Problem, design: Design, system: str) -> float:
    """The sum of the rates of one unit, for the version in which that is highest."""
    return max(
        (
            sum(units.component.rates.values())
            for subsystem in problem.system(system).subsystems
            for units in units_in(design, subsystem).values()
        ),
        default=0.0,
    )
