"""List one system's designs by their score at given linear prices."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, ints, rows_of, stacked
from raplib.evaluation.structures.diagrams.flows import shares_by_flow
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.table import filling, lanes, slices, walk
from raplib.solvers.proof.table.covers import FINEST_SLICES, MAX_SLICES
from raplib.solvers.proof.table.decisions import Decisions, decisions_for
from raplib.solvers.proof.table.options import ListedOptions, Rows
from raplib.solvers.proof.table.stages import MONEY, Stage, Staging
from raplib.solvers.proof.table.systems import UNLISTED, Candidates, SystemOptions
from raplib.solvers.purchasing.prices import LinearPrices

#: The most slices of one option in the table.
_TABLE_SLICES = 16
#: The table's multiplications are this many times quicker than the search's.
_TABLE_SPEED = 6
#: The work of preparing a search, for each row of the subsystems and for each subsystem.
_WORK_A_ROW, _WORK_A_SUBSYSTEM = 2000, 1_000_000
#: Limits are widened by this share, so that rounding shuts out no design.
_ROUNDING = 1e-12


class _PricedRows(NamedTuple):
    """A subsystem's rows, with the unlisted vectors last if there are any."""

    rows: Rows
    purchase: Floats
    use: Floats


def _priced(
    system: SystemOptions, s: int, prices: LinearPrices, most_slices: int, only: int | None
) -> _PricedRows:
    own, use = system.subsystems[s], system.use_of(s)
    buying, rows = own.buying, own.rows(most_slices)
    if only is not None:
        rows = rows_of(rows, rows.option == only)
    versions, bought = buying.versions_of(own.index), own.bought[rows.option]
    purchase = prices.of_counts(buying, versions, bought)
    resources = bought @ use
    if own.end < math.inf and only is None:
        perfect = np.zeros((1, rows.missed.shape[1]))
        rows = stacked([rows, Rows(ints([UNLISTED]), np.zeros(1), perfect)])
        purchase = np.append(purchase, own.end * prices.least_ratio_to(own.prices))
        resources = np.vstack([resources, _least_resources(own, use)])
    return _PricedRows(rows, purchase, np.column_stack([purchase + rows.cost, resources]))


def _least_resources(own: ListedOptions, by_version: Floats) -> Floats:
    """What any unlisted count vector uses: it takes at least so many units to cost that much."""
    buying, prices = own.buying, own.prices
    offers = buying.offers_of(own.index)
    dearest = (prices.unit + prices.fixed)[offers]
    first = buying.versions_of(own.index).start
    use = by_version[buying.market.version[offers] - first]
    if not dearest.any():
        return np.zeros(use.shape[1])
    return own.end * (1 - _ROUNDING) * (use[dearest > 0] / dearest[dearest > 0, None]).min(axis=0)


def typical_score(system: SystemOptions, prices: LinearPrices) -> float:
    """What the cheapest options that cost anything sum to, whatever they deliver."""
    subsystems = range(len(system.subsystems))
    money = (_priced(system, s, prices, 2, None).use[:, MONEY] for s in subsystems)
    return sum(own[own > 0].min() for own in money if (own > 0).any())


