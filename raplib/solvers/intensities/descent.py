"""Locally best intensities for some slots in series, whose counts are given.

Their *loss* is −log availability. See docs/search.md for the method.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel
from raplib.evaluation.market import activity_price
from raplib.evaluation.subsystems.arrays import (
    FIXED,
    STEADY,
    Chains,
    Subsystems,
    SubsystemView,
    view,
)
from raplib.evaluation.subsystems.chains import probabilities
from raplib.solvers.intensities.partial_sums import LOST, MET, Diagram, backward, build, forward

_NUDGE = 1e-7


class Room(NamedTuple):
    """Working arrays for one slot at a time, but `p` and `met` for several."""

    chain: Floats
    nudged: Floats  # by state
    p: Floats  # by slot, version and rank
    given: Floats
    met: Floats  # by slot and level: the chance that it is met
    unmet: Floats  # by number of levels met
    whole: Floats  # by (met, missed) and level, for the slots together
    miss: Floats
    stop: Ints


@inner
def _chain_work(c: Chains, item: int) -> float:
    """About the nanoseconds that an item's probabilities take."""
    n = float(c.state_ptr[item + 1] - c.state_ptr[item])
    if c.mode[item] == FIXED:
        return n
    if c.mode[item] == STEADY:
        return 6 * n**2 + n**3 / 4
    return 100 * n**2 + 4 * n**3


@inner
def _add_slot(
    c: Chains, shelf: SubsystemView, g: Diagram, counts: Ints, x: Floats, i: int, r: Room
) -> None:
    """Put the i-th slot in series with those before it."""
    p, mass, levels = r.p[i], g.mass[0], len(shelf.demand)
    for v in range(len(shelf.states)):
        if counts[v]:
            probabilities(c, shelf.first + v, x, r.chain, r.nudged)
            for state in range(shelf.states[v]):
                p[v, shelf.rank[v, state]] = r.nudged[state]
    forward(shelf, g, p, mass, r.nudged[:0])
    for level in range(levels + 1):
        r.unmet[level] = 0.0
    for end in range(len(g.met)):
        r.unmet[g.met[end]] += mass[g.start[-2] + end]
    # Both tails are summed, as either may be too small to be had by subtraction.
    below, above = mass[LOST], mass[MET]
    for level in range(levels):
        below += r.unmet[level]
        above += r.unmet[levels - level]
        r.whole[1, level] += (1.0 - r.whole[1, level]) * below
        r.whole[0, levels - 1 - level] *= above
        r.met[i, levels - 1 - level] = above


@inner
def _slopes(
    c: Chains,
    shelf: SubsystemView,
    g: Diagram,
    counts: Ints,
    x: Floats,
    i: int,
    share: Floats,
    r: Room,
    slope: Floats,
) -> None:
    """Fill `slope` with the derivatives of the chance of a miss by the i-th slot's intensities."""
    levels, weight = len(shelf.demand), 0.0
    r.miss[0, levels] = 0.0
    for level in range(levels - 1, -1, -1):
        if r.met[i, level] > 0:
            weight += share[level] * r.whole[0, level] / r.met[i, level]
        r.miss[0, level] = weight
    for level in range(levels):
        r.miss[0, level] /= weight + 1e-300
    backward(shelf, g, r.p[i], g.mass[0], len(r.miss) - 1, r.given)
    for a in range(len(shelf.version)):
        if r.stop[0]:
            return
        kept, total = x[a], 0.0
        nudge = _NUDGE if kept < 0.5 else -_NUDGE
        x[a] += nudge
        for v in range(len(shelf.states)):
            acts = shelf.version[a] < 0 or shelf.version[a] == v
            if acts and counts[v] and c.mode[shelf.first + v] != FIXED:
                probabilities(c, shelf.first + v, x, r.chain, r.nudged)
                top = r.given[v, shelf.states[v] - 1]
                for state in range(shelf.states[v]):
                    k = shelf.rank[v, state]
                    total += (r.given[v, k] - top) * (r.nudged[state] - r.p[i, v, k])
        x[a], slope[a] = kept, weight * total / nudge


@inner
def _loss(share: Floats, r: Room) -> float:
    met = missed = 0.0
    for level in range(len(share)):
        met += share[level] * r.whole[0, level]
        missed += share[level] * r.whole[1, level]
    return -math.log1p(-missed) if missed < 0.5 else -math.log(met + 1e-300)


@inner
def _step(
    x: Floats, price: Floats, slope: Floats, reach: Floats, rate: float, radius: float, new: Floats
) -> float:
    """Step down loss + rate × cost into `new`; return the loss's predicted change."""
    change = 0.0
    for a in range(len(x)):
        move = max(-radius, min(radius, -reach[a] * (slope[a] + rate * price[a])))
        new[a] = max(0.0, min(1.0, x[a] + move))
        change += slope[a] * (new[a] - x[a])
    return change


@inner
def _propose(
    x: Floats,
    price: Floats,
    slope: Floats,
    reach: Floats,
    rate: float,
    radius: float,
    spare: float,
    new: Floats,
) -> tuple[float, float]:
    """The step at the highest rate, from `rate` up, whose predicted change is within `spare`."""
    change = _step(x, price, slope, reach, rate, radius, new)
    if change < spare:
        span = 1e40
        for _ in range(52):
            span = math.sqrt(span)
            if _step(x, price, slope, reach, rate * span, radius, new) <= spare:
                rate *= span
        change = _step(x, price, slope, reach, rate, radius, new)
    return rate, change


