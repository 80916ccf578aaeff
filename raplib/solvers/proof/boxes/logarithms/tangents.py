"""Bound activity cost + θ · loss over a box by a sum of one parabola for each intensity.

Three inequalities lead there, and each holds at every point of the box:

1. Each state probability is at least the low side of its form (`units`).
2. The chance of a miss is a polynomial in them with no negative term. So its logarithm is convex
   in their logarithms, and lies above its tangent plane at any point.
3. The loss is convex in that logarithm, and so lies above any tangent too.

The plane's point is sought by a few steps towards the parabolas' minimum, and the last tangent's
slope by bisection. They decide only how good the bound is.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import allocating, inner
from raplib.evaluation.subsystems.arrays import SubsystemView
from raplib.evaluation.subsystems.steady_ranges import HIGH, LOW
from raplib.solvers.proof.boxes.logarithms.forms import CENTRE, ERROR
from raplib.solvers.proof.boxes.logarithms.units import NO_SYMBOL, Scratch, new_scratch, state_forms
from raplib.solvers.proof.boxes.objective import LEAST_WIDTH, NO_SIDE, Subproblem
from raplib.solvers.search.intensities.partial_sums import LOST, MET, forward

#: The most planes for a box. Each one's point goes this share of the way to the last minimum.
_MOST_PLANES = 6
_STEP = 0.3
#: The steps end once one changes the bound by less than this share of what it lacks.
_LEAST_CHANGE = 0.05
#: The tangent of the loss is first taken at a chance of a miss of at most this.
_LIKELY = 0.9
#: Its slope is then scaled by up to e to this power, either way, in so many bisections.
_LOG_SCALES = 8.0
_BISECTIONS = 14
#: A smaller chance of a miss counts as none.
_TINY = 1e-200
#: The logarithm of a chance of a miss is lowered by this, for rounding and for the loss's guard.
_MARGIN = 1e-9
#: A side's width counts for this much in its doubt. A rate that vanishes shows in no symbol.
_DOUBT_OF_WIDTH = 0.1


class Tangents(NamedTuple):
    """The arrays in which they are found. An intensity is given as ξ, from −1 to 1 in the box."""

    scratch: Scratch
    place: Ints  # by version and activity: where its symbols begin
    forms: Floats  # by version and state
    xi: Floats  # by activity: the plane's point
    p: Floats  # by version and rank: the low side of the forms there
    missed: Floats  # by band: the chance of a miss that those give
    weight: Floats  # like p: the derivative of θ · loss by log p
    linear: Floats  # by activity: the plane's term in ξ
    square: Floats  # by activity: its term in ξ²
    lowest: Floats  # by activity: where its parabola is lowest
    narrowed: Floats  # the part of the box that has not been ruled out


class TangentBound(NamedTuple):
    bound: float
    side: int  # the activity that it pays most to halve, or NO_SIDE
    share_left: float  # the mean share of their widths that the box's sides have kept


@allocating
def new_tangents(max_states: int, view: SubsystemView) -> Tangents:
    versions, ranks = view.step.shape
    activities = len(view.fixed)
    scratch = new_scratch(max_states, activities)
    return Tangents(
        scratch=scratch,
        place=np.empty((versions, activities), np.int64),
        forms=np.empty((versions, ranks, len(scratch.one))),
        xi=np.empty(activities),
        p=np.empty((versions, ranks)),
        missed=np.empty(len(view.miss)),
        weight=np.empty((versions, ranks)),
        linear=np.empty(activities),
        square=np.empty(activities),
        lowest=np.empty(activities),
        narrowed=np.empty((2, activities)),
    )


@inner
def _low_side(form: Floats, place: Ints, xi: Floats) -> float:
    logarithm = form[CENTRE] - form[ERROR]
    for a in range(len(xi)):
        if place[a] != NO_SYMBOL:
            logarithm += form[place[a]] * xi[a] + form[place[a] + 1] * (2 * xi[a] * xi[a] - 1)
    return math.exp(logarithm)


@inner
def _loss_by_log(missed: float) -> float:
    """The derivative of the loss by the logarithm of the chance of a miss."""
    return missed / (1.0 - min(missed, _LIKELY)) if missed > _TINY else 0.0


@inner
def _add_weights(problem: Subproblem, band: int, factor: float, work: Tangents) -> None:
    """Add `factor` × p × the derivative by p of a band's chance of a miss, after `forward`.

    Unlike `partial_sums.backward`, this does not take each unit's probabilities to sum to 1.
    """
    view, diagram = problem.subsystem, problem.diagram
    value, mass = diagram.value, diagram.mass[0]
    value[MET], value[LOST] = 0.0, 1.0
    for i in range(len(diagram.met)):
        value[diagram.start[-2] + i] = view.miss[band, diagram.met[i]]
    for unit in range(len(diagram.version) - 1, -1, -1):
        v = diagram.version[unit]
        for node in range(diagram.start[unit], diagram.start[unit + 1]):
            total = 0.0
            for rank in range(view.states[v]):
                term = work.p[v, rank] * value[diagram.child[node, rank]]
                total += term
                work.weight[v, rank] += factor * mass[node] * term
            value[node] = total


@inner
def _lay_plane(problem: Subproblem, work: Tangents) -> None:
    """Fill in the plane that touches at `work.xi`."""
    view, diagram = problem.subsystem, problem.diagram
    for v in range(len(problem.counts)):
        if problem.counts[v]:
            for state in range(view.states[v]):
                low_side = _low_side(work.forms[v, state], work.place[v], work.xi)
                work.p[v, view.rank[v, state]] = low_side
    forward(view, diagram, work.p, diagram.mass[0], work.missed)
    work.weight[:] = 0.0
    for band in range(len(problem.theta)):
        slope = problem.theta[band] * _loss_by_log(work.missed[band])
        if slope > 0:
            _add_weights(problem, band, slope / work.missed[band], work)
    for a in range(len(work.xi)):
        work.linear[a] = work.square[a] = 0.0
        for v in range(len(problem.counts)):
            if problem.counts[v] and work.place[v, a] != NO_SYMBOL:
                for state in range(view.states[v]):
                    weight, form = work.weight[v, view.rank[v, state]], work.forms[v, state]
                    work.linear[a] += weight * form[work.place[v, a]]
                    work.square[a] += 2 * weight * form[work.place[v, a] + 1]


@inner
def _minimum(problem: Subproblem, box: Floats, scale: float, work: Tangents) -> tuple[float, float]:
    """The bound with the loss's slopes scaled, and its derivative by the scale.

    `work.lowest` gets the parabolas' minima.
    """
    bound = rise = 0.0
    for a in range(len(work.xi)):
        half_cost = problem.price[a] * (box[HIGH, a] - box[LOW, a]) / 2
        linear, square = half_cost + scale * work.linear[a], scale * work.square[a]
        xi = -1.0 if linear > 0 else 1.0
        if 2 * square > abs(linear):  # the vertex lies within the box
            xi = -linear / (2 * square)
        work.lowest[a] = xi
        bound += problem.price[a] * box[LOW, a] + half_cost * (1 + xi)
        rise += (work.linear[a] + work.square[a] * (xi + work.xi[a])) * (xi - work.xi[a])
    for band in range(len(problem.theta)):
        slope = _loss_by_log(work.missed[band])
        if slope > 0:
            touching = scale * slope / (1 + scale * slope)  # the chance of a miss with that slope
            bound += problem.theta[band] * math.log1p(scale * slope)
            rise += problem.theta[band] * slope * (math.log(work.missed[band] / touching) - _MARGIN)
    return bound + scale * rise, rise


@inner
def _narrow(problem: Subproblem, box: Floats, scale: float, slack: float, work: Tangents) -> None:
    """Cut from `work.narrowed` the ends where a parabola has risen by more than `slack`."""
    for a in range(len(work.xi)):
        half_width, xi = (box[HIGH, a] - box[LOW, a]) / 2, work.lowest[a]
        linear = problem.price[a] * half_width + scale * work.linear[a]
        square = scale * work.square[a]
        for end in range(2):
            way = 1.0 if end == HIGH else -1.0
            slope, to_end = way * (linear + 2 * square * xi), 1 - way * xi
            if (slope + square * to_end) * to_end > slack:
                step = 2 * slack / (slope + math.sqrt(max(0.0, slope * slope + 4 * square * slack)))
                x = box[LOW, a] + half_width * (1 + xi + way * step)
                if step > 0 and way * x < way * work.narrowed[end, a]:  # an overflow gives 0
                    work.narrowed[end, a] = x


@inner
def _bound_by_plane(problem: Subproblem, box: Floats, cutoff: float, work: Tangents) -> float:
    """The bound by the plane at `work.xi`, which also narrows `work.narrowed`."""
    _lay_plane(problem, work)
    log_scale, step = 0.0, _LOG_SCALES / 2
    for _ in range(_BISECTIONS):  # the bound is concave in the scale
        scale = math.exp(log_scale)
        bound, rise = _minimum(problem, box, scale, work)
        log_scale += step if rise > 0 else -step
        step /= 2
    if bound < cutoff:
        _narrow(problem, box, scale, cutoff - bound, work)
    return bound


@inner
def _doubt(problem: Subproblem, a: int, width: float, work: Tangents) -> float:
    """A measure of how much the bound loses by the forms' errors that this activity causes."""
    view, doubt = problem.subsystem, 0.0
    for v in range(len(problem.counts)):
        if problem.counts[v] and work.place[v, a] != NO_SYMBOL:
            error = influence = 0.0
            for state in range(view.states[v]):
                form = work.forms[v, state]
                error += work.weight[v, view.rank[v, state]] * form[ERROR]
                influence = max(influence, abs(form[work.place[v, a]]))
            doubt += error * (influence + _DOUBT_OF_WIDTH * width)
    return doubt


