"""Locally best intensities for subsystems in series, whose counts are given.

The method is a projected gradient descent with spectral step lengths and a trust region. Each step
goes down loss + weight × cost, where the *weight* is 1/θ. With a target, the weight is raised as
far as the linearised loss still meets the target.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints
from raplib.base.jit import allocating, inner, kernel
from raplib.evaluation.market import ORGANIZATIONAL, activity_price
from raplib.solvers.search.intensities.loss import (
    DONE,
    SeriesGroup,
    build_diagrams,
    gradient,
    loss_at,
    new_workspace,
)

#: The `Objective.allowed` of a descent without a target.
NO_TARGET = -1.0
#: The most steps from one start. Without a target, a rough answer will do.
_MOST_STEPS = 400
_MOST_STEPS_WITHOUT_TARGET = 30

#: The trust region's first radius, in intensity, and the radius at which only rounding is left.
_FIRST_RADIUS = 0.25
_LEAST_RADIUS = 1e-13
#: A step is taken if it gains more than this share of what was predicted.
_SUFFICIENT_GAIN = 0.01
#: After a step is refused, the radius is its length over this.
_SHRINKING = 3
#: On the target, a step also gains this much for each unit by which the loss comes nearer to it.
_NEARNESS_REWARD = 0.2

#: The curvature is at least this share of the loss, so that a concave stretch gives a long step.
_LEAST_CURVATURE = 1e-3
#: Keeps the curvature above 0 where there is no loss.
_TINY = 1e-100
#: An activity's scale is its price over the dearest, but at least this, as some are free.
_LEAST_SCALE = 1e-2
#: The weight is bisected in logarithms, over this factor, down to the precision of a float.
_WEIGHT_SPAN = 1e40
_WEIGHT_BISECTIONS = 52
#: In the test of convergence, the cost counts for at most this many times θ × loss.
_MOST_COST_RATIO = 1e3


class Objective(NamedTuple):
    """Lower cost + theta × max(loss, allowed)."""

    theta: float
    allowed: float  # the loss that meets the target, or NO_TARGET
    tolerance: float  # a descent ends when a step would gain less than this share


class LocalMinima(NamedTuple):
    """Where the descents ended, one row a start."""

    cost: Floats
    loss: Floats
    missed: Floats2D  # by start and level: the chance of missing it


class _Vectors(NamedTuple):
    """A descent's working arrays, by activity."""

    price: Floats  # at full intensity
    scale: Floats  # its weight in the length of a step, so that dear activities move less
    slope: Floats  # of the loss, at the current intensities
    step_size: Floats  # how far it moves for a unit of slope
    trial: Floats  # the intensities after the step on trial
    trial_slope: Floats  # of the unavailability there


@kernel
def descend(
    group: SeriesGroup, objective: Objective, starts: Floats2D, minima: LocalMinima, stop: Ints
) -> float:
    """Move each row of `starts`, which holds the group's intensities, to its local minimum.

    It fills `minima` and returns the work done; returning an array would garble a pending Ctrl-C.
    Once the alarm `stop` rings, it ends where it is. Rows not begun get an infinite loss.
    """
    for row in range(len(starts)):
        minima.cost[row] = minima.loss[row] = math.inf
    workspace = new_workspace(group, stop)
    diagrams = build_diagrams(group, workspace)
    vectors = _new_vectors(starts.shape[1])
    _price_activities(group, vectors, starts)
    most_steps = _MOST_STEPS_WITHOUT_TARGET if objective.allowed == NO_TARGET else _MOST_STEPS

    for row in range(len(starts)):
        x = starts[row]
        for a in range(len(x)):
            vectors.trial[a] = x[a]  # the start is the first trial, and is always taken
        cost = loss = predicted_gain = curvature = 0.0
        weight = 1.0 / objective.theta
        radius = _FIRST_RADIUS
        for step in range(most_steps):
            trial_loss = loss_at(group, diagrams, vectors.trial, workspace)
            if stop[0]:
                return workspace.work[DONE]
            trial_cost, longest_move = _measure_trial(vectors, x)
            gain = _actual_gain(objective, weight, cost - trial_cost, loss, trial_loss)

            if step == 0 or gain > _SUFFICIENT_GAIN * predicted_gain:
                if len(x) > 0:
                    gradient(group, diagrams, vectors.trial, workspace, vectors.trial_slope)
                cost, loss = trial_cost, trial_loss
                curvature = _take_step(vectors, x, loss, step == 0)
                radius = min(1.0, max(radius, 2 * longest_move))
                _store(minima, row, cost, loss, workspace.missed)
            else:
                curvature *= 2
                radius = longest_move / _SHRINKING

            weight, predicted_gain = _propose_step(objective, vectors, x, loss, curvature, radius)
            if _has_converged(objective, weight, cost, loss, predicted_gain, radius):
                break
    return workspace.work[DONE]


@allocating
def _new_vectors(activities: int) -> _Vectors:
    rows = np.empty((6, activities))  # one allocation, as points are solved very often
    return _Vectors(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])


