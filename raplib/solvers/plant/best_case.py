"""The best that a subsystem's units can do anywhere in a box of intensities."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.arrays import FIXED
from raplib.evaluation.subsystems.dependent.workload import Workload, units_down, workload
from raplib.evaluation.subsystems.independent import Independent
from raplib.evaluation.subsystems.tails import missed_by_all
from raplib.model.system import Subsystem
from raplib.solvers.plant.chain_bounds import Box, ChainBounds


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
        self._bounds = ChainBounds([subsystem], others)
        self._group = self._bounds.group
        alone = replace(subsystem, shares_crews=False)
        self._kind = kind_of(alone)([alone])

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
        group, bounds = self._group, self._bounds
        chain = group.chain(counts)
        moves = bounds.ranges(chain, box)
        missed = bounds.missed(chain, moves, counts)
        if not bounds.has_costs:
            return BestCase(missed, 0.0)
        cost = bounds.cost_by_state(chain, moves) + group.fixed_running_cost(counts)
        savings = (cost[0] - cost[1:]) / units_down(group.units, chain)[1:]
        least = bounds.least(moves, cost) if bound_cost else 0.0
        return BestCase(missed, least, cost[0], savings.max(initial=0))

    def _unit_by_unit(self, kind: Independent, counts: Ints, box: Box) -> BestCase:
        """Independent units: give each the best distribution that any point of the box could."""
        group, chains, cost = self._group, kind.chains, self._group.fixed_running_cost(counts)
        bounds, p = self._bounds, chains.fixed.copy()
        for v in np.flatnonzero(counts * ~group.is_fixed):
            chain = group.chain(np.eye(len(counts), dtype=np.int64)[v])
            moves, own = bounds.ranges(chain, box), slice(*chains.state_ptr[v : v + 2])
            rank = kind.subsystems.rank[v, : own.stop - own.start]
            rank_by_state = chain.buckets[:, own] @ rank
            below = floats(bounds.least(moves, rank_by_state < cut) for cut in range(len(rank)))
            p[own] = np.diff(np.maximum.accumulate(below), append=1.0)[rank]
            if bounds.has_costs:
                cost += counts[v] * bounds.least(moves, bounds.cost_by_state(chain, moves))
        best = chains._replace(mode=np.full_like(chains.mode, FIXED), fixed=p)
        missed = missed_by_all(best, kind.subsystems, counts[None], box.low[None])[0]
        return BestCase(missed, cost)