@inner
def _shrink(problem: Subproblem, box: Floats, work: Tangents) -> tuple[int, float]:
    """Make the box `work.narrowed`. Return the side to halve, and the share that is left."""
    side, most_doubt, sides, kept = NO_SIDE, 0.0, 0.0, 0.0
    for a in range(box.shape[1]):
        width = box[HIGH, a] - box[LOW, a]
        if width > 0:
            box[LOW, a], box[HIGH, a] = work.narrowed[LOW, a], work.narrowed[HIGH, a]
            left = box[HIGH, a] - box[LOW, a]
            sides += 1
            kept += left / width
            doubt = _doubt(problem, a, width, work) * left / width
            if doubt > most_doubt and left > LEAST_WIDTH:
                side, most_doubt = a, doubt
    return side, kept / sides


@inner
def bound_by_tangents(
    problem: Subproblem, box: Floats, enough: float, cutoff: float, work: Tangents, x: Floats
) -> TangentBound:
    """Bound the objective over `box`, and shrink that to where it may be below `cutoff`.

    The work ends early at a bound of `enough`, which must not exceed the cutoff. The search for
    the plane starts at the intensities `x`, which become a good point of the box.
    """
    for v in range(len(problem.counts)):
        if problem.counts[v]:
            version = problem.subsystem.first + v
            state_forms(problem.chains, version, box, work.place[v], work.scratch, work.forms[v])
    for a in range(len(x)):
        work.narrowed[LOW, a], work.narrowed[HIGH, a] = box[LOW, a], box[HIGH, a]
        width = box[HIGH, a] - box[LOW, a]
        share = (x[a] - box[LOW, a]) / width if width > 0 else 0.0
        work.xi[a] = 2 * min(1.0, max(0.0, share)) - 1
    best = 0.0
    for plane in range(_MOST_PLANES):
        bound = _bound_by_plane(problem, box, cutoff, work)
        if bound >= enough:
            return TangentBound(bound, NO_SIDE, 1.0)
        change = abs(bound - best)
        if bound > best:  # false for NaN
            best = bound
        if plane > 0 and change < _LEAST_CHANGE * (enough - best):
            break
        for a in range(len(x)):
            work.xi[a] += _STEP * (work.lowest[a] - work.xi[a])
    for a in range(len(x)):
        if work.narrowed[LOW, a] > work.narrowed[HIGH, a]:
            return TangentBound(cutoff, NO_SIDE, 1.0)
        width = box[HIGH, a] - box[LOW, a]
        x[a] = min(box[HIGH, a], box[LOW, a] + width * (1 + work.lowest[a]) / 2)
    side, share_left = _shrink(problem, box, work)
    return TangentBound(best, side, share_left)
