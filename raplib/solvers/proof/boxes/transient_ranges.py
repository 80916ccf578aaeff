"""Ranges of a chain's transition matrix at a finite time, and of its derivatives.

A *ball* is an array [part, CENTRE or RADIUS, i, j]. Its part VALUE is a stochastic matrix, and each
other part is that matrix's derivative by one intensity. The method is that of `chains.transient`:
uniformize over a short step, then square.
"""

import math

from raplib.base.arrays import Floats
from raplib.base.jit import inner
from raplib.evaluation.subsystems.chains import series_terms
from raplib.model.markov import HALVINGS

CENTRE, RADIUS = 0, 1
VALUE = 0
#: The three balls of a workspace: the input, and two that take turns to hold the powers.
RATES, _POWER, _PRODUCT = 0, 1, 2
#: Stands in for the fastest rate of a chain that never moves.
_LEAST_RATE = 1e-100


@inner
def _multiply(a: Floats, b: Floats, n: int, parts: int, out: Floats) -> None:
    """out = a @ b, and its derivatives by the product rule.

    The errors and the derivatives of `a` have rows that sum to 0. So where they multiply `b`, row i
    of `b` can be subtracted from each of its rows without changing row i of the product. That
    keeps the radii from growing.
    """
    for part in range(parts):
        for j in range(n):
            widest = 0.0
            for k in range(n):
                widest = max(widest, b[part, RADIUS, k, j])
            for i in range(n):
                centre = radius = radius_of_b = 0.0
                for k in range(n):
                    # The value of a times this part of b.
                    a_centre, a_radius = a[VALUE, CENTRE, i, k], a[VALUE, RADIUS, i, k]
                    centre += a_centre * b[part, CENTRE, k, j]
                    radius_of_b += (a_centre + a_radius) * b[part, RADIUS, k, j]
                    if k == i:
                        continue
                    radius += a_radius * abs(b[part, CENTRE, k, j] - b[part, CENTRE, i, j])
                    if part != VALUE:
                        # The derivative of a times the value of b, whose entries lie in [0, 1].
                        difference = b[VALUE, CENTRE, k, j] - b[VALUE, CENTRE, i, j]
                        error = b[VALUE, RADIUS, k, j] + b[VALUE, RADIUS, i, j]
                        centre += a[part, CENTRE, i, k] * difference
                        radius += abs(a[part, CENTRE, i, k]) * error
                        radius += a[part, RADIUS, i, k] * min(1.0, abs(difference) + error)
                out[part, CENTRE, i, j] = centre
                # A stochastic row averages the errors of b, so it cannot exceed the widest.
                out[part, RADIUS, i, j] = radius + min(radius_of_b, widest)
    # Rounding must not carry a row's sum away from 1, and no probability lies outside [0, 1].
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += out[VALUE, CENTRE, i, j]
        for j in range(n):
            centre = out[VALUE, CENTRE, i, j] / total
            out[VALUE, CENTRE, i, j] = centre
            out[VALUE, RADIUS, i, j] = min(out[VALUE, RADIUS, i, j], max(centre, 1.0 - centre))


@inner
def _identity(part: int, i: int, j: int) -> float:
    """An entry of the identity matrix, whose derivatives are 0."""
    return 1.0 if part == VALUE and i == j else 0.0


@inner
def _uniformize(rates: Floats, n: int, parts: int) -> float:
    """Turn off-diagonal rates into the chances of one jump; return the rate of jumps."""
    fastest = _LEAST_RATE
    for i in range(n):
        leaving = 0.0
        for j in range(n):
            leaving += rates[VALUE, CENTRE, i, j] + rates[VALUE, RADIUS, i, j]
        fastest = max(fastest, leaving)
    for part in range(parts):
        for i in range(n):
            centre = radius = 0.0
            for j in range(n):
                rates[part, CENTRE, i, j] /= fastest
                rates[part, RADIUS, i, j] /= fastest
                centre += rates[part, CENTRE, i, j]
                radius += rates[part, RADIUS, i, j]
            rates[part, CENTRE, i, i] = _identity(part, i, i) - centre
            rates[part, RADIUS, i, i] = radius
    return fastest


@inner
def propagate(balls: Floats, n: int, parts: int, time: float) -> int:
    """Enclose the transition matrix at `time`, and return which of `balls` holds it.

    `balls[RATES]` has the off-diagonal rates, and is overwritten.
    """
    jump, power, product = balls[RATES], balls[_POWER], balls[_PRODUCT]
    log_jumps = math.log2(_uniformize(jump, n, parts)) + math.log2(time)
    squarings = max(0, math.ceil(log_jumps) + HALVINGS)
    jumps_in_a_step = 2.0 ** (log_jumps - squarings)
    for part in range(parts):
        for i in range(n):
            for j in range(n):
                power[part, CENTRE, i, j] = _identity(part, i, j)
                power[part, RADIUS, i, j] = 0.0
    # Horner's rule. Each step mixes staying with jumping, so that every matrix is stochastic.
    total_weight = 1.0
    for term in range(series_terms(n), 0, -1):
        _multiply(jump, power, n, parts, product)
        odds = total_weight * jumps_in_a_step / term
        total_weight = 1.0 + odds
        for part in range(parts):
            for i in range(n):
                for j in range(n):
                    mixed = odds * product[part, CENTRE, i, j] + _identity(part, i, j)
                    power[part, CENTRE, i, j] = mixed / total_weight
                    power[part, RADIUS, i, j] = odds * product[part, RADIUS, i, j] / total_weight
    for _ in range(squarings):
        _multiply(power, power, n, parts, product)
        power, product = product, power
    return _PRODUCT if squarings % 2 else _POWER
