"""The chance that a slot's summed performance misses each demand level (Eq. 10-12)."""

import numpy as np

from raplib.kernels import allocating, inner, kernel
from raplib.kernels.arrays import Chains, Floats, Ints, Plant

#: Up to this many steps of demand, a distribution is an array with one cell a step.
DENSE_STEPS = 4096
#: The most distinct sums that half of a slot's units may have.
MOST_SUMS = 4_000_000
#: The least chance given to a miss that can happen; the true one may be too small for a float.
_LEAST_CHANCE = 1e-290


@inner
def _dense(
    c: Chains, first: int, counts: Ints, p: Floats, need: Ints, work: Floats, out: Floats
) -> None:
    top = need[-1]
    old, new = work[0], work[1]
    old[0], size = 1.0, 1  # sums at or above the highest demand are left out
    for v in range(len(counts)):
        steps = c.step[c.state_ptr[first + v] : c.state_ptr[first + v + 1]]
        reach = 0
        for step in steps:
            reach = max(reach, step)
        for _ in range(counts[v]):
            grown = min(top, size + reach)
            for i in range(grown):
                new[i] = 0.0
            for s in range(len(steps)):
                shifted, chance = new[steps[s] :], p[v, s]
                for i in range(min(size, top - steps[s])):
                    shifted[i] += chance * old[i]
            old, new, size = new, old, grown
    below, i = 0.0, 0
    for level in range(len(need)):
        while i < min(size, need[level]):
            below += old[i]
            i += 1
        out[level] = min(1.0, below)


@allocating
def _add_unit(sums: Ints, mass: Floats, steps: Ints, p: Floats, top: int) -> tuple[Ints, Floats]:
    """Merge the shifted copies of a sorted distribution, leaving out sums from `top` on."""
    room = min(len(sums) * len(steps), MOST_SUMS)
    new_sums, new_mass = np.empty(room, np.int64), np.empty(room)
    at = np.zeros(len(steps), np.int64)
    size = 0
    while True:
        least = top
        for s in range(len(steps)):
            if at[s] < len(sums):
                least = min(least, sums[at[s]] + steps[s])
        if least == top:
            return new_sums[:size], new_mass[:size]
        if size == room:
            raise OverflowError
        total = 0.0
        for s in range(len(steps)):
            if at[s] < len(sums) and sums[at[s]] + steps[s] == least:
                total += mass[at[s]] * p[s]
                at[s] += 1
        new_sums[size], new_mass[size] = least, total
        size += 1


@allocating
def _sparse(c: Chains, first: int, counts: Ints, p: Floats, need: Ints, out: Floats) -> None:
    """Meet in the middle: two halves have about the square root of the whole's distinct sums."""
    sums, mass = np.zeros(1, np.int64), np.ones(1)
    other_sums, other_mass = sums, mass
    left = counts.sum() // 2
    for v in range(len(counts)):
        steps = c.step[c.state_ptr[first + v] : c.state_ptr[first + v + 1]]
        for _ in range(counts[v]):
            if left == 0:
                sums, mass, other_sums, other_mass = other_sums, other_mass, sums, mass
            left -= 1
            sums, mass = _add_unit(sums, mass, steps, p[v], need[-1])
    for level in range(len(need)):
        below, running, j = 0.0, 0.0, 0
        for i in range(len(sums) - 1, -1, -1):
            while j < len(other_sums) and sums[i] + other_sums[j] < need[level]:
                running += other_mass[j]
                j += 1
            below += mass[i] * running
        out[level] = min(1.0, below)


@inner
def _extremes(c: Chains, first: int, counts: Ints, p: Floats, top: int) -> tuple[int, int]:
    """The least and the most that the units can deliver together, up to `top`."""
    least = most = 0
    for v in range(len(counts)):
        if counts[v]:
            steps = c.step[c.state_ptr[first + v] : c.state_ptr[first + v + 1]]
            worst, best = top, 0
            for s in range(len(steps)):
                if p[v, s] > 0:
                    worst, best = min(worst, steps[s]), max(best, steps[s])
            for _ in range(counts[v]):
                least, most = min(top, least + worst), min(top, most + best)
    return least, most


@kernel
def tails(
    c: Chains, plant: Plant, slot: int, counts: Ints, p: Floats, work: Floats, out: Floats
) -> None:
    """Fill `out` by level; `p[v]` are version v's state probabilities, `work` two dense rows."""
    first = plant.item_ptr[slot]
    need = plant.need[plant.need_ptr[slot] : plant.need_ptr[slot + 1]]
    certain, capacity = _extremes(c, first, counts, p, need[-1])
    within = len(need)
    while within and need[within - 1] > capacity:
        within -= 1
        out[within] = 1.0  # exactly, where a sum would leave rounding
    if within and need[within - 1] <= DENSE_STEPS:
        _dense(c, first, counts, p, need[:within], work, out)
    elif within:
        _sparse(c, first, counts, p, need[:within], out)
    for level in range(within):
        if need[level] > certain:
            out[level] = max(out[level], _LEAST_CHANCE)
