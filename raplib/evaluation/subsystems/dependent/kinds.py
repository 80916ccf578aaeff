"""The two kinds of subsystem whose units depend on each other."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, pointers
from raplib.errors import TooLargeError
from raplib.evaluation.subsystems.dependent.group import MAX_STATES, Group
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.dependent.measures import Measures
from raplib.evaluation.subsystems.dependent.shared import SharedCrew, crew_of
from raplib.evaluation.subsystems.kind import Outcomes, SubsystemKind
from raplib.model.system import Subsystem

#: Solvers try the same counts and intensities again and again, so the latest are remembered.
_REMEMBERED = 20_000


class _OneChain(NamedTuple):
    """Some subsystems that form one chain, and their columns in a population's arrays."""

    records: Sequence[Subsystem]
    model: Group | SharedCrew
    subsystems: slice
    versions: slice
    activities: slice
    levels: slice


class Dependent(SubsystemKind):
    """A subsystem with crews of its own, standby units or a common cause."""

    feature = "crews, standby or common causes"

    @staticmethod
    def applies(subsystem: Subsystem) -> bool:
        operations = [unit.operation for unit in subsystem.components.values()]
        linked = any(own.standby is not None or own.common_cause for own in operations)
        return linked or subsystem.crews is not None

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        versions = pointers(len(subsystem.components) for subsystem in subsystems)
        activities = pointers(len(subsystem.activities) for subsystem in subsystems)
        levels = pointers(len(subsystem.demands) for subsystem in subsystems)
        self._parts = []
        for first, end in itertools.pairwise(pointers(self._chain_sizes(subsystems))):
            records = subsystems[first:end]
            model = Group(records) if len(records) == 1 else crew_of(records)
            spans = (slice(ptr[first], ptr[end]) for ptr in (versions, activities, levels))
            self._parts.append(_OneChain(records, model, slice(first, end), *spans))
        self._shape = len(subsystems), levels[-1]
        self._remembered = functools.lru_cache(_REMEMBERED)(self._measure)

    @staticmethod
    def _chain_sizes(subsystems: Sequence[Subsystem]) -> list[int]:
        """How many subsystems in a row form each chain."""
        return [1] * len(subsystems)

    def __call__(self, counts: Ints, intensities: Floats) -> Outcomes:
        subsystems, levels = self._shape
        missed, in_turn = np.empty((2, len(counts), levels))
        running_cost, repair_cost = np.empty((2, len(counts), subsystems))
        for d, (i, part) in itertools.product(range(len(counts)), enumerate(self._parts)):
            found = self._measures(i, counts[d], intensities[d])
            missed[d, part.levels] = found.missed.ravel()
            in_turn[d, part.levels] = found.missed_in_turn.ravel()
            running_cost[d, part.subsystems] = found.running_cost
            repair_cost[d, part.subsystems] = found.repair_cost
        return Outcomes(missed, in_turn, running_cost, repair_cost)

    def outage_rates(self, counts: Ints, intensities: Floats) -> Floats:
        rates = np.zeros(self._shape[1])
        for i, part in enumerate(self._parts):
            own = self._measures(i, counts, intensities).outage_rate
            rates[part.levels][: len(own)] = own  # a chain's rate stands with its first subsystem
        return rates

    def _measures(self, i: int, counts: Ints, intensities: Floats) -> Measures:
        part = self._parts[i]
        own = counts[part.versions].tobytes(), intensities[part.activities].tobytes()
        return self._remembered(i, *own)

    def _measure(self, i: int, counts: bytes, intensities: bytes) -> Measures:
        model, design = (
            self._parts[i].model,
            (np.frombuffer(counts, np.int64), np.frombuffer(intensities)),
        )
        try:
            if isinstance(model, SharedCrew):
                return model.measure(*design)
            return model.measure(model.solve(*design), design[0])
        except TooLarge:
            raise TooLargeError(too_large(self._parts[i].records, int(design[0].sum()))) from None


class SharingCrews(Dependent):
    """The subsystems that share their system's crews."""

    feature = "crews shared by a system"

    @staticmethod
    def applies(subsystem: Subsystem) -> bool:
        return subsystem.shares_crews

    @staticmethod
    def _chain_sizes(subsystems: Sequence[Subsystem]) -> list[int]:
        by_system = itertools.groupby(subsystems, key=lambda subsystem: subsystem.system)
        return [len(list(own)) for _, own in by_system]


def too_large(records: Sequence[Subsystem], units: int) -> str:
    limit = f"form a Markov chain that is too large to solve (the limit is {MAX_STATES:,} states)."
    if len(records) == 1:
        return (
            f"Table subsystems: the {units} units of subsystem {records[0].name!r} in system "
            f"{records[0].system!r} {limit} Use fewer units, versions or states there, or leave "
            "out its crews, standby and common_cause."
        )
    return (
        f"Table systems, column crews: the {units} units that share the crews of system "
        f"{records[0].system!r} {limit} Give some subsystems crews of their own, or use fewer "
        "units, versions or states."
    )
