"""What every kind of subsystem provides: from counts and intensities, what it delivers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from raplib.base.arrays import Floats, Ints
from raplib.model.system import Subsystem


class Outcomes(NamedTuple):
    """One row a design."""

    #: The distribution of performance, where it matters: by subsystem and by each of its
    #: `demands`, the chance of delivering less.
    missed: Floats
    #: By subsystem, what it costs to run for one unit of time.
    running_cost: Floats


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
