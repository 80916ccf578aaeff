"""Subsystems of any kinds, evaluated together."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, owners, pointers
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.kind import Outcomes, SubsystemKind
from raplib.model.system import Subsystem


class _OfOneKind(NamedTuple):
    """The subsystems of one kind, and their columns in a population's arrays."""

    kind: SubsystemKind
    subsystems: Ints
    versions: Ints
    activities: Ints
    levels: Ints


def by_choice(records: Sequence[Any], choose: Callable[[Any], Any]) -> dict[Any, Ints]:
    """Each class that `choose` gives, and the positions of its records."""
    chosen = np.array([choose(record) for record in records])
    return {choice: np.flatnonzero(chosen == choice) for choice in dict.fromkeys(chosen)}


def columns(ptr: Ints, members: Ints) -> Ints:
    """The positions that `ptr` gives to these owners."""
    return np.flatnonzero(np.isin(owners(ptr), members))


class Mixed(SubsystemKind):
    """Holds one object in `kinds` for each kind that the subsystems have."""

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        version_ptr = pointers(len(subsystem.components) for subsystem in subsystems)
        activity_ptr = pointers(len(subsystem.activities) for subsystem in subsystems)
        level_ptr = pointers(len(subsystem.demands) for subsystem in subsystems)
        self._subsystems, self._levels = len(subsystems), level_ptr[-1]
        self._groups = [
            _OfOneKind(
                kind=kind([subsystems[i] for i in members]),
                subsystems=members,
                versions=columns(version_ptr, members),
                activities=columns(activity_ptr, members),
                levels=columns(level_ptr, members),
            )
            for kind, members in by_choice(subsystems, kind_of).items()
        ]
        self.kinds = [group.kind for group in self._groups]

    def __call__(self, counts: Ints, intensities: Floats) -> Outcomes:
        if len(self.kinds) == 1:  # then there is nothing to pick out and put back
            return self.kinds[0](counts, intensities)
        missed, in_turn = np.empty((2, len(counts), self._levels))
        running_cost, repair_cost = np.empty((2, len(counts), self._subsystems))
        for group in self._groups:
            own = group.kind(counts.take(group.versions, 1), intensities.take(group.activities, 1))
            missed[:, group.levels], in_turn[:, group.levels] = own.missed, own.missed_in_turn
            running_cost[:, group.subsystems] = own.running_cost
            repair_cost[:, group.subsystems] = own.repair_cost
        return Outcomes(missed, in_turn, running_cost, repair_cost)

    def outage_rates(self, counts: Ints, intensities: Floats) -> Floats:
        rates = np.empty(self._levels)
        for group in self._groups:
            own = counts[group.versions], intensities[group.activities]
            rates[group.levels] = group.kind.outage_rates(*own)
        return rates
