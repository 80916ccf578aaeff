"""What every structure provides: from its subsystems' distributions, a system's availability."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import leaf
from raplib.model.system import System

#: The largest float below 1.
_ALMOST_ONE = 1.0 - 2.0**-53


class Availability(NamedTuple):
    """One row a design and one column a system. Each is computed directly, to keep its digits."""

    availability: Floats
    unavailability: Floats


class Contents(NamedTuple):
    """What some systems hold, one row a design."""

    counts: Ints  # by version
    intensities: Floats  # by activity
    missed: Floats  # by subsystem and level: `Outcomes.missed_in_turn`


class Structure(ABC):
    """Some systems that are put together in the same way."""

    #: What a solver calls it when it refuses it.
    feature: ClassVar[str]

    @abstractmethod
    def __init__(self, systems: Sequence[System]) -> None: ...

    @staticmethod
    def applies(system: System) -> bool:
        """Whether a system is put together in this way."""
        return True

    @abstractmethod
    def __call__(self, contents: Contents) -> Availability: ...

    def outage_frequencies(self, contents: Contents, outage_rates: Floats) -> Floats:
        """For one design, each system's outages an hour; NaN if the structure cannot tell."""
        return self(contents).availability[0] * math.nan


@leaf
def availability(met: float, missed: float) -> float:
    """The chance `met`, rounded so that it is 1 exactly where the chance `missed` is 0."""
    return min(met, _ALMOST_ONE) if missed > 0 else 1.0


def rounded(met: Floats, missed: Floats) -> Availability:
    """`availability` for arrays."""
    return Availability(
        np.ascontiguousarray(np.where(missed > 0, np.minimum(met, _ALMOST_ONE), 1.0)),
        np.ascontiguousarray(np.minimum(missed, 1.0)),
    )
