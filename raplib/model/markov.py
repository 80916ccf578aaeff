"""State probabilities of a continuous-time Markov chain that starts in its last state.

Both methods only add and multiply non-negative numbers, so a probability of 1e-20 keeps its digits.
`rates[i, j]` is the rate from state i to state j, and the diagonal is 0.
"""

import math

import numpy as np

from raplib.base.arrays import Floats

#: Every state returns to the top at this share of the fastest rate. That is far below rounding,
#: and makes the steady state of a chain with absorbing states the limit from the top state.
RESTART = 1e-100
#: A steady-state probability below this is only what the restart puts in a transient state.
RESIDUE = 1e-80
#: Uniformization covers a step with at most 1/8 jumps on average: it is halved this many times.
HALVINGS = 3
#: Of the exponential series for that step; the rest is far below rounding.
_TERMS = 24


def steady_state(rates: Floats) -> Floats:
    """Solve p Q = 0 by the elimination of Grassmann, Taksar and Heyman (1985)."""
    n = len(rates)
    q = rates.copy()
    q[:-1, -1] += RESTART * max(rates.max(), RESTART)
    for k in range(n - 1):
        # Remove state k: a path through it becomes a direct move.
        q[k + 1 :, k] /= q[k, k + 1 :].sum()
        q[k + 1 :, k + 1 :] += np.outer(q[k + 1 :, k], q[k, k + 1 :])
    p = np.zeros(n)
    p[-1] = 1.0
    for k in reversed(range(n - 1)):
        p[k] = p[k + 1 :] @ q[k + 1 :, k]
        p /= p.sum()
    return np.where(p < RESIDUE, 0.0, p)


def at_time(rates: Floats, time: float) -> Floats:
    """The last row of exp(Q t): uniformization over a short step, which is then doubled."""
    identity = np.eye(len(rates))
    leaving = rates.sum(axis=1)
    fastest = leaving.max()
    if fastest == 0 or time == 0:
        return identity[-1]
    log_jumps = math.log2(fastest) + math.log2(time)
    doublings = max(0, math.ceil(log_jumps) + HALVINGS)
    jumps_in_a_step = 2.0 ** (log_jumps - doublings)
    jump = (rates + np.diag(fastest - leaving)) / fastest
    step = identity
    for term in range(_TERMS, 0, -1):
        step = identity + jumps_in_a_step / term * jump @ step
    step = _stochastic(step)
    for _ in range(doublings):
        step = _stochastic(step @ step)
    return step[-1]


def _stochastic(matrix: Floats) -> Floats:
    """Rows that sum to 1; otherwise their rounding error would double with the time."""
    return matrix / matrix.sum(axis=1, keepdims=True)
