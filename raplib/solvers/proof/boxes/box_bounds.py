"""Bound a subsystem's activity cost + θ · loss over one box of intensities.

The enclosures give each version one distribution that is stochastically better than any in the
box, and one that is worse. Availability rises with each unit's performance, so these two bound the
loss, and bound its derivative by each F. A box that these ranges do not settle also gets the bound
of `logarithms`.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import Chains, SubsystemView
from raplib.evaluation.subsystems.chains import probabilities
from raplib.evaluation.subsystems.steady_ranges import HIGH, LOW, product_range
from raplib.solvers.proof.boxes.enclosures import (
    EnclosedUnit,
    Enclosure,
    UnitWorkspace,
    enclose,
    unit_workspace,
)
from raplib.solvers.proof.boxes.logarithms.tangents import Tangents, bound_by_tangents
from raplib.solvers.proof.boxes.objective import LEAST_WIDTH, NO_SIDE, Subproblem
from raplib.solvers.search.intensities.partial_sums import backward, forward

#: A loss is −log(availability + LOSS_GUARD × unavailability). The guard keeps it finite, and
#: outweighs the relative rounding in an unavailability, so that a loss is never overstated.
LOSS_GUARD = 1e-11
#: The best distribution has the low end of F, and the worst has the high end.
BEST, WORST = LOW, HIGH
#: Rounding may move a derivative, for each unit of θ, by the lesser of this amount and this share
#: of the chance of a miss.
_ABSOLUTE_NOISE = 1e-10
_RELATIVE_NOISE = 1e-7
#: A box is bounded again at once if less than this share of its sides' widths is left.
_WORTH_REPEATING = 0.8
#: A derivative beyond this multiple of the objective's size says nothing about where to halve.
_MAX_STEEPNESS = 1e3


class Goal(NamedTuple):
    """A bound need not be raised beyond `enough`, or to within `tolerance` of the best point."""

    enough: float
    tolerance: float


class BoxBound(NamedTuple):
    """What is known of one box."""

    bound: float  # on the objective within what is left of it
    side: int  # the activity along which to halve that, or NO_SIDE
    cut_off: float  # a bound within the parts that were cut off; ∞ without any


class Probe(NamedTuple):
    """The best point that has been tried."""

    value: Floats  # one cell: the objective there
    x: Floats  # by activity
    loss: Floats  # by band


class Workspace(NamedTuple):
    """The arrays in which one subsystem's boxes are bounded."""

    unit: UnitWorkspace
    cdf: Floats  # one version's `Enclosure.cdf`
    cdf_slope: Floats  # by version, its `Enclosure.slope`
    p: Floats  # by BEST or WORST, version and rank
    given: Floats  # like p: the chance of a miss given one unit's rank, summed over the units
    missed: Floats  # by BEST or WORST, and band
    gradient: Floats  # of the objective, by end and activity
    x: Floats  # the intensities at one point
    best: Probe


@kernel
def new_workspace(max_states: int, view: SubsystemView) -> Workspace:
    """A workspace for one subsystem."""
    versions, ranks = view.step.shape
    activities = len(view.fixed)
    return Workspace(
        unit_workspace(max_states, activities),
        np.empty((2, ranks + 1)),
        np.empty((versions, 2, ranks, activities)),
        np.empty((2, versions, ranks)),
        np.empty((2, versions, ranks)),
        np.empty((2, len(view.miss))),
        np.empty((2, activities)),
        np.empty(activities),
        Probe(np.empty(1), np.empty(activities), np.empty(len(view.miss))),
    )


@leaf
def loss(missed: float) -> float:
    """The loss that goes with a chance of a miss."""
    return max(0.0, -math.log1p(-min(1.0, missed) * (1.0 - LOSS_GUARD)))


@inner
def _loss_slope(missed: float) -> float:
    """The derivative of `loss`, which rises with `missed`."""
    return (1.0 - LOSS_GUARD) / (1.0 - min(1.0, missed) * (1.0 - LOSS_GUARD))


