"""State probabilities of a sparse chain that starts in state 0.

No method here subtracts one probability from another, so a very small one keeps its digits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from raplib.base.arrays import Floats, Floats2D, Ints, owners
from raplib.base.jit import inner, kernel
from raplib.evaluation.subsystems.chains import steady
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.model import markov

#: Up to the first number of states elimination is the quickest; up to the second it is possible.
_FEW_STATES = 60
_MAX_DENSE_STATES = 3000
#: An iteration has converged when no probability changes by more than this share.
_CONVERGED = 2e-14
#: A probability below this need not converge; it is near the end of the floats.
_TINY = 1e-250
#: The most multiplications for one iterative solve: some seconds.
_MAX_WORK = 2e9
#: Doubling a dense matrix takes about this many sparse multiplications, times states cubed.
_DENSE_WORK = 3.0


class Generator(NamedTuple):
    """A chain's moves, sorted by the state that they leave."""

    move_ptr: Ints
    target: Ints
    rate: Floats

    @property
    def states(self) -> int:
        return len(self.move_ptr) - 1

    def dense(self) -> Floats:
        """The rates from state to state, in reverse order, as `model.markov` starts in the last."""
        n = self.states
        cells = (n - 1 - owners(self.move_ptr)) * n + (n - 1 - self.target)
        return np.bincount(cells, self.rate, n * n).astype(float).reshape(n, n)


def probabilities(generator: Generator, time: float | None) -> Floats:
    """At `time`, or in the steady state."""
    return _steady_state(generator) if time is None else _at_time(generator, time)


def _steady_state(generator: Generator) -> Floats:
    n = generator.states
    if n > _FEW_STATES and _always_returns(generator):
        # Past the work of an elimination, that is the better way.
        work = _MAX_WORK if n > _MAX_DENSE_STATES else n**3 / 10
        p, converged = _gauss_seidel(generator, int(work / len(generator.rate)))
        if converged:
            return p
    if n > _MAX_DENSE_STATES:
        raise TooLarge
    p = _eliminate(generator.dense())[::-1]
    return p if _always_returns(generator) else np.where(p < markov.RESIDUE, 0.0, p)


def _always_returns(generator: Generator) -> bool:
    """Whether state 0 can be reached from every state, and can be left."""
    if _steps_back(generator):
        return True
    moves = generator.rate, generator.target, generator.move_ptr
    graph = csr_array(moves, shape=(generator.states, generator.states), copy=True)
    graph.eliminate_zeros()
    reached = breadth_first_order(graph.T, 0, return_predecessors=False)
    return len(reached) == generator.states and graph.indptr[1] > 0


@kernel
def _steps_back(generator: Generator) -> bool:
    """A quick test that is usually enough: every state has a move to an earlier one."""
    for state in range(len(generator.move_ptr) - 1):
        found = False
        for move in range(generator.move_ptr[state], generator.move_ptr[state + 1]):
            if generator.rate[move] > 0 and (state == 0 or generator.target[move] < state):
                found = True
        if not found:
            return False
    return True


@kernel
def _eliminate(rates: Floats2D) -> Floats:
    p = np.empty(len(rates))
    steady(rates, len(rates), p)
    return p


@inner
def _leaving(generator: Generator, out: Floats) -> None:
    for state in range(len(out)):
        out[state] = 0.0
        for move in range(generator.move_ptr[state], generator.move_ptr[state + 1]):
            out[state] += generator.rate[move]


@kernel
def _gauss_seidel(generator: Generator, max_sweeps: int) -> tuple[Floats, bool]:
    """Balance each state in turn: what has flowed into it since its last turn must flow out."""
    n = len(generator.move_ptr) - 1
    p, inflow, leaving = np.zeros(n), np.zeros(n), np.empty(n)
    _leaving(generator, leaving)
    inflow[0], total, converged = 1.0, 1.0, False
    for _ in range(max_sweeps):
        converged, total = True, 0.0
        for state in range(n):
            new = inflow[state] / leaving[state]
            if abs(new - p[state]) > _CONVERGED * new + _TINY:
                converged = False
            p[state], inflow[state] = new, 0.0
            total += new
            for move in range(generator.move_ptr[state], generator.move_ptr[state + 1]):
                inflow[generator.target[move]] += new * generator.rate[move]
        if converged:
            break
    for state in range(n):
        p[state] /= total
    return p, converged


def _at_time(generator: Generator, time: float) -> Floats:
    n = generator.states
    work = _MAX_WORK if n > _MAX_DENSE_STATES else _DENSE_WORK * n**3
    p, finished = _uniformize(generator, time, int(work / (n + len(generator.rate))) + 1)
    if finished:
        return p
    if n > _MAX_DENSE_STATES:
        raise TooLarge
    return markov.at_time(generator.dense(), time)[::-1]


@inner
def poisson(mean: float, count: int) -> float:
    """The chance of exactly `count` jumps."""
    if mean == 0:
        return 1.0 if count == 0 else 0.0
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1.0))


@kernel
def _uniformize(generator: Generator, time: float, max_jumps: int) -> tuple[Floats, bool]:
    """Weigh the distributions after 0, 1, 2, ... jumps of a Poisson clock by their chances."""
    n = len(generator.move_ptr) - 1
    p, now, later, leaving = np.zeros(n), np.zeros(n), np.empty(n), np.empty(n)
    _leaving(generator, leaving)
    clock = _TINY
    for state in range(n):
        clock = max(clock, 1.05 * leaving[state])  # a chance to stay put prevents a period
    now[0], weights, mean = 1.0, 0.0, clock * time
    for jump in range(max_jumps):
        weight = poisson(mean, jump)
        weights += weight
        for state in range(n):
            p[state] += weight * now[state]
            later[state] = now[state] * (1.0 - leaving[state] / clock)
        for state in range(n):
            for move in range(generator.move_ptr[state], generator.move_ptr[state + 1]):
                later[generator.target[move]] += now[state] * generator.rate[move] / clock
        settled = True
        for state in range(n):
            if abs(later[state] - now[state]) > _CONVERGED * later[state] + _TINY:
                settled = False
        now, later = later, now
        if settled or (jump > mean and weight < 1e-40):
            rest = max(0.0, 1.0 - weights) if settled else 0.0
            for state in range(n):
                p[state] = (p[state] + rest * now[state]) / (weights + rest)
            return p, True
    return p, False
