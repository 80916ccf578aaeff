"""One subsystem's columns, and what is proven about each.

A *column* is a count vector with a box of intensities. For multipliers θ ≥ 0 by band,
L(θ) = min over the box of [activity cost + θ · loss]. A bound on L at one θ gives bounds at others:

- L is a minimum of functions that are linear in θ, so it is concave and lies above its chords.
- L(0) ≥ 0, so L(s θ) ≥ s L(θ) for s from 0 to 1.
- Raising θ by Δ raises L by at least Δ · the column's least loss.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import activity_prices
from raplib.evaluation.subsystems.arrays import TRANSIENT
from raplib.evaluation.subsystems.steady_ranges import HIGH, LOW
from raplib.solvers.proof.boxes import subproblem
from raplib.solvers.proof.boxes.subproblem import Batch, Minima, Precision
from raplib.solvers.proof.series.requirement import Requirement, whole_box
from raplib.solvers.purchasing.listing import cheapest_counts
from raplib.solvers.purchasing.prices import LinearPrices
from raplib.solvers.threads import alarm, side_by_side

#: Returns the seconds that are left, or raises to end the work.
CheckClock = Callable[[], float]

#: The *depth* of a bound on L says how many boxes it may take: this many for each unit of depth.
_BOXES_PER_DEPTH = 200
#: A version with more states is slow to bound.
_FEW_STATES = 5
#: With no more activities in a subsystem, and few states, ranges bound its boxes well enough.
_FEW_ACTIVITIES = 3
#: The depth of an entry that no more boxes would raise.
_FINAL = 10_000
#: For so many vectors asked for, one more kernel call may go into their least losses.
_VECTORS_PER_CALL = 2000
#: The columns of one thread's job, times their depth. A slow column is a job by itself.
_DEPTHS_A_JOB = 8
#: With more boxes than this, even a quick column can outlast the time limit noticeably.
_LONG_CALL = 10_000
_NEVER = np.zeros(1, np.int64)


def has_easy_boxes(layout: Layout) -> bool:
    return all(
        len(subsystem.activities) <= _FEW_ACTIVITIES
        and all(len(unit.states) <= _FEW_STATES for unit in subsystem.components.values())
        for subsystem in layout.subsystem_records
        if subsystem.activities
    )


def kernel_for(layout: Layout) -> Callable[..., int]:
    """All of a problem's columns get the same kernel, so that only one need be compiled."""
    return subproblem.minimise_by_ranges if has_easy_boxes(layout) else subproblem.minimise


class Sample(NamedTuple):
    """A column's L at one θ: a proven bound, and the best point that was found."""

    theta: Floats
    bound: float
    x: Floats
    activity_cost: float
    loss: Floats


