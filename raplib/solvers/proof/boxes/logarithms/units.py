"""Forms of a unit's state probabilities, by the steps of `evaluation.subsystems.chains`.

An activity with some width in the box has two symbols. Let ξ run from −1 to 1 along its side of
the box. They are ξ and 2ξ² − 1, the first two Chebyshev polynomials. An activity that can bring a
rate to 0 has a third symbol, for the logarithm of that factor, which in the end counts as error.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import FIXED, STEADY, Chains
from raplib.evaluation.subsystems.chains import series_terms
from raplib.evaluation.subsystems.steady_ranges import HIGH, LOW
from raplib.model.markov import HALVINGS, RESTART
from raplib.solvers.proof.boxes.logarithms.forms import (
    CENTRE,
    ERROR,
    FIRST_SYMBOL,
    NEARLY_CERTAIN,
    ZERO,
    add_product,
    complement,
    copy,
    divide,
    radius,
    set_constant,
)

#: The place in a form of an activity that has no symbols.
NO_SYMBOL = -1
#: A factor that reaches 0 in the box has a logarithm within twice this below its highest.
_VANISHING = 150.0
#: Forms are not trusted below this logarithm of a probability or a rate. There the floor of a
#: vanishing factor and the end of the model's series could matter.
_LEAST_LOG = -70.0
#: Above it they, and the model's rounding, move a logarithm by less than this.
_MODEL_ERROR = 1e-8
#: More states make a form at a finite time too slow.
_MOST_TRANSIENT_STATES = 32
#: So do more doublings, which could also overflow it. A rate's error alone can call for millions.
_MOST_DOUBLINGS = 128


class Scratch(NamedTuple):
    """The forms that are worked in."""

    matrices: Floats  # three, by source and destination
    one: Floats  # the constant 1
    total: Floats  # a sum in the making
    third: Ints  # by activity: the place of its third symbol


@kernel
def new_scratch(states: int, activities: int) -> Scratch:
    size = FIRST_SYMBOL + 3 * activities
    matrices = np.empty((3, states, states, size))
    return Scratch(matrices, np.zeros(size), np.empty(size), np.empty(activities, np.int64))


@inner
def _assign_symbols(chains: Chains, version: int, box: Floats, place: Ints, third: Ints) -> int:
    """Fill in where each activity's symbols are in this version's forms; return their size."""
    for a in range(len(place)):
        place[a] = third[a] = NO_SYMBOL
    size = FIRST_SYMBOL
    first_edge, end_edge = chains.edge_ptr[version], chains.edge_ptr[version + 1]
    for effect in range(chains.effect_ptr[first_edge], chains.effect_ptr[end_edge]):
        a = chains.activity[effect]
        if place[a] == NO_SYMBOL and box[LOW, a] < box[HIGH, a]:
            place[a] = size
            size += 2
        vanishes = 1.0 + chains.slope[effect] * box[HIGH, a] == 0
        if vanishes and place[a] != NO_SYMBOL and third[a] == NO_SYMBOL:
            third[a] = size
            size += 1
    return size


@inner
def _apply_effects(
    chains: Chains, edge: int, box: Floats, place: Ints, third: Ints, form: Floats
) -> None:
    """Multiply an edge's rate by its activities' factors."""
    for effect in range(chains.effect_ptr[edge], chains.effect_ptr[edge + 1]):
        a, slope = chains.activity[effect], chains.slope[effect]
        at_low, at_high = 1.0 + slope * box[LOW, a], 1.0 + slope * box[HIGH, a]
        if at_low == 0:
            form[CENTRE] = ZERO
            continue
        if at_high == 0:
            form[CENTRE] += math.log(at_low) - _VANISHING
            form[third[a]] += _VANISHING
            continue
        # The factor's logarithm has the Chebyshev series 2 log mean − 2 Σ (−ratio)ⁿ Tₙ(ξ) / n.
        root_low, root_high = math.sqrt(at_low), math.sqrt(at_high)
        mean = (root_high + root_low) / 2
        ratio = (root_high - root_low) / (2 * mean)
        form[CENTRE] += 2 * math.log(mean)
        if place[a] != NO_SYMBOL:
            form[place[a]] += 2 * ratio
            form[place[a] + 1] -= ratio * ratio
            form[ERROR] += 2 / 3 * abs(ratio * ratio * ratio) / (1 - abs(ratio))


@inner
def _is_trusted(form: Floats, size: int) -> bool:
    return form[CENTRE] - radius(form, size) > _LEAST_LOG  # false for NaN


@inner
def _add_restart(scratch: Scratch, n: int, size: int) -> None:
    """Add the model's restart, which empties even likely states if they take ages to leave."""
    rates, restart = scratch.matrices[0], scratch.total
    low = high = math.log(RESTART)  # of the fastest rate
    for i in range(n):
        for j in range(n):
            if rates[i, j, CENTRE] != ZERO:
                spread = radius(rates[i, j], size)
                low = max(low, rates[i, j, CENTRE] - spread)
                high = max(high, rates[i, j, CENTRE] + spread)
    set_constant(restart, math.log(RESTART) + (low + high) / 2, size)
    restart[ERROR] = (high - low) / 2
    for i in range(n - 1):
        add_product(rates[i, n - 1], restart, scratch.one, size)


