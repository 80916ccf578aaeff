"""What is known of each system's options, whatever the prices."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats, owners, rows_of
from raplib.evaluation.layout import Layout
from raplib.evaluation.specification import NO_RULE
from raplib.evaluation.structures.diagrams.grids import TooWide, chances, grids_of
from raplib.model.diagram import InSeries, Module, members, stages
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.bands import most_missed
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.table.covers import Cover
from raplib.solvers.proof.table.options import ListedOptions
from raplib.solvers.purchasing.prices import LinearPrices

#: The option that stands for all of a subsystem's count vectors that are not listed.
UNLISTED = -1
#: A subsystem with more values below the peak gets evenly spaced ones.
_MAX_VALUES = 400
#: Where the decision diagram is too wide, performances are rounded up to so many steps of the peak.
_RESOLUTIONS = (48, 24, 16, 12, 8, 6, 4, 3, 2, 1)
#: The least work that is worth giving to one cover.
_LEAST_REFINING = 2_000_000
#: An option is a likely rival of a design's up to this many times its price.
_DEARER = 1.3
#: Each time that finer boxes no longer help, a design's slices may be split into more parts.
_PARTS = (1, 64, 256)


class Candidates(NamedTuple):
    """Designs of one system, one row each, by rising score."""

    options: Ints  # by subsystem
    costs: Floats  # by subsystem: that of the activities, running and repairs
    own_cost: Floats  # a bound on all but the purchases
    score: Floats
    missed: Floats

    def only(self, rows: Ints | slice | np.ndarray) -> "Candidates":
        return rows_of(self, rows)


class SystemOptions:
    """One system.

    Attributes
    ----------
    limits
        What it may use of each resource, and then of each stock that the search keeps to.
    parts
        Into how many the search may split the slices of one design.
    revision
        Counts the changes to its options and to their rounding.
    """

    def __init__(self, attempt: Attempt, index: int) -> None:
        layout, self._attempt, self.buying = attempt.layout, attempt, attempt.buying
        system, own = layout.system_records[index], layout.subsystems_of(index)
        self.shares, self.allowed = floats(system.shares), float(attempt.allowed[index])
        self.downtime_price = float(attempt.own_costs.downtime_prices[index])
        self.versions = slice(*layout.spec.version_ptr[[own.start, own.stop]])
        most_units = layout.spec.max_units[owners(layout.spec.version_ptr)]
        self.grids = grids_of(system, most_units[self.versions], _MAX_VALUES, overstate=True)
        least_use = _least_use(attempt.buying)
        spare = attempt.buying.market.limit * (1 + 2 * SUM_SLACK) - least_use.sum(axis=0)
        self.limits = spare + least_use[own.start : own.stop].sum(axis=0)
        self._use = attempt.buying.market.use[self.versions]
        self._draws, self._stocks = _stocks(attempt.buying, self.versions)
        main_line = layout.main_line_of(index)
        self.subsystems: list[ListedOptions] = []
        for s, grid in zip(own, self.grids.subsystems, strict=True):
            market = attempt.buying.market._replace(limit=(spare + least_use[s]).clip(0))
            buying, vital = (
                replace(attempt.buying, market=market),
                self._vital_demand(layout, s, s in main_line),
            )
            self.subsystems.append(ListedOptions(attempt, s, grid.subsystem, buying, vital))
        # A subsystem that adds nothing to the flow is put in series, and never fails there.
        self._idle = sorted(set(range(len(own))) - set(members(system.module)))
        self.module: Module = system.module
        if self._idle:
            self.module = InSeries((*stages(system.module), *self._idle))
        self._resolutions = [steps for steps in _RESOLUTIONS if steps < self.grids.levels[-1]]
        self._step, self.revision = 1, 0
        self.parts = _PARTS[0]

    def _vital_demand(self, layout: Layout, subsystem: int, on_main_line: bool) -> int:
        demands = layout.demands_of(subsystem)
        if layout.spec.spares[subsystem] != NO_RULE:
            return int(demands[-1])
        if not on_main_line:
            return 0
        return int(demands[most_missed(self.shares, self.allowed) < 1].max(initial=0))

    @property
    def covers(self) -> list[Cover]:
        return [cover for own in self.subsystems for cover in own.covers.values()]

    def bought(self, designs: Candidates) -> Ints:
        """By design and version of the system. No design may have an unlisted option."""
        pairs = zip(self.subsystems, designs.options.T, strict=True)
        return np.hstack([own.bought[options] for own, options in pairs])

    def repriced(self, designs: Candidates, prices: LinearPrices) -> Candidates:
        """The same designs by their score at other prices."""
        purchase = prices.of_counts(self.buying, self.versions, self.bought(designs))
        designs = designs._replace(score=purchase + designs.own_cost)
        return designs.only(np.argsort(designs.score, kind="stable"))

    def use_of(self, subsystem: int) -> Floats:
        """By version of the subsystem, what one unit takes of each of the `limits`."""
        own = self.buying.versions_of(self.subsystems[subsystem].index)
        return self._use[own.start - self.versions.start : own.stop - self.versions.start]

    def intensities(self, design: Candidates) -> Floats:
        """Of the first design: its options' points, or good ones in their boxes."""
        choices = zip(self.subsystems, design.options[0], design.costs[0], strict=True)
        return np.concatenate([own.intensities(option, cost) for own, option, cost in choices])

    def is_point(self, design: Candidates) -> bool:
        """Whether the first design leaves no intensity open."""
        choices = zip(self.subsystems, design.options[0], strict=True)
        return all(own.is_point(option) for own, option in choices)

    def distributions(self, subsystem: int, missed: Floats) -> tuple[Ints, Floats]:
        """The subsystem's values as they are rounded now, and their chances for each row."""
        values, peak = self.grids.subsystems[subsystem].values, self.grids.levels[-1]
        if subsystem in self._idle:
            return values[-1:], np.ones((len(missed), 1))
        values = np.minimum(-(-values // self._step) * self._step, peak)
        rises = np.flatnonzero(np.diff(values))
        return np.unique(values), chances(np.maximum.accumulate(missed, axis=1)[:, rises])

    def coarsen(self) -> None:
        """Round performances up further. Raises `TooWide` if they are as coarse as can be."""
        if not self._resolutions:
            raise TooWide
        self._step = -(-self.grids.levels[-1] // self._resolutions.pop(0))
        self.revision += 1

    def lengthen(self, designs: Candidates) -> bool:
        """List more wherever a design takes the unlisted option; return whether that was done."""
        short = np.flatnonzero((designs.options == UNLISTED).any(axis=0))
        return self._revised([self.subsystems[s].lengthen() for s in short])

    def keep_to_stock(self, designs: Candidates) -> bool:
        """Make a limit of each stock that a design overdraws; return whether there was one.

        Each limit leaves more options undominated, so stock is at first left to the prices.
        """
        listed = designs.only((designs.options != UNLISTED).all(axis=1))
        over = (self.bought(listed) @ self._draws > self._stocks).any(axis=0)
        self._use = np.hstack([self._use, self._draws[:, over]])
        self.limits = np.append(self.limits, self._stocks[over])
        self._draws, self._stocks = self._draws[:, ~over], self._stocks[~over]
        return self._revised([bool(over.any())])

    def refine(self, designs: Candidates, tolerance: float, work: float) -> bool:
        """Split the boxes of these designs' options, the first designs' first."""
        around: dict[Cover, float] = {}
        for options, costs in zip(designs.options.tolist(), designs.costs, strict=True):
            for own, option, cost in zip(self.subsystems, options, costs, strict=True):
                if option in own.covers:
                    around.setdefault(own.covers[option], cost)
        end, split = self._attempt.work + work, []
        for done, (cover, cost) in enumerate(around.items()):
            left = end - self._attempt.work
            if left > 0:
                share = max(_LEAST_REFINING, 2 * left / (len(around) - done + 1))
                split.append(cover.refine(tolerance, share, self._attempt, cost))
        return self._revised(split)

    def refine_all(self, tolerance: float, work: float) -> bool:
        covers = self.covers
        share = work / max(1, len(covers))
        return self._revised([cover.refine(tolerance, share, self._attempt) for cover in covers])

    def refine_cheap(self, design: Candidates, tolerance: float, work: float) -> bool:
        """Split the boxes of the options that cost little more to buy than this design's."""
        covers = []
        for own, option in zip(self.subsystems, design.options[0], strict=True):
            versions = self.buying.versions_of(own.index)
            purchase = self._attempt.prices.of_counts(self.buying, versions, own.bought)
            most = _DEARER * max(purchase[option], design.score[0] / len(self.subsystems))
            covers += [cover for i, cover in own.covers.items() if purchase[i] <= most]
        share = work / max(1, len(covers))
        return self._revised([cover.refine(tolerance, share, self._attempt) for cover in covers])

    def design_of(self, counts: Ints, intensities: Floats, own_cost: float) -> Candidates | None:
        """The options that hold a design of the whole problem, if they are listed. No score yet."""
        options = [own.option_of(counts, intensities) for own in self.subsystems]
        if None in options:
            return None
        unknown = np.zeros(1)
        costs = np.zeros((1, len(options)))
        return Candidates(np.array([options]), costs, floats([own_cost]), unknown, unknown)

    def allow_more_parts(self) -> bool:
        """Return whether that was done."""
        if not self.covers or self.parts == _PARTS[-1]:
            return False
        self.parts = _PARTS[_PARTS.index(self.parts) + 1]
        self.revision += 1
        return True

    def _revised(self, changes: Iterable[bool]) -> bool:
        is_changed = any(changes)
        self.revision += is_changed
        return is_changed


def _stocks(buying: Layout, versions: slice) -> tuple[Floats, Floats]:
    """Versions with the same pools share a stock. Returns which draw on each, and its units."""
    market = buying.market
    pools = [
        tuple(np.unique(market.pool[slice(*market.offer_ptr[version : version + 2])]))
        for version in range(versions.start, versions.stop)
    ]
    stocks = sorted(set(pools))
    draws = np.array([[own == stock for stock in stocks] for own in pools], float)
    return draws, floats(market.stock[list(stock)].sum() for stock in stocks)


def _least_use(buying: Layout) -> Floats:
    """By subsystem and resource, what its min_components take at least."""
    of_one_unit = np.minimum.reduceat(buying.market.use, buying.spec.version_ptr[:-1])
    return of_one_unit * (buying.spec.min_units[:, None] * (1 - SUM_SLACK)).astype(float)
