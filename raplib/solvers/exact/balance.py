"""Tighten what the master assumed about one system's chosen columns."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from raplib.base.arrays import Floats
from raplib.solvers.exact.family import Family

_ROUNDS = 30


@dataclass(frozen=True)
class Balance:
    """The least activity cost at which the columns keep given losses, as far as θ can tell.

    `points` are intensities by slot that would do it if the losses were convex. `jump` says where
    they are least so: slot, activity, and the intensity at which to split its box.
    """

    bound: float
    theta: Floats
    points: list[Floats]
    jump: tuple[int, int, float] | None


def balance(
    family: Family, chosen: list[int], losses: Floats, enough: float, tolerance: float, boxes: int
) -> Balance:
    """Maximise Σ L(θ) − θ · losses by Kelley's cutting planes, or stop at `enough`."""
    slots, scale = (
        list(zip(family.slots, chosen, strict=True)),
        np.minimum(1, family.need.most_loss),
    )
    theta = family.grid[max(1, family.peak)] * family.need.direction
    steepest = 1e4 * family.grid[-1] * family.need.allowance
    bound, best, each = -np.inf, theta, tolerance / (4 * len(slots))
    pools = [
        [p for p in columns.probes.get(column, ()) if (low <= p.x).all() and (p.x <= high).all()]
        for columns, column in slots
        for low, high in columns.boxes(np.array([column]))
    ]
    mixes = [np.ones(1)] * len(slots)
    for turn in range(_ROUNDS):
        if all(pools):
            probes = [probe for pool in pools for probe in pool]
            owner = np.repeat(np.arange(len(pools)), list(map(len, pools)))
            spent = np.array([probe.loss / scale for probe in probes]).T
            mix = linprog(
                np.r_[[probe.cost for probe in probes], np.full(len(scale), steepest)] / tolerance,
                np.c_[spent, -np.eye(len(scale))],
                losses / scale,
                np.c_[owner == np.arange(len(pools))[:, None], np.zeros((len(pools), len(scale)))],
                np.ones(len(pools)),
            )
            if not mix.success:
                break
            mixes = [mix.x[: len(owner)][owner == i] for i in range(len(pools))]
            if mix.fun * tolerance - bound <= tolerance / 2 or bound >= enough:
                break
            new = (-mix.ineqlin.marginals).clip(0) * tolerance / scale
            if turn and np.allclose(new, theta, rtol=1e-9, atol=0):
                break
            # Large steps in θ are slow to bound and make poor cuts.
            farthest = 8 * max(theta @ scale, tolerance)
            theta = new * (farthest / max(new @ scale, farthest))
        found = [columns.probe(column, theta, each, boxes) for columns, column in slots]
        for pool, probe in zip(pools, found, strict=True):
            pool.append(probe)
        value = sum(probe.bound for probe in found) - theta @ losses
        if value > bound:
            bound, best = value, theta
    points, jump, widest = [], None, tolerance / 4
    for place, ((columns, column), pool, mix) in enumerate(zip(slots, pools, mixes, strict=True)):
        x = np.array([probe.x for probe in pool[: len(mix)]])
        points.append((mix @ x).clip(0, 1))
        value = mix @ [probe.cost + best @ probe.loss for probe in pool[: len(mix)]]
        excess = columns.objective(column, points[-1], best) - value
        if excess > widest:
            spread = (mix @ np.abs(x - points[-1])) * (columns.prices(np.array([column]))[0] + each)
            activity = int(spread.argmax())
            ends = x[mix > 0, activity]
            at = np.clip(points[-1][activity], *np.quantile([ends.min(), ends.max()], [0.1, 0.9]))
            jump, widest = (place, activity, float(at)), excess
    return Balance(bound, best, points, jump)
