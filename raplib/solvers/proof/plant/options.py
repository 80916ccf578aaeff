"""One subsystem's options, and what is proven about each."""

import contextlib
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.dependent.workload import UNBOUNDED, Workload, mean_units_down
from raplib.model.system import Subsystem
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.boxes.best_case import BestCase, Bounder
from raplib.solvers.proof.boxes.chain_bounds import Box
from raplib.solvers.proof.own_costs import activity_prices_in
from raplib.solvers.purchasing.installed import capacity_to_buy, keeps_rules
from raplib.solvers.purchasing.listing import cheapest_counts

#: The most count vectors of one subsystem. The dearer ones are bounded together.
MAX_VECTORS = 6000
#: Up to this many all-or-nothing activities, evaluating every choice is quicker than bounding.
_FEW_SWITCHES = 4
#: A narrower side of a box is not split.
_LEAST_WIDTH = 1e-7


class Knowledge(Enum):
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
    stage: Knowledge = Knowledge.ROUGH
    #: By activity, roughly how much of the cost a bound can miss for each unit of the box's width.
    stakes: Floats | None = None
    #: With a shared crew: its own load on the crew, and its running cost as that load varies.
    load: Workload = UNBOUNDED
    best_case: BestCase | None = None
    #: No design with this option costs less, unless it costs more than the cutoff.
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


class ScreenedOptions:
    """The options that may still be part of a design below the cutoff.

    `first` has each band's first level, and `most_missed` how often each band may be missed. Every
    count vector that was not listed costs at least `unlisted_purchase` at linear prices.
    """

    def __init__(self, attempt: Attempt, index: int, first: Ints, most_missed: Floats) -> None:
        layout, versions = attempt.layout, attempt.layout.versions_of(index)
        self.attempt, self.index, self.hours = attempt, index, attempt.own_costs.hours[index]
        self.subsystem = _in_bands(layout.subsystem_records[index], first)
        self.bounder = Bounder.within(layout, self.subsystem)
        self._installed = layout.market.installed[versions]
        self._peak = layout.spec.peak[versions].astype(float)
        self._acts_on = layout.acts_on[versions, layout.activities_of(index)]
        self.is_switch = layout.spec.all_or_nothing[layout.activities_of(index)].astype(bool)
        self.options: list[Option] = []
        self.unlisted_score = 0.0
        self.least_running = self.hours * _least_running_cost(self.subsystem, most_missed)
        self._list_vectors(layout.demands_of(index)[first], most_missed)

    def _list_vectors(self, demands: Ints, most_missed: Floats) -> None:
        """List the count vectors that keep the subsystem's rules, the cheapest first."""
        attempt, layout, s, below = (
            self.attempt,
            self.attempt.layout,
            self.index,
            self.attempt.cutoff(),
        )
        listing = cheapest_counts(
            attempt.buying,
            s,
            attempt.prices,
            capacity_to_buy(layout, s, int(demands[most_missed < 1].max(initial=0))),
            below=below,
            max_vectors=MAX_VECTORS,
            check_clock=attempt.check_clock,
        )
        self.unlisted_purchase = listing.end if listing.end < below else math.inf
        kept = keeps_rules(layout, s, listing.counts)
        for bought, purchase in zip(listing.counts[kept], listing.costs[kept], strict=True):
            self.attempt.check_clock()
            out_of_reach = demands > (bought + self._installed) @ self._peak * (1 + 1e-12)
            self.options += self._first_options(bought, purchase, out_of_reach.astype(float))

    def _first_options(self, bought: Ints, purchase: float, missed: Floats) -> list[Option]:
        whole = Option(bought, purchase, self.whole_box(bought), missed, self.least_running, 0.0)
        switches = np.flatnonzero(self.is_switch * whole.box.high)
        if self.subsystem.shares_crews:
            with contextlib.suppress(TooLarge):
                whole.load = self.bounder.workload(self.counts(bought), whole.box)
            return [whole]
        if len(switches) > _FEW_SWITCHES:
            return [whole]
        choices = itertools.product([0.0, 1.0], repeat=len(switches))
        ends = (np.array(choice) for choice in choices)
        return [self._part(whole, _narrowed(whole.box, switches, end, end)) for end in ends]

    def counts(self, bought: Ints) -> Ints:
        return bought + self._installed

    def whole_box(self, bought: Ints) -> Box:
        """All intensities, but none of an activity that would be wasted on these units."""
        high = ((self.counts(bought) > 0) @ self._acts_on).astype(float)
        return Box(0 * high, high)

    def prices(self, bought: Ints) -> Floats:
        """Each activity's cost at full intensity."""
        return activity_prices_in(self.attempt.layout, self.index, self.counts(bought)[None])[0]

    def _part(self, option: Option, box: Box) -> Option:
        """The option with a part of its box. Its bounds still hold."""
        activities = float(self.prices(option.bought) @ box.low) if box.low.any() else 0.0
        part = replace(option, box=box, activities=activities, stage=Knowledge.ROUGH)
        part.score = option.score
        return part

    def bound(self, option: Option, others: list[Workload]) -> None:
        """Replace a rough option's bounds by those of its chain."""
        self.attempt.check_clock()
        counts, hours = self.counts(option.bought), self.hours
        try:
            if option.is_point and not self.subsystem.shares_crews:
                missed, cost = self.bounder.alone(counts[None], option.box.low[None])
                found = BestCase(missed[0], cost[0])
            else:
                queue_is_bounded = self._mean_down(option, others) < 1
                found = self.bounder.over(counts, option.box, hours > 0 and not queue_is_bounded)
                if option.stakes is None and not option.is_point:
                    option.stakes = self._stakes(option)
        except (TooLarge, TooLargeError):
            option.stage = Knowledge.TOO_LARGE
            return
        option.stage, option.best_case = Knowledge.BOUNDED, found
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
                option.running = max(option.running, self.hours * an_hour * (1 - 1e-12))

    def _stakes(self, option: Option) -> Floats:
        """An activity's price, and what it does to the running cost, pull against its benefit."""
        low, high = option.box
        points = np.vstack([low, low + np.diag(high - low)])
        counts = np.tile(self.counts(option.bought), (len(points), 1))
        cost = self.bounder.alone(counts, points)[1] * self.hours
        return self.prices(option.bought) + np.abs(cost[1:] - cost[0])

    def split(self, option: Option) -> list[Option]:
        """Replace an option by the two halves of its box; none if it cannot be split."""
        if option.stage is not Knowledge.BOUNDED or option.stakes is None:
            return []
        side = side_to_split(option.box, option.stakes)
        if side is None:
            return []
        parts = [self._part(option, box) for box in halves(option.box, side, self.is_switch[side])]
        self.options.remove(option)
        self.options += parts
        return parts