@kernel
def descend(
    c: Chains,
    s: Subsystems,
    share: Floats,
    first: int,
    last: int,
    counts: Ints,
    starts: Floats,
    theta: float,
    allowed: float,
    tolerance: float,
    found: Floats,
    stop: Ints,
) -> float:
    """Lower cost + theta × max(loss, allowed) over slots `first` to `last`, from each start.

    Each row of `starts`, which holds those slots' intensities, is moved to its local minimum.
    Its row of `found` gets the cost, the loss and the chance of missing each level. A negative
    `allowed` is none. Returns the work done; returning an array would garble a pending Ctrl-C.

    Once another thread sets `stop[0]`, it ends where it is. Rows not begun get an infinite loss.
    """
    base, size = s.activity_ptr[first], starts.shape[1]
    levels, ranks, versions = len(share), c.max_states, 0
    for slot in range(first, last):
        versions = max(versions, s.version_ptr[slot + 1] - s.version_ptr[slot])
    r = Room(
        np.empty((3, ranks, ranks)),
        np.empty(ranks),
        np.empty((last - first, versions, ranks)),
        np.empty((versions, ranks)),
        np.empty((last - first, levels)),
        np.empty(levels + 1),
        np.empty((2, levels)),
        np.empty((1, levels + 1)),
        stop,
    )
    rows = np.empty((6, size))
    price, metric, reach, slope, new, new_slope = (
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        rows[5],
    )
    for row in range(len(starts)):
        found[row, 0] = found[row, 1] = math.inf
    diagrams = []
    work = effort = dearest = 0.0
    for slot in range(first, last):
        if stop[0]:
            return work
        own = counts[s.version_ptr[slot] : s.version_ptr[slot + 1]]
        diagrams.append(build(view(s, slot, r.miss), own, stop))
        edges = ranks * diagrams[-1].start[-1]
        work += 300.0 + levels + 4 * edges * math.log2(ranks + 1.0)
        effort += 30.0 + 6 * levels + 2 * edges
        for v in range(len(own)):
            effort += _chain_work(c, s.version_ptr[slot] + v) if own[v] else 0.0
        for a in range(s.activity_ptr[slot], s.activity_ptr[slot + 1]):
            price[a - base] = activity_price(s.fixed[a], s.unit[a], s.version[a], own)
            if s.version[a] >= 0 and own[s.version[a]] == 0:
                for row in range(len(starts)):
                    starts[row, a - base] = 0.0
                continue
            dearest = max(dearest, price[a - base])
            for v in range(len(own)):
                if own[v] and (s.version[a] < 0 or s.version[a] == v):
                    effort += _chain_work(c, s.version_ptr[slot] + v)
    dearest = dearest if dearest > 0 else 1.0
    for a in range(size):
        metric[a] = max(price[a] / dearest, 1e-2)
    for row in range(len(starts)):
        x = starts[row]
        for a in range(size):
            new[a] = x[a]
        cost = loss = gain = curvature = 0.0
        rate, radius = 1.0 / theta, 0.25
        for turn in range(30 if allowed < 0 else 400):
            work += effort
            for level in range(levels):
                r.whole[0, level], r.whole[1, level] = 1.0, 0.0
            for slot in range(first, last):
                if stop[0]:
                    return work
                own, at = counts[s.version_ptr[slot] :], new[s.activity_ptr[slot] - base :]
                shelf = view(s, slot, r.miss)
                _add_slot(c, shelf, diagrams[slot - first], own, at, slot - first, r)
            new_loss, new_cost, moved, length = _loss(share, r), 0.0, 0.0, 0.0
            for a in range(size):
                new_cost += price[a] * new[a]
                moved = max(moved, abs(new[a] - x[a]))
                length += metric[a] * (new[a] - x[a]) ** 2
            # On the constraint, a step is judged by the Lagrangian, which allows for its bend.
            gained = rate * (cost - new_cost) + loss - new_loss
            off, new_off = abs(loss - allowed), abs(new_loss - allowed)
            if allowed >= 0 and rate * theta > 1.0:
                gained += 0.2 * (off - new_off)
            if turn and not gained > 0.01 * gain:
                radius, curvature = moved / 3, 2 * curvature
            else:
                for slot in range(first, last if size else first):
                    own, i = counts[s.version_ptr[slot] :], s.activity_ptr[slot] - base
                    shelf, g = view(s, slot, r.miss), diagrams[slot - first]
                    _slopes(c, shelf, g, own, new[i:], slot - first, share, r, new_slope[i:])
                bend, inverse = 0.0, math.exp(new_loss)
                for a in range(size):
                    bend += (new_slope[a] * inverse - slope[a]) * (new[a] - x[a])
                    x[a], slope[a] = new[a], new_slope[a] * inverse
                for level in range(levels):
                    found[row, 2 + level] = r.whole[1, level]
                cost, loss = new_cost, new_loss
                found[row, 0], found[row, 1] = cost, loss
                curvature = max(bend / length if turn else 0.0, 1e-3 * loss + 1e-100)
                radius = min(1.0, max(radius, 2 * moved))
            for a in range(size):
                reach[a] = 1.0 / (curvature * metric[a])
            spare = allowed - loss if allowed >= 0 else -math.inf
            rate, change = _propose(x, price, slope, reach, 1.0 / theta, radius, spare, new)
            gain = -change
            for a in range(size):
                gain += rate * price[a] * (x[a] - new[a])
            if allowed >= 0 and rate * theta > 1.0:
                gain += 0.2 * abs(change)
            if (
                not gain > tolerance * (loss + rate * min(cost, 1e3 * theta * loss))
                or radius < 1e-13
            ):
                break
    return work
