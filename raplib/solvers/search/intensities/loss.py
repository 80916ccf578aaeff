"""The loss of subsystems in series as a function of their intensities, and its gradient.

The loss is −log availability. Its derivatives by the state probabilities are read from the
diagrams of partial sums; those of the probabilities by the intensities are finite differences.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import allocating, inner
from raplib.evaluation.market import ORGANIZATIONAL
from raplib.evaluation.subsystems.arrays import (
    FIXED,
    STEADY,
    Chains,
    Subsystems,
    SubsystemView,
    view,
)
from raplib.evaluation.subsystems.chains import probabilities
from raplib.solvers.search.intensities.partial_sums import (
    LOST,
    MET,
    PartialSums,
    backward,
    build,
    forward,
)

#: The step of a finite difference, which balances its truncation against its rounding.
_DIFFERENCE_STEP = 1e-7
#: Keeps a divisor, or the argument of a logarithm, above 0.
_TINY = 1e-300


class SeriesGroup(NamedTuple):
    """Consecutive subsystems of one system, with their counts.

    Its *members* are numbered from 0, and its intensities from its first member's first.
    """

    chains: Chains
    subsystems: Subsystems
    first: int
    end: int  # one past the last subsystem
    counts: Ints  # by version, for the whole problem
    share: Floats  # by demand level: its share of the time


class LossArrays(NamedTuple):
    """A group's working arrays. `loss_at` leaves in them what `gradient` needs."""

    p: Floats  # by member, version and rank: the state probabilities
    member_met: Floats  # by member and level: the chance that it meets the level
    met: Floats  # by level: the chance that all members meet it
    missed: Floats  # by level: the chance that some member misses it
    matrices: Floats  # for solving one Markov chain
    by_state: Floats  # that chain's probabilities
    by_levels_met: Floats  # one member's chance of meeting exactly so many levels
    miss: Floats  # the one row of that member's `SubsystemView.miss`
    given: Floats  # by version and rank, from `backward`
    work: Floats  # the cells below, in about nanoseconds
    stop: Ints  # an alarm: once it has rung, every result is worthless


#: The cells of `LossArrays.work`: the work done, and that of one loss with its gradient.
DONE, PER_EVALUATION = 0, 1


@allocating
def new_workspace(group: SeriesGroup, stop: Ints) -> LossArrays:
    """Allocate a group's working arrays."""
    version_ptr = group.subsystems.version_ptr
    members, levels = group.end - group.first, len(group.share)
    ranks = group.chains.max_states
    versions = 0
    for subsystem in range(group.first, group.end):
        versions = max(versions, version_ptr[subsystem + 1] - version_ptr[subsystem])
    work = np.empty(2)
    work[DONE] = work[PER_EVALUATION] = 0.0
    return LossArrays(
        p=np.empty((members, versions, ranks)),
        member_met=np.empty((members, levels)),
        met=np.empty(levels),
        missed=np.empty(levels),
        matrices=np.empty((3, ranks, ranks)),
        by_state=np.empty(ranks),
        by_levels_met=np.empty(levels + 1),
        miss=np.empty((1, levels + 1)),
        given=np.empty((versions, ranks)),
        work=work,
        stop=stop,
    )


@allocating
def build_diagrams(group: SeriesGroup, workspace: LossArrays) -> list[PartialSums]:
    """Each member's diagram. The list is cut short if the alarm rings."""
    version_ptr = group.subsystems.version_ptr
    diagrams = []
    for subsystem in range(group.first, group.end):
        if workspace.stop[0]:
            break
        member = view(group.subsystems, subsystem, workspace.miss)
        counts = group.counts[version_ptr[subsystem] : version_ptr[subsystem + 1]]
        diagram = build(member, counts, workspace.stop)
        diagrams.append(diagram)
        _count_work(group.chains, member, counts, diagram.start[-1], workspace.work)
    return diagrams


@inner
def _count_work(
    chains: Chains, member: SubsystemView, counts: Ints, nodes: int, work: Floats
) -> None:
    """Add the work of building a member's diagram, and of evaluating it.

    The coefficients here and in `_chain_work` are rough times in nanoseconds.
    """
    levels, ranks = len(member.demand), chains.max_states
    edges = ranks * nodes
    work[DONE] += 300.0 + levels + 4 * edges * math.log2(ranks + 1.0)
    work[PER_EVALUATION] += 30.0 + 6 * levels + 2 * edges
    for v in range(len(counts)):
        if counts[v] > 0:
            solves = 1  # and one more for each finite difference
            for activity in range(len(member.version)):
                solves += _acts_on(member.version[activity], v)
            work[PER_EVALUATION] += solves * _chain_work(chains, member.first + v)


@inner
def _chain_work(chains: Chains, version: int) -> float:
    """The work of finding a version's state probabilities."""
    states = float(chains.state_ptr[version + 1] - chains.state_ptr[version])
    if chains.mode[version] == FIXED:
        return states
    if chains.mode[version] == STEADY:
        return 6 * states**2 + states**3 / 4
    return 100 * states**2 + 4 * states**3


@inner
def _acts_on(activity_version: int, version: int) -> bool:
    return activity_version in (ORGANIZATIONAL, version)