@inner
def _price_activities(group: SeriesGroup, vectors: _Vectors, starts: Floats) -> None:
    """Fill the prices and scales, and switch off in `starts` the activities of absent versions."""
    subsystems = group.subsystems
    activity_ptr = subsystems.activity_ptr
    dearest = 0.0
    for subsystem in range(group.first, group.end):
        counts = group.counts[subsystems.version_ptr[subsystem] :]
        for activity in range(activity_ptr[subsystem], activity_ptr[subsystem + 1]):
            a = activity - activity_ptr[group.first]
            version = subsystems.version[activity]
            fixed_cost, unit_cost = subsystems.fixed[activity], subsystems.unit[activity]
            vectors.price[a] = activity_price(fixed_cost, unit_cost, version, counts)
            if version == ORGANIZATIONAL or counts[version] > 0:
                dearest = max(dearest, vectors.price[a])
            else:
                for row in range(len(starts)):
                    starts[row, a] = 0.0
    if dearest == 0:
        dearest = 1.0
    for a in range(len(vectors.price)):
        vectors.scale[a] = max(vectors.price[a] / dearest, _LEAST_SCALE)


@inner
def _measure_trial(vectors: _Vectors, x: Floats) -> tuple[float, float]:
    """The trial's cost, and the furthest that it moves an intensity from `x`."""
    cost = longest_move = 0.0
    for a in range(len(x)):
        cost += vectors.price[a] * vectors.trial[a]
        longest_move = max(longest_move, abs(vectors.trial[a] - x[a]))
    return cost, longest_move


@inner
def _is_on_target(objective: Objective, weight: float) -> bool:
    """Whether the step was chosen to end on the target, which is when its weight was raised."""
    return objective.allowed != NO_TARGET and weight * objective.theta > 1.0


@inner
def _actual_gain(
    objective: Objective, weight: float, saving: float, loss: float, trial_loss: float
) -> float:
    """By how much the trial lowers loss + weight × cost.

    On the target that sum is the Lagrangian, which allows for the bend of the constraint.
    """
    gain = weight * saving + loss - trial_loss
    if _is_on_target(objective, weight):
        nearer = abs(loss - objective.allowed) - abs(trial_loss - objective.allowed)
        gain += _NEARNESS_REWARD * nearer
    return gain


@inner
def _take_step(vectors: _Vectors, x: Floats, trial_loss: float, is_first: bool) -> float:
    """Move `x` and its slope to the trial, and return the curvature along the step."""
    over_availability = math.exp(trial_loss)
    bend = squared_length = 0.0
    for a in range(len(x)):
        move = vectors.trial[a] - x[a]
        slope = vectors.trial_slope[a] * over_availability
        bend += (slope - vectors.slope[a]) * move
        squared_length += vectors.scale[a] * move**2
        x[a] = vectors.trial[a]
        vectors.slope[a] = slope
    curvature = 0.0 if is_first else bend / squared_length
    return max(curvature, _LEAST_CURVATURE * trial_loss + _TINY)


@inner
def _store(minima: LocalMinima, row: int, cost: float, loss: float, missed: Floats) -> None:
    minima.cost[row] = cost
    minima.loss[row] = loss
    for level in range(len(missed)):
        minima.missed[row, level] = missed[level]


@inner
def _propose_step(
    objective: Objective, vectors: _Vectors, x: Floats, loss: float, curvature: float, radius: float
) -> tuple[float, float]:
    """Fill the next trial, and return its weight and its predicted gain."""
    for a in range(len(x)):
        vectors.step_size[a] = 1.0 / (curvature * vectors.scale[a])
    weight = 1.0 / objective.theta
    loss_change = _projected_step(vectors, x, weight, radius)

    spare_loss = objective.allowed - loss
    if objective.allowed != NO_TARGET and loss_change < spare_loss:
        factor = _WEIGHT_SPAN
        for _ in range(_WEIGHT_BISECTIONS):
            factor = math.sqrt(factor)
            if _projected_step(vectors, x, weight * factor, radius) <= spare_loss:
                weight *= factor
        loss_change = _projected_step(vectors, x, weight, radius)

    gain = -loss_change
    for a in range(len(x)):
        gain += weight * vectors.price[a] * (x[a] - vectors.trial[a])
    if _is_on_target(objective, weight):
        gain += _NEARNESS_REWARD * abs(loss_change)
    return weight, gain


@inner
def _projected_step(vectors: _Vectors, x: Floats, weight: float, radius: float) -> float:
    """Fill the trial with a step down loss + weight × cost; return the loss's predicted change."""
    loss_change = 0.0
    for a in range(len(x)):
        move = -vectors.step_size[a] * (vectors.slope[a] + weight * vectors.price[a])
        move = max(-radius, min(radius, move))
        vectors.trial[a] = max(0.0, min(1.0, x[a] + move))
        loss_change += vectors.slope[a] * (vectors.trial[a] - x[a])
    return loss_change


@inner
def _has_converged(
    objective: Objective, weight: float, cost: float, loss: float, gain: float, radius: float
) -> bool:
    """Whether the next step's predicted `gain`, or its radius, is too small to matter."""
    size = loss + weight * min(cost, _MOST_COST_RATIO * objective.theta * loss)
    return not gain > objective.tolerance * size or radius < _LEAST_RADIUS
