"""Find the Lagrangian cut that a master's choice breaks most, or else a box to split.

For any θ, columns that keep given losses spend at least Σ L(θ) − θ · losses on activities. Kelley's
cutting planes find the best θ: a linear program mixes the points (vectors of intensities) that each
column has shown so far, its duals are the next θ, and each column's subproblem at that θ shows one
more point.

A mix of points need not be as good as its mean, since activities can have increasing returns. No θ
closes that gap, but splitting the box between the mixed points does.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from raplib.base.arrays import Floats
from raplib.evaluation.subsystems.steady_ranges import HIGH, LOW
from raplib.solvers.proof.boxes.subproblem import Precision
from raplib.solvers.proof.series.columns import Columns, Sample
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.threads import side_by_side

#: The most values of θ that are tried.
_MAX_STEPS = 30
#: θ grows by at most this factor in a step, since large steps are slow to bound and make poor cuts.
_MAX_GROWTH = 8
#: θ stays below this multiple of the grid's highest.
_MAX_THETA = 1e4
#: A θ that moves by less than this share has converged.
_CONVERGED = 1e-9
#: A box is split between these shares of the way across the mixed points, so both parts shrink.
_SPLIT_RANGE = (0.1, 0.9)

#: Along a load curve's direction, log θ is sought within this range by so many bisections.
_LOG_RANGE = 3.0
_BISECTIONS = 9

#: From this multiple of the grid's highest θ on, a requirement may be just out of reach.
_SUSPICIOUS_THETA = 100
#: The θ that decides it prices the limit on loss at this multiple of what activities can cost.
_DECIDING_THETA = 1e9
#: For rounding, what activities can cost is multiplied by this...
_COST_MARGIN = 1.001
#: ...and raised by this share of the grid's highest θ × limit, in case they are free.
_FREE_MARGIN = 1e-6


class BoxSplit(NamedTuple):
    """Where to split the box of one column of a combination."""

    position: int  # of the subsystem in its system
    activity: int
    at: float


class Separation(NamedTuple):
    """The best cut for a combination at given losses."""

    theta: Floats
    bound: float  # on the activity cost, by that cut
    intensities: list[Floats]  # by subsystem: they would reach the bound if losses were convex
    split: BoxSplit | None  # where they are least so, if that matters


class _Mix(NamedTuple):
    """The cheapest mix of each column's points that keeps the losses."""

    weights: list[Floats]  # by subsystem and point
    cost: float  # no cut gives more than this
    theta: Floats  # the duals of the losses


def separate(
    group: SystemGroup, combination: list[int], losses: Floats, enough: float, precision: Precision
) -> Separation:
    """Maximise Σ L(θ) − θ · losses to within the tolerance, or until it reaches `enough`."""
    requirement, members = group.requirement, group.members(combination)
    tolerance = precision.tolerance
    # Half of the tolerance is for the choice of θ, and a quarter for the subproblems together.
    per_column = precision._replace(tolerance=tolerance / (4 * len(members)))
    samples = [_samples_in_box(columns, column) for columns, column in members]
    weights = [np.ones(1)] * len(members)
    theta = group.grid[max(1, group.best_k)] * requirement.direction
    best_theta, bound = theta, -np.inf
    for step in range(_MAX_STEPS):
        if all(samples):
            mix = _cheapest_mix(group, samples, losses, tolerance)
            if mix is None:
                break
            weights = mix.weights
            if mix.cost - bound <= tolerance / 2 or bound >= enough:
                break
            if step > 0 and np.allclose(mix.theta, theta, rtol=_CONVERGED, atol=0):
                break
            max_size = _MAX_GROWTH * max(theta @ requirement.loss_unit, tolerance)
            theta = mix.theta * (max_size / max(mix.theta @ requirement.loss_unit, max_size))
        for own, sample in zip(samples, _sample_each(members, theta, per_column), strict=True):
            own.append(sample)
        value = sum(own[-1].bound for own in samples) - theta @ losses
        if value > bound:
            best_theta, bound = theta, value

    intensities, split = [], None
    largest_gap = tolerance / 4  # the last quarter
    for position, (columns, column) in enumerate(members):
        weight = weights[position]
        mixed = samples[position][: len(weight)]
        points = np.array([sample.x for sample in mixed])
        mean = (weight @ points).clip(0, 1)
        intensities.append(mean)
        value_of_mix = weight @ [s.activity_cost + best_theta @ s.loss for s in mixed]
        gap = columns.objective(column, mean, best_theta) - value_of_mix
        if gap > largest_gap:
            prices = columns.activity_prices(column) + per_column.tolerance  # a free one counts too
            split = BoxSplit(position, *_where_to_split(points, weight, mean, prices))
            largest_gap = gap
    return Separation(best_theta, bound, intensities, split)


