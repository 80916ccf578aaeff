"""The best that a subsystem's units can do anywhere in a box of intensities."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats
from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.dependent.group import Group
from raplib.evaluation.subsystems.dependent.lumping import Chain
from raplib.evaluation.subsystems.dependent.workload import Workload, units_down, workload
from raplib.evaluation.subsystems.independent import Independent
from raplib.evaluation.subsystems.tails import missed_given
from raplib.model.system import Subsystem
from raplib.solvers.proof.boxes.chain_bounds import Box, ChainBounds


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
        self._subsystem, self._others = subsystem, others
        alone = replace(subsystem, shares_crews=False)
        self._kind = kind_of(alone)([alone])

    @staticmethod
    def within(layout: Layout, subsystem: Subsystem) -> "Bounder":
        """It allows for the most units that the rest of its system can have."""
        rivals = [own for own in layout.subsystem_records if own.system == subsystem.system]
        units = sum(own.max_components for own in rivals if own.shares_crews)
        return Bounder(subsystem, units - subsystem.max_components if subsystem.shares_crews else 0)

    @cached_property
    def _bounds(self) -> ChainBounds:
        return ChainBounds([self._subsystem], self._others)

    @property
    def _group(self) -> Group:
        return self._bounds.group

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
            return self._unit_by_unit(counts, box)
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

    @property
    def is_quick(self) -> bool:
        """Whether `over_each` takes all its boxes at once."""
        return isinstance(self._kind, Independent) and not self._bounds.has_costs

    def over_each(self, counts: Ints, boxes: Box) -> tuple[Floats, Floats]:
        """What is missed and what an hour costs, for boxes that are given as rows.

        The counts are one vector for all boxes, or a row for each.
        """
        if self.is_quick and counts.ndim == 1:
            return self._missed_unit_by_unit(counts, boxes), np.zeros(len(boxes.low))
        rows = np.broadcast_to(counts, (len(boxes.low), counts.shape[-1]))
        found = [self.over(own.copy(), Box(*ends)) for own, *ends in zip(rows, *boxes, strict=True)]
        return np.array([own.missed for own in found]), floats(own.cost for own in found)

    def _unit_by_unit(self, counts: Ints, box: Box) -> BestCase:
        group, bounds = self._group, self._bounds
        cost = group.fixed_running_cost(counts)
        if bounds.has_costs:
            for v, chain in self._single_units(counts):
                moves = bounds.ranges(chain, box)
                cost += counts[v] * bounds.least(moves, bounds.cost_by_state(chain, moves))
        missed = self._missed_unit_by_unit(counts, Box(box.low[None], box.high[None]))
        return BestCase(missed[0], cost)

    def _single_units(self, counts: Ints) -> Iterator[tuple[int, Chain]]:
        """Each version that is used and has rates, and the chain of one unit."""
        for v in np.flatnonzero(counts * ~self._group.is_fixed).tolist():
            yield v, self._group.chain(np.eye(len(counts), dtype=np.int64)[v])

    def _missed_unit_by_unit(self, counts: Ints, boxes: Box) -> Floats:
        """Independent units: give each the best distribution that any point of a box could."""
        assert isinstance(self._kind, Independent)
        chains, arrays = self._kind.chains, self._kind.subsystems
        p = np.zeros((len(boxes.low), len(counts), chains.max_states))
        for v, fixed in enumerate(np.split(chains.fixed, chains.state_ptr[1:-1])):
            p[:, v, : len(fixed)] = fixed
        for v, chain in self._single_units(counts):
            moves, own = self._bounds.ranges(chain, boxes), slice(*chains.state_ptr[v : v + 2])
            rank = arrays.rank[v, : own.stop - own.start]
            rank_by_state = chain.buckets[:, own] @ rank
            below = np.zeros((len(rank), len(p)))
            for cut in range(1, len(rank)):
                below[cut] = self._bounds.least_by_box(moves, rank_by_state < cut)
            by_rank = np.diff(np.maximum.accumulate(below), axis=0, append=1.0)
            p[:, v, : len(rank)] = by_rank[rank].T
        return missed_given(chains, 0, np.array(counts), p, arrays.demand)
