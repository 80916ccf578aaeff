"""What real plants add to the paper's model. Every default means that the addition is not used."""

import math
from dataclasses import dataclass

HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Operation:
    """How the units of one version are run, and what that costs.

    Attributes
    ----------
    standby : float or None
        A unit waits until it is needed, and meanwhile fails at this share of its rates: 0 is cold
        standby and 1 hot. None is for units that always run.
    start_failure : float
        The chance that a waiting unit, when a failure calls on it, drops to its lowest state.
    common_cause : float
        The share β of each failure rate that strikes all units of the version at once.
    running_cost : float
        For one unit running one hour.
    repair_cost : float
        For one repair move.
    """

    standby: float | None = None
    start_failure: float = 0.0
    common_cause: float = 0.0
    running_cost: float = 0.0
    repair_cost: float = 0.0


@dataclass(frozen=True)
class LifeCycle:
    """How long a system is run, and what an hour below its demand costs."""

    years: float = 0.0
    interest: float = 0.0
    downtime_cost: float = 0.0

    @property
    def hours(self) -> float:
        """What a cost of 1 an hour over the whole life is worth today."""
        if self.interest == 0:
            return HOURS_A_YEAR * self.years
        return HOURS_A_YEAR * -math.expm1(-self.years * math.log1p(self.interest)) / self.interest
