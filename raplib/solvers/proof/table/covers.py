"""Boxes that cover one count vector's intensities, and the slices that the search sees of them.

A box is charged the cost of its low corner, and gets the best distribution of any of its points. A
*slice* stands for the boxes in a range of cost: it has their least cost and, at each value, their
least chance of delivering less. So every point of intensities is matched by some slice.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.boxes.best_case import Bounder
from raplib.solvers.proof.boxes.chain_bounds import Box

#: The work of one call to bound boxes, and of one box, with independent units and otherwise.
_WORK_A_CALL = 300_000
_WORK_A_QUICK_BOX = 4_000
_WORK_A_SLOW_BOX = 300_000
#: The most slices of one option: at first, and once the search splits them into parts.
MAX_SLICES, FINEST_SLICES = 200, 1000
#: The most boxes of one cover, which memory and sorting limit.
_MAX_BOXES = 30_000
#: Away from the cost of interest, a box may be this share of that distance wide.
_GRADING = 1 / 12
#: An activity that costs nothing gets its turn as if it cost this share of the dearest.
_LEAST_STAKE = 0.05
#: No box is halved once it holds this share of all that is at stake.
_FINEST = 1e-9


class Slices(NamedTuple):
    """By rising cost."""

    cost: Floats
    missed: Floats  # it never rises from one slice to the next

    def merged(self, most: int) -> "Slices":
        """Half of the new slices are evenly spaced in cost, and half lie where these are dense."""
        count = len(self.cost)
        if count <= most:
            return self
        even = np.searchsorted(self.cost, np.linspace(self.cost[0], self.cost[-1], most // 2))
        first = np.union1d(even, np.linspace(0, count - 1, most // 2).astype(int))
        return Slices(self.cost[first], self.missed[np.append(first[1:], count) - 1])


class Cover:
    """The boxes are kept by rising cost, which is that of activities, running and repairs."""

    def __init__(
        self,
        bounder: Bounder,
        counts: Ints,
        whole: Box,
        prices: Floats,
        is_switch: np.ndarray,
        hours: float,
    ) -> None:
        self._bounder, self._counts, self._prices = bounder, counts, prices
        self._is_switch, self._hours = is_switch, hours
        self._low, self._high = whole.low[None], whole.high[None]
        self._cost, self._missed = self._bounded(Box(self._low, self._high))
        self._stakes = prices.copy()
        if hours:  # an activity can also change what the units cost to run
            points = np.vstack([whole.low, whole.low + np.diag(whole.high - whole.low)])
            an_hour = bounder.alone(np.tile(counts, (len(points), 1)), points)[1]
            self._stakes += hours * np.abs(an_hour[1:] - an_hour[0])
        self._stakes = np.maximum(self._stakes, _LEAST_STAKE * self._stakes.max() or 1.0)
        self._slices: dict[int, Slices] = {}

    def _bounded(self, boxes: Box) -> tuple[Floats, Floats]:
        missed, an_hour = self._bounder.over_each(self._counts, boxes)
        return boxes.low @ self._prices + self._hours * an_hour, missed

    def _frontier(self) -> Ints:
        """The boxes that beat all cheaper ones at some value. Only they shape the slices."""
        best_so_far = np.minimum.accumulate(self._missed)
        return np.flatnonzero(np.append(True, (np.diff(best_so_far, axis=0) < 0).any(axis=1)))

    def slices(self, most: int) -> Slices:
        """Fewer slices are made from the finest, so that they bound those as well."""
        if most not in self._slices:
            if most < FINEST_SLICES:
                finer = self.slices(MAX_SLICES if most < MAX_SLICES else FINEST_SLICES)
            else:
                frontier = self._frontier()
                finer = Slices(self._cost[frontier], np.minimum.accumulate(self._missed[frontier]))
            self._slices[most] = finer.merged(most)
        return self._slices[most]

    def point_near(self, cost: float) -> Floats:
        """Good intensities that cost about so much."""
        frontier = self._frontier()
        return self._high[frontier[np.abs(self._cost[frontier] - cost).argmin()]]

    def refine(
        self, tolerance: float, work: float, attempt: Attempt, around: float | None = None
    ) -> bool:
        """Halve the frontier's boxes until each is within `tolerance`; return whether any was not.

        With `around`, that holds only near this cost. It stops after about so much `work`.
        """
        per_box = _WORK_A_QUICK_BOX if self._bounder.is_quick else _WORK_A_SLOW_BOX
        end, before = attempt.work + work, len(self._cost)
        tolerance = max(tolerance, _FINEST * self._stakes.sum())
        while len(self._cost) < _MAX_BOXES and attempt.work < end:
            frontier = self._frontier()
            at_stake = (self._high - self._low)[frontier] * self._stakes
            distance = 0.0 if around is None else np.abs(self._cost[frontier] - around)
            excess = at_stake.sum(axis=1) / np.maximum(tolerance, _GRADING * distance)
            wide = np.flatnonzero(excess > max(1, excess.max() / 2))
            if not len(wide):
                break
            wide = wide[np.argsort(-excess[wide], kind="stable")]
            wide = wide[: math.ceil((end - attempt.work) / per_box / 2)]
            made = self._split(frontier[wide], _WORK_A_CALL // per_box)
            attempt.spend(_WORK_A_CALL + made * per_box + 10 * self._missed.size)
        return len(self._cost) > before

    def _halves(self, boxes: Box) -> Box:
        """All lower halves, then all upper ones, along the side with the most at stake.

        For an all-or-nothing activity, the halves are the side's two ends.
        """
        rows, sides = np.arange(len(boxes.low)), ((boxes.high - boxes.low) * self._stakes).argmax(1)
        low, high = np.tile(boxes.low, (2, 1)), np.tile(boxes.high, (2, 1))
        start, end = boxes.low[rows, sides], boxes.high[rows, sides]
        middle = (start + end) / 2
        high[rows, sides] = np.where(self._is_switch[sides], start, middle)
        low[rows + len(rows), sides] = np.where(self._is_switch[sides], end, middle)
        return Box(low, high)

    def _split(self, boxes: Ints, worthwhile: int) -> int:
        """Halve boxes, and again while the pieces are too few to be `worthwhile` a call."""
        pieces = self._halves(Box(self._low[boxes], self._high[boxes]))
        while len(pieces.low) < worthwhile and (pieces.low < pieces.high).any(axis=1).all():
            pieces = self._halves(pieces)
        low, high = pieces
        cost, missed = self._bounded(pieces)
        parents, others = np.resize(boxes, len(low)), np.delete(np.arange(len(self._cost)), boxes)
        cost = np.append(self._cost[others], np.maximum(cost, self._cost[parents]))
        missed = np.vstack([self._missed[others], np.maximum(missed, self._missed[parents])])
        order = np.lexsort((missed.sum(axis=1), cost))
        self._cost, self._missed = cost[order], missed[order]
        self._low = np.vstack([self._low[others], low])[order]
        self._high = np.vstack([self._high[others], high])[order]
        self._slices = {}
        return len(low)
