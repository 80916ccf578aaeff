"""The states and moves of some subsystems' units, as flat arrays.

A *bucket* holds the units of one version that are in one state. A state of the lumped chain says
how many units each bucket holds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats, ints, owners, pointers
from raplib.evaluation.steps import in_steps
from raplib.model.component import Component
from raplib.model.system import Subsystem

#: The `standby` of a version whose units always run, and the `crews` where there is no limit.
ALWAYS_RUNS = -1.0
UNLIMITED = 2**62


class UnitArrays(NamedTuple):
    """An *edge* is one unit's move from one bucket to another."""

    crews: int
    version_ptr: Ints  # by subsystem
    peak_demand: Ints  # by subsystem, in its steps
    bucket_ptr: Ints  # by version; its buckets go from the lowest state to the top one
    subsystem: Ints  # by version
    standby: Floats  # by version
    start_failure: Floats  # by version
    common_cause: Floats  # by version
    version: Ints  # by bucket
    step: Ints  # by bucket: a unit's performance
    delivers: Ints  # by bucket: 1 if that is above 0
    needs_crew: Ints  # by bucket: 1 if a repair leads out of it
    start_order: Ints  # each version's buckets, in the order in which their units are started
    source: Ints  # by edge
    dest: Ints  # by edge


class Rates(NamedTuple):
    """What the edges' rates are under given intensities (13-09 to 13-12)."""

    base: Floats  # by edge
    slope: Floats  # by edge and activity

    def at(self, intensities: Floats) -> Floats:
        return self.base * (1 + self.slope * intensities).prod(axis=1)

    def ranges(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest rates in a box of intensities, or in each of several."""
        factors = 1 + self.slope * np.array([low, high])[..., None, :]
        return self.base * factors.min(0).prod(-1), self.base * factors.max(0).prod(-1)


def units_of(subsystems: Sequence[Subsystem]) -> tuple[UnitArrays, Rates]:
    """The arrays of subsystems that share their crews, or of a single one."""
    versions = [unit for subsystem in subsystems for unit in subsystem.components.values()]
    operations = [unit.operation for unit in versions]
    steps = [in_steps(subsystem) for subsystem in subsystems]
    version_ptr = pointers(len(subsystem.components) for subsystem in subsystems)
    bucket_ptr = pointers(len(unit.states) for unit in versions)
    source, dest, rates = _edges(subsystems, bucket_ptr)
    units = UnitArrays(
        crews=UNLIMITED if subsystems[0].crews is None else subsystems[0].crews,
        version_ptr=version_ptr,
        peak_demand=ints(own.demands[-1] for own in steps),
        bucket_ptr=bucket_ptr,
        subsystem=owners(version_ptr),
        standby=floats(ALWAYS_RUNS if own.standby is None else own.standby for own in operations),
        start_failure=floats(own.start_failure for own in operations),
        common_cause=floats(own.common_cause for own in operations),
        version=owners(bucket_ptr),
        step=ints(step for own in steps for version in own.performances for step in version),
        delivers=ints(unit.performance[state] > 0 for unit in versions for state in unit.states),
        needs_crew=np.isin(np.arange(bucket_ptr[-1]), source[dest > source]).astype(np.int64),
        start_order=ints(
            bucket_ptr[v] + position
            for v, unit in enumerate(versions)
            for position in _start_order(unit)
        ),
        source=source,
        dest=dest,
    )
    return units, rates


def _start_order(unit: Component) -> list[int]:
    """The best performing first, and among equals the most worn."""
    performances = [unit.performance[state] for state in unit.states]
    return sorted(range(len(performances)), key=lambda position: -performances[position])


def _edges(subsystems: Sequence[Subsystem], bucket_ptr: Ints) -> tuple[Ints, Ints, Rates]:
    activity_ptr = pointers(len(subsystem.activities) for subsystem in subsystems)
    first_buckets = iter(bucket_ptr)
    source, dest, base, slopes = [], [], [], []
    for subsystem, first_activity in zip(subsystems, activity_ptr, strict=False):
        for version, unit in subsystem.components.items():
            first = next(first_buckets)
            for move, rate in unit.rates.items():
                if rate == 0:
                    continue
                source.append(first + unit.states.index(move[0]))
                dest.append(first + unit.states.index(move[1]))
                base.append(rate)
                slopes.append(np.zeros(activity_ptr[-1]))
                by_name = unit.slopes(move)
                for a, activity in enumerate(subsystem.activities, first_activity):
                    if activity.version in ("", version):
                        slopes[-1][a] = by_name.get(activity.name, 0.0)
    slope = np.reshape(slopes, (len(base), activity_ptr[-1]))
    return ints(source), ints(dest), Rates(floats(base), slope)
