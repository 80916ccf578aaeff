"""Bound L = min over a box of intensities of [activity cost + θ · loss], by branch and bound.

A row's *loss* is −log(availability + FLOOR × unavailability).
See docs/exact.md for why each step holds.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import Chains, SubsystemView
from raplib.evaluation.subsystems.chains import probabilities
from raplib.evaluation.subsystems.steady_ranges import times
from raplib.solvers.exact.enclosures import Scratch, enclose, scratch
from raplib.solvers.intensities.partial_sums import Diagram, backward, build, forward, sink

#: Keeps a loss finite, and outweighs the relative rounding in an unavailability.
FLOOR = 1e-11


class Room(NamedTuple):
    """Working arrays for one slot; a leading axis of 2 is (best, worst) or (low, high)."""

    f: Floats
    d: Floats  # by version, end, cut and activity
    p: Floats
    given: Floats
    missed: Floats
    slope: Floats
    x: Floats


@kernel
def room(shelf: SubsystemView) -> Room:
    (versions, ranks), activities = shelf.step.shape, len(shelf.fixed)
    return Room(
        np.empty((2, ranks + 1)),
        np.empty((versions, 2, ranks, activities)),
        np.empty((2, versions, ranks)),
        np.empty((2, versions, ranks)),
        np.empty((2, len(shelf.miss))),
        np.empty((2, activities)),
        np.empty(activities),
    )


@leaf
def loss(missed: float) -> float:
    return max(0.0, -math.log1p(-min(1.0, missed) * (1.0 - FLOOR)))


@inner
def _loss_slope(missed: float) -> float:
    return (1.0 - FLOOR) / (1.0 - min(1.0, missed) * (1.0 - FLOOR))


@leaf
def extremes(
    c: Chains, shelf: SubsystemView, counts: Ints, box: Floats, s: Scratch, r: Room
) -> None:
    """Fill `r.p` with distributions better and worse than any in the box, and `r.d`."""
    for v in range(len(counts)):
        if counts[v]:
            n = shelf.states[v]
            enclose(c, shelf.first + v, shelf.rank[v, :n], box, s, r.f, r.d[v])
            for end in range(2):
                for k in range(n):
                    r.p[end, v, k] = r.f[end, k + 1] - r.f[end, k]


@leaf
def slopes(
    shelf: SubsystemView, counts: Ints, g: Diagram, theta: Floats, price: Floats, r: Room
) -> None:
    """Fill `r.slope` with the range of the objective's gradient, after `extremes`."""
    for a in range(len(price)):
        r.slope[0, a] = r.slope[1, a] = price[a]
    for row in range(len(theta)):
        if theta[row] == 0:
            continue
        for end in range(2):
            backward(shelf, g, r.p[end], g.mass[end], row, r.given[end])
        least = theta[row] * _loss_slope(r.missed[0, row])
        most = theta[row] * _loss_slope(r.missed[1, row])
        for v in range(len(counts)):
            for cut in range(1, shelf.states[v] if counts[v] else 0):
                if shelf.step[v, cut] > shelf.step[v, cut - 1]:
                    low = least * max(0.0, r.given[0, v, cut - 1] - r.given[1, v, cut])
                    high = most * max(0.0, r.given[1, v, cut - 1] - r.given[0, v, cut])
                    for a in range(len(price)):
                        less, more = times(low, high, r.d[v, 0, cut, a], r.d[v, 1, cut, a])
                        r.slope[0, a] += less
                        r.slope[1, a] += more


@inner
def _point(c: Chains, shelf: SubsystemView, counts: Ints, g: Diagram, s: Scratch, r: Room) -> None:
    """Fill `r.missed[0]` at the intensities `r.x`."""
    for v in range(len(counts)):
        if counts[v]:
            probabilities(c, shelf.first + v, r.x, s.chain, s.p)
            for state in range(shelf.states[v]):
                r.p[0, v, shelf.rank[v, state]] = s.p[state]
    forward(shelf, g, r.p[0], g.mass[0], r.missed[0])


@inner
def _objective(price: Floats, x: Floats, theta: Floats, missed: Floats) -> float:
    total = 0.0
    for a in range(len(x)):
        total += price[a] * x[a]
    for row in range(len(theta)):
        total += theta[row] * loss(missed[row])
    return total


@inner
def _examine(
    c: Chains,
    shelf: SubsystemView,
    counts: Ints,
    g: Diagram,
    theta: Floats,
    price: Floats,
    whole: Floats,
    box: Floats,
    enough: float,
    s: Scratch,
    r: Room,
) -> tuple[float, float, int]:
    """Shrink `box`, and return its bound, the objective at `r.x` and the side to halve."""
    while True:
        extremes(c, shelf, counts, box, s, r)
        forward(shelf, g, r.p[0], g.mass[0], r.missed[0])
        corner = _objective(price, box[0], theta, r.missed[0])
        if corner >= enough:
            return corner, math.inf, -1
        forward(shelf, g, r.p[1], g.mass[1], r.missed[1])
        slopes(shelf, counts, g, theta, price, r)
        noise = 0.0  # what rounding may have added to a slope
        for row in range(len(theta)):
            noise += theta[row] * min(1e-10, 1e-7 * r.missed[1, row])
        fixed = False
        for a in range(len(price)):
            low, high = r.slope[0, a], r.slope[1, a]
            if box[0, a] < box[1, a] and (low >= 0 or high <= 0):
                if (low > noise and box[0, a] > whole[0, a]) or (
                    high < -noise and box[1, a] < whole[1, a]
                ):
                    return math.inf, math.inf, -1  # a lower point lies just outside
                box[0, a] = box[1, a] = box[0 if low >= 0 else 1, a]
                fixed = True
        if not fixed:
            break
    slack, widest, side = 0.0, 0.0, -1
    for a in range(len(price)):
        low, high, width = r.slope[0, a], r.slope[1, a], box[1, a] - box[0, a]
        r.x[a] = box[0, a]
        if width > 0:
            r.x[a] = min(box[1, a], box[0, a] - width * low / (high - low))
            slack -= width * low * (high / (high - low))
            # A gradient beyond all scale says nothing about where to split.
            score = width * min(high - low, 1e3 * (price[a] + corner))
            if width > 1e-12 and score >= widest:
                widest, side = score, a
    _point(c, shelf, counts, g, s, r)
    value = _objective(price, r.x, theta, r.missed[0])
    return (value - slack if value - slack > corner else corner), value, side


