"""Branch and bound on all intensities of a system whose subsystems share a crew.

An option's own bound lets the rest of the plant leave the crew idle. Where the crew is busy, no
splitting of options mends that. So for the counts that a master chooses, the crew's whole chain is
bounded instead, if it is small enough.
"""

import heapq
import itertools
import math
from collections.abc import Sequence

import numpy as np

from raplib.base.arrays import Floats, Ints, pointers
from raplib.evaluation.subsystems.dependent.lumping import state_count
from raplib.solvers.proof.boxes.chain_bounds import Box, ChainBounds
from raplib.solvers.proof.plant.options import halves, side_to_split
from raplib.solvers.proof.plant.screen import SystemState

#: The most states of the crew's chain. A larger one takes too long for the many boxes.
_MAX_STATES = 5000
#: The boxes that are split in one turn, after which the master chooses again.
_SPLITS_A_TURN = 40


class JointBound:
    """A rising `bound` on one system's own costs, for given purchases and any intensities."""

    def __init__(self, system: SystemState, bought: Sequence[Ints]) -> None:
        self._system, owns = system, system.subsystems
        self._counts = [own.counts(units) for own, units in zip(owns, bought, strict=True)]
        self._sharing = [i for i, own in enumerate(owns) if own.subsystem.shares_crews]
        self._crew = ChainBounds([owns[i].subsystem for i in self._sharing], others=0)
        self._crew_counts = np.concatenate([self._counts[i] for i in self._sharing])
        self._activity_ptr = pointers(len(own.is_switch) for own in owns)
        pairs = list(zip(owns, bought, strict=True))
        self._prices = np.concatenate([own.prices(units) for own, units in pairs])
        self._is_switch = np.concatenate([own.is_switch for own in owns])
        high = np.concatenate([own.whole_box(units).high for own, units in pairs])
        self._order = itertools.count()  # breaks ties, as boxes cannot be compared
        self._open = [(0.0, next(self._order), Box(0 * high, high))]

    @property
    def is_within_reach(self) -> bool:
        units = int(self._crew_counts.sum())
        return state_count(self._crew.group.units, self._crew_counts, units) <= _MAX_STATES

    @property
    def bound(self) -> float:
        """Infinite if no intensities meet the target."""
        return self._open[0][0]

    @property
    def best_box(self) -> Box:
        return self._open[0][2]

    def raise_towards(self, goal: float) -> bool:
        """Split the boxes with the lowest bounds for one turn; return whether any was split."""
        for splits in range(_SPLITS_A_TURN):
            bound, box = self.bound, self.best_box
            side = side_to_split(box, self._prices)
            if bound >= goal or side is None:
                return splits > 0
            parts = halves(box, side, self._is_switch[side])
            bounds = [max(bound, self._over(part)) for part in parts]
            heapq.heappop(self._open)
            for own_bound, part in zip(bounds, parts, strict=True):
                heapq.heappush(self._open, (own_bound, next(self._order), part))
        return True

    def _over(self, box: Box) -> float:
        system = self._system
        system.subsystems[0].attempt.check_clock()
        low, high = (np.split(ends, self._activity_ptr[1:-1]) for ends in box)
        crew_box = Box(*(np.concatenate([ends[i] for i in self._sharing]) for ends in (low, high)))
        missed, an_hour = self._crew_over(crew_box)
        for i, own in enumerate(system.subsystems):
            if i not in self._sharing:
                found = own.bounder.over(self._counts[i], Box(low[i], high[i]))
                missed = missed + (1 - missed) * found.missed
                an_hour += found.cost
        unavailability = float(system.shares @ missed)
        if unavailability > system.allowed * (1 + 1e-12):
            return math.inf
        running = system.subsystems[0].hours * an_hour
        return float(self._prices @ box.low) + running + system.downtime_price * unavailability

    def _crew_over(self, box: Box) -> tuple[Floats, float]:
        """Bounds on what the crew's subsystems miss by level, and on what they cost an hour."""
        crew = self._crew
        chain = crew.group.chain(self._crew_counts)
        moves = crew.ranges(chain, box)
        cost = crew.least(moves, crew.cost_by_state(chain, moves)) if crew.has_costs else 0.0
        return crew.missed(chain, moves, self._crew_counts), cost
