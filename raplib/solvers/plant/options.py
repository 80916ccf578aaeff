"""One subsystem's options, and what is proven about each."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import activity_prices
from raplib.evaluation.rules import shortfall_with_spares_out
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.dependent.workload import UNBOUNDED, Workload, mean_units_down
from raplib.model.system import Subsystem
from raplib.solvers.plant.best_case import BestCase, Bounder, Box
from raplib.solvers.plant.demands import least_running_cost
from raplib.solvers.purchasing.listing import Capacity, cheapest_counts
from raplib.solvers.purchasing.prices import LinearPrices

#: The most count vectors of one subsystem. The dearer ones are bounded together.
MAX_VECTORS = 6000
#: Up to this many all-or-nothing activities, evaluating every choice is quicker than bounding.
_FEW_SWITCHES = 4
#: A narrower side of a box is not split.
_LEAST_WIDTH = 1e-7


class Stage(Enum):
    ROUGH = "bounded only by its capacity and its prices"
    BOUNDED = "bounded over its box"
    TOO_LARGE = "its chain cannot be solved, so it stays rough"


@dataclass(eq=False)
class Option:
    """Counts with a box of intensities. The numbers are lower bounds for every point of the box."""

    bought: Ints  # by version
    purchase: float  # at linear prices
    box: Box
    missed: Floats  # by level
    running: float  # the life's cost of running and repairs
    activities: float
    stage: Stage = Stage.ROUGH
    #: By activity, roughly how much of the cost a bound can miss for each unit of the box's width.
    stakes: Floats | None = None
    #: With a shared crew: its own load on the crew, and its running cost as that load varies.
    load: Workload = UNBOUNDED
    best_case: BestCase | None = None
    #: No design with this option costs less.
    score: float = field(default=0.0, init=False)

    @property
    def cost(self) -> float:
        return self.activities + self.running

    @property
    def is_point(self) -> bool:
        return bool((self.box.low == self.box.high).all())

    @property
    def doubt(self) -> float:
        """Roughly how much splitting the box to a point could add to its score."""
        return 0.0 if self.stakes is None else float(self.stakes @ (self.box.high - self.box.low))


@dataclass(frozen=True)
class Setting:
    """What a subsystem's options depend on beyond its record."""

    layout: Layout
    index: int  # of the subsystem
    hours: float  # what a cost of 1 an hour counts for
    acts_on: np.ndarray  # by version and activity
    others: int  # the most units elsewhere that share its crews
    check_clock: Callable[[], object]


