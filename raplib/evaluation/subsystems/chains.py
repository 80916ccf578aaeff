"""State probabilities of one unit (Eq. 1-4): `raplib.model.markov`, compiled.

These kernels allocate nothing. They use the first n rows and columns of the arrays that they get.
"""

import math

import numpy as np

from raplib.base.arrays import Floats
from raplib.base.jit import inner, kernel
from raplib.evaluation.subsystems.arrays import FIXED, STEADY, Chains
from raplib.model.markov import HALVINGS, RESIDUE, RESTART

#: From this many states on, it pays to skip a matrix's zeros.
_SPARSE_FROM = 8


@inner
def steady(rates: Floats, n: int, p: Floats) -> None:
    """Fill `p` by Grassmann-Taksar-Heyman elimination, which overwrites the off-diagonal rates."""
    fastest = RESTART
    for i in range(n):
        for j in range(n):
            fastest = max(fastest, rates[i, j])
    for i in range(n - 1):
        rates[i, n - 1] += RESTART * fastest
    for k in range(n - 1):
        leaving = 0.0
        for j in range(k + 1, n):
            leaving += rates[k, j]
        mean_stay = 1.0 / leaving
        for i in range(k + 1, n):
            if rates[i, k]:
                rates[i, k] *= mean_stay
                for j in range(k + 1, n):
                    rates[i, j] += rates[i, k] * rates[k, j]
    p[n - 1] = 1.0
    for k in range(n - 2, -1, -1):
        odds = 0.0
        for i in range(k + 1, n):
            odds += p[i] * rates[i, k]
        p[k] = odds
        scale = 1.0 / (1.0 + odds)
        for i in range(k, n):
            p[i] *= scale


@inner
def _multiply(a: Floats, b: Floats, n: int, out: Floats) -> None:
    """out = a @ b. Both ways add the same terms in the same order."""
    if n < _SPARSE_FROM:
        for i in range(n):
            for j in range(n):
                total = 0.0
                for k in range(n):
                    total += a[i, k] * b[k, j]
                out[i, j] = total
        return
    for i in range(n):
        row = out[i]
        for j in range(n):
            row[j] = 0.0
        for k in range(n):
            factor, other = a[i, k], b[k]
            if factor:
                for j in range(n):
                    row[j] += factor * other[j]


@inner
def _make_stochastic(matrix: Floats, n: int) -> None:
    """Scale each row to sum to 1; otherwise its rounding error would double with the time."""
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += matrix[i, j]
        scale = 1.0 / total
        for j in range(n):
            matrix[i, j] *= scale


@inner
def series_terms(n: int) -> int:
    """Terms of the uniformization series: enough to reach the far states of a chain of n."""
    return max(10, min(n + 4, 24))


@inner
def transient(workspace: Floats, n: int, time: float, p: Floats) -> None:
    """Fill `p` for the rates in `workspace[0]`: uniformize over a short step, then double it."""
    jump, step, product = workspace[0], workspace[1], workspace[2]
    leaving, fastest = p, 0.0  # p is free until the end
    for i in range(n):
        leaving[i] = 0.0
        for j in range(n):
            leaving[i] += jump[i, j]
        fastest = max(fastest, leaving[i])
    if fastest == 0.0:
        p[n - 1] = 1.0
        return
    log_jumps = math.log2(fastest) + math.log2(time)
    doublings = max(0, math.ceil(log_jumps) + HALVINGS)
    jumps_in_a_step = 2.0 ** (log_jumps - doublings)
    for i in range(n):
        jump[i, i] = fastest - leaving[i]
        for j in range(n):
            jump[i, j] /= fastest
            step[i, j] = i == j
    for term in range(series_terms(n), 0, -1):  # Horner's rule for the exponential series
        _multiply(jump, step, n, product)
        weight = jumps_in_a_step / term
        for i in range(n):
            for j in range(n):
                step[i, j] = weight * product[i, j] + (i == j)
    _make_stochastic(step, n)
    for _ in range(doublings):
        _multiply(step, step, n, product)
        step, product = product, step
        _make_stochastic(step, n)
    for j in range(n):
        p[j] = step[n - 1, j]


@inner
def edge_rate(chains: Chains, edge: int, intensities: Floats) -> float:
    """A transition's rate under its subsystem's intensities (13-09 to 13-12)."""
    rate = chains.rate[edge]
    for effect in range(chains.effect_ptr[edge], chains.effect_ptr[edge + 1]):
        rate *= 1.0 + chains.slope[effect] * intensities[chains.activity[effect]]
    return rate


@inner
def probabilities(
    chains: Chains, version: int, intensities: Floats, workspace: Floats, p: Floats
) -> None:
    """Fill `p` with a version's state probabilities under its subsystem's intensities.

    `workspace` holds three square matrices.
    """
    first = chains.state_ptr[version]
    n = chains.state_ptr[version + 1] - first
    if chains.mode[version] == FIXED:
        for state in range(n):
            p[state] = chains.fixed[first + state]
        return
    rates = workspace[0]
    for i in range(n):
        for j in range(n):
            rates[i, j] = 0.0
    for edge in range(chains.edge_ptr[version], chains.edge_ptr[version + 1]):
        rates[chains.source[edge], chains.dest[edge]] = edge_rate(chains, edge, intensities)
    if chains.mode[version] == STEADY:
        steady(rates, n, p)
    else:
        transient(workspace, n, chains.time[version], p)
    # At a finite time the residue stays: it marks a state that can still be occupied.
    if chains.time[version] == math.inf:
        for state in range(n):
            if p[state] < RESIDUE:
                p[state] = 0.0


@kernel
def solve_unmaintained(chains: Chains) -> None:
    """Solve each chain that no activity changes, once, and make its mode FIXED."""
    workspace = np.empty((3, chains.max_states, chains.max_states))
    no_intensities = np.empty(0)
    for version in range(len(chains.mode)):
        first_edge, end_edge = chains.edge_ptr[version], chains.edge_ptr[version + 1]
        if chains.effect_ptr[first_edge] == chains.effect_ptr[end_edge]:
            fixed = chains.fixed[chains.state_ptr[version] :]
            probabilities(chains, version, no_intensities, workspace, fixed)
            chains.mode[version] = FIXED
