"""The mean unavailability over a period from new, by quadrature over evaluations at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.evaluation.encoding import encode
from raplib.evaluation.layout import lay_out
from raplib.evaluation.outages.jumps import Jumps
from raplib.evaluation.outages.quadrature import integral, panels
from raplib.evaluation.parts import Part, independent_parts
from raplib.evaluation.reliability import Reliability
from raplib.evaluation.structures.diagrams.availability import flows_of, for_design
from raplib.evaluation.structures.diagrams.crews import FlowsWithCrews
from raplib.evaluation.structures.diagrams.flows import Flows
from raplib.evaluation.subsystems.dependent.group import MAX_STATES, Group
from raplib.evaluation.subsystems.dependent.lumping import BEYOND, Chain, TooLarge, state_count
from raplib.evaluation.subsystems.dependent.shared import MAX_ERROR
from raplib.evaluation.subsystems.dependent.solving import Generator
from raplib.model.design import Design, units_in
from raplib.tables.problem import Problem

#: An unavailability within this share of the steady state's has settled.
_SETTLED = 1e-8
#: A shared crew's chain with more states is too slow to solve afresh at each time.
_FEW_STATES = 300
#: Such a chain is first cut off at about this many states, and then at so many times more.
_FIRST_STATES = 4000
_GROWTH = 4
#: The states left out may overstate the unavailability by this share, if their limit allows.
_AIMED_ERROR = 1e-7
#: The most chances recorded of a diagram's shared crew, which then take half a gigabyte.
_MOST_SEEN = 30_000_000


class _Course:
    """A series' unavailability as a function of time; None is the steady state."""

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
        spec = self._layout.spec
        systems = []
        for own in self._layout.system_records:  # the others' diagrams would only take work
            subsystems = tuple(replace(subsystem, time=time) for subsystem in own.subsystems)
            systems.append(replace(own, time=time, subsystems=subsystems, diagram=None))
        reliability = Reliability(spec, systems)
        design = self._counts[None], self._intensities[None]
        outcomes = reliability.outcomes(*design)
        if self._jumps is not None:
            # The chain's chance of a miss stands with its first subsystem, and none with the rest.
            missed = self._jumps.at(self._period if time is None else time).clip(max=1)
            for i in self._sharing:
                levels = slice(*spec.demand_ptr[i : i + 2])
                outcomes.missed_in_turn[0, levels] = missed if i == self._sharing[0] else 0.0
        return float(reliability.systems(*design, outcomes).unavailability[0, self._position])


def _followed_once(part: Part, period: float) -> Jumps | None:
    """A shared crew's chance of missing each level, jump by jump; None if its chain is small."""
    group = Group(part.subsystems)
    for chain, generator, error in _cut_off_chains(group, part):
        met = np.append(group.levels_met(chain).min(axis=0), 0)
        misses = np.arange(group.levels)[:, None] >= met
        jumps = Jumps(generator, csr_array(misses, dtype=float), period)
        if jumps.last[-1] <= error * (jumps.seen[-1] @ part.subsystems[0].shares):
            return jumps
    return None


def _cut_off_chains(group: Group, part: Part) -> Iterator[tuple[Chain, Generator, float]]:
    """Ever larger chains for a shared crew, each with the error allowed; none if it is small.

    States with too many units down are replaced by one that counts as down and is never left.
    Raises `TooLarge` if asked for more than the largest.
    """
    units = int(part.counts.sum())
    sizes = [state_count(group.units, part.counts, down) for down in range(units + 1)]
    if sizes[-1] <= _FEW_STATES:
        return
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
        yield chain, generator, MAX_ERROR if max_down == deepest else _AIMED_ERROR
        if max_down == deepest:
            raise TooLarge
        wanted = _GROWTH * sizes[max_down]


class _DiagramCourse:
    """As `_Course`, for a system that is no plain series. One network serves all times."""

    def __init__(self, problem: Problem, design: Design, system: str, period: float) -> None:
        self._system, self._period = problem.system(system), period
        self._counts, self._intensities = _own_columns(problem, design, system)
        self._grids, self._network = for_design(self._system, self._counts[0])
        self._jumps: Jumps | None = None
        flows = self._flows(period)
        if isinstance(flows, FlowsWithCrews):
            self._follow_once(flows, independent_parts(problem, design, system)[-1])

    def _follow_once(self, flows: FlowsWithCrews, part: Part) -> None:
        """Record the chance of each of the crew's outcomes, and last of the states left out."""
        for chain, generator, error in _cut_off_chains(flows.crew.group, part):
            outcome, self._values = flows.outcomes(chain)
            outcome = np.append(outcome, len(self._values))
            observed = csr_array((np.ones(len(outcome)), (outcome, np.arange(len(outcome)))))
            if len(part.subsystems) == len(self._system.subsystems):
                # Then an outcome misses the demand equally often at all times.
                observed = csr_array(self._missed_by_outcome(flows)[None] @ observed)
            self._jumps = Jumps(generator, observed, self._period, _MOST_SEEN)
            if self._jumps.last[-1] <= error * self._weighed(self._jumps.seen[-1], flows):
                return

    def __call__(self, time: float | None) -> float:
        flows = self._flows(time)
        if self._jumps is None:
            return float(flows(self._counts, self._intensities)[0, 1])
        assert isinstance(flows, FlowsWithCrews)
        return self._weighed(self._jumps.at(self._period if time is None else time), flows)

    def _flows(self, time: float | None) -> Flows:
        grids = [
            g._replace(subsystem=replace(g.subsystem, time=time)) for g in self._grids.subsystems
        ]
        return flows_of(self._system, self._grids._replace(subsystems=grids), self._network)

    def _missed_by_outcome(self, flows: FlowsWithCrews) -> Floats:
        alone = flows.chances(self._counts, self._intensities)[0]
        return np.append(flows.by_outcome(self._values, alone)[:, 1], 1.0)

    def _weighed(self, seen: Floats, flows: FlowsWithCrews) -> float:
        """The unavailability. Where only one number is recorded, it is that already."""
        return min(1.0, float(seen[0] if len(seen) == 1 else seen @ self._missed_by_outcome(flows)))


def _own_columns(problem: Problem, design: Design, system: str) -> tuple[Ints, Floats]:
    """One system's counts and intensities, each as a matrix of one row."""
    layout = lay_out(problem)
    quantities, intensities = encode(layout, design)
    own = layout.subsystems_of(layout.systems.index(system))
    versions = slice(*layout.spec.version_ptr[[own.start, own.stop]])
    activities = slice(*layout.spec.activity_ptr[[own.start, own.stop]])
    return layout.counts(quantities)[None, versions], intensities[None, activities]


def mean_unavailability(problem: Problem, design: Design, system: str, period: float) -> float:
    """Of one system, from time 0 to `period`. Raises TooLarge or TooLargeError if out of reach."""
    course = _Course if problem.system(system).is_series else _DiagramCourse
    unavailability = course(problem, design, system, period)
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