@inner
def _push(keys: Floats, order: Ints, size: int, new: int) -> None:
    while size and keys[order[(size - 1) // 2]] > keys[new]:
        order[size], size = order[(size - 1) // 2], (size - 1) // 2
    order[size] = new


@kernel
def minimise(
    c: Chains,
    shelf: SubsystemView,
    counts: Ints,
    boxes: Floats,
    prices: Floats,
    thetas: Floats,
    enough: Floats,
    tolerance: float,
    most_boxes: int,
    work: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Bound L for each row of `counts`, `boxes`, `prices`, `thetas` and `enough`.

    A bound is final once it reaches `enough`, is within `tolerance` of a point, or has taken
    `most_boxes`. Rows are taken until `work` is spent. Returns, for those, the bounds and the best
    points' objectives, intensities and losses.
    """
    size, activities = prices.shape
    bounds, values = np.empty(size), np.empty(size)
    points, losses = np.zeros((size, activities)), np.zeros(thetas.shape)
    s, r = scratch(c.max_states, activities), room(shelf)
    pool, keys = np.empty((most_boxes + 2, 2, activities)), np.empty(most_boxes + 2)
    sides, order = np.empty(most_boxes + 2, np.int64), np.empty(most_boxes + 2, np.int64)
    done = 0.0
    for i in range(size):
        if done > work:
            return bounds[:i], values[:i], points[:i], losses[:i]
        g = build(shelf, counts[i], np.zeros(1, np.int64))
        cost = 100.0 + g.start[-1] * (1.0 + len(shelf.miss))
        for v in range(counts.shape[1]):
            cost += (
                (counts[i, v] > 0)
                * shelf.states[v] ** 3
                * (4.0, 4.0, 150.0)[c.mode[shelf.first + v]]
            )
        best = closed = math.inf
        waiting, used, parent, inherited = 0, 0, 0, 0.0
        for a in range(activities):
            pool[0, 0, a], pool[0, 1, a] = boxes[i, 0, a], boxes[i, 1, a]
        while True:
            for new in range(used, used + (2 if used else 1)):
                bound, value, sides[new] = _examine(
                    c, shelf, counts[i], g, thetas[i], prices[i], boxes[i], pool[new],
                    min(enough[i], best - tolerance), s, r,
                )  # fmt: skip
                keys[new], used, done = max(bound, inherited), used + 1, done + cost
                if value < best:
                    best = value
                    for a in range(activities):
                        points[i, a] = r.x[a]
                    for row in range(len(shelf.miss)):
                        losses[i, row] = loss(r.missed[0, row])
                if sides[new] < 0:
                    closed = min(closed, keys[new])
                else:
                    _push(keys, order, waiting, new)
                    waiting += 1
            if not waiting:
                break
            parent = order[0]
            inherited = keys[parent]
            if (
                inherited >= min(enough[i], best - tolerance)
                or used >= most_boxes
                or done > 2 * work
            ):
                closed = min(closed, inherited)
                break
            waiting -= 1
            order[0] = order[waiting]
            sink(order, keys, waiting)
            for a in range(activities):
                for end in range(2):
                    pool[used, end, a] = pool[used + 1, end, a] = pool[parent, end, a]
            side = sides[parent]
            middle = (pool[parent, 0, side] + pool[parent, 1, side]) / 2
            pool[used, 1, side] = pool[used + 1, 0, side] = middle
        bounds[i], values[i] = min(closed, best) if min(closed, best) < math.inf else 0.0, best
    return bounds, values, points, losses


@kernel
def least_losses(c: Chains, shelf: SubsystemView, counts: Ints, box: Floats, work: float) -> Floats:
    """Bound each count vector's losses over the box from below, until `work` is spent."""
    s, r = scratch(c.max_states, box.shape[1]), room(shelf)
    extremes(c, shelf, np.ones(counts.shape[1], np.int64), box, s, r)
    losses = np.empty((len(counts), len(shelf.miss)))
    for i in range(len(counts)):
        if work < 0:
            return losses[:i]
        g = build(shelf, counts[i], np.zeros(1, np.int64))
        work -= 100.0 + g.start[-1]
        forward(shelf, g, r.p[0], g.mass[0], r.missed[0])
        for row in range(len(shelf.miss)):
            losses[i, row] = loss(r.missed[0, row])
    return losses
