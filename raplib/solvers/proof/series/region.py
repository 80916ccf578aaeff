"""The designs whose spends lie in given discount tiers, and the columns that they can use.

Linear prices grant every supplier's best discount at once, so fixing the tiers raises the bound.
A column *remains* while its bound is below the cutoff, and is *active* when a master gets it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.proof.series.cases import split_into_cases
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.lagrangian import ColumnBounds, Lagrangian
from raplib.solvers.proof.series.master import Master
from raplib.solvers.proof.series.sieve.by_catalogues import ByCatalogues
from raplib.solvers.proof.series.sieve.by_systems import BySystems
from raplib.solvers.proof.series.sieve.catalogue import members_by_stock
from raplib.solvers.proof.series.sieve.combinations import TooMany
from raplib.solvers.proof.series.sieve.sieve import Examine, Sieve
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.prices import ShadowPrices, best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import Tiers, affordable_tiers, discount_at_stake

#: The active columns at first. A region in which more remain is split, if it can be.
FIRST_ACTIVE = 600
#: A large problem starts with so many for each subsystem instead.
_FIRST_ACTIVE_PER_SUBSYSTEM = 10
#: Their number grows by this factor when the columns outside the master hold the bound down.
_ACTIVE_GROWTH = 3
#: HiGHS cannot solve a larger master in useful time.
MAX_ACTIVE = 40_000
#: With so few columns remaining, the master is quicker than better prices.
FEW_COLUMNS = 60
#: The most linear relaxations that are solved for shadow prices.
_PRICING_ROUNDS = 12
#: Pricing ends when a relaxation gains less than this share.
_PRICING_GAIN = 1e-3
#: The most passes of refining before a master, each of which lets other columns become active.
_REFINING_PASSES = 4
#: The branch-and-bound nodes that HiGHS gets for a region's first master.
_FIRST_NODES = 10_000
#: The work of the sieve's search for purchases, before the region is split or a master takes over.
_WORK_BEFORE_SPLITTING = 1e8
_WORK_BEFORE_MASTER = 3e9
#: A bound is lowered by this share of its distance from the cutoff. Rounding is relative to the
#: cutoff, and must not outlive one that falls far.
_ROUNDING = 1e-7


class Selection(NamedTuple):
    """The columns for one master."""

    active: dict[Columns, Ints]
    outside_bound: float  # on every design of the region that uses any other column


class Region:
    """No design within `tiers` costs less than `bound`, or than the cutoff if that is lower.

    `report` is called whenever the bound rises. A region inherits what its `parent` has proven.
    """

    def __init__(
        self,
        store: ColumnStore,
        tiers: Tiers,
        report: Callable[[], None],
        parent: "Region | None" = None,
    ) -> None:
        self.store, self._tiers, self._report = store, tiers, report
        self.bound = 0.0
        self._shadow_prices: ShadowPrices | None = None  # the best so far
        if parent is None:
            cases = {group: split_into_cases(group.requirement) for group in store.groups}
            self._column_bounds = ColumnBounds(cases, cutoff=math.inf)
        else:
            self.bound = parent.bound
            self._shadow_prices = parent._shadow_prices
            self._column_bounds = parent._column_bounds.copy()
        self.priced = False
        self.is_sifted = False  # whether the sieve has done what it can
        self._is_crowded = False  # whether it had to give up
        self._sieve: Sieve | None = None
        self.max_nodes = _FIRST_NODES
        subsystems = len(store.layout.subsystems)
        self._max_active = max(FIRST_ACTIVE, _FIRST_ACTIVE_PER_SUBSYSTEM * subsystems)
        # `find_prices` sets these.
        self._lagrangian: Lagrangian  # at the best shadow prices
        self._lagrangian_bound = -math.inf
        self._list_ends: dict[Columns, float] = {}  # as they were when columns were last bounded

    @property
    def _cutoff(self) -> float:
        return self._column_bounds.cutoff

    @property
    def is_open(self) -> bool:
        """Whether a design below the cutoff may still lie here."""
        return self.bound < self._cutoff

    def set_cutoff(self, cutoff: float) -> None:
        """Take note of the cutoff, which closes the region if it leaves a supplier no tier."""
        self._column_bounds.cutoff = cutoff
        self._tiers = affordable_tiers(self._tiers, cutoff)
        if not all(self._tiers):
            self.raise_bound(cutoff)

    def raise_bound(self, bound: float) -> None:
        """Take note of a proven bound."""
        bound -= _ROUNDING * max(0.0, self._cutoff - bound)
        if bound > self.bound:
            self.bound = bound
            self._report()

    # Once for each region: prices

    def find_prices(self) -> None:
        """Find good linear prices, and bound the region and its columns by them."""
        self._list_ends = {columns: columns.list_end for columns in self.store.subsystems}
        shadow = best_discounts(self.store.layout, self._tiers)
        if self._shadow_prices is not None:  # keep the parent's for stock and resources
            shadow = self._shadow_prices._replace(factors=shadow.factors)
        self._try_prices(shadow)
        while self.is_open:
            if not self._lengthen_lists(self._threshold(self._max_active)):
                break
        if self.is_open:
            self._improve_prices()
        self.priced = True

    def _try_prices(self, shadow: ShadowPrices) -> None:
        """Raise the bounds by these shadow prices, and keep them if they are the best so far."""
        prices = linear_prices(self.store.layout, self._tiers, shadow)
        lagrangian = Lagrangian(self.store, prices, self._column_bounds)
        if self.bound == 0:
            self.raise_bound(lagrangian.bound_columns())  # rough, in case the time runs out
        lagrangian.maximise()
        bound = lagrangian.bound_columns()
        self.raise_bound(bound)
        if bound >= self._lagrangian_bound:
            self._lagrangian = lagrangian
            self._lagrangian_bound = bound
            self._shadow_prices = shadow

    def _improve_prices(self) -> None:
        """Column generation: the master's linear relaxation prices stock, resources and discounts.

        Its duals are merely tried. The bounds that they give are the Lagrangian's own.
        """
        last_value = -math.inf
        for _ in range(_PRICING_ROUNDS):
            active = self._active(self._threshold(self._max_active // 2))
            if len(self._remaining_bounds()) <= FEW_COLUMNS or not all(map(len, active.values())):
                return
            master = self._master(active, elastic=True)
            solution = master.program.solve(self.store.check_clock(), relaxed=True)
            if solution.interrupted:
                raise KeyboardInterrupt
            value = solution.bound * master.purchase.money
            promising = value > self._lagrangian_bound * (1 + _PRICING_GAIN) and value != last_value
            if solution.duals is None or not promising:
                return
            self._try_prices(master.purchase.shadow_prices(solution.duals))
            if abs(value - last_value) < _PRICING_GAIN * value:
                return
            last_value = value

    def _lengthen_lists(self, threshold: float) -> bool:
        """List more wherever unlisted vectors have a bound below `threshold`; say if any were."""
        lengthened = False
        for columns in self.store.subsystems:
            if self._column_bounds.unlisted[columns] < threshold:
                by_another_region = columns.list_end != self._list_ends[columns]
                if by_another_region or self.store.lengthen(columns, self._cutoff):
                    self._list_ends[columns] = columns.list_end
                    lengthened = True
        if lengthened:
            self._try_prices(self._lagrangian.prices.shadow)
        return lengthened

    # Whole systems

    def sift(self, examine: Examine) -> None:
        """Take the sieve one step further."""
        sieve = self._sieve = self._sieve or self._new_sieve()
        try:
            sieve.step(examine)
        except TooMany:
            self.is_sifted = self._is_crowded = True
        finally:
            self.raise_bound(sieve.bound)
        if sieve.survivors is not None:
            self.is_sifted = True
            for columns, survivors in sieve.survivors.items():
                bounds = np.full(len(columns.counts), self._cutoff)
                bounds[list(survivors)] = 0.0
                self._column_bounds.raise_to(columns, bounds, self._cutoff)
        if self.is_sifted:
            self._sieve = None

    def _new_sieve(self) -> Sieve:
        known = self.store, self._tiers, self._column_bounds, self._lagrangian
        by_stock = members_by_stock(self.store.layout)
        if any(len(members) > 1 for members in by_stock):
            return ByCatalogues(*known, by_stock)
        return BySystems(*known, _WORK_BEFORE_SPLITTING if self._can_split else _WORK_BEFORE_MASTER)

    # Branching

    @property
    def is_large(self) -> bool:
        """Whether too many columns or designs remain to settle it quickly as a whole."""
        return self._is_crowded or len(self._remaining_bounds()) > FIRST_ACTIVE

    @property
    def _can_split(self) -> bool:
        return any(discount_at_stake(own) > 0 for own in self._tiers)

    def split(self) -> list["Region"]:
        """One region for each tier of the supplier whose discounts matter most.

        There are none unless the region is large.
        """
        if not (self._can_split and self.is_large):
            return []
        supplier = int(np.argmax([discount_at_stake(own) for own in self._tiers]))
        before, after = self._tiers[:supplier], self._tiers[supplier + 1 :]
        return [
            Region(self.store, [*before, [tier], *after], self._report, parent=self)
            for tier in self._tiers[supplier]
        ]

    # In each round: the master's columns

    def select_columns(self, depth: int) -> Selection:
        """Select the columns with the lowest bounds, refining them first so that some drop out.

        Bounds on L are refined to `depth` only after the first pass, and only if all remaining
        columns fit into the master. Otherwise their depth is 1.
        """
        passes = 0
        while True:
            self._lagrangian_bound = max(self._lagrangian_bound, self._lagrangian.bound_columns())
            self.raise_bound(self._lagrangian_bound)
            if not self.is_open:
                return Selection(self.favourites(), self._cutoff)
            threshold = self._threshold(self._max_active)
            if self._lengthen_lists(threshold):
                continue
            active = self._active(threshold)
            passes += 1
            refined = False
            if passes <= _REFINING_PASSES:
                all_fit = threshold >= self._cutoff
                refined = self._refine(active, threshold, depth if all_fit and passes > 1 else 1)
            if passes > 1 and not refined:
                unlisted = [self._column_bounds.unlisted[columns] for columns in active]
                return Selection(active, min(threshold, *unlisted))

    def _refine(self, active: dict[Columns, Ints], threshold: float, depth: int) -> bool:
        # Aim well above the threshold, so that a column stays out as the threshold rises.
        goal = 2 * threshold - self._lagrangian_bound + self.store.table_tolerance
        return self._lagrangian.refine_columns(active, min(self._cutoff, goal), depth)

    def favourites(self) -> dict[Columns, Ints]:
        """The remaining columns that were ever chosen, or cheapest at some prices."""
        return self._active(threshold=-math.inf)

    def _active(self, threshold: float) -> dict[Columns, Ints]:
        """The favourites, and the columns with a bound below `threshold`."""
        active = {}
        for columns in self.store.subsystems:
            bounds = self._column_bounds.of(columns)
            wanted = bounds < threshold
            wanted[list(columns.chosen | self._column_bounds.cheapest[columns])] = True
            active[columns] = np.flatnonzero(wanted & (bounds < self._cutoff))
        return active

    def _remaining_bounds(self) -> Floats:
        """The bounds of the remaining columns, once for each system."""
        remaining = []
        for group in self.store.groups:
            for columns in group.subsystems:
                bounds = self._column_bounds.of(columns)
                remaining += [bounds[bounds < self._cutoff]] * len(group.systems)
        return np.concatenate(remaining)

    def _threshold(self, count: int) -> float:
        """The bound below which `count` columns lie, or the cutoff if no more remain."""
        remaining = self._remaining_bounds()
        if len(remaining) <= count:
            return self._cutoff
        return float(np.partition(remaining, count)[count])

    def allow_more_columns(self) -> bool:
        """Let the next master have more columns; return whether there are any."""
        if self._max_active >= MAX_ACTIVE or len(self._remaining_bounds()) <= self._max_active:
            return False
        self._max_active = min(MAX_ACTIVE, _ACTIVE_GROWTH * self._max_active)
        return True

    def master(self, active: dict[Columns, Ints]) -> Master:
        """The master over these columns, without the purchases that have been excluded."""
        master = self._master(active, elastic=False)
        for quantities in self.store.excluded:
            master.purchase.exclude(quantities)
        return master

    def _master(self, active: dict[Columns, Ints], elastic: bool) -> Master:
        layout, cases = self.store.layout, self._column_bounds.cases
        return Master(layout, active, cases, self._tiers, cutoff=self._cutoff, elastic=elastic)
