"""A region's prices, and the columns that its designs can still use.

Linear prices grant every supplier's best discount at once, so fixing the tiers raises the bound.
A column *remains* while its bound is below the cutoff, and is *active* when a master gets it.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.proof.attempt import Region
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.lagrangian import ColumnBounds, Lagrangian
from raplib.solvers.proof.series.master import ColumnMaster
from raplib.solvers.proof.series.requirement import split_into_cases
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.prices import ShadowPrices, best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import Tiers, affordable_tiers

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


class Selection(NamedTuple):
    """The columns for one master."""

    active: dict[Columns, Ints]
    outside_bound: float  # on every design of the region that uses any other column


class PricedRegion(Region):
    """The part of the engine that bounds columns. It inherits what its `parent` has proven."""

    def __init__(self, store: ColumnStore, tiers: Tiers, parent: "PricedRegion | None") -> None:
        super().__init__(store.attempt, tiers, parent.bound if parent else 0.0)
        self.store = store
        self._shadow_prices: ShadowPrices | None = None  # the best so far
        if parent is None:
            cases = {group: split_into_cases(group.requirement) for group in store.groups}
            self._column_bounds = ColumnBounds(cases, cutoff=math.inf)
        else:
            self._shadow_prices = parent._shadow_prices
            self._column_bounds = parent._column_bounds.copy()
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

    def follow_cutoff(self) -> None:
        """Take note of the cutoff, which closes the region if it leaves a supplier no tier."""
        self._column_bounds.cutoff = self.attempt.cutoff()
        self.tiers = affordable_tiers(self.tiers, self._cutoff)
        if not all(self.tiers):
            self.raise_bound(math.inf)

    # Once for each region: prices

    def find_prices(self) -> None:
        """Find good linear prices, and bound the region and its columns by them."""
        self._list_ends = {columns: columns.list_end for columns in self.store.subsystems}
        shadow = best_discounts(self.store.layout, self.tiers)
        if self._shadow_prices is not None:  # keep the parent's for stock and resources
            shadow = self._shadow_prices._replace(factors=shadow.factors)
        self._try_prices(shadow)
        while self.is_open:
            if not self._lengthen_lists(self._threshold(self._max_active)):
                break
        if self.is_open:
            self._improve_prices()

    def _try_prices(self, shadow: ShadowPrices) -> None:
        """Raise the bounds by these shadow prices, and keep them if they are the best so far."""
        prices = linear_prices(self.store.layout, self.tiers, shadow)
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

    # In each round: the master's columns

    def select_columns(self, depth: int) -> Selection:
        """Select the columns with the lowest bounds, refining them first so that some drop out.

        Bounds on L are refined to `depth` only after the first pass, and only if all remaining
        columns fit into the master. Otherwise their depth is 1.
        """
        active, threshold = self._lowest_columns()
        for number in range(_REFINING_PASSES):
            all_fit = threshold >= self._cutoff
            own_depth = depth if all_fit and number else 1
            if not self.is_open or (not self._refine(active, threshold, own_depth) and number):
                break
            active, threshold = self._lowest_columns()
        if not self.is_open:
            return Selection(self.favourites(), self._cutoff)
        unlisted = [self._column_bounds.unlisted[columns] for columns in active]
        return Selection(active, min(threshold, *unlisted))

    def _lowest_columns(self) -> tuple[dict[Columns, Ints], float]:
        """Bound all columns anew. Returns those that fit a master, and a bound on the others."""
        while True:
            self._lagrangian_bound = max(self._lagrangian_bound, self._lagrangian.bound_columns())
            self.raise_bound(self._lagrangian_bound)
            threshold = self._threshold(self._max_active)
            if not (self.is_open and self._lengthen_lists(threshold)):
                return self._active(threshold), threshold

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

    def master(self, active: dict[Columns, Ints]) -> ColumnMaster:
        """The master over these columns, without the purchases that have been excluded."""
        master = self._master(active, elastic=False)
        for quantities in self.store.excluded:
            master.purchase.exclude(quantities)
        return master

    def _master(self, active: dict[Columns, Ints], elastic: bool) -> ColumnMaster:
        layout, cases = self.store.layout, self._column_bounds.cases
        return ColumnMaster(layout, active, cases, self.tiers, cutoff=self._cutoff, elastic=elastic)
