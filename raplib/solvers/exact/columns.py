"""A slot's choices, and what is proven about each.

A *column* is a count vector with a box of intensities. For multipliers θ ≥ 0 by row,
L(θ) = min over the box of [activity cost + θ · loss]. L is concave in θ.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import activity_prices
from raplib.evaluation.subsystems.arrays import TRANSIENT
from raplib.solvers.exact import boxes
from raplib.solvers.exact.listing import cheapest_counts
from raplib.solvers.exact.prices import Prices
from raplib.solvers.exact.requirement import Requirement

#: The work of one kernel call, between looks at the clock: some tenths of a second.
_WORK = 3e7
_DONE = 10_000  # more than any effort


class Probe(NamedTuple):
    """A proven bound on a column's L(θ), and the best point that was found."""

    theta: Floats
    bound: float
    x: Floats
    cost: float
    loss: Floats


class Columns:
    """`table[column, k]` bounds L at `grid[k]` times the requirement's direction.

    Every count vector that is not listed has a purchase floor of at least `unlisted`.
    """

    def __init__(
        self, layout: Layout, slot: int, need: Requirement, place: int, tick: Callable[[], float]
    ) -> None:
        self.layout, self.slot, self.need, self.tick = layout, slot, need, tick
        self.shelf, self.capacity = need.shelves[place], need.capacities[place]
        self._peaks = need.dependable[place].astype(float)
        c, versions = layout.independent.chains, len(self.shelf.states)
        self._touched = np.zeros((versions, len(self.shelf.fixed)), bool)
        for v in range(versions):
            effects = slice(*c.effect_ptr[c.edge_ptr[self.shelf.first + v :][:2]])
            self._touched[v, c.activity[effects]] = True
        self.continuous = bool(self._touched.any())
        self._untried = np.int16(0 if self.continuous else _DONE)
        slow = (c.mode[layout.versions_of(slot)] == TRANSIENT).any() or self.shelf.states.max() > 5
        self._boxes = 40 if slow else 300  # for each unit of effort
        self.counts = np.zeros((0, versions), np.int64)
        self.least = np.zeros((0, len(need.weight)))  # bounds on the losses
        self.grid, self.table = np.zeros(0), np.zeros((0, 0))
        self.tried = np.zeros((0, 0), np.int16)  # the effort that each entry has had in full
        self.unlisted, self.asked = 0.0, 0
        self.chosen: set[int] = set()  # by a known design or a master
        self.probes: defaultdict[int, list[Probe]] = defaultdict(list)
        self._pieces: dict[int, Floats] = {}

    def extend(self, prices: Prices, cap: float, most: int) -> None:
        """List up to `most` count vectors with floors below `cap`, at the same prices each time."""
        counts, cost, cap = cheapest_counts(
            self.layout, self.slot, prices, self._peaks, self.capacity, cap, most, self.tick
        )
        counts, cost = counts[cost >= self.unlisted], cost[cost >= self.unlisted]
        whole = np.array([np.zeros(self._touched.shape[1]), np.ones(self._touched.shape[1])])
        least, calls = self.least[:0], 0
        while len(least) < len(counts) and calls <= most // 2000:
            self.tick()
            found = boxes.least_losses(
                self.layout.independent.chains, self.shelf, counts[len(least) :], whole, _WORK
            )
            least, calls = np.r_[least, found], calls + 1
        if len(least) < len(counts):
            cap = float(cost[len(least)])
        able = -np.expm1(-least) @ self.need.weight <= self.need.allowed
        able &= cost[: len(least)] < cap
        counts, least = counts[: len(least)][able], least[able]
        self._append(counts, least, np.outer(least @ self.need.direction, self.grid))
        self.unlisted, self.asked = max(self.unlisted, cap), most

    def _append(self, counts: Ints, least: Floats, table: Floats) -> None:
        self.counts, self.least = np.r_[self.counts, counts], np.r_[self.least, least]
        self.table = np.r_[self.table, table]
        self.tried = np.r_[self.tried, np.full(table.shape, self._untried)]

    def set_grid(self, grid: Floats) -> None:
        self.grid, self.table = grid, np.outer(self.least @ self.need.direction, grid)
        self.tried = np.full(self.table.shape, self._untried)

    def purchases(self, prices: Prices) -> Floats:
        """Each column's purchase floor."""
        total = np.zeros(len(self.counts))
        for v, counts in enumerate(self.counts.T):
            total += prices.floors(self.layout, self.shelf.first + v, counts.max(initial=0))[counts]
        return total

    def boxes(self, columns: Ints) -> Floats:
        """An activity that touches no version in use stays at 0."""
        high = ((self.counts[columns] > 0) @ self._touched).astype(float)
        found = np.stack([np.zeros_like(high), high], axis=1)
        for i in np.flatnonzero(np.isin(columns, list(self._pieces))) if self._pieces else ():
            found[i] = self._pieces[columns[i]]
        return found

    def prices(self, columns: Ints) -> Floats:
        """Each activity's cost at full intensity."""
        shelf = self.shelf
        return activity_prices(shelf.fixed, shelf.unit, shelf.version, self.counts[columns])

    def minimise(
        self, columns: Ints, theta: Floats, enough: Floats, tolerance: float, most_boxes: int
    ) -> tuple[Floats, ...]:
        """Bounds on L(θ), and the best points' objectives, intensities and losses."""
        counts, sides, prices = self.counts[columns], self.boxes(columns), self.prices(columns)
        thetas, enough = np.tile(theta, (len(columns), 1)), np.ascontiguousarray(enough)
        parts, done = [], 0
        while done < len(columns):
            self.tick()
            rest = counts[done:], sides[done:], prices[done:], thetas[done:], enough[done:]
            parts.append(
                boxes.minimise(
                    self.layout.independent.chains, self.shelf, *rest, tolerance, most_boxes, _WORK
                )
            )
            done += len(parts[-1][0])
        return tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))

    def refine(self, columns: Ints, k: int, enough: Floats, tolerance: float, effort: int) -> None:
        """Raise the table's entries at `grid[k]`, and those that follow from them."""
        theta, least = self.grid[k], self.least[columns] @ self.need.direction
        bounds, values, _, _ = self.minimise(
            columns, theta * self.need.direction, enough, tolerance, effort * self._boxes
        )
        spread = np.outer(bounds, np.minimum(1, self.grid / theta))
        spread += np.outer(least, np.maximum(0, self.grid - theta))
        self.table[columns] = np.maximum(self.table[columns], spread)
        tried = np.where(bounds >= values - tolerance, _DONE, effort)
        self.tried[columns[bounds < enough], k] = tried[bounds < enough]

    def probe(self, column: int, theta: Floats, tolerance: float, most_boxes: int) -> Probe:
        one = np.array([column])
        bound, _, x, loss = self.minimise(one, theta, np.full(1, math.inf), tolerance, most_boxes)
        found = Probe(theta, bound[0], x[0], self.prices(one)[0] @ x[0], loss[0])
        self.probes[column].append(found)
        return found

    def objective(self, column: int, x: Floats, theta: Floats) -> float:
        """Activity cost + θ · loss at one point."""
        one, point = np.array([column]), np.array([[x, x]])
        given = self.counts[one], point, self.prices(one), np.array([theta]), np.full(1, math.inf)
        return boxes.minimise(self.layout.independent.chains, self.shelf, *given, 0.0, 1, _WORK)[1][
            0
        ]

    def bounds(self, columns: Ints, theta: Floats) -> Floats:
        """Bound L at any θ from what is known at others, by concavity."""
        direction, least = self.need.direction, self.least[columns]
        along = float(min((theta / direction).min(), self.grid[-1]))
        k = max(1, int(np.searchsorted(self.grid, along)))
        share = (along - self.grid[k - 1]) / (self.grid[k] - self.grid[k - 1])
        found = self.table[columns, k - 1] * (1 - share) + self.table[columns, k] * share
        found += least @ (theta - along * direction)
        for i in np.flatnonzero(np.isin(columns, list(self.probes))):
            known = self.probes[columns[i]]
            at, value = np.array([p.theta for p in known]), np.array([p.bound for p in known])
            with np.errstate(divide="ignore", invalid="ignore"):
                part = np.nanmin(np.c_[theta / at, np.ones(len(at))], axis=1)
            found[i] = max(found[i], (part * value + (theta - part[:, None] * at) @ least[i]).max())
            if len(theta) == 1:
                at, value = np.r_[at[:, 0], self.grid], np.r_[value, self.table[columns[i]]]
                low, high = at < theta[0], at > theta[0]
                share = (theta[0] - at[low, None]) / (at[high] - at[low, None])
                chords = value[low, None] * (1 - share) + value[high] * share
                found[i] = chords.max(initial=found[i])
        return found

    def split(self, column: int, activity: int, at: float) -> int:
        """Keep the part of the column's box below `at`; return a new column with the rest."""
        one, new = np.array([column]), len(self.counts)
        lower, upper = self.boxes(one)[0], self.boxes(one)[0]
        lower[1, activity] = upper[0, activity] = at
        self._append(self.counts[one], self.least[one], self.table[one])
        self.tried[new] = self.tried[column]
        self.chosen |= {column, new}
        self._pieces |= {column: lower, new: upper}
        self.probes[new] = list(self.probes[column])
        return new