@allocating
def loss_at(
    group: SeriesGroup, diagrams: list[PartialSums], x: Floats, workspace: LossArrays
) -> float:
    """The group's loss at the intensities `x`."""
    subsystems = group.subsystems
    workspace.work[DONE] += workspace.work[PER_EVALUATION]
    for level in range(len(group.share)):
        workspace.met[level] = 1.0
        workspace.missed[level] = 0.0
    for i, subsystem in enumerate(range(group.first, group.end)):
        if workspace.stop[0]:
            return math.inf
        member = view(subsystems, subsystem, workspace.miss)
        counts = group.counts[member.first :]
        own_x = x[subsystems.activity_ptr[subsystem] - subsystems.activity_ptr[group.first] :]
        _state_probabilities(group.chains, member, counts, own_x, i, workspace)
        _put_in_series(member, diagrams[i], i, workspace)

    availability = unavailability = 0.0
    for level in range(len(group.share)):
        availability += group.share[level] * workspace.met[level]
        unavailability += group.share[level] * workspace.missed[level]
    if unavailability < 0.5:  # the smaller of the two has the more digits
        return -math.log1p(-unavailability)
    return -math.log(availability + _TINY)


@inner
def _state_probabilities(
    chains: Chains, member: SubsystemView, counts: Ints, x: Floats, i: int, workspace: LossArrays
) -> None:
    """Fill `workspace.p` for the versions that member i holds."""
    for v in range(len(member.states)):
        if counts[v] > 0:
            probabilities(chains, member.first + v, x, workspace.matrices, workspace.by_state)
            for state in range(member.states[v]):
                workspace.p[i, v, member.rank[v, state]] = workspace.by_state[state]


@inner
def _put_in_series(
    member: SubsystemView, diagram: PartialSums, i: int, workspace: LossArrays
) -> None:
    """Find member i's chance of meeting each level, and combine it with those before it."""
    levels, mass, by_levels_met = len(member.demand), diagram.mass[0], workspace.by_levels_met
    no_rows = mass[:0]  # only the masses are wanted
    forward(member, diagram, workspace.p[i], mass, no_rows)
    for levels_met in range(levels + 1):
        by_levels_met[levels_met] = 0.0
    first_final = diagram.start[-2]
    for final in range(len(diagram.met)):
        by_levels_met[diagram.met[final]] += mass[first_final + final]

    # Both tails are summed, as either may be too small to be had by subtraction.
    missed = mass[LOST]
    for level in range(levels):
        missed += by_levels_met[level]
        workspace.missed[level] += (1.0 - workspace.missed[level]) * missed
    met = mass[MET]
    for level in range(levels - 1, -1, -1):
        met += by_levels_met[level + 1]
        workspace.met[level] *= met
        workspace.member_met[i, level] = met


@allocating
def gradient(
    group: SeriesGroup, diagrams: list[PartialSums], x: Floats, workspace: LossArrays, slope: Floats
) -> None:
    """Fill `slope` with the unavailability's derivatives at `x`, where `loss_at` was last called.

    Those of the loss are these over the availability.
    """
    subsystems = group.subsystems
    for i, subsystem in enumerate(range(group.first, group.end)):
        member = view(subsystems, subsystem, workspace.miss)
        counts = group.counts[member.first :]
        offset = subsystems.activity_ptr[subsystem] - subsystems.activity_ptr[group.first]
        importance = _weigh_levels(group.share, i, workspace)
        diagram, row = diagrams[i], len(workspace.miss) - 1
        backward(member, diagram, workspace.p[i], diagram.mass[0], row, workspace.given)
        own_x, own_slope = x[offset:], slope[offset:]
        _differences(group.chains, member, counts, own_x, i, importance, workspace, own_slope)


@inner
def _weigh_levels(share: Floats, i: int, workspace: LossArrays) -> float:
    """Fill `workspace.miss` for member i, scaled to at most 1, and return the scale.

    Its miss of a level counts for the time at that level during which the other members meet it.
    """
    levels, miss = len(share), workspace.miss[0]
    total = 0.0
    miss[levels] = 0.0
    for level in range(levels - 1, -1, -1):
        if workspace.member_met[i, level] > 0:
            total += share[level] * workspace.met[level] / workspace.member_met[i, level]
        miss[level] = total
    for level in range(levels):
        miss[level] /= total + _TINY
    return total


@inner
def _differences(
    chains: Chains,
    member: SubsystemView,
    counts: Ints,
    x: Floats,
    i: int,
    importance: float,
    workspace: LossArrays,
    slope: Floats,
) -> None:
    """Fill member i's `slope` by the chain rule, shifting one intensity at a time."""
    given, shifted = workspace.given, workspace.by_state
    for activity in range(len(member.version)):
        if workspace.stop[0]:
            return
        intensity = x[activity]
        step = _DIFFERENCE_STEP if intensity < 0.5 else -_DIFFERENCE_STEP  # to stay within 0 to 1
        x[activity] += step
        change = 0.0
        for v in range(len(member.states)):
            has_rates = chains.mode[member.first + v] != FIXED
            if counts[v] > 0 and has_rates and _acts_on(member.version[activity], v):
                probabilities(chains, member.first + v, x, workspace.matrices, shifted)
                # The shifts sum to 0, so a constant may be taken off, which saves digits.
                given_best = given[v, member.states[v] - 1]
                for state in range(member.states[v]):
                    rank = member.rank[v, state]
                    shift = shifted[state] - workspace.p[i, v, rank]
                    change += (given[v, rank] - given_best) * shift
        x[activity] = intensity
        slope[activity] = importance * change / step