def _sample_each(
    members: list[tuple[Columns, int]], theta: Floats, precision: Precision
) -> list[Sample]:
    return side_by_side(lambda member: member[0].sample(member[1], theta, precision), members)


def along_chords(
    group: SystemGroup, combination: list[int], losses: Floats, precision: Precision
) -> Floats:
    """The best θ that weighs the bands as the load curve does near these losses.

    A cut at given losses lets a master slip to other losses with the same unavailability. This one
    holds it off from all of them at once.
    """
    members, requirement = group.members(combination), group.requirement
    direction = requirement.weight * np.exp(-losses)
    per_column = precision._replace(tolerance=precision.tolerance / (4 * len(members)))
    scale = group.grid[max(1, group.best_k)] * requirement.limit / requirement.allowed
    low, high = np.log(scale) - _LOG_RANGE, np.log(scale) + _LOG_RANGE
    for step in range(_BISECTIONS):
        theta = np.exp((low + high) / 2) * direction
        bound = Columns.sample if step == _BISECTIONS - 1 else Columns.solve
        lost = sum(bound(columns, column, theta, per_column).loss for columns, column in members)
        if direction @ (lost - losses) > 0:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    return theta


def _samples_in_box(columns: Columns, column: int) -> list[Sample]:
    """A column's earlier samples, but for those whose point a split has taken from its box."""
    box = columns.box(column)
    return [
        sample
        for sample in columns.samples.get(column, ())
        if (box[LOW] <= sample.x).all() and (sample.x <= box[HIGH]).all()
    ]


def _cheapest_mix(
    group: SystemGroup, samples: list[list[Sample]], losses: Floats, money: float
) -> _Mix | None:
    """Solve the linear program, with costs in units of `money`; None if that fails.

    Its variables are a weight for each sample, and for each band an excess of loss at a penalty.
    """
    unit = group.requirement.loss_unit
    bands, subsystems = len(unit), len(samples)
    every_sample = [sample for own in samples for sample in own]
    owner = np.repeat(np.arange(subsystems), [len(own) for own in samples])
    penalty = _MAX_THETA * group.grid[-1] * group.requirement.limit
    costs = np.r_[[sample.activity_cost for sample in every_sample], np.full(bands, penalty)]
    sample_losses = np.array([sample.loss / unit for sample in every_sample]).T
    solved = linprog(
        costs / money,
        A_ub=np.c_[sample_losses, -np.eye(bands)],
        b_ub=losses / unit,
        A_eq=np.c_[owner == np.arange(subsystems)[:, None], np.zeros((subsystems, bands))],
        b_eq=np.ones(subsystems),
    )
    if not solved.success:
        return None
    weights = solved.x[: len(every_sample)]
    return _Mix(
        weights=[weights[owner == position] for position in range(subsystems)],
        cost=solved.fun * money,
        theta=(-solved.ineqlin.marginals).clip(0) * money / unit,
    )


def _where_to_split(
    points: Floats, weight: Floats, mean: Floats, prices: Floats
) -> tuple[int, float]:
    """The activity on which the mixed points differ most in cost, and an intensity between them."""
    spread = (weight @ np.abs(points - mean)) * prices
    activity = int(spread.argmax())
    used = points[weight > 0, activity]
    lowest, highest = np.quantile([used.min(), used.max()], _SPLIT_RANGE)
    return activity, float(np.clip(mean[activity], lowest, highest))


def out_of_reach(
    group: SystemGroup, combination: list[int], found: Separation, max_boxes: int
) -> bool:
    """Whether a requirement of one band would take more than the activities can possibly cost.

    No intensities then meet it, so the combination is a no-good.
    """
    members, limit = group.members(combination), group.requirement.limit
    at_full_intensity = sum(columns.activity_prices(column).sum() for columns, column in members)
    max_cost = _COST_MARGIN * at_full_intensity + _FREE_MARGIN * group.grid[-1] * limit
    if found.bound > max_cost:
        return True
    if found.theta[0] < _SUSPICIOUS_THETA * group.grid[-1]:
        return False
    # A narrow miss shows only at a θ too steep for the master.
    theta = _DECIDING_THETA * max_cost / limit
    precision = Precision(max_cost / len(members), max_boxes)
    samples = [columns.solve(column, np.array([theta]), precision) for columns, column in members]
    return bool(sum(sample.bound for sample in samples) - theta * limit > max_cost)