@inner
def _steady(scratch: Scratch, n: int, p: Floats, size: int) -> bool:
    """The Grassmann-Taksar-Heyman elimination. Returns False if the top state is out of reach."""
    rates, one, total = scratch.matrices[0], scratch.one, scratch.total
    _add_restart(scratch, n, size)
    for k in range(n - 1):
        total[CENTRE] = ZERO
        for j in range(k + 1, n):
            add_product(total, rates[k, j], one, size)
        if not _is_trusted(total, size):
            return False
        for i in range(k + 1, n):
            if rates[i, k, CENTRE] != ZERO:
                divide(rates[i, k], total, size)
                for j in range(k + 1, n):
                    if j != i:
                        add_product(rates[i, j], rates[i, k], rates[k, j], size)
    # Each state's odds against the top state, and then their sum.
    copy(one, p[n - 1], size)
    total[CENTRE] = ZERO
    for k in range(n - 2, -1, -1):
        set_constant(p[k], ZERO, size)
        for i in range(k + 1, n):
            add_product(p[k], p[i], rates[i, k], size)
        add_product(total, p[k], one, size)
    add_product(total, one, one, size)
    for k in range(n):
        divide(p[k], total, size)
    return _is_trusted(p[n - 1], size)


@inner
def _multiply(a: Floats, b: Floats, n: int, out: Floats, size: int) -> None:
    """out = a @ b, for as many rows as `a` has."""
    for i in range(len(a)):
        for j in range(n):
            out[i, j, CENTRE] = ZERO
            for k in range(n):
                add_product(out[i, j], a[i, k], b[k, j], size)


@inner
def _sum_others(row: Floats, n: int, left_out: int, scratch: Scratch, size: int) -> None:
    set_constant(scratch.total, ZERO, size)
    for j in range(n):
        if j != left_out:
            add_product(scratch.total, row[j], scratch.one, size)


@inner
def _tighten_rows(matrix: Floats, n: int, scratch: Scratch, size: int) -> None:
    """A row's largest chance is also 1 − the others, which keeps its error from doubling."""
    for row in matrix:
        largest = 0
        for j in range(n):
            if row[j, CENTRE] > row[largest, CENTRE]:
                largest = j
        _sum_others(row, n, largest, scratch, size)
        if complement(scratch.total, size) and scratch.total[ERROR] < row[largest, ERROR]:
            copy(scratch.total, row[largest], size)