class Lister:
    """Searches among the designs with a score of at most `top`.

    It leaves out an option if another is as good, and cheaper by `margin`. So no design is missed
    whose score is within the margin of the lowest. `fixed` gives some subsystems their option.

    Attributes
    ----------
    bound
        No design within the system's limits has a lower score. It may exceed `top`.
    """

    def __init__(
        self,
        system: SystemOptions,
        prices: LinearPrices,
        top: float,
        margin: float,
        table_work: float,
        attempt: Attempt,
        fixed: Mapping[int, int] | None = None,
    ) -> None:
        self._system, self._attempt, self.top = system, attempt, top
        self._table: filling.BoundTable | None = None
        self._sliced: slices.Sliced | None = None
        subsystems = [(s, (fixed or {}).get(s)) for s in range(len(system.subsystems))]
        most_slices = MAX_SLICES if system.parts == 1 else FINEST_SLICES
        self._priced = [_priced(system, s, prices, most_slices, only) for s, only in subsystems]
        self._least = [own.use.min(axis=0, initial=math.inf) for own in self._priced]
        least = np.sum(self._least, axis=0)
        self._base = float(least[MONEY])
        most = sum(own.use[np.isfinite(own.purchase), MONEY].max(initial=0) for own in self._priced)
        holds_all = top >= most + system.downtime_price
        self._room = np.append(top, system.limits) * (1 + _ROUNDING) - least
        self.bound = math.inf if holds_all else max(top, self._base)
        attempt.spend(sum(_WORK_A_SUBSYSTEM + _WORK_A_ROW * len(own.use) for own in self._priced))
        if (self._room < 0).any():
            return
        staged = self._staged(self._priced, margin)
        if staged is None:
            return
        self._stages, decisions = staged
        for_table = self._stages
        if any(stage.has_slices for stage in self._stages):
            rough = [_priced(system, s, prices, _TABLE_SLICES, only) for s, only in subsystems]
            for_table = [
                self._stage(s.subsystems[0], rough[s.subsystems[0]]) if s.has_slices else s
                for s in self._stages
            ]
        missed = shares_by_flow(decisions.flows, system.grids.levels, system.shares)[:, 1]
        self._table = filling.fill(
            [stage.undominated(0.0) for stage in for_table],
            decisions.children,
            missed,
            self._room,
            table_work * _TABLE_SPEED,
            lambda work: attempt.spend(work / _TABLE_SPEED),
        )
        stages = self._stages
        if for_table is not stages:
            stages, self._sliced = slices.grouped(stages, self._table.node_ptr[-1], system.parts)
        self._tree = walk.tree_of(stages, decisions.children)
        money = filling.least_money(
            self._table, system.allowed * (1 + _ROUNDING), system.downtime_price
        )
        self.bound = min(self.bound, (self._base + money) * (1 - _ROUNDING))

    @property
    def entries(self) -> int:
        """Of its table, which takes most of its memory."""
        return 0 if self._table is None else len(self._table.entries)

    @property
    def least_missed(self) -> float:
        """A bound on the unavailability."""
        return (
            math.inf if self._table is None else filling.least_missed(self._table) * (1 - _ROUNDING)
        )

    def _stage(self, s: int, priced: _PricedRows) -> Stage:
        values, by_value = self._system.distributions(s, priced.rows.missed)
        rows = np.arange(len(priced.use))
        stage = Stage(
            (s,), values, by_value, priced.use - self._least[s], rows[:, None], priced.rows.option
        )
        return stage.only(np.flatnonzero((stage.use <= self._room).all(axis=1)))

    def _staged(
        self, priced: list[_PricedRows], margin: float
    ) -> tuple[list[Stage], Decisions] | None:
        """The stages in the order of their levels; None if one has no option that fits."""
        system, levels = self._system, self._system.grids.levels
        while True:
            subsystems = [self._stage(s, own) for s, own in enumerate(priced)]
            if not all(len(stage.use) for stage in subsystems):
                return None
            staging = Staging(system.module, subsystems, levels, self._room, margin)
            self._attempt.spend(staging.work)
            if not all(len(stage.use) for stage in staging.stages):
                return None
            try:
                decisions = decisions_for(
                    staging.module, [s.values for s in staging.stages], levels
                )
                return [staging.stages[i] for i in decisions.order], decisions
            except TooWide:
                system.coarsen()

    def _walk(self, limits: walk.Limits) -> Iterator[walk.Designs]:
        if self._table is None:
            return iter(())
        spend = self._attempt.spend
        return lanes.designs_within(self._tree, self._table, self._sliced, limits, spend)

    def _limits(self, ceiling: float, allowed: float) -> walk.Limits:
        room = np.append(ceiling * (1 + _ROUNDING) - self._base, self._room[1:])
        if self._sliced is not None:
            allowed += slices.ALL_TINY
        return walk.Limits(room, np.array([allowed * (1 + _ROUNDING)]), self._system.downtime_price)

    def cheapest(self, ceiling: float, most: int) -> tuple[Candidates, float]:
        """Up to `most` designs by rising score, and the score below which none is missing."""
        limits, found, count = self._limits(ceiling, self._system.allowed), [], 0
        for designs in self._walk(limits):
            found.append(designs)
            count += len(designs.money)
            if count >= 2 * most - 1:
                found, count = [_lowest(found, most)], most
                limits.room[MONEY] = self._just_below(found[0].money[-1])
        candidates = self._candidates(_lowest(found, most) if found else None)
        if len(candidates.score) == most:
            ceiling = min(ceiling, candidates.score[-1] * (1 - 2 * _ROUNDING))
        return candidates, ceiling

    def _just_below(self, money: float) -> float:
        """The last term lets ties at a score of 0 end a search too."""
        return money * (1 - _ROUNDING) - _ROUNDING * self._base - 1e-300

    def ever_cheaper(self) -> Iterator[Candidates]:
        """Single designs, each with a lower score than the one before."""
        limits = self._limits(self.top, self._system.allowed)
        for designs in self._walk(limits):
            best = _lowest([designs], 1)
            limits.room[MONEY] = self._just_below(best.money[0])
            yield self._candidates(best)

    def most_available(self, allowed: float) -> Candidates:
        """The design with the lowest unavailability, if there is one within `allowed`."""
        limits, best = self._limits(self.top, allowed), None
        for designs in self._walk(limits):
            row = np.lexsort((designs.money, designs.missed))[:1]
            best = rows_of(designs, row)
            limits.missed[0] = best.missed[0] * (1 - _ROUNDING) - 1e-300
        return self._candidates(best)

    def _candidates(self, designs: walk.Designs | None) -> Candidates:
        count, subsystems = 0 if designs is None else len(designs.money), len(self._priced)
        options, costs = np.zeros((count, subsystems), np.int64), np.zeros((count, subsystems))
        purchase = np.zeros(count)
        if designs is None:
            return Candidates(options, costs, purchase, purchase, purchase)
        for stage, rows in zip(self._stages, designs.rows.T, strict=True):
            for s, picks in zip(stage.subsystems, stage.picks[rows].T, strict=True):
                own = self._priced[s]
                options[:, s], costs[:, s] = own.rows.option[picks], own.rows.cost[picks]
                purchase += own.purchase[picks]
        score = self._base + designs.money
        return Candidates(options, costs, (score - purchase).clip(0), score, designs.missed)


def _lowest(found: list[walk.Designs], most: int) -> walk.Designs:
    designs = stacked(found)
    return rows_of(designs, np.argsort(designs.money, kind="stable")[:most])
