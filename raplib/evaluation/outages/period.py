"""The mean unavailability over a period from new, by quadrature over evaluations at a time."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from raplib.errors import TooLargeError
from raplib.evaluation.encoding import encode
from raplib.evaluation.layout import lay_out
from raplib.evaluation.outages.jumps import Jumps
from raplib.evaluation.outages.quadrature import integral, panels
from raplib.evaluation.parts import Part, independent_parts
from raplib.evaluation.reliability import Reliability
from raplib.evaluation.subsystems.dependent.group import MAX_STATES, Group
from raplib.evaluation.subsystems.dependent.lumping import BEYOND, TooLarge, state_count
from raplib.evaluation.subsystems.dependent.shared import MAX_ERROR
from raplib.evaluation.subsystems.dependent.solving import Generator
from raplib.model.design import Design, units_in
from raplib.model.problem import Problem

#: An unavailability within this share of the steady state's has settled.
_SETTLED = 1e-8
#: A shared crew's chain with more states is too slow to solve afresh at each time.
_FEW_STATES = 300
#: Such a chain is first cut off at about this many states, and then at so many times more.
_FIRST_STATES = 4000
_GROWTH = 4
#: The states left out may overstate the unavailability by this share, if their limit allows.
_AIMED_ERROR = 1e-7


class _Course:
    """One system's unavailability as a function of time; None is the steady state."""

    def __init__(self, problem: Problem, design: Design, system: str, period: float) -> None:
        self._layout = layout = lay_out(problem)
        self._period, self._position = period, layout.systems.index(system)
        quantities, self._intensities = encode(layout, design)
        subsystems = list(layout.subsystems_of(self._position))
        self._sharing = [i for i in subsystems if layout.subsystem_records[i].shares_crews]
        self._jumps = None
        if self._sharing:
            part = independent_parts(problem, design, system)[-1]
            self._jumps = _followed_once(part, period)
        if self._jumps is not None:
            subsystems = [i for i in subsystems if i not in self._sharing]
        # All other subsystems are left without units, so that they take no work.
        counts = layout.counts(quantities)
        self._counts = np.zeros_like(counts)
        for i in subsystems:
            self._counts[layout.versions_of(i)] = counts[layout.versions_of(i)]

    def __call__(self, time: float | None) -> float:
        plant = self._layout.plant
        systems = [
            replace(own, time=time, subsystems=tuple(replace(s, time=time) for s in own.subsystems))
            for own in self._layout.system_records
        ]
        reliability = Reliability(plant, systems)
        design = self._counts[None], self._intensities[None]
        outcomes = reliability.outcomes(*design)
        if self._jumps is not None:
            # The chain's chance of a miss stands with its first subsystem, and none with the rest.
            missed = self._jumps.at(self._period if time is None else time).clip(max=1)
            for i in self._sharing:
                levels = slice(*plant.demand_ptr[i : i + 2])
                outcomes.missed_in_turn[0, levels] = missed if i == self._sharing[0] else 0.0
        return float(reliability.systems(*design, outcomes).unavailability[0, self._position])


def _followed_once(part: Part, period: float) -> Jumps | None:
    """A shared crew's chance of missing each level, jump by jump; None if its chain is small.

    States with too many units down are replaced by one that counts as down and is never left.
    """
    group, units = Group(part.subsystems), int(part.counts.sum())
    sizes = [state_count(group.units, part.counts, down) for down in range(units + 1)]
    if sizes[-1] <= _FEW_STATES:
        return None
    deepest = int(np.searchsorted(sizes, MAX_STATES, "right")) - 1
    wanted = _FIRST_STATES
    while True:
        max_down = min(deepest, int(np.searchsorted(sizes, wanted)))
        chain = group.chain(part.counts, max_down)
        generator = Generator(
            move_ptr=np.append(chain.move_ptr, chain.move_ptr[-1]),
            target=np.where(chain.target == BEYOND, len(chain.buckets), chain.target),
            rate=chain.weight * group.rates.at(part.intensities)[chain.edge],
        )
        met = np.append(group.levels_met(chain).min(axis=0), 0)
        misses = np.arange(group.levels)[:, None] >= met
        jumps = Jumps(generator, csr_array(misses, dtype=float), period)
        error = MAX_ERROR if max_down == deepest else _AIMED_ERROR
        if jumps.last[-1] <= error * (jumps.seen[-1] @ part.subsystems[0].shares):
            return jumps
        if max_down == deepest:
            raise TooLarge
        wanted = _GROWTH * sizes[max_down]


def mean_unavailability(problem: Problem, design: Design, system: str, period: float) -> float:
    """Of one system, from time 0 to `period`. Raises TooLarge or TooLargeError if out of reach."""
    unavailability = _Course(problem, design, system, period)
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
