"""The best that a subsystem's units can do anywhere in a box of intensities."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.arrays import FIXED
from raplib.evaluation.subsystems.dependent.group import Group
from raplib.evaluation.subsystems.dependent.lumping import Chain
from raplib.evaluation.subsystems.dependent.measures import sums
from raplib.evaluation.subsystems.dependent.workload import Workload, units_down, workload
from raplib.evaluation.subsystems.independent import Independent
from raplib.evaluation.subsystems.tails import missed_by_all
from raplib.model.system import Subsystem
from raplib.solvers.plant.control import RateRanges, least_mean

#: The most multiplications for one bound, some hundredths of a second. Fewer only weaken it.
_MAX_WORK = 2e7


class Box(NamedTuple):
    low: Floats
    high: Floats


class BestCase(NamedTuple):
    """Lower bounds. Costs are those of running and repairs for one hour."""

    missed: Floats  # by level
    cost: float
    # With a shared crew, the cost is also at least `cost_when_new` less `saving` for each unit
    # that is down on average. `workload` bounds that number.
    cost_when_new: float = 0.0
    saving: float = 0.0


class Bounder:
    """Bounds one subsystem. `others` is the most units elsewhere that can compete for its crews."""

    def __init__(self, subsystem: Subsystem, others: int) -> None:
        self._others = others
        self._group = Group([subsystem])
        alone = replace(subsystem, shares_crews=False)
        self._kind = kind_of(alone)([alone])
        self._time = math.inf if subsystem.time is None else subsystem.time
        self._has_costs = bool(self._group.running_cost.any() or self._group.repair_cost.any())
        self._repairs_to_go = self._least_repair_costs()

    def alone(self, counts: Ints, intensities: Floats) -> tuple[Floats, Floats]:
        """For each row, what it misses and costs an hour with its crews to itself."""
        outcomes = self._kind(counts, intensities)
        return outcomes.missed, (outcomes.running_cost + outcomes.repair_cost)[:, 0]

    def workload(self, counts: Ints, box: Box) -> Workload:
        group = self._group
        return workload(group.units, group.chain(counts), *group.rates.ranges(*box))

    def over(self, counts: Ints, box: Box, bound_cost: bool = True) -> BestCase:
        """Without `bound_cost` only `cost_when_new` and `saving` speak of the cost."""
        if isinstance(self._kind, Independent):
            return self._unit_by_unit(self._kind, counts, box)
        group = self._group
        chain = group.chain(counts)
        moves = self._ranges(chain, box)
        met, chances = group.with_fixed_units(chain, counts)
        missed, last = np.zeros(group.levels), None
        for level in range(group.levels):
            reward = (met <= level) @ chances
            is_same = last is not None and np.array_equal(reward, last)
            missed[level] = missed[level - 1] if is_same else self._least(moves, reward)
            last = reward
        if not self._has_costs:
            return BestCase(missed, 0.0)
        cost = self._cost_by_state(chain, moves) + group.fixed_running_cost(counts)
        savings = (cost[0] - cost[1:]) / units_down(group.units, chain)[1:]
        least = self._least(moves, cost) if bound_cost else 0.0
        return BestCase(missed, least, cost[0], savings.max(initial=0))

    def _least(self, moves: RateRanges, reward: np.ndarray) -> float:
        jumps = 1 + int(_MAX_WORK / (len(reward) + len(moves.target)))
        return max(0.0, least_mean(moves, reward.astype(float), self._time, jumps))

    def _ranges(self, chain: Chain, box: Box) -> RateRanges:
        units = self._group.units
        low, high = (chain.weight * rates[chain.edge] for rates in self._group.rates.ranges(*box))
        if self._others:
            in_repair = (chain.buckets @ units.needs_crew)[chain.origin]
            slowed = np.maximum(units.crews, in_repair) / np.maximum(
                units.crews, in_repair + self._others
            )
            low *= np.where((units.dest > units.source)[chain.edge], slowed, 1.0)
        return RateRanges(chain.move_ptr, chain.target, low, high)

    def _least_repair_costs(self) -> Floats:
        """By bucket, the least that a unit's repairs cost until no repair is left to make."""
        units = self._group.units
        to_go = np.zeros(len(units.step))
        for bucket in np.flatnonzero(units.needs_crew)[::-1]:
            after = units.dest[(units.source == bucket) & (units.dest > bucket)]
            to_go[bucket] = self._group.repair_cost[units.version[bucket]] + to_go[after].min()
        return to_go

    def _cost_by_state(self, chain: Chain, moves: RateRanges) -> Floats:
        """A reward whose mean is at most the cost of running and repairs.

        In the steady state the repairs are charged when a failure makes them due. That has the same
        mean or less, and does not depend on how fast the crews are.
        """
        group, origin = self._group, chain.origin
        is_repair = (group.units.dest > group.units.source)[chain.edge]
        if self._time < math.inf:
            price = group.repair_cost[group.units.version[group.units.source]][chain.edge]
            repairs = moves.low * price * is_repair
        else:
            due = chain.buckets @ self._repairs_to_go
            rise = np.where(is_repair, 0.0, due[chain.target] - due[origin])
            repairs = rise * np.where(rise > 0, moves.low, moves.high)
        return chain.running @ group.running_cost + sums(origin, repairs, len(chain.buckets))

    def _unit_by_unit(self, kind: Independent, counts: Ints, box: Box) -> BestCase:
        """Independent units: give each the best distribution that any point of the box could."""
        group, chains, cost = self._group, kind.chains, self._group.fixed_running_cost(counts)
        p = chains.fixed.copy()
        for v in np.flatnonzero(counts * ~group.is_fixed):
            chain = group.chain(np.eye(len(counts), dtype=np.int64)[v])
            moves, own = self._ranges(chain, box), slice(*chains.state_ptr[v : v + 2])
            rank = kind.subsystems.rank[v, : own.stop - own.start]
            rank_by_state = chain.buckets[:, own] @ rank
            below = floats(self._least(moves, rank_by_state < cut) for cut in range(len(rank)))
            p[own] = np.diff(np.maximum.accumulate(below), append=1.0)[rank]
            if self._has_costs:
                cost += counts[v] * self._least(moves, self._cost_by_state(chain, moves))
        best = chains._replace(mode=np.full_like(chains.mode, FIXED), fixed=p)
        missed = missed_by_all(best, kind.subsystems, counts[None], box.low[None])[0]
        return BestCase(missed, cost)
