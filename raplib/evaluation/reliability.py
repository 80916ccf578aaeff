"""From counts and intensities to availability, through subsystem kinds and structures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.specification import Specification
from raplib.evaluation.structures import structure_of
from raplib.evaluation.structures.series import each_alone
from raplib.evaluation.structures.structure import Availability, Contents, Structure
from raplib.evaluation.subsystems.kind import Outcomes
from raplib.evaluation.subsystems.mixed import Mixed, by_choice, columns
from raplib.model.system import System


class _OfOneStructure(NamedTuple):
    """The systems of one structure, and their columns in a population's arrays."""

    structure: Structure
    systems: Ints
    versions: Ints
    activities: Ints
    levels: Ints

    def contents(self, whole: Contents) -> Contents:
        return Contents(
            whole.counts.take(self.versions, 1),
            whole.intensities.take(self.activities, 1),
            whole.missed.take(self.levels, 1),
        )


class Reliability:
    """Holds one object in `kinds` and `structures` for each that the systems use."""

    def __init__(self, spec: Specification, systems: Sequence[System]) -> None:
        self._systems = len(systems)
        #: Called with counts and intensities, it gives what every subsystem delivers.
        self.outcomes = Mixed([subsystem for system in systems for subsystem in system.subsystems])
        self._groups = [
            _OfOneStructure(
                structure=structure([systems[i] for i in members]),
                systems=members,
                versions=columns(spec.version_ptr[spec.subsystem_ptr], members),
                activities=columns(spec.activity_ptr[spec.subsystem_ptr], members),
                levels=columns(spec.demand_ptr[spec.subsystem_ptr], members),
            )
            for structure, members in by_choice(systems, structure_of).items()
        ]
        self._alone = each_alone(systems)
        self.kinds = self.outcomes.kinds
        self.structures = [group.structure for group in self._groups]

    def systems(self, counts: Ints, intensities: Floats, outcomes: Outcomes) -> Availability:
        """How often every system meets its demand."""
        contents = Contents(counts, intensities, outcomes.missed_in_turn)
        if len(self.structures) == 1:
            return self.structures[0](contents)
        met, missed = np.empty((2, len(counts), self._systems))
        for group in self._groups:
            own = group.structure(group.contents(contents))
            met[:, group.systems], missed[:, group.systems] = own
        return Availability(met, missed)

    def outage_frequencies(self, counts: Ints, intensities: Floats) -> Floats:
        """For one design, how often each system goes from meeting its demand to missing it."""
        design = counts[None], intensities[None]
        contents = Contents(*design, self.outcomes(*design).missed_in_turn)
        rates = self.outcomes.outage_rates(counts, intensities)
        frequencies = np.empty(self._systems)
        for group in self._groups:
            own = group.contents(contents), rates[group.levels]
            frequencies[group.systems] = group.structure.outage_frequencies(*own)
        return frequencies

    def subsystems(self, outcomes: Outcomes) -> Availability:
        """How often every subsystem, taken alone, meets its demand."""
        return self._alone.of_misses(outcomes.missed)