class Columns:
    """The columns of the subsystem at `position` in a system. Arrays are by column.

    Attributes
    ----------
    counts
        Each column's units by version.
    least_loss
        By band, a bound on its loss anywhere in its box.
    grid, table
        `table[column, k]` bounds L at θ = `grid[k]` times the requirement's direction.
    depth
        For each entry of the table, the depth that it has had in full; 0 if it has had none.
    samples
        Bounds on L at other θ, for the few columns that a master has chosen.
    split_from
        For each column that a split has made, the column whose box it was part of.
    chosen
        The columns of known designs and of masters' points, which every master gets.
    list_end
        A count vector that is not listed costs at least this, at the listing prices.
    vectors_asked
        The length that the list was last allowed.
    has_effects
        Whether any activity changes a rate. If none does, the table is exact from the start.
    """

    def __init__(
        self,
        layout: Layout,
        system: int,
        position: int,
        requirement: Requirement,
        check_clock: CheckClock,
    ) -> None:
        self._layout, self._requirement, self._check_clock = layout, requirement, check_clock
        self._chains = layout.independent.chains
        self._subsystem = layout.subsystems_of(system)[position]
        self._capacity = requirement.capacities[position]
        self.view = requirement.views[position]
        self._kernel = kernel_for(layout)
        versions = layout.versions_of(self._subsystem)
        self._affects = layout.acts_on[versions, layout.activities_of(self._subsystem)]
        self.has_effects = bool(self._affects.any())
        self._first_depth = np.int16(0 if self.has_effects else _FINAL)
        self._split_boxes: dict[int, Floats] = {}
        self.counts = np.zeros((0, len(self.view.states)), np.int64)
        self.least_loss = np.zeros((0, len(requirement.weight)))
        self.grid = np.zeros(0)
        self.table = np.zeros((0, 0))
        self.depth = np.zeros((0, 0), np.int16)
        self.samples: defaultdict[int, list[Sample]] = defaultdict(list)
        self.split_from: dict[int, int] = {}
        self.chosen: set[int] = set()
        self.list_end = 0.0
        self.vectors_asked = 0

    @cached_property
    def is_slow(self) -> bool:
        """Whether a box takes long to bound, as it does at a finite time or with many states."""
        modes = self._chains.mode[self._layout.versions_of(self._subsystem)]
        return bool((modes == TRANSIENT).any() or self.view.states.max() > _FEW_STATES)

    # Making columns

    def list_more(self, prices: LinearPrices, below: float, max_vectors: int) -> None:
        """Extend the list to `max_vectors` that cost less than `below`, at unchanging prices.

        A vector gets no column if it would break the requirement even with the other subsystems
        perfect. But one with spare units does, since a unit can reach a discount.
        """
        listing = cheapest_counts(
            self._layout,
            self._subsystem,
            prices,
            self._capacity,
            below=below,
            max_vectors=max_vectors,
            check_clock=self._check_clock,
        )
        new = listing.costs >= self.list_end
        counts, costs, end = listing.counts[new], listing.costs[new], listing.end
        least_loss = self._least_losses(counts, max_calls=1 + max_vectors // _VECTORS_PER_CALL)
        bounded = len(least_loss)
        if bounded < len(counts):  # the list ends where the work did
            end = float(costs[bounded])
            counts, costs = counts[:bounded], costs[:bounded]
        least_unavailability = -np.expm1(-least_loss) @ self._requirement.weight
        kept = (least_unavailability <= self._requirement.allowed) & (costs < end)
        self._append(counts[kept], least_loss[kept], self._first_table(least_loss[kept]))
        self.list_end = max(self.list_end, end)
        self.vectors_asked = max_vectors

    def _least_losses(self, counts: Ints, max_calls: int) -> Floats:
        """Bound the losses of as many of the vectors as so many kernel calls allow."""
        losses = self.least_loss[:0]
        best = subproblem.best_distributions(self._chains, self.view, whole_box(self.view))
        for _ in range(max_calls):
            if len(losses) == len(counts):
                break
            self._check_clock()
            more = subproblem.least_losses(self.view, best, counts[len(losses) :])
            losses = np.r_[losses, more]
        return losses

    def _first_table(self, least_loss: Floats) -> Floats:
        """The bounds on L that hold even if activities are free."""
        return np.outer(least_loss @ self._requirement.direction, self.grid)

    def _append(self, counts: Ints, least_loss: Floats, table: Floats) -> None:
        self.counts = np.r_[self.counts, counts]
        self.least_loss = np.r_[self.least_loss, least_loss]
        self.table = np.r_[self.table, table]
        self.depth = np.r_[self.depth, np.full(table.shape, self._first_depth)]

    def set_grid(self, grid: Floats) -> None:
        """Begin the table anew, for another grid."""
        self.grid = grid
        self.table = self._first_table(self.least_loss)
        self.depth = np.full(self.table.shape, self._first_depth)

    def split(self, column: int, activity: int, at: float) -> int:
        """Keep the part of the column's box below `at`; return a new column with the rest.

        Every bound over the whole box holds for both parts.
        """
        new = len(self.counts)
        lower, upper = self.box(column), self.box(column)
        lower[HIGH, activity] = upper[LOW, activity] = at
        self._split_boxes |= {column: lower, new: upper}
        self._append(self.counts[[column]], self.least_loss[[column]], self.table[[column]])
        self.split_from[new] = column
        self.depth[new] = self.depth[column]
        self.samples[new] = list(self.samples[column])
        self.chosen |= {column, new}
        return new

    def forget_depth(self, columns: list[int]) -> None:
        """Have these columns' entries refined again, as their boxes have shrunk."""
        self.depth[columns] = self._first_depth

    # What a column is

    def purchase_costs(self, prices: LinearPrices) -> Floats:
        """Each column's least cost of purchase at linear prices."""
        versions = self._layout.versions_of(self._subsystem)
        return prices.of_counts(self._layout, versions, self.counts)

    def box(self, column: int) -> Floats:
        """A column's intensities, by end and activity."""
        return self._boxes(np.array([column]))[0]

    def _boxes(self, columns: Ints) -> Floats:
        # An activity that affects no version in use stays at 0.
        high = ((self.counts[columns] > 0) @ self._affects).astype(float)
        boxes = np.stack([np.zeros_like(high), high], axis=1)
        for i in self._positions_among(columns, self._split_boxes):
            boxes[i] = self._split_boxes[columns[i]]
        return boxes

    def _positions_among(self, columns: Ints, special: Iterable[int]) -> Ints:
        """The positions in `columns` of the special ones. A mask is quicker than `np.isin`."""
        is_special = np.zeros(len(self.counts), bool)
        is_special[list(special)] = True
        return np.flatnonzero(is_special[columns])

    def activity_prices(self, column: int) -> Floats:
        """Each activity's cost at full intensity, for a column's counts."""
        return self._activity_prices(np.array([column]))[0]

    def _activity_prices(self, columns: Ints) -> Floats:
        view = self.view
        return activity_prices(view.fixed, view.unit, view.version, self.counts[columns])

    # Computing bounds on L

    def bound_for(self, request: "Request", tolerance: float) -> Minima:
        """Work on a request without changing anything, so that others can run beside it."""
        theta = self.grid[request.k] * self._requirement.direction
        batch = self._batch(request.among, theta, request.enough)
        return self._minimise(batch, Precision(tolerance, request.depth * _BOXES_PER_DEPTH))

    def take_in(self, request: "Request", minima: Minima, tolerance: float) -> None:
        """Raise the requested entries, and those that follow from them."""
        columns, theta, direction = request.among, self.grid[request.k], self._requirement.direction
        implied = np.outer(minima.bound, np.minimum(1, self.grid / theta))
        implied += np.outer(self.least_loss[columns] @ direction, np.maximum(0, self.grid - theta))
        self.table[columns] = np.maximum(self.table[columns], implied)
        # An entry that stopped because it had reached enough has not had its depth in full.
        in_full = minima.bound < request.enough
        depths = np.where(minima.bound >= minima.value - tolerance, _FINAL, request.depth)
        self.depth[columns[in_full], request.k] = depths[in_full]

    def solve(self, column: int, theta: Floats, precision: Precision) -> Sample:
        """Bound one column's L at any θ."""
        minima = self._minimise(self._batch_of_one(column, theta), precision)
        x = minima.x[0]
        return Sample(theta, minima.bound[0], x, self.activity_prices(column) @ x, minima.loss[0])

    def sample(self, column: int, theta: Floats, precision: Precision) -> Sample:
        """Like `solve`, and keep the result for `known_bounds`."""
        found = self.solve(column, theta, precision)
        self.samples[column].append(found)
        return found

    def objective(self, column: int, x: Floats, theta: Floats) -> float:
        """Activity cost + θ · loss at one point."""
        batch = self._batch_of_one(column, theta)._replace(boxes=np.array([[x, x]]))
        minima = _empty_minima(batch)
        self._kernel(self._chains, self.view, batch, Precision(0.0, 1), minima, 0, _NEVER)
        return minima.value[0]

    def _batch(self, columns: Ints, theta: Floats, enough: Floats) -> Batch:
        return Batch(
            theta=np.ascontiguousarray(theta, float),
            counts=self.counts[columns],
            boxes=self._boxes(columns),
            prices=self._activity_prices(columns),
            enough=np.ascontiguousarray(enough),
        )

    def _batch_of_one(self, column: int, theta: Floats) -> Batch:
        return self._batch(np.array([column]), theta, enough=np.full(1, math.inf))

    def _minimise(self, batch: Batch, precision: Precision) -> Minima:
        minima, done = _empty_minima(batch), 0
        while done < len(batch.counts):
            deadline = time.perf_counter() + self._check_clock()
            # Setting an alarm takes longer than most calls.
            is_long = self.is_slow or precision.max_boxes > _LONG_CALL
            with alarm(deadline if is_long else math.inf) as stop:
                arguments = self._chains, self.view, batch, precision, minima
                done = self._kernel(*arguments, done, stop)
        return minima

    # Reading bounds on L

    def known_bounds(self, columns: Ints, theta: Floats) -> Floats:
        """Bound L at any θ from the table and the samples, by the rules at the top of this file."""
        grid, direction = self.grid, self._requirement.direction
        # Go along the direction as far as θ and the grid allow. Least losses cover the rest.
        along = float(min((theta / direction).min(), grid[-1]))
        k = max(1, int(np.searchsorted(grid, along)))
        share = (along - grid[k - 1]) / (grid[k] - grid[k - 1])
        least_loss = self.least_loss[columns]
        bounds = self.table[columns, k - 1] * (1 - share) + self.table[columns, k] * share
        bounds += least_loss @ (theta - along * direction)
        for i in self._positions_among(columns, self.samples):
            bounds[i] = max(bounds[i], self._bound_from_samples(columns[i], theta))
        return bounds

    def _bound_from_samples(self, column: int, theta: Floats) -> float:
        thetas = np.array([sample.theta for sample in self.samples[column]])
        bounds = np.array([sample.bound for sample in self.samples[column]])
        # Scale each sample down until its θ is nowhere above this one, and add least losses.
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.nanmin(np.c_[theta / thetas, np.ones(len(thetas))], axis=1)
        best = (scale * bounds + (theta - scale[:, None] * thetas) @ self.least_loss[column]).max()
        if self._requirement.has_load_curve:
            return best
        # With one band, every pair of known points on either side of θ gives a chord.
        known, bounds = np.r_[thetas[:, 0], self.grid], np.r_[bounds, self.table[column]]
        left, right = known < theta[0], known > theta[0]
        share = (theta[0] - known[left, None]) / (known[right] - known[left, None])
        chords = bounds[left, None] * (1 - share) + bounds[right] * share
        return chords.max(initial=best)


class Request(NamedTuple):
    """Some of a subsystem's columns, whose entries at `grid[k]` are to rise towards `enough`."""

    columns: Columns
    among: Ints
    k: int
    enough: Floats
    depth: int


def refine(requests: list[Request], tolerance: float) -> None:
    """Meet the requests, on all cores."""
    jobs = []
    for request in requests:
        size = 1 if request.columns.is_slow else max(1, _DEPTHS_A_JOB // request.depth)
        for first in range(0, len(request.among), size):
            own = slice(first, first + size)
            jobs.append(request._replace(among=request.among[own], enough=request.enough[own]))
    found = side_by_side(lambda job: job.columns.bound_for(job, tolerance), jobs)
    for job, minima in zip(jobs, found, strict=True):
        job.columns.take_in(job, minima, tolerance)


def _empty_minima(batch: Batch) -> Minima:
    size = len(batch.counts)
    return Minima(
        bound=np.empty(size),
        value=np.empty(size),
        x=np.zeros(batch.prices.shape),
        loss=np.zeros((size, len(batch.theta))),
    )