@inner
def _uniformize(scratch: Scratch, n: int, size: int) -> float:
    """Turn the rates into the chances of one jump; return the logarithm of the rate of jumps."""
    jump, total = scratch.matrices[0], scratch.total
    log_rate = _LEAST_LOG
    for i in range(n):
        _sum_others(jump[i], n, i, scratch, size)
        log_rate = max(log_rate, total[CENTRE] + radius(total, size) - 2 * NEARLY_CERTAIN)
    for i in range(n):
        for j in range(n):
            jump[i, j, CENTRE] -= log_rate
        _sum_others(jump[i], n, i, scratch, size)
        complement(total, size)
        copy(total, jump[i, i], size)
    return log_rate


@inner
def _transient(scratch: Scratch, n: int, time: float, p: Floats, size: int) -> bool:
    """Uniformize over a short step, and then double it. Returns False if that takes too long."""
    jump, step, product = scratch.matrices[0], scratch.matrices[1], scratch.matrices[2]
    log_jumps = _uniformize(scratch, n, size) + math.log(time)
    doublings = max(0, math.ceil(log_jumps / math.log(2.0)) + HALVINGS)
    if doublings > _MOST_DOUBLINGS:
        return False
    log_jumps -= doublings * math.log(2.0)
    for i in range(n):
        for j in range(n):
            set_constant(step[i, j], 0.0 if i == j else ZERO, size)
    for term in range(series_terms(n), 0, -1):  # Horner's rule for the exponential series
        _multiply(jump[:n], step, n, product, size)
        step, product = product, step
        for i in range(n):
            for j in range(n):
                step[i, j, CENTRE] += log_jumps - math.log(term)
            add_product(step[i, i], scratch.one, scratch.one, size)
    for i in range(n):
        for j in range(n):
            step[i, j, CENTRE] -= math.exp(log_jumps)  # the Poisson chance of no jump
    for left in range(doublings, 0, -1):
        _tighten_rows(step[:n], n, scratch, size)
        first = 0 if left > 1 else n - 1  # in the end, only the row of the top state is wanted
        _multiply(step[first:n], step, n, product[first:], size)
        step, product = product, step
    _tighten_rows(step[n - 1 : n], n, scratch, size)
    for j in range(n):
        copy(step[n - 1, j], p[j], size)
    return True


@leaf
def state_forms(
    chains: Chains, version: int, box: Floats, place: Ints, scratch: Scratch, p: Floats
) -> None:
    """Fill `p` with a form for each state, and `place` with where each activity's symbols begin.

    A state of which nothing is known gets the centre ZERO, so only a form's low side always holds.
    """
    first = chains.state_ptr[version]
    n, mode = chains.state_ptr[version + 1] - first, chains.mode[version]
    size, is_known = _assign_symbols(chains, version, box, place, scratch.third), True
    rates = scratch.matrices[0]
    for i in range(n):
        for j in range(n):
            rates[i, j, CENTRE] = ZERO
    for edge in range(chains.edge_ptr[version], chains.edge_ptr[version + 1]):
        rate = rates[chains.source[edge], chains.dest[edge]]
        set_constant(rate, math.log(chains.rate[edge]), size)
        _apply_effects(chains, edge, box, place, scratch.third, rate)
    if mode == FIXED:
        for state in range(n):
            set_constant(p[state], math.log(chains.fixed[first + state]), size)
    elif mode == STEADY:
        is_known = _steady(scratch, n, p, size)
    elif n <= _MOST_TRANSIENT_STATES:
        is_known = _transient(scratch, n, chains.time[version], p, size)
    else:
        is_known = False
    for state in range(n):
        if is_known and _is_trusted(p[state], size):
            p[state, ERROR] += _MODEL_ERROR
            for a in range(len(place)):
                if scratch.third[a] != NO_SYMBOL:
                    p[state, ERROR] += abs(p[state, scratch.third[a]])
        else:
            set_constant(p[state], ZERO, size)
