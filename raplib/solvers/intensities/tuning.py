"""The cheapest intensities at which a system with given counts reaches a target."""

import math
from collections.abc import Sequence

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import slack
from raplib.solvers.intensities.descent import descend


def loss_of(unavailability: float) -> float:
    """−log availability."""
    return -math.log1p(-unavailability) if unavailability < 1 else math.inf


def full_intensities(layout: Layout, counts: Ints) -> Floats:
    """Every activity at its highest, but for those of versions that are not used."""
    item = layout.market.activity_version
    return ((item < 0) | (counts[item] > 0)).astype(float)


def _unavailability(layout: Layout, system: int, counts: Ints, x: Floats) -> float:
    """As the evaluator has it; the other systems are left empty, to save their time."""
    first, end = layout.plant.version_ptr[layout.plant.subsystem_ptr[system : system + 2]]
    own_counts = np.zeros_like(counts)
    own_counts[first:end] = counts[first:end]
    outcomes = layout.reliability.outcomes(own_counts[None], x[None])
    return layout.reliability.systems(outcomes).unavailability[0, system]


def _never_failing(layout: Layout, system: int, counts: Ints, x: Floats) -> Floats:
    """Switch off, the dearest first, the activities in `x` that a system can do without.

    An activity removes a failure only at full intensity, so nothing in between can help.
    """
    prices = layout.activity_prices(counts[None])[0]
    reached = _unavailability(layout, system, counts, x)
    for activity in sorted(np.flatnonzero(x), key=lambda a: -prices[a]):
        x[activity] = 0.0
        without = _unavailability(layout, system, counts, x)
        if without <= reached:
            reached = without
        else:
            x[activity] = 1.0
    return x


def tune(
    layout: Layout,
    system: int,
    counts: Ints,
    allowed: float,
    starts: Sequence[Floats] = (),
    stop: Ints | None = None,
) -> Floats:
    """The cheapest intensities found for an unavailability of at most `allowed`.

    If that is out of reach, they are the most available. `counts`, each of `starts` and the result
    span the whole problem. Once `stop`, an `alarm`, has rung, it settles for what it has.
    """
    counts = np.ascontiguousarray(counts, np.int64)
    stop = np.zeros(1, np.int64) if stop is None else stop
    s, slots = layout.independent.subsystems, layout.subsystems_of(system)
    own = slice(*s.activity_ptr[[slots.start, slots.stop]])
    x, size = np.zeros(len(s.fixed)), own.stop - own.start
    if stop[0]:
        x[own] = full_intensities(layout, counts)[own]
    if stop[0] or not size or _unavailability(layout, system, counts, x) <= allowed:
        return x
    if allowed == 0:
        x[own] = full_intensities(layout, counts)[own]
        return _never_failing(layout, system, counts, x)
    # The slack on a target is for rounding, so the aim is the target itself.
    aim = wanted = loss_of(allowed - slack(allowed))
    theta = 1e9 * ((s.fixed[own] + s.unit[own] * counts.max()).sum() or 1.0) / aim

    def best(rows: Floats, aim: float) -> tuple[tuple[float, float], Floats]:
        """Descend from each row; the winner's rank (excess loss, cost) and intensities."""
        found = np.empty((len(rows), 2 + len(layout.shares_of(system))))
        descend(
            layout.independent.chains, s, layout.shares_of(system),
            slots.start, slots.stop, counts, rows,
            theta, aim * (1 - 1e-9), 1e-11, found, stop,
        )  # fmt: skip
        excess = np.maximum(0, found[:, 1] - aim * (1 + 1e-9))
        i = np.lexsort((found[:, 0], excess))[0]
        return (excess[i], found[i, 0]), rows[i]

    given = [np.clip(start[own], 0, 1) for start in starts]
    distinct = {row.tobytes(): row for row in given + [np.full(size, v) for v in (1.0, 0.5, 0.0)]}
    rank, x[own] = best(np.array(list(distinct.values())), aim)
    # Increasing returns leave local minima that differ in which activities are on.
    for _ in range(3 if size <= 40 else 0):
        rows = np.tile(x[own], (size, 1))
        np.fill_diagonal(rows, x[own] < 0.5)
        other, point = best(rows, aim)
        if other >= (rank[0] * (1 - 1e-7), rank[1] * (1 - 1e-7)):
            break
        rank, x[own] = other, point
    # A diagram with very many sums rounds them up, so the evaluator has the last word.
    for attempt in range(8):
        reached = _unavailability(layout, system, counts, x)
        if reached <= allowed:
            return x
        if rank[0] > 0 or stop[0]:
            break
        aim *= (wanted / min(loss_of(reached), 700)) ** 1.5**attempt
        rank, x[own] = best(np.array([x[own]]), aim)
    # A descent that is cut short may lie just outside the target.
    for share in (0.002, 0.03, 0.25, 1.0) if stop[0] else ():
        x[own] += share * (full_intensities(layout, counts) - x)[own]
        if share == 1 or _unavailability(layout, system, counts, x) <= allowed:
            break
    return x