@leaf
def extreme_distributions(
    chains: Chains, view: SubsystemView, counts: Ints, box: Floats, work: Workspace
) -> None:
    """Fill `work.p` and `work.cdf_slope` for each version in use."""
    for v in range(len(counts)):
        if counts[v]:
            n = view.states[v]
            unit = EnclosedUnit(view.first + v, view.rank[v, :n])
            enclose(chains, unit, box, work.unit, Enclosure(work.cdf, work.cdf_slope[v]))
            for end in range(2):
                for r in range(n):
                    work.p[end, v, r] = work.cdf[end, r + 1] - work.cdf[end, r]


@leaf
def enclose_gradient(problem: Subproblem, work: Workspace) -> None:
    """Fill `work.gradient`, once both extreme distributions have been run `forward`."""
    view, diagram = problem.subsystem, problem.diagram
    given, gradient = work.given, work.gradient
    activities = len(problem.price)
    for a in range(activities):
        gradient[LOW, a] = gradient[HIGH, a] = problem.price[a]
    for band in range(len(problem.theta)):
        if problem.theta[band] == 0:
            continue
        for end in range(2):
            backward(view, diagram, work.p[end], diagram.mass[end], band, given[end])
        by_miss_low = problem.theta[band] * _loss_slope(work.missed[BEST, band])
        by_miss_high = problem.theta[band] * _loss_slope(work.missed[WORST, band])
        for v in range(len(problem.counts)):
            if problem.counts[v] == 0:
                continue
            slope = work.cdf_slope[v]
            for r in range(1, view.states[v]):
                if view.step[v, r] == view.step[v, r - 1]:
                    continue
                # Raising F[r] moves probability from rank r to the rank below it.
                by_cdf_low = by_miss_low * max(0.0, given[BEST, v, r - 1] - given[WORST, v, r])
                by_cdf_high = by_miss_high * max(0.0, given[WORST, v, r - 1] - given[BEST, v, r])
                for a in range(activities):
                    low, high = product_range(
                        by_cdf_low, by_cdf_high, slope[LOW, r, a], slope[HIGH, r, a]
                    )
                    gradient[LOW, a] += low
                    gradient[HIGH, a] += high


@inner
def _objective(price: Floats, x: Floats, theta: Floats, missed: Floats) -> float:
    total = 0.0
    for a in range(len(x)):
        total += price[a] * x[a]
    for band in range(len(theta)):
        total += theta[band] * loss(missed[band])
    return total


@inner
def _gradient_noise(theta: Floats, missed: Floats) -> float:
    """What rounding may have added to a derivative."""
    noise = 0.0
    for band in range(len(theta)):
        noise += theta[band] * min(_ABSOLUTE_NOISE, _RELATIVE_NOISE * missed[band])
    return noise


@inner
def _slopes_to_neighbour(box: Floats, whole: Floats, gradient: Floats, noise: float) -> bool:
    """Whether the objective falls all the way to a face of `box` that lies inside `whole`.

    A lower point then lies just beyond that face, so the minimum is not in this box.
    """
    for a in range(box.shape[1]):
        if box[LOW, a] < box[HIGH, a]:
            if gradient[LOW, a] > noise and box[LOW, a] > whole[LOW, a]:
                return True
            if gradient[HIGH, a] < -noise and box[HIGH, a] < whole[HIGH, a]:
                return True
    return False


@inner
def _fix_monotone_sides(box: Floats, gradient: Floats) -> bool:
    """Fix at its better end each intensity whose derivative keeps its sign; say if any did."""
    fixed = False
    for a in range(box.shape[1]):
        if box[LOW, a] < box[HIGH, a]:
            if gradient[LOW, a] >= 0:
                box[HIGH, a] = box[LOW, a]
                fixed = True
            elif gradient[HIGH, a] <= 0:
                box[LOW, a] = box[HIGH, a]
                fixed = True
    return fixed


@inner
def _place_centre(box: Floats, gradient: Floats, x: Floats) -> float:
    """Put x where the mean-value form is best; return how far the objective can fall from there.

    That is where it can fall equally far in both directions of each side.
    """
    fall = 0.0
    for a in range(len(x)):
        low, high = gradient[LOW, a], gradient[HIGH, a]
        width = box[HIGH, a] - box[LOW, a]
        x[a] = box[LOW, a]
        if width > 0:
            x[a] = min(box[HIGH, a], box[LOW, a] - width * low / (high - low))
            fall -= width * low * (high / (high - low))
    return fall


