"""What every kind of subsystem provides: from counts and intensities, what it delivers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.model.system import Subsystem


class Outcomes(NamedTuple):
    """One row a design."""

    #: The distribution of performance, where it matters: by subsystem and by each of its
    #: `demands`, the chance of delivering less.
    missed: Floats
    #: The same, given that the earlier subsystems of its system meet that level. It differs only
    #: where subsystems depend on each other, and makes the rule for a series hold there too.
    missed_in_turn: Floats
    #: By subsystem, what it costs to run, and to repair, for one hour.
    running_cost: Floats
    repair_cost: Floats


class SubsystemKind(ABC):
    """Some subsystems whose units behave in the same way. One call evaluates them all."""

    #: What a solver calls it when it refuses it.
    feature: ClassVar[str]

    @abstractmethod
    def __init__(self, subsystems: Sequence[Subsystem]) -> None: ...

    @staticmethod
    def applies(subsystem: Subsystem) -> bool:
        """Whether a subsystem is of this kind."""
        return True

    @abstractmethod
    def __call__(self, counts: Ints, intensities: Floats) -> Outcomes:
        """One row a design; the columns are these subsystems' versions and activities, in order."""

    def outage_rates(self, counts: Ints, intensities: Floats) -> Floats:
        """For one design, by subsystem and level: outages for each hour in which it is met.

        The rates of a series add. NaN is for what a kind cannot tell.
        """
        return np.full(self(counts[None], intensities[None]).missed.size, np.nan)
