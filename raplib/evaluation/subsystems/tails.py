"""The chance that independent units together deliver less than each demand level (Eq. 10-12).

This is the UGF of `raplib.model.ugf`, cut off at the highest demand. In every kernel `p[v]` holds
the state probabilities of the subsystem's version v, which is version `first + v` of `chains`.
"""

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Floats3D, Ints, Ints2D
from raplib.base.jit import allocating, inner, kernel
from raplib.evaluation.subsystems.arrays import Chains, Subsystems
from raplib.evaluation.subsystems.chains import probabilities

#: Up to this many steps of demand, a distribution is an array with one cell a step.
_DENSE_STEPS = 4096
#: The most distinct sums that half of a subsystem's units may have.
MAX_SUMS = 4_000_000
#: The least chance given to a miss that can happen; the true one may be too small for a float.
_LEAST_CHANCE = 1e-290


@inner
def _dense(
    chains: Chains, first: int, counts: Ints, p: Floats, demand: Ints, rows: Floats, out: Floats
) -> None:
    """Add one unit at a time, going back and forth between two `rows` of cells."""
    peak = demand[-1]
    old, new = rows[0], rows[1]
    old[0], size = 1.0, 1
    for v in range(len(counts)):
        steps = chains.step[chains.state_ptr[first + v] : chains.state_ptr[first + v + 1]]
        largest = 0
        for step in steps:
            largest = max(largest, step)
        for _ in range(counts[v]):
            new_size = min(peak, size + largest)
            for i in range(new_size):
                new[i] = 0.0
            for state in range(len(steps)):
                shifted, chance = new[steps[state] :], p[v, state]
                for i in range(min(size, peak - steps[state])):
                    shifted[i] += chance * old[i]
            old, new, size = new, old, new_size
    below, i = 0.0, 0
    for level in range(len(demand)):
        while i < min(size, demand[level]):
            below += old[i]
            i += 1
        out[level] = min(1.0, below)


@allocating
def _add_unit(sums: Ints, mass: Floats, steps: Ints, p: Floats, peak: int) -> tuple[Ints, Floats]:
    """Merge the shifted copies of a sorted distribution, leaving out sums from `peak` on."""
    capacity = min(len(sums) * len(steps), MAX_SUMS)
    new_sums, new_mass = np.empty(capacity, np.int64), np.empty(capacity)
    next_of = np.zeros(len(steps), np.int64)  # by state: how far its copy has been merged
    size = 0
    while True:
        least = peak
        for state, i in enumerate(next_of):
            if i < len(sums):
                least = min(least, sums[i] + steps[state])
        if least == peak:
            return new_sums[:size], new_mass[:size]
        if size == capacity:
            raise OverflowError
        total = 0.0
        for state, i in enumerate(next_of):
            if i < len(sums) and sums[i] + steps[state] == least:
                total += mass[i] * p[state]
                next_of[state] += 1
        new_sums[size], new_mass[size] = least, total
        size += 1


@allocating
def _sparse(chains: Chains, first: int, counts: Ints, p: Floats, demand: Ints, out: Floats) -> None:
    """Meet in the middle: two halves have about the square root of the whole's distinct sums."""
    sums, mass = np.zeros(1, np.int64), np.ones(1)
    other_sums, other_mass = sums, mass
    until_half = counts.sum() // 2
    for v in range(len(counts)):
        steps = chains.step[chains.state_ptr[first + v] : chains.state_ptr[first + v + 1]]
        for _ in range(counts[v]):
            if until_half == 0:
                sums, mass, other_sums, other_mass = other_sums, other_mass, sums, mass
            until_half -= 1
            sums, mass = _add_unit(sums, mass, steps, p[v], demand[-1])
    for level in range(len(demand)):
        below, other_below, j = 0.0, 0.0, 0
        for i in range(len(sums) - 1, -1, -1):
            while j < len(other_sums) and sums[i] + other_sums[j] < demand[level]:
                other_below += other_mass[j]
                j += 1
            below += mass[i] * other_below
        out[level] = min(1.0, below)


@inner
def _extremes(chains: Chains, first: int, counts: Ints, p: Floats, peak: int) -> tuple[int, int]:
    """The least and the most that the units can deliver together, up to `peak`."""
    least = most = 0
    for v in range(len(counts)):
        if counts[v]:
            steps = chains.step[chains.state_ptr[first + v] : chains.state_ptr[first + v + 1]]
            worst, best = peak, 0
            for state in range(len(steps)):
                best = max(best, steps[state])
                if p[v, state] > 0:
                    worst = min(worst, steps[state])
            for _ in range(counts[v]):
                least, most = min(peak, least + worst), min(peak, most + best)
    return least, most


@allocating
def _missed(
    chains: Chains, first: int, counts: Ints, p: Floats, demand: Ints, rows: Floats, out: Floats
) -> None:
    """Fill `out` by demand level, for one subsystem."""
    certain, capacity = _extremes(chains, first, counts, p, demand[-1])
    within_reach = len(demand)
    while within_reach and demand[within_reach - 1] > capacity:
        within_reach -= 1
        out[within_reach] = 1.0  # exactly, where a sum would leave rounding
    if within_reach == 0:
        return
    if demand[within_reach - 1] <= _DENSE_STEPS:
        _dense(chains, first, counts, p, demand[:within_reach], rows, out)
    else:
        _sparse(chains, first, counts, p, demand[:within_reach], out)
    for level in range(within_reach):
        if demand[level] > certain:
            out[level] = max(out[level], _LEAST_CHANCE)


@kernel
def missed_given(chains: Chains, first: int, counts: Ints, p: Floats3D, demand: Ints) -> Floats:
    """For one subsystem's counts and each of several `p`, the chance of missing each level."""
    missed, rows = np.empty((len(p), len(demand))), np.empty((2, _DENSE_STEPS))
    for i in range(len(p)):
        _missed(chains, first, counts, p[i], demand, rows, missed[i])
    return missed


@kernel
def missed_by_all(
    chains: Chains, subsystems: Subsystems, counts: Ints2D, intensities: Floats2D
) -> Floats:
    """`Outcomes.missed`, for each row of counts and intensities."""
    missed = np.empty((len(counts), len(subsystems.demand)))
    workspace = np.empty((3, chains.max_states, chains.max_states))
    rows = np.empty((2, _DENSE_STEPS))
    p = np.empty((len(chains.mode), chains.max_states))
    for d in range(len(counts)):
        for s in range(len(subsystems.version_ptr) - 1):
            first, end = subsystems.version_ptr[s], subsystems.version_ptr[s + 1]
            own_intensities = intensities[d, subsystems.activity_ptr[s] :]
            for version in range(first, end):
                if counts[d, version]:
                    probabilities(chains, version, own_intensities, workspace, p[version])
            levels = slice(subsystems.demand_ptr[s], subsystems.demand_ptr[s + 1])
            demand, out = subsystems.demand[levels], missed[d, levels]
            _missed(chains, first, counts[d, first:end], p[first:end], demand, rows, out)
    return missed