class Options:
    """The options that may still be part of a design below the cutoff.

    Every count vector that was not listed costs at least `unlisted_purchase` at linear prices.
    """

    def __init__(self, subsystem: Subsystem, setting: Setting) -> None:
        layout, s = setting.layout, setting.index
        self.subsystem, self.setting = subsystem, setting
        self._bounder = Bounder(subsystem, setting.others)
        self._installed = layout.market.installed[layout.versions_of(s)]
        self._peak = layout.plant.peak[layout.versions_of(s)].astype(float)
        self._is_switch = layout.plant.all_or_nothing[layout.activities_of(s)].astype(bool)
        self.options: list[Option] = []
        self.unlisted_purchase, self.unlisted_score = math.inf, 0.0
        self.least_running = 0.0

    def list_vectors(
        self, buying: Layout, prices: LinearPrices, demands: Ints, most_missed: Floats, below: float
    ) -> None:
        """List the count vectors that keep the subsystem's rules, the cheapest first."""
        layout, s = self.setting.layout, self.setting.index
        self.least_running = self.setting.hours * least_running_cost(self.subsystem, most_missed)
        vital = demands[most_missed < 1].max(initial=0)
        lacking = max(
            0,
            int(vital)
            - sum(int(n) * int(p) for n, p in zip(self._installed, self._peak, strict=True)),
        )
        listing = cheapest_counts(
            buying,
            s,
            prices,
            Capacity(self._peak, lacking - int(1e-12 * vital)),
            below=below,
            max_vectors=MAX_VECTORS,
            check_clock=self.setting.check_clock,
        )
        self.unlisted_purchase = listing.end if listing.end < below else math.inf
        counts = listing.counts + self._installed
        kept = counts.sum(axis=1) <= layout.plant.max_units[s]
        kept &= shortfall_with_spares_out(layout, s, counts) == 0
        if not self.subsystem.mixing:
            kept &= np.count_nonzero(counts, axis=1) <= 1
        for bought, purchase in zip(listing.counts[kept], listing.costs[kept], strict=True):
            self.setting.check_clock()
            out_of_reach = demands > (bought + self._installed) @ self._peak * (1 + 1e-12)
            self.options += self._first_options(bought, purchase, out_of_reach.astype(float))

    def _first_options(self, bought: Ints, purchase: float, missed: Floats) -> list[Option]:
        counts = bought + self._installed
        high = ((counts > 0) @ self.setting.acts_on).astype(float)  # the others would be wasted
        whole = Option(bought, purchase, Box(0 * high, high), missed, self.least_running, 0.0)
        switches = np.flatnonzero(self._is_switch * high)
        if self.subsystem.shares_crews:
            with contextlib.suppress(TooLarge):
                whole.load = self._bounder.workload(counts, whole.box)
            return [whole]
        if len(switches) > _FEW_SWITCHES:
            return [whole]
        choices = itertools.product([0.0, 1.0], repeat=len(switches))
        return [self._part(whole, switches, np.array(own), np.array(own)) for own in choices]

    def _prices(self, option: Option) -> Floats:
        layout, s = self.setting.layout, self.setting.index
        market, own = layout.market, layout.activities_of(s)
        version = np.maximum(-1, market.activity_version[own] - layout.versions_of(s).start)
        counts = (option.bought + self._installed)[None]
        return activity_prices(
            market.activity_fixed[own], market.activity_unit[own], version, counts
        )[0]

    def _part(
        self, option: Option, sides: Ints | int, low: Floats | float, high: Floats | float
    ) -> Option:
        """The option with some sides of its box narrowed. Its bounds still hold."""
        box = Box(option.box.low.copy(), option.box.high.copy())
        box.low[sides], box.high[sides] = low, high
        activities = float(self._prices(option) @ box.low) if box.low.any() else 0.0
        part = replace(option, box=box, activities=activities, stage=Stage.ROUGH)
        part.score = option.score
        return part

    def bound(self, option: Option, others: list[Workload]) -> None:
        """Replace a rough option's bounds by those of its chain."""
        self.setting.check_clock()
        counts, hours = option.bought + self._installed, self.setting.hours
        try:
            if option.is_point and not self.subsystem.shares_crews:
                missed, cost = self._bounder.alone(counts[None], option.box.low[None])
                found = BestCase(missed[0], cost[0])
            else:
                queue_is_bounded = self._mean_down(option, others) < 1
                found = self._bounder.over(counts, option.box, hours > 0 and not queue_is_bounded)
                if option.stakes is None and not option.is_point:
                    option.stakes = self._stakes(option)
        except (TooLarge, TooLargeError):
            option.stage = Stage.TOO_LARGE
            return
        option.stage, option.best_case = Stage.BOUNDED, found
        option.missed = np.maximum(option.missed, found.missed)
        option.running = max(option.running, hours * found.cost)

    def _mean_down(self, option: Option, others: list[Workload]) -> float:
        if not self.subsystem.shares_crews or self.subsystem.time is not None:
            return math.inf
        return mean_units_down(option.load, others)

    def heaviest_load(self) -> Workload:
        """What any of these options can ask of a shared crew."""
        if self.unlisted_purchase < math.inf or not self.options:
            return UNBOUNDED
        return Workload(*np.max([option.load for option in self.options], axis=0))

    def allow_for_queue(self, others: list[Workload]) -> None:
        """Raise the running costs: the lighter the others' load, the fewer units are down."""
        for option in self.options:
            if option.best_case and (down := self._mean_down(option, others)) < math.inf:
                an_hour = option.best_case.cost_when_new - option.best_case.saving * down
                option.running = max(option.running, self.setting.hours * an_hour * (1 - 1e-12))

    def _stakes(self, option: Option) -> Floats:
        """An activity's price, and what it does to the running cost, pull against its benefit."""
        low, high = option.box
        points = np.vstack([low, low + np.diag(high - low)])
        counts = np.tile(option.bought + self._installed, (len(points), 1))
        cost = self._bounder.alone(counts, points)[1] * self.setting.hours
        return self._prices(option) + np.abs(cost[1:] - cost[0])

    def split(self, option: Option) -> list[Option]:
        """Replace an option by the two halves of its box; none if it cannot be split."""
        width = option.box.high - option.box.low
        if option.stage is not Stage.BOUNDED or width.max(initial=0) < _LEAST_WIDTH:
            return []
        assert option.stakes is not None
        # An activity that costs nothing must get its turn too.
        side = int(np.argmax(width * (option.stakes + 0.02 * option.stakes.max() + 1e-300)))
        low, high = option.box.low[side], option.box.high[side]
        ends = (low, high) if self._is_switch[side] else ((low + high) / 2,) * 2
        halves = [self._part(option, side, low, ends[0]), self._part(option, side, ends[1], high)]
        self.options.remove(option)
        self.options += halves
        return halves


def undominated(options: list[Option], special: set[Option]) -> list[Option]:
    """Leave out each option that another with the same counts matches in all its bounds.

    The master would lose nothing by taking that other one, unless a cut names it, as it does those
    that are `special`.
    """
    by_counts: dict[bytes, list[Floats]] = defaultdict(list)
    kept = []
    for option in sorted(options, key=lambda option: option.cost):
        better = by_counts[option.bought.tobytes()]
        if not (better and (np.array(better) <= option.missed).all(axis=1).any()):
            kept.append(option)
            if option not in special:
                better.append(option.missed)
    return kept
