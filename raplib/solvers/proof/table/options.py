"""One subsystem's options: its count vectors, each with a choice of all-or-nothing activities."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, stacked
from raplib.errors import TooLargeError
from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems import kind_of
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.independent import Independent
from raplib.model.system import Subsystem
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.boxes.best_case import Bounder
from raplib.solvers.proof.boxes.chain_bounds import Box
from raplib.solvers.proof.own_costs import activity_prices_in
from raplib.solvers.proof.table.covers import Cover
from raplib.solvers.purchasing.installed import capacity_to_buy, keeps_rules
from raplib.solvers.purchasing.listing import cheapest_counts

#: The count vectors that are listed at first, and at most: where one is evaluated in microseconds,
#: and where it takes a chain or boxes.
_QUICK_VECTORS = (4000, 200_000)
_SLOW_VECTORS = (70, 4000)
#: A list that proves too short grows by this factor.
_GROWTH = 4
#: The work of evaluating one option, in those two cases.
_QUICK_WORK, _SLOW_WORK = 2000, 300_000
#: Options are evaluated in batches of about this much work, between which the clock is watched.
_WORK_A_BATCH = 5_000_000
#: Every choice of so many all-or-nothing activities is an option. More are left to boxes.
_FEW_SWITCHES = 7


class Rows(NamedTuple):
    """Lower bounds: a row for each option that is a point, and one for each slice of the others."""

    option: Ints
    cost: Floats  # of activities, running and repairs
    missed: Floats  # by the record's demands


class ListedOptions:
    """`record` is the subsystem with the demands of its grid, and it must be able to meet `vital`.

    `buying` has no installed units, and only what the other subsystems leave of the limits.

    Attributes
    ----------
    bought
        By option and version.
    covers
        Option -> its boxes, where it has continuous intensities.
    end
        Every count vector that is not listed costs at least this much at `prices`.
    """

    def __init__(
        self, attempt: Attempt, index: int, record: Subsystem, buying: Layout, vital: int
    ) -> None:
        self._attempt, self._record, self._vital = attempt, record, vital
        self.index, self.buying, self.prices = index, buying, attempt.prices
        layout, s, self._hours = attempt.layout, index, attempt.own_costs.hours[index]
        self._acts_on = layout.acts_on[layout.versions_of(s), layout.activities_of(s)]
        self._installed = layout.market.installed[layout.versions_of(s)]
        self._is_switch = layout.spec.all_or_nothing[layout.activities_of(s)].astype(bool)
        self._is_quick = kind_of(record) is Independent and not self._acts_on.any()
        self._vectors, self._max_vectors = _QUICK_VECTORS if self._is_quick else _SLOW_VECTORS
        self.bought = np.zeros((0, len(self._installed)), np.int64)
        self._low, self._high = np.zeros((2, 0, len(self._is_switch)))
        self._points = Rows(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, len(record.demands))))
        self.covers: dict[int, Cover] = {}
        self.end = -math.inf
        self._list()

    @cached_property
    def _bounder(self) -> Bounder:
        return Bounder.within(self._attempt.layout, self._record)

    def lengthen(self) -> bool:
        """List more count vectors, if there may be more; the options keep their numbers."""
        if self._vectors >= self._max_vectors:
            return False
        self._vectors = min(_GROWTH * self._vectors, self._max_vectors)
        self._list()
        return True

    def rows(self, most_slices: int) -> Rows:
        found = [self._points]
        for option, cover in self.covers.items():
            cost, missed = cover.slices(most_slices)
            found.append(Rows(np.full(len(cost), option), cost, missed))
        return stacked(found)

    def option_of(self, counts: Ints, intensities: Floats) -> int | None:
        """The listed option that holds a design, which is given for the whole problem."""
        layout, s = self._attempt.layout, self.index
        x = intensities[layout.activities_of(s)]
        holds = (self.bought + self._installed == counts[layout.versions_of(s)]).all(axis=1)
        holds &= ((self._low <= x) & (x <= self._high)).all(axis=1)
        return int(holds.argmax()) if holds.any() else None

    def is_point(self, option: int) -> bool:
        """Whether it leaves no intensity open. One that does may be too large to have a cover."""
        return np.array_equal(self._low[option], self._high[option])

    def intensities(self, option: int, cost: float) -> Floats:
        """An option's point, or a good one of its boxes that costs about so much."""
        return self.covers[option].point_near(cost) if option in self.covers else self._low[option]

    def _list(self) -> None:
        below = self._attempt.cutoff()
        layout, s = self._attempt.layout, self.index
        listing = cheapest_counts(
            self.buying,
            s,
            self.prices,
            capacity_to_buy(layout, s, self._vital),
            below=below,
            max_vectors=self._vectors,
            check_clock=self._attempt.check_clock,
        )
        bought = listing.counts[keeps_rules(layout, s, listing.counts)]
        if len(self.bought):
            known = {own.tobytes() for own in self.bought}
            bought = bought[[own.tobytes() not in known for own in bought]]
        first = len(self.bought)
        self._add_choices(bought)
        self._evaluate(np.arange(first, len(self.bought)))
        self.end = listing.end if listing.end < below else math.inf

    def _add_choices(self, bought: Ints) -> None:
        """No activity is taken that would be wasted on these units."""
        high = ((bought + self._installed > 0) @ self._acts_on).astype(float)
        new = [(self.bought, self._low, self._high)]
        if not self._is_switch.any():
            new.append((bought, 0 * high, high))
        else:
            for vector, own in zip(bought, high, strict=True):
                switches = np.flatnonzero(own * self._is_switch)[:_FEW_SWITCHES]
                choices = list(itertools.product([0.0, 1.0], repeat=len(switches)))
                lows, highs = np.zeros((len(choices), len(own))), np.tile(own, (len(choices), 1))
                lows[:, switches] = highs[:, switches] = choices
                new.append((np.tile(vector, (len(choices), 1)), lows, highs))
        self.bought, self._low, self._high = map(np.concatenate, zip(*new, strict=True))

    def _evaluate(self, options: Ints) -> None:
        layout, s = self._attempt.layout, self.index
        counts = self.bought + self._installed
        prices = activity_prices_in(layout, s, counts)
        is_point = (self._low == self._high).all(axis=1)
        for option in options[~is_point[options]].tolist():
            whole = Box(self._low[option], self._high[option])
            try:
                self.covers[option] = Cover(
                    self._bounder,
                    counts[option],
                    whole,
                    prices[option],
                    self._is_switch,
                    self._hours,
                )
            except (TooLarge, TooLargeError):
                is_point[option] = True
            self._attempt.count(_SLOW_WORK)
        points, found = options[is_point[options]], [self._points]
        work = _QUICK_WORK if kind_of(self._record) is Independent else _SLOW_WORK
        for batch in np.array_split(points, 1 + len(points) * work // _WORK_A_BATCH):
            missed, an_hour = self._at_points(
                counts[batch], Box(self._low[batch], self._high[batch])
            )
            activities = (prices[batch] * self._low[batch]).sum(axis=1)
            found.append(Rows(batch, activities + self._hours * an_hour, missed))
            self._attempt.count(len(batch) * work)
        self._points = stacked(found)

    def _at_points(self, counts: Ints, points: Box) -> tuple[Floats, Floats]:
        """What each row misses and costs an hour: exactly, unless it shares a crew.

        One whose chain is too large counts as perfect and free to run. It cannot be evaluated
        either, so it keeps the proof open if it is ever chosen.
        """
        nothing = np.zeros((len(counts), len(self._record.demands))), np.zeros(len(counts))
        if not len(counts):
            return nothing
        try:
            if self._record.shares_crews or (points.low < points.high).any():
                return self._bounder.over_each(counts, points)
            return self._bounder.alone(counts, points.low)
        except (TooLarge, TooLargeError):
            if len(counts) == 1:
                return nothing
        rows = [slice(i, i + 1) for i in range(len(counts))]
        found = [self._at_points(counts[i], Box(points.low[i], points.high[i])) for i in rows]
        return np.vstack([own[0] for own in found]), np.concatenate([own[1] for own in found])