@inner
def _side_to_halve(box: Floats, gradient: Floats, price: Floats, corner_bound: float) -> int:
    """The activity that leaves the objective most uncertain, or NO_SIDE."""
    side, largest = NO_SIDE, 0.0
    for a in range(len(price)):
        width = box[HIGH, a] - box[LOW, a]
        steepest = _MAX_STEEPNESS * (price[a] + corner_bound)
        uncertainty = width * min(gradient[HIGH, a] - gradient[LOW, a], steepest)
        if width > LEAST_WIDTH and uncertainty >= largest:
            side, largest = a, uncertainty
    return side


@inner
def _try_point(problem: Subproblem, work: Workspace) -> float:
    """Return the objective at `work.x`, and keep that point if it is the best."""
    view, diagram, by_state = problem.subsystem, problem.diagram, work.unit.p
    for v in range(len(problem.counts)):
        if problem.counts[v]:
            probabilities(problem.chains, view.first + v, work.x, work.unit.matrices, by_state)
            for state in range(view.states[v]):
                work.p[BEST, v, view.rank[v, state]] = by_state[state]
    forward(view, diagram, work.p[BEST], diagram.mass[BEST], work.missed[BEST])
    value, best = _objective(problem.price, work.x, problem.theta, work.missed[BEST]), work.best
    if value < best.value[0]:
        best.value[0] = value
        for a in range(len(best.x)):
            best.x[a] = work.x[a]
        for band in range(len(best.loss)):
            best.loss[band] = loss(work.missed[BEST, band])
    return value


@inner
def _bound_by_ranges(
    problem: Subproblem, box: Floats, enough: float, work: Workspace
) -> tuple[float, int]:
    """A bound by the enclosures, and a side to halve. One point is tried."""
    view, diagram = problem.subsystem, problem.diagram
    while True:
        extreme_distributions(problem.chains, view, problem.counts, box, work)
        forward(view, diagram, work.p[BEST], diagram.mass[BEST], work.missed[BEST])
        # No point costs less than the low corner, or loses less than the best distributions.
        corner_bound = _objective(problem.price, box[LOW], problem.theta, work.missed[BEST])
        if corner_bound >= enough:
            return corner_bound, NO_SIDE
        forward(view, diagram, work.p[WORST], diagram.mass[WORST], work.missed[WORST])
        enclose_gradient(problem, work)
        noise = _gradient_noise(problem.theta, work.missed[WORST])
        if _slopes_to_neighbour(box, problem.box, work.gradient, noise):
            return math.inf, NO_SIDE
        if not _fix_monotone_sides(box, work.gradient):
            break
    fall = _place_centre(box, work.gradient, work.x)
    side = _side_to_halve(box, work.gradient, problem.price, corner_bound)
    by_mean_value = _try_point(problem, work) - fall
    if by_mean_value > corner_bound:  # false for NaN, which leaves the corner's bound
        return by_mean_value, side
    return corner_bound, side


@inner
def enough_for(goal: Goal, work: Workspace) -> float:
    return min(goal.enough, work.best.value[0] - goal.tolerance)


@inner
def bound_box(
    problem: Subproblem, box: Floats, goal: Goal, work: Workspace, tangents: Tangents | None
) -> BoxBound:
    """Bound the objective over `box`, a part of the problem's, and try points of it.

    The box shrinks to what may hold a point below both the best one and `goal.enough`. A box that
    cannot hold the problem's minimum gets the bound ∞. Without `tangents` there is no bound in
    logarithms, and Numba leaves that code out.
    """
    bound, side = _bound_by_ranges(problem, box, enough_for(goal, work), work)
    cut_off = math.inf
    if tangents is None:
        return BoxBound(bound, side, cut_off)
    while side != NO_SIDE and bound < enough_for(goal, work):
        enough, cutoff = enough_for(goal, work), min(goal.enough, work.best.value[0])
        for a in range(len(work.x)):
            work.x[a] = work.best.x[a]
        found = bound_by_tangents(problem, box, enough, cutoff, tangents, work.x)
        if found.bound > bound:
            bound = found.bound
            if found.side != NO_SIDE:
                side = found.side
        if bound >= enough:
            break
        _try_point(problem, work)
        if found.share_left < 1:
            cut_off = cutoff
        if not found.share_left < _WORTH_REPEATING:
            break
    return BoxBound(bound, side, cut_off)
