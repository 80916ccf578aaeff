"""The time from new until the peak demand is first missed, from chains whose outages never end.

Rare outages keep their digits, as no chance or rate here is found as a difference.
"""

import math
from collections.abc import Sequence

import numpy as np

from raplib.base.arrays import Floats, pointers
from raplib.evaluation.outages.quadrature import integral, panels
from raplib.evaluation.parts import Part
from raplib.evaluation.subsystems.dependent import solving
from raplib.evaluation.subsystems.dependent.group import Group
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.dependent.measures import sums
from raplib.evaluation.subsystems.dependent.solving import Generator

#: A chain with up to this many states that meet the demand is quick to solve at any time.
_FEW_STATES = 150
#: A larger one may take this many multiplications for one time. A mean takes some dozens of times.
_MOST_WORK = 2e8
#: The survivors have settled when doubling the time changes no state's share by more than this.
_SETTLED = 1e-10
#: A chance below this counts as none; it is near the end of the floats.
_NEGLIGIBLE = 1e-200


class Survival:
    """One part's chance of having met its peak demand at all times, as a function of time.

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

    def __init__(self, part: Part) -> None:
        group = Group(part.subsystems)
        chain = group.chain(part.counts)
        rate = chain.weight * group.rates.at(part.intensities)[chain.edge]
        is_up = group.levels_met(chain).min(axis=0) == group.levels
        # The states that are up keep their order. All others become one last state, never left.
        states = int(is_up.sum())
        number = np.where(is_up, is_up.cumsum() - 1, states)
        kept = is_up[chain.origin]
        origin, target, rate = number[chain.origin[kept]], number[chain.target[kept]], rate[kept]
        self._generator = Generator(pointers(np.bincount(origin, None, states + 1)), target, rate)
        self._outage_rate = sums(origin, rate * (target == states), states)
        self.fastest = float(sums(origin, rate).max(initial=0.0))
        self.settled, self.hazard, self._when_settled = 0.0, 0.0, float(is_up[0])
        if is_up[0] and self._outage_rate.any():
            self._settle()

    def __call__(self, time: float) -> float:
        if time < self.settled:
            return float(self._survivors(time).sum())
        return self._when_settled * math.exp(-self.hazard * (time - self.settled))

    def _survivors(self, time: float) -> Floats:
        """By state, the chance of being there without an outage so far."""
        work = self.fastest * time * len(self._generator.rate)
        if self._generator.states > _FEW_STATES and work > _MOST_WORK:
            raise TooLarge
        return solving.probabilities(self._generator, time)[:-1]

    def _settle(self) -> None:
        self.settled = 1 / self.fastest
        before = np.zeros(len(self._outage_rate))
        while (survivors := self._survivors(self.settled)).sum() > _NEGLIGIBLE:
            shares = np.where(survivors > _NEGLIGIBLE, survivors / survivors.sum(), 0.0)
            if np.allclose(shares, before, rtol=_SETTLED, atol=0):
                self.hazard = float(shares @ self._outage_rate)
                self._when_settled = float(survivors.sum())
                return
            before = shares
            self.settled *= 2
        self._when_settled = 0.0


def no_outage(parts: Sequence[Survival], time: float) -> float:
    """The chance that independent parts in series all survive until `time`."""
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
