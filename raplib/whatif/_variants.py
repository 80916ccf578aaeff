"""A design's units in one system, and what the system does if their rates or the time differ."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from raplib.base.arrays import Floats, ints
from raplib.evaluation.structures.series import Series, each_alone
from raplib.evaluation.structures.structure import Availability
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.independent import Independent
from raplib.evaluation.subsystems.kind import Outcomes
from raplib.model.component import Component, Transition
from raplib.model.design import Design, units_in
from raplib.model.system import Subsystem, System


class Built:
    """A subsystem as built: its `record` has the design's activities folded into the rates."""

    def __init__(self, subsystem: Subsystem, design: Design) -> None:
        units = units_in(design, subsystem)
        self.units = {version: own.component for version, own in units.items()}
        if not units:  # a subsystem needs a version, even with no units of it
            version, component = next(iter(subsystem.components.items()))
            self.record = replace(subsystem, components={version: component.maintained({})})
            self.counts = [0]
        else:
            self.record = replace(subsystem, components=self.units)
            self.counts = [own.quantity for own in units.values()]
        self.record = replace(self.record, offers=(), activities=())

    def with_units(self, changed: Mapping[str, Component]) -> Subsystem:
        """A variant in which some versions are changed."""
        return replace(self.record, components={**self.record.components, **changed})


#: Stage -> for each variant and demand level, its `Outcomes.missed_in_turn`.
Missed = dict[Built, Floats]


class BuiltSystem(ABC):
    """A system with a design's units in it.

    Attributes
    ----------
    target : float
        NaN where it is blank.
    groups : list of list of Stage
        The stages that share the system's crews form one group, and any other stage is alone in
        its own. Groups are independent, so a change to one leaves the others as built.
    """

    def __init__(self, system: System, design: Design, target: float) -> None:
        self.record, self.target = system, target
        self.stages = [Built(subsystem, design) for subsystem in system.subsystems]
        sharing = [stage for stage in self.stages if stage.record.shares_crews]
        self.groups = [[stage] for stage in self.stages if not stage.record.shares_crews]
        if sharing:
            self.groups.append(sharing)

    @abstractmethod
    def availability(self, variants: Sequence[Sequence[Subsystem]]) -> Availability:
        """The system's, for variants that each have a record for every stage."""

    @abstractmethod
    def with_variants(self, stage: Built, variants: Sequence[Subsystem]) -> Availability:
        """The system's availability for each variant of one stage, with the rest as built."""

    @abstractmethod
    def if_always_and_never_met(self, stage: Built) -> Availability:
        """The system's availability if a stage always meets its peak demand, and if it fails.

        In both cases the stage leaves the crews to the others.
        """

    def as_built(self) -> Availability:
        return self.availability([[stage.record for stage in self.stages]])

    def each_alone(self) -> Floats:
        """By stage, how often it meets its own demand."""
        missed: Missed = {}
        for group in self.groups:
            outcomes = _outcomes(group, [[stage.record for stage in group]])
            missed.update(zip(group, np.hsplit(outcomes.missed, len(group)), strict=True))
        columns = [missed[stage] for stage in self.stages]
        return each_alone([self.record]).of_misses(np.hstack(columns)).availability[0]


class BuiltSeries(BuiltSystem):
    """A system whose whole flow passes every stage."""

    def availability(self, variants: Sequence[Sequence[Subsystem]]) -> Availability:
        return self._combined(self._missed(variants))

    def with_variants(self, stage: Built, variants: Sequence[Subsystem]) -> Availability:
        group = self._group_of(stage)
        rows = [[new if own is stage else own.record for own in group] for new in variants]
        return self._combined(missed_in(group, rows))

    def if_always_and_never_met(self, stage: Built) -> Availability:
        missed = {stage: np.outer([0.0, 1.0], np.ones(len(self.record.demands)))}
        if others := [own for own in self._group_of(stage) if own is not stage]:
            relieved = missed_in(others, [[own.record for own in others]])
            missed |= {own: np.repeat(chances, 2, axis=0) for own, chances in relieved.items()}
        return self._combined(missed)

    def as_built(self) -> Availability:
        return self._combined(self._as_built)

    @cached_property
    def _as_built(self) -> Missed:
        return self._missed([[stage.record for stage in self.stages]])

    def _missed(self, variants: Sequence[Sequence[Subsystem]]) -> Missed:
        found: Missed = {}
        for group in self.groups:
            positions = [self.stages.index(stage) for stage in group]
            found |= missed_in(group, [[variant[i] for i in positions] for variant in variants])
        return found

    def _combined(self, missed: Missed) -> Availability:
        """The system's availability for each row. A stage that `missed` leaves out is as built."""
        rows = max(len(own) for own in missed.values())
        columns = [
            missed[stage] if stage in missed else np.repeat(self._as_built[stage], rows, axis=0)
            for stage in self.stages
        ]
        found = Series([self.record]).of_misses(np.hstack(columns))
        return Availability(found.availability[:, 0], found.unavailability[:, 0])

    def _group_of(self, stage: Built) -> list[Built]:
        return next(group for group in self.groups if stage in group)


def missed_in(group: Sequence[Built], variants: Sequence[Sequence[Subsystem]]) -> Missed:
    """The chances of a miss in one group, for variants that each have a record for its stages."""
    # Dependent variants in one call would share their crews, and hold all their chains in memory.
    at_once = kind_of(group[0].record) is Independent
    batches = [variants] if at_once else [[variant] for variant in variants]
    missed = np.hstack([_outcomes(group, batch).missed_in_turn for batch in batches])
    by_stage = missed.reshape(len(variants), len(group), -1)
    return {stage: by_stage[:, i] for i, stage in enumerate(group)}


def _outcomes(group: Sequence[Built], variants: Sequence[Sequence[Subsystem]]) -> Outcomes:
    """One row, in which the variants follow each other."""
    counts = np.tile(ints(n for stage in group for n in stage.counts), (1, len(variants)))
    records = [record for variant in variants for record in variant]
    return kind_of(group[0].record)(records)(counts, np.empty((1, 0)))


def rates(unit: Component) -> dict[Transition, float]:
    """The positive rates; for fixed probabilities, each state's odds against the best state.

    With two states these odds are the failure rate over the repair rate.
    """
    if unit.fixed is None:
        return {move: rate for move, rate in unit.rates.items() if rate > 0}
    *lower, best = sorted(state for state, p in unit.fixed.items() if p > 0)
    return {(best, state): unit.fixed[state] / unit.fixed[best] for state in lower}


def scaled(unit: Component, factors: Mapping[Transition, float]) -> Component:
    """The unit with some of its `rates` multiplied."""
    if unit.fixed is None:
        return replace(
            unit, rates={move: rate * factors.get(move, 1.0) for move, rate in unit.rates.items()}
        )
    by_state = {state: factor for (_, state), factor in factors.items()}
    return replace(
        unit, fixed={state: p * by_state.get(state, 1.0) for state, p in unit.fixed.items()}
    )


def operating_shares(unit: Component) -> dict[str, float]:
    """Those of `standby`, `start_failure` and `common_cause` that are above 0."""
    names = ("standby", "start_failure", "common_cause")
    return {name: share for name in names if (share := getattr(unit.operation, name))}


def with_scaled_shares(unit: Component, factors: Mapping[str, float]) -> Component:
    """The unit with some of its `operating_shares` multiplied, but to no more than 1."""
    if not factors:
        return unit
    shares = operating_shares(unit)
    changed = {name: min(1.0, shares[name] * factor) for name, factor in factors.items()}
    return replace(unit, operation=replace(unit.operation, **changed))
