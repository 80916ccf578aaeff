"""Arithmetic on positive quantities over a box of intensities, through their logarithms.

A *form* is an array that says, at every point of the box,

    log quantity = form[CENTRE] + Σ form[i] × symbol i ± form[ERROR].

Each *symbol* is a known function of one intensity, with values from −1 to 1. This is affine
arithmetic. Products and quotients are exact in it, and that is how activities act on rates. Only
sums add to the error, by an amount that falls with the square of the box's width.
"""

import math

from raplib.base.arrays import Floats
from raplib.base.jit import inner

CENTRE, ERROR, FIRST_SYMBOL = 0, 1, 2
#: The centre of a quantity that is 0.
ZERO = -math.inf
#: What rounding may add to an error, for each unit in the size of the logarithms.
_ROUNDING = 1e-14
#: Over a shorter range, the slope of a chord is lost in rounding.
_SHORT = 1e-5
#: Keeps a slope away from 0 and 1, whose logarithms are needed. Any slope gives a valid line.
_FLATTEST = 2e-16
#: A term is left to the rounding of a sum if the logarithm of its share is below this.
_NEGLIGIBLE = -33.0
#: A chance has a complement only while its logarithm is below this.
NEARLY_CERTAIN = -0.1


@inner
def set_constant(form: Floats, logarithm: float, size: int) -> None:
    form[CENTRE] = logarithm
    for i in range(ERROR, size):
        form[i] = 0.0


@inner
def copy(source: Floats, out: Floats, size: int) -> None:
    for i in range(size):
        out[i] = source[i]


@inner
def radius(form: Floats, size: int) -> float:
    """How far the logarithm can lie from the centre."""
    total = form[ERROR]
    for i in range(FIRST_SYMBOL, size):
        total += abs(form[i])
    return total


@inner
def divide(form: Floats, divisor: Floats, size: int) -> None:
    error = form[ERROR] + divisor[ERROR]
    for i in range(size):
        form[i] -= divisor[i]
    form[ERROR] = error


@inner
def _softplus(u: float) -> float:
    return max(u, 0.0) + math.log1p(math.exp(-abs(u)))


@inner
def _line_for_sum(middle: float, spread: float) -> tuple[float, float, float]:
    """Slope, intercept and error of a line through log(1 + exp u), for u in middle ± spread.

    The function is convex, so it lies below its chord, and above the tangent of that slope.
    """
    spread = max(spread, _SHORT)
    low, high = _softplus(middle - spread), _softplus(middle + spread)
    slope = min(max((high - low) / (2 * spread), _FLATTEST), 1.0 - _FLATTEST)
    chord = max(low - slope * (middle - spread), high - slope * (middle + spread))
    tangent = -slope * math.log(slope) - (1 - slope) * math.log1p(-slope)
    return slope, (chord + tangent) / 2, (chord - tangent) / 2


@inner
def add_product(total: Floats, a: Floats, b: Floats, size: int) -> None:
    """total += a × b, as log(total) + log(1 + exp u), where u is the logarithm of their ratio."""
    if a[CENTRE] == ZERO or b[CENTRE] == ZERO:
        return
    if total[CENTRE] == ZERO:
        for i in range(size):
            total[i] = a[i] + b[i]
        return
    middle = a[CENTRE] + b[CENTRE] - total[CENTRE]
    spread = a[ERROR] + b[ERROR] + total[ERROR]
    for i in range(FIRST_SYMBOL, size):
        spread += abs(a[i] + b[i] - total[i])
    rounding = _ROUNDING * (1.0 + abs(total[CENTRE]) + abs(middle) + spread)
    if not middle + spread < _NEGLIGIBLE:  # negated, so that NaN is passed on
        slope, intercept, error = _line_for_sum(middle, spread)
        for i in range(size):
            total[i] += slope * (a[i] + b[i] - total[i])
        total[CENTRE] += intercept
        total[ERROR] += error
    total[ERROR] += rounding


@inner
def complement(form: Floats, size: int) -> bool:
    """Turn a chance into 1 − itself, unless it may be near 1; return whether that was done.

    log(1 − exp u) is concave, so it lies above its chord, and below the tangent of that slope.
    """
    if form[CENTRE] == ZERO:
        set_constant(form, 0.0, size)
        return True
    middle, spread = form[CENTRE], max(radius(form, size), _SHORT)
    if not middle + spread < NEARLY_CERTAIN:
        return False
    low, high = math.log1p(-math.exp(middle - spread)), math.log1p(-math.exp(middle + spread))
    fall = max((low - high) / (2 * spread), _FLATTEST)
    chord = min(low + fall * (middle - spread), high + fall * (middle + spread))
    tangent = fall * math.log(fall) - (1 + fall) * math.log1p(fall)
    for i in range(size):
        form[i] *= -fall
    form[CENTRE] += (chord + tangent) / 2
    form[ERROR] = abs(form[ERROR]) + (tangent - chord) / 2 + _ROUNDING * (1.0 + fall * abs(middle))
    return True
