"""A design's units in one system, and what the system does if their rates or the time differ."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from raplib.base.arrays import Floats, ints
from raplib.evaluation.structures import structure_of
from raplib.evaluation.structures.structure import Availability
from raplib.evaluation.subsystems import kind_of
from raplib.model.component import Component, Transition
from raplib.model.design import Design, units_in
from raplib.model.problem import Problem
from raplib.model.system import Subsystem, System
from raplib.tables.loading import Source, load, load_design


class Stage:
    """A subsystem as built: its `record` has the design's activities folded into the rates."""

    def __init__(self, subsystem: Subsystem, design: Design) -> None:
        units = units_in(design, subsystem)
        self.units = {version: own.component for version, own in units.items()}
        if not units:  # a subsystem needs a version, even with no units of it
            version, component = next(iter(subsystem.components.items()))
            self.record = replace(subsystem, components={version: component.maintained({})})
            self._counts = ints([0])
        else:
            self.record = replace(subsystem, components=self.units)
            self._counts = ints(own.quantity for own in units.values())
        self.record = replace(self.record, offers=(), activities=())

    def with_units(self, changed: Mapping[str, Component]) -> Subsystem:
        """A variant in which some versions are changed."""
        return replace(self.record, components={**self.record.components, **changed})

    def missed(self, variants: Sequence[Subsystem]) -> Floats:
        """For each variant of the record, the chance of missing each demand level."""
        counts = np.tile(self._counts, (1, len(variants)))
        outcomes = kind_of(self.record)(variants)(counts, np.empty((1, 0)))
        return outcomes.missed.reshape(len(variants), -1)


class BuiltSystem:
    """A system with a design's units in it."""

    def __init__(self, system: System, design: Design) -> None:
        self.record = system
        self.stages = [Stage(subsystem, design) for subsystem in system.subsystems]
        self._structure = structure_of(system)([system])
        self.as_built = [stage.missed([stage.record]) for stage in self.stages]

    def combine(self, missed: Sequence[Floats]) -> Availability:
        """The system's availability for each row, from each stage's chances of a miss."""
        found = self._structure(np.hstack(missed))
        return Availability(found.availability[:, 0], found.unavailability[:, 0])

    def with_stage(self, position: int, missed: Floats) -> Availability:
        """The system's availability for each row of `missed` at one stage, the rest as built."""
        stages = [np.repeat(own, len(missed), axis=0) for own in self.as_built]
        stages[position] = missed
        return self.combine(stages)


def build(problem: Problem | Source, design: Design | Source) -> list[BuiltSystem]:
    problem = load(problem)
    design = load_design(design, problem)
    return [BuiltSystem(problem.system(name), design) for name in problem.systems]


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
