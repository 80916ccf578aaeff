"""The least that a chain of units can miss and cost, anywhere in a box of intensities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.subsystems.dependent.group import Group
from raplib.evaluation.subsystems.dependent.lumping import Chain
from raplib.evaluation.subsystems.dependent.measures import sums
from raplib.model.system import Subsystem
from raplib.solvers.proof.boxes.control import RateRanges, RateRangesByBox, least_mean, least_means

#: The most multiplications for one bound, some hundredths of a second. Fewer only weaken it.
_MAX_WORK = 2e7


class Box(NamedTuple):
    low: Floats
    high: Floats


def _jumps(moves: RateRanges) -> int:
    return 1 + int(_MAX_WORK / (len(moves.move_ptr) - 1 + len(moves.target)))


class ChainBounds:
    """For one subsystem, or for all that share a crew.

    `others` is the most units outside these subsystems that can compete for their crews.
    """

    def __init__(self, subsystems: Sequence[Subsystem], others: int) -> None:
        self.group, self._others = Group(subsystems), others
        self._time = math.inf if self.group.time is None else self.group.time
        self.has_costs = bool(self.group.running_cost.any() or self.group.repair_cost.any())
        self._repairs_to_go = self._least_repair_costs()

    def least(self, moves: RateRanges, reward: np.ndarray) -> float:
        """A bound on the mean of a reward that is given by state."""
        return max(0.0, least_mean(moves, reward.astype(float), self._time, _jumps(moves)))

    def least_by_box(self, moves: RateRanges, reward: np.ndarray) -> Floats:
        """The same, where the ranges have a row for each of several boxes."""
        by_box = RateRangesByBox(*moves)
        return least_means(by_box, reward.astype(float), self._time, _jumps(moves)).clip(0)

    def missed(self, chain: Chain, moves: RateRanges, counts: Ints) -> Floats:
        """By level, a bound on the chance that one of the subsystems misses it."""
        group = self.group
        if len(group.records) == 1:
            met, chances = group.with_fixed_units(chain, counts)
        else:
            met, chances = group.levels_met(chain).min(axis=0)[:, None], np.ones(1)
        missed, last = np.zeros(group.levels), None
        for level in range(group.levels):
            reward = (met <= level) @ chances
            is_same = last is not None and np.array_equal(reward, last)
            missed[level] = missed[level - 1] if is_same else self.least(moves, reward)
            last = reward
        return missed

    def ranges(self, chain: Chain, box: Box) -> RateRanges:
        """Each move's lowest and highest rate, over the box and whatever the others do."""
        units = self.group.units
        by_edge = self.group.rates.ranges(*box)
        low, high = (chain.weight * rates.take(chain.edge, axis=-1) for rates in by_edge)
        if self._others:
            in_repair = (chain.buckets @ units.needs_crew)[chain.origin]
            sharing_alone = np.maximum(units.crews, in_repair)
            sharing_with_others = np.maximum(units.crews, in_repair + self._others)
            is_repair = (units.dest > units.source)[chain.edge]
            low *= np.where(is_repair, sharing_alone / sharing_with_others, 1.0)
        return RateRanges(chain.move_ptr, chain.target, low, high)

    def _least_repair_costs(self) -> Floats:
        """By bucket, the least that a unit's repairs cost until no repair is left to make."""
        units = self.group.units
        to_go = np.zeros(len(units.step))
        for bucket in np.flatnonzero(units.needs_crew)[::-1]:
            after = units.dest[(units.source == bucket) & (units.dest > bucket)]
            to_go[bucket] = self.group.repair_cost[units.version[bucket]] + to_go[after].min()
        return to_go

    def cost_by_state(self, chain: Chain, moves: RateRanges) -> Floats:
        """A reward whose mean is at most the cost of running and repairs.

        In the steady state the repairs are charged when a failure makes them due. That has the same
        mean or less, and does not depend on how fast the crews are.
        """
        group, origin = self.group, chain.origin
        is_repair = (group.units.dest > group.units.source)[chain.edge]
        if self._time < math.inf:
            price = group.repair_cost[group.units.version[group.units.source]][chain.edge]
            repairs = moves.low * price * is_repair
        else:
            due = chain.buckets @ self._repairs_to_go
            rise = np.where(is_repair, 0.0, due[chain.target] - due[origin])
            repairs = rise * np.where(rise > 0, moves.low, moves.high)
        return chain.running @ group.running_cost + sums(origin, repairs, len(chain.buckets))
