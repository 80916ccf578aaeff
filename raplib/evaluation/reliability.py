"""From counts and intensities to availability, through subsystem kinds and structures."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, owners
from raplib.evaluation.plant import Plant
from raplib.evaluation.structures import structure_of
from raplib.evaluation.structures.series import each_alone
from raplib.evaluation.structures.structure import Availability, Structure
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.kind import Outcomes, SubsystemKind
from raplib.model.system import Subsystem, System


class _SubsystemGroup(NamedTuple):
    """The subsystems of one kind, and their columns in a population's arrays."""

    kind: SubsystemKind
    subsystems: Ints
    versions: Ints
    activities: Ints
    levels: Ints


class _SystemGroup(NamedTuple):
    """The systems of one structure, and their columns in a population's arrays."""

    structure: Structure
    systems: Ints
    levels: Ints


class Reliability:
    """Holds one object in `kinds` and `structures` for each that the systems use."""

    def __init__(self, plant: Plant, systems: Sequence[System]) -> None:
        self._plant = plant
        subsystems = [subsystem for system in systems for subsystem in system.subsystems]
        self._subsystem_groups = _group_subsystems(plant, subsystems)
        self._system_groups = _group_systems(plant, systems)
        self._alone = each_alone(systems)
        self.kinds = [group.kind for group in self._subsystem_groups]
        self.structures = [group.structure for group in self._system_groups]

    def outcomes(self, counts: Ints, intensities: Floats) -> Outcomes:
        """What every subsystem delivers."""
        if len(self.kinds) == 1:  # then there is nothing to pick out and put back
            return self.kinds[0](counts, intensities)
        missed, in_turn = np.empty((2, len(counts), len(self._plant.demand)))
        running_cost, repair_cost = np.empty((2, len(counts), len(self._plant.max_units)))
        for group in self._subsystem_groups:
            own = group.kind(counts.take(group.versions, 1), intensities.take(group.activities, 1))
            missed[:, group.levels], in_turn[:, group.levels] = own.missed, own.missed_in_turn
            running_cost[:, group.subsystems] = own.running_cost
            repair_cost[:, group.subsystems] = own.repair_cost
        return Outcomes(missed, in_turn, running_cost, repair_cost)

    def systems(self, outcomes: Outcomes) -> Availability:
        """How often every system meets its demand."""
        if len(self.structures) == 1:
            return self.structures[0](outcomes.missed_in_turn)
        met, missed = np.empty((2, len(outcomes.missed), len(self._plant.target)))
        for group in self._system_groups:
            own = group.structure(outcomes.missed_in_turn.take(group.levels, 1))
            met[:, group.systems], missed[:, group.systems] = own
        return Availability(met, missed)

    def outage_frequencies(self, counts: Ints, intensities: Floats) -> Floats:
        """For one design, how often each system goes from meeting its demand to missing it."""
        missed = self.outcomes(counts[None], intensities[None]).missed_in_turn[0]
        rates, frequencies = np.empty(len(missed)), np.empty(len(self._plant.target))
        for group in self._subsystem_groups:
            own = counts[group.versions], intensities[group.activities]
            rates[group.levels] = group.kind.outage_rates(*own)
        for structure, systems, levels in self._system_groups:
            frequencies[systems] = structure.outage_frequencies(missed[levels], rates[levels])
        return frequencies

    def subsystems(self, outcomes: Outcomes) -> Availability:
        """How often every subsystem, taken alone, meets its demand."""
        return self._alone(outcomes.missed)


def _members(records: Sequence[Any], choose: Callable[[Any], Any]) -> dict[Any, Ints]:
    """Each class that `choose` gives, and the positions of its records."""
    chosen = np.array([choose(record) for record in records])
    return {choice: np.flatnonzero(chosen == choice) for choice in dict.fromkeys(chosen)}


def _columns(ptr: Ints, members: Ints) -> Ints:
    return np.flatnonzero(np.isin(owners(ptr), members))


def _group_subsystems(plant: Plant, records: Sequence[Subsystem]) -> list[_SubsystemGroup]:
    return [
        _SubsystemGroup(
            kind=kind([records[i] for i in members]),
            subsystems=members,
            versions=_columns(plant.version_ptr, members),
            activities=_columns(plant.activity_ptr, members),
            levels=_columns(plant.demand_ptr, members),
        )
        for kind, members in _members(records, kind_of).items()
    ]


def _group_systems(plant: Plant, records: Sequence[System]) -> list[_SystemGroup]:
    return [
        _SystemGroup(
            structure=structure([records[i] for i in members]),
            systems=members,
            levels=_columns(plant.demand_ptr[plant.subsystem_ptr], members),
        )
        for structure, members in _members(records, structure_of).items()
    ]