def side_to_split(box: Box, stakes: Floats) -> int | None:
    """The side on which most money is at stake, or None if the box is too small to split."""
    width = box.high - box.low
    if width.max(initial=0) < _LEAST_WIDTH:
        return None
    # An activity that costs nothing must get its turn too.
    return int(np.argmax(width * (stakes + 0.02 * stakes.max() + 1e-300)))


def halves(box: Box, side: int, is_switch: bool) -> list[Box]:
    """For an all-or-nothing activity, the halves are the side's two ends."""
    low, high = box.low[side], box.high[side]
    left, right = (low, high) if is_switch else ((low + high) / 2,) * 2
    return [_narrowed(box, side, low, left), _narrowed(box, side, right, high)]


def _narrowed(box: Box, sides: Ints | int, low: Floats | float, high: Floats | float) -> Box:
    part = Box(box.low.copy(), box.high.copy())
    part.low[sides], part.high[sides] = low, high
    return part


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


def _in_bands(subsystem: Subsystem, first: Ints) -> Subsystem:
    """The subsystem under the merged load curve, whose last level is its peak."""
    demands = [*(subsystem.demands[level] for level in first[:-1]), subsystem.demands[-1]]
    shares = np.add.reduceat(subsystem.shares, first)
    return replace(subsystem, demands=tuple(demands), shares=tuple(shares))


def _least_running_cost(subsystem: Subsystem, missed: Floats) -> float:
    """For one hour, whatever is bought: the units that run deliver each level that is met."""
    prices = [
        unit.operation.running_cost / max(unit.performance.values())
        for unit in subsystem.components.values()
        if max(unit.performance.values()) > 0
    ]
    delivered = float(np.diff(subsystem.demands, prepend=0) @ (1 - missed))
    return min(prices, default=0.0) * delivered * (1 - 1e-9)
