"""The time from new until the peak demand is first missed, from chains whose outages never end.

Rare outages keep their digits, as no chance or rate here is found as a difference.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from raplib.base.arrays import Floats, pointers
from raplib.evaluation.outages.absorbing import Absorbing
from raplib.evaluation.outages.jumps import SETTLED, Jumps, shares_of, surely_more_than
from raplib.evaluation.outages.quadrature import integral, panels
from raplib.evaluation.subsystems.dependent import solving
from raplib.evaluation.subsystems.dependent.measures import sums
from raplib.evaluation.subsystems.dependent.solving import Generator

#: A chain with up to this many states that meet the demand is quick to solve at any time.
_FEW_STATES = 150


class Survival:
    """One chain's chance of having met its peak demand at all times, as a function of time.

    In the end the histories that survive have a fixed distribution over the states, which is
    called quasi-stationary. From then on the chance falls exponentially.

    Attributes
    ----------
    fastest : float
        The highest rate at which a state is left.
    settled : float
        The time from which the fall is exponential.
    hazard : float
        The rate of that fall.

    Raises
    ------
    TooLarge
    """

    def __init__(self, chain: Absorbing) -> None:
        states, starts_up, origin, target, rate = chain
        self._generator = Generator(pointers(np.bincount(origin, None, states + 1)), target, rate)
        self._outage_rate = sums(origin, rate * (target == states), states)
        self.fastest = float(sums(origin, rate).max(initial=0.0))
        self.settled, self.hazard, self._when_settled = 0.0, 0.0, float(starts_up)
        self._jumps: Jumps | None = None
        if starts_up and self._outage_rate.any():
            if states <= _FEW_STATES:
                self._settle_by_doubling()
            else:
                self._settle_by_jumps()

    def __call__(self, time: float) -> float:
        if time >= self.settled:
            return self._when_settled * math.exp(-self.hazard * (time - self.settled))
        if self._jumps is not None:
            return float(self._jumps.at(time, self.hazard)[0])
        return float(self._survivors(time).sum())

    def _survivors(self, time: float) -> Floats:
        """By state, the chance of being there without an outage so far."""
        return solving.probabilities(self._generator, time)[:-1]

    def _settle_by_doubling(self) -> None:
        """For few states, however far apart the rates are."""
        self.settled = 1 / self.fastest
        before, shares = np.zeros(len(self._outage_rate)), shares_of(self._survivors(self.settled))
        while not np.allclose(shares, before, rtol=SETTLED, atol=0):
            self.settled *= 2
            before, shares = shares, shares_of(self._survivors(self.settled))
        self.hazard = float(shares @ self._outage_rate)
        self._when_settled = float(self._survivors(self.settled).sum()) if shares.any() else 0.0

    def _settle_by_jumps(self) -> None:
        """For many states, if they settle within the work allowed."""
        survives = np.append(np.ones(len(self._outage_rate)), 0.0)
        self._jumps = jumps = Jumps(self._generator, csr_array(survives[None]), math.inf)
        shares = shares_of(jumps.last[:-1])
        self.hazard = float(shares @ self._outage_rate)
        self.settled = surely_more_than(len(jumps.seen)) / (jumps.clock - self.hazard)
        self._when_settled = float(jumps.at(self.settled, self.hazard)[0]) if shares.any() else 0.0


def no_outage(parts: Sequence[Survival], time: float) -> float:
    """The chance that independent chains all survive until `time`."""
    return min(1.0, math.prod(part(time) for part in parts))


def mean_time(parts: Sequence[Survival]) -> float:
    """The mean time to the first outage, which is the integral of `no_outage` over all time."""
    settled, total = max(part.settled for part in parts), 0.0
    if settled > 0:
        for start, stop in panels(1 / max(part.fastest for part in parts), settled):
            total += integral(lambda time: no_outage(parts, time), start, stop, total)
    left, hazard = no_outage(parts, settled), sum(part.hazard for part in parts)
    if left == 0:
        return total
    return total + left / hazard if hazard else math.inf
