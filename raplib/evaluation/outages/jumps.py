"""A large chain at many times, for the price of one.

Uniformization lets a chain jump at the ticks of a Poisson clock. What is seen after each number of
jumps is recorded once, and any time then only weighs those records by their chances.
"""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.special import gammainc, gammaln, xlogy

from raplib.base.arrays import Floats, owners
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.dependent.measures import sums
from raplib.evaluation.subsystems.dependent.solving import Generator

#: A distribution has settled when no state's share changes by more than this part of it.
SETTLED = 1e-11
#: A chance below this counts as none; it is near the end of the floats.
_NEGLIGIBLE = 1e-200
#: The most multiplications for one chain: a few seconds.
_MOST_WORK = 3e9
#: Python's own time for one jump, counted in multiplications.
_JUMP_OVERHEAD = 50_000
#: The clock is faster than the fastest state, as a chance to stay put prevents a period.
_CLOCK_MARGIN = 1.05


class Jumps:
    """A chain from state 0, until the time `until` or until it has settled.

    Its last state is never left, and settling concerns the shares of the others.

    Attributes
    ----------
    clock : float
        The rate of the ticks.
    seen : ndarray
        By number of jumps, the matrix `observed` times the state probabilities.
    last : ndarray
        The state probabilities after the last of those jumps.

    Raises
    ------
    TooLarge
        If that takes too long, or `seen` would have more than `most_seen` numbers.
    """

    def __init__(
        self, generator: Generator, observed: csr_array, until: float, most_seen: float = math.inf
    ) -> None:
        move_ptr, target, rate = generator
        states = generator.states
        leaving = sums(owners(move_ptr), rate, states)
        self.clock = _CLOCK_MARGIN * leaving.max() or 1.0
        moves = csr_array((rate / self.clock, target, move_ptr), shape=(states, states))
        jump = csr_array(moves.T + diags_array(1 - leaving / self.clock))
        p = np.zeros(states)
        p[0] = 1.0
        seen, shares = [observed @ p], p[:-1]
        while len(seen) <= surely_more_than(self.clock * until):
            work = len(seen) * (jump.nnz + _JUMP_OVERHEAD)
            if work > _MOST_WORK or len(seen) * len(seen[0]) > most_seen:
                raise TooLarge
            p = jump @ p
            seen.append(observed @ p)
            before, shares = shares, shares_of(p[:-1])
            if np.allclose(shares, before, rtol=SETTLED, atol=0):
                break
        self.seen, self.last = np.array(seen), p

    def at(self, time: float, decay: float = 0.0) -> Floats:
        """What is seen at a time. After the last jump recorded, it falls at the rate `decay`."""
        last, mean = len(self.seen) - 1, self.clock * time
        counts = np.arange(last)
        chances = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        # Each later jump keeps the same share, so their terms sum to the tail of a slower clock.
        later = gammainc(last, (self.clock - decay) * time)
        if later > 0:
            kept = math.log1p(-decay / self.clock)
            later = math.exp(math.log(later) - decay * time - last * kept)
        return chances @ self.seen[:-1] + later * self.seen[-1]


def surely_more_than(mean: float) -> float:
    """A Poisson count with this mean is lower than this, but for a chance below 1e-20."""
    return mean + 10 * math.sqrt(mean) + 50


def shares_of(chances: Floats) -> Floats:
    """The chances scaled to a sum of 1, without those that are negligible."""
    return np.divide(
        chances, chances.sum(), out=np.zeros(len(chances)), where=chances > _NEGLIGIBLE
    )
