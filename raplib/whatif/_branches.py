"""The variants of a system that is a block diagram, and no plain series."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from raplib.base.arrays import Floats, ints
from raplib.evaluation.structures.diagrams.availability import flows_of, for_design
from raplib.evaluation.structures.diagrams.grids import Grid, chances
from raplib.evaluation.structures.structure import Availability, rounded
from raplib.model.design import Design
from raplib.model.system import Subsystem, System
from raplib.whatif._variants import Built, BuiltSystem, missed_in

#: A design's activities are folded into its rates, so a variant has no intensities.
_NO_INTENSITIES = np.empty((1, 0))


class BuiltDiagram(BuiltSystem):
    """Variants have the same units, and so the same values. One network serves them all."""

    def __init__(self, system: System, design: Design, target: float) -> None:
        super().__init__(system, design, target)
        self._built = replace(system, subsystems=tuple(stage.record for stage in self.stages))
        self._grids, self._network = for_design(self._built, self._counts())
        self._flows = flows_of(self._built, self._grids, self._network)
        self._shares_crews = any(stage.record.shares_crews for stage in self.stages)

    def availability(self, variants: Sequence[Sequence[Subsystem]]) -> Availability:
        if self._shares_crews:
            return _columns([self._with_crews(self._on_grids(variant)) for variant in variants])
        by_stage = enumerate(zip(*variants, strict=True))
        return self._judged([self._chances(s, own) for s, own in by_stage])

    def with_variants(self, stage: Built, variants: Sequence[Subsystem]) -> Availability:
        if self._shares_crews:
            return self.availability(
                [[new if own is stage else own.record for own in self.stages] for new in variants]
            )
        s = self.stages.index(stage)
        return self._with_chances(s, self._chances(s, variants))

    def if_always_and_never_met(self, stage: Built) -> Availability:
        s = self.stages.index(stage)
        if not self._shares_crews:
            return self._with_chances(s, np.eye(len(self._grids.subsystems[s].values))[[-1, 0]])
        # Without units, a stage meets every demand of 0 and no demand above it.
        grids, found = list(self._grids.subsystems), []
        for demand in (0.0, 1.0):
            record = grids[s].subsystem
            demands = (demand,) * len(record.demands)
            record = replace(record, demands=demands, crews=None, shares_crews=False)
            grids[s] = grids[s]._replace(subsystem=record)
            found.append(self._with_crews(grids, emptied=stage))
        return _columns(found)

    def _counts(self, emptied: Built | None = None) -> np.ndarray:
        return ints(0 if own is emptied else n for own in self.stages for n in own.counts)

    def _on_grid(self, s: int, variant: Subsystem) -> Subsystem:
        """A variant of stage s, asked for every value that it can deliver."""
        asked = self._grids.subsystems[s].subsystem
        return replace(variant, demands=asked.demands, shares=asked.shares)

    # Stages that do not depend on each other

    def _chances(self, s: int, variants: Sequence[Subsystem]) -> Floats:
        """By variant of stage s, the chance of each of its values."""
        stage = self.stages[s]
        return chances(missed_in([stage], [[self._on_grid(s, own)] for own in variants])[stage])

    @cached_property
    def _chances_as_built(self) -> list[Floats]:
        return [self._chances(s, [stage.record]) for s, stage in enumerate(self.stages)]

    def _with_chances(self, s: int, rows: Floats) -> Availability:
        by_stage = [np.repeat(own, len(rows), axis=0) for own in self._chances_as_built]
        by_stage[s] = rows
        return self._judged(by_stage)

    def _judged(self, by_stage: list[Floats]) -> Availability:
        return _columns(self._flows.judged(np.hstack(by_stage)))

    # Stages that share the system's crews

    def _on_grids(self, variant: Sequence[Subsystem]) -> list[Grid]:
        grids = enumerate(self._grids.subsystems)
        return [Grid(self._on_grid(s, variant[s]), grid.values) for s, grid in grids]

    def _with_crews(self, grids: list[Grid], emptied: Built | None = None) -> Floats:
        """The availability and the unavailability of one variant."""
        flows = flows_of(self._built, self._grids._replace(subsystems=grids), self._network)
        return flows(self._counts(emptied)[None], _NO_INTENSITIES)[0]


def _columns(rows: Floats | list[Floats]) -> Availability:
    return rounded(*np.transpose(rows))
