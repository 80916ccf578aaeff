"""Bound L(θ), a column's least activity cost + θ · loss, by branch and bound on its box.

Work is counted in rough operations, so that a call ends in time and a seed repeats.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Floats3D, Ints, Ints2D
from raplib.base.jit import allocating, inner, kernel
from raplib.evaluation.subsystems.arrays import TRANSIENT, Chains, SubsystemView
from raplib.evaluation.subsystems.steady_ranges import HIGH, LOW
from raplib.solvers.proof.boxes.box_bounds import (
    BEST,
    Goal,
    Probe,
    Workspace,
    bound_box,
    enough_for,
    extreme_distributions,
    loss,
    new_workspace,
)
from raplib.solvers.proof.boxes.logarithms.tangents import Tangents, new_tangents
from raplib.solvers.proof.boxes.objective import NO_SIDE, Subproblem
from raplib.solvers.search.intensities.partial_sums import build, forward, sink

#: The work of one kernel call, between looks at the clock: some tenths of a second.
_WORK_PER_CALL = 3e7
#: The most work of one column, which Ctrl-C must wait for: a few seconds.
_WORK_PER_COLUMN = 3e8
#: The work for any box or count vector, however small.
_OVERHEAD = 100.0
#: The work of enclosing a version, for each cube of its number of states.
_STEADY_WORK = 4.0
_TRANSIENT_WORK = 150.0
#: The bound in logarithms makes a box this many times more work.
_WITH_LOGARITHMS = 4.0


class Batch(NamedTuple):
    """Columns of one subsystem whose L is wanted at the same θ."""

    theta: Floats  # by band
    counts: Ints2D  # by column and version
    boxes: Floats3D  # by column, end and activity
    prices: Floats2D  # by column and activity
    enough: Floats  # by column: a bound that need not be raised further


class Precision(NamedTuple):
    """A bound is final once it is within `tolerance` of a point, or has taken `max_boxes`."""

    tolerance: float
    max_boxes: int


class Minima(NamedTuple):
    """For each column of a batch, the bound on L and the best point that was found."""

    bound: Floats
    value: Floats  # the objective at that point
    x: Floats2D  # by column and activity
    loss: Floats2D  # by column and band


class _BoxTree(NamedTuple):
    """The boxes of one branch and bound, in the order in which they are made."""

    box: Floats
    bound: Floats
    side: Ints  # along which to halve each
    heap: Ints  # the open boxes, with the lowest bound first


@inner
def _push(heap: Ints, bound: Floats, size: int, new: int) -> None:
    """Add a box to a heap of `size` boxes."""
    place = size
    while place > 0:
        parent = (place - 1) // 2
        if not bound[heap[parent]] > bound[new]:
            break
        heap[place] = heap[parent]
        place = parent
    heap[place] = new


@inner
def _halve(boxes: Floats, parent: int, side: int, first: int) -> None:
    """Put the two halves of a box at `first` and after it."""
    for end in range(2):
        for a in range(boxes.shape[2]):
            boxes[first, end, a] = boxes[first + 1, end, a] = boxes[parent, end, a]
    middle = (boxes[parent, LOW, side] + boxes[parent, HIGH, side]) / 2
    boxes[first, HIGH, side] = boxes[first + 1, LOW, side] = middle


@inner
def _branch_and_bound(
    problem: Subproblem,
    goal: Goal,
    max_boxes: int,
    tree: _BoxTree,
    work: Workspace,
    tangents: Tangents | None,
    stop: Ints,
) -> tuple[float, int]:
    """Always halve the lowest open box. Return the bound, and how many boxes were made."""
    for end in range(2):
        for a in range(len(problem.price)):
            tree.box[0, end, a] = problem.box[end, a]
    work.best.value[0] = math.inf
    bound = math.inf  # the lowest among the boxes that will not be halved
    parent_bound = 0.0
    first_new, made, open_boxes = 0, 1, 0
    while True:
        for new in range(first_new, made):
            found = bound_box(problem, tree.box[new], goal, work, tangents)
            tree.bound[new] = max(found.bound, parent_bound)
            tree.side[new] = found.side
            bound = min(bound, found.cut_off)
            if found.side == NO_SIDE:
                bound = min(bound, tree.bound[new])
            else:
                _push(tree.heap, tree.bound, open_boxes, new)
                open_boxes += 1
        if open_boxes == 0:
            break
        parent = tree.heap[0]
        parent_bound = tree.bound[parent]
        if parent_bound >= enough_for(goal, work) or made >= max_boxes or stop[0]:
            bound = min(bound, parent_bound)  # the lowest open box bounds them all
            break
        open_boxes -= 1
        tree.heap[0] = tree.heap[open_boxes]
        sink(tree.heap, tree.bound, open_boxes)
        _halve(tree.box, parent, tree.side[parent], made)
        first_new = made
        made += 2
    bound = min(bound, work.best.value[0])
    # L is finite, so only rounding can have dropped every box. It is never below 0.
    return bound if bound < math.inf else 0.0, made


@inner
def _store(best: Probe, minima: Minima, column: int) -> None:
    minima.value[column] = best.value[0]
    if best.value[0] < math.inf:
        for a in range(len(best.x)):
            minima.x[column, a] = best.x[a]
        for band in range(len(best.loss)):
            minima.loss[column, band] = best.loss[band]


@inner
def _work_per_box(mode: Ints, view: SubsystemView, counts: Ints, nodes: int) -> float:
    """The work of enclosing the versions in use, and of running a diagram of so many nodes."""
    total = _OVERHEAD + nodes * (1.0 + len(view.miss))
    for v in range(len(counts)):
        if counts[v]:
            weight = _TRANSIENT_WORK if mode[view.first + v] == TRANSIENT else _STEADY_WORK
            total += view.states[v] ** 3 * weight
    return total


@kernel
def minimise(
    chains: Chains,
    view: SubsystemView,
    batch: Batch,
    precision: Precision,
    minima: Minima,
    first: int,
    stop: Ints,
) -> int:
    """Fill `minima` from column `first` on, until one call's work is spent; return the next.

    Once the alarm `stop` rings, no more boxes are halved.
    """
    tangents = new_tangents(chains.max_states, view)
    return _minimise(chains, view, batch, precision, minima, first, stop, tangents)


@kernel
def minimise_by_ranges(
    chains: Chains,
    view: SubsystemView,
    batch: Batch,
    precision: Precision,
    minima: Minima,
    first: int,
    stop: Ints,
) -> int:
    """The same without the bound in logarithms, which takes seconds more to compile."""
    return _minimise(chains, view, batch, precision, minima, first, stop, None)


@allocating
def _minimise(
    chains: Chains,
    view: SubsystemView,
    batch: Batch,
    precision: Precision,
    minima: Minima,
    first: int,
    stop: Ints,
    tangents: Tangents | None,
) -> int:
    work = new_workspace(chains.max_states, view)
    size = precision.max_boxes + 2
    tree = _BoxTree(
        np.empty((size, 2, len(view.fixed))),
        np.empty(size),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    never_stop = np.zeros(1, np.int64)
    spent = 0.0
    for column in range(first, len(batch.counts)):
        if spent > _WORK_PER_CALL or (stop[0] and column > first):
            return column
        counts = batch.counts[column]
        diagram = build(view, counts, never_stop)
        problem = Subproblem(
            chains, view, counts, diagram, batch.prices[column], batch.theta, batch.boxes[column]
        )
        per_box = _work_per_box(chains.mode, view, counts, diagram.start[-1])
        if tangents is not None:
            per_box *= _WITH_LOGARITHMS
        max_boxes = min(precision.max_boxes, int(_WORK_PER_COLUMN / per_box) + 1)
        goal = Goal(batch.enough[column], precision.tolerance)
        minima.bound[column], boxes = _branch_and_bound(
            problem, goal, max_boxes, tree, work, tangents, stop
        )
        _store(work.best, minima, column)
        spent += per_box * boxes
    return len(batch.counts)


@kernel
def best_distributions(chains: Chains, view: SubsystemView, box: Floats2D) -> Floats:
    """By version and rank, a distribution that no point of the box improves on."""
    work = new_workspace(chains.max_states, view)
    every_version = np.ones(len(view.states), np.int64)
    extreme_distributions(chains, view, every_version, box, work)
    return work.p[BEST]


@kernel
def least_losses(view: SubsystemView, best: Floats2D, counts: Ints2D) -> Floats:
    """Bound the losses of count vectors from `best_distributions`, as far as a call's work goes."""
    missed = np.empty(len(view.miss))
    losses = np.empty((len(counts), len(view.miss)))
    never_stop = np.zeros(1, np.int64)
    spent = 0.0
    for i in range(len(counts)):
        if spent > _WORK_PER_CALL:
            return losses[:i]
        diagram = build(view, counts[i], never_stop)
        spent += _OVERHEAD + diagram.start[-1]
        forward(view, diagram, best, diagram.mass[BEST], missed)
        for band in range(len(view.miss)):
            losses[i, band] = loss(missed[band])
    return losses
