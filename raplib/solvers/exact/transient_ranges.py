"""Ranges of a chain's transition matrix at a finite time, and of its derivatives.

A *ball* is an array [part, 0 or 1, i, j] of centres (0) and radii (1). Part 0 is a stochastic
matrix, the other parts are its derivatives. Errors and derivatives have rows that sum to 0, so
subtracting row i of the right factor changes no product, and keeps the radii from growing.
"""

import math

from raplib.base.arrays import Floats
from raplib.base.jit import inner
from raplib.evaluation.subsystems.chains import series_terms


@inner
def _multiply(a: Floats, b: Floats, n: int, parts: int, out: Floats) -> None:
    for d in range(parts):
        for j in range(n):
            widest = 0.0
            for k in range(n):
                widest = max(widest, b[d, 1, k, j])
            for i in range(n):
                centre = mixed = radius = 0.0
                for k in range(n):
                    centre += a[0, 0, i, k] * b[d, 0, k, j]
                    mixed += (a[0, 0, i, k] + a[0, 1, i, k]) * b[d, 1, k, j]
                    if k != i:
                        radius += a[0, 1, i, k] * abs(b[d, 0, k, j] - b[d, 0, i, j])
                        if d:
                            apart, unsure = b[0, 0, k, j] - b[0, 0, i, j], b[0, 1, k, j]
                            unsure += b[0, 1, i, j]
                            centre += a[d, 0, i, k] * apart
                            radius += abs(a[d, 0, i, k]) * unsure
                            radius += a[d, 1, i, k] * min(1.0, abs(apart) + unsure)
                out[d, 0, i, j], out[d, 1, i, j] = centre, radius + min(mixed, widest)
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += out[0, 0, i, j]
        for j in range(n):
            centre = out[0, 0, i, j] / total
            out[0, 0, i, j] = centre
            out[0, 1, i, j] = min(out[0, 1, i, j], max(centre, 1.0 - centre))


@inner
def propagate(work: Floats, n: int, parts: int, time: float) -> int:
    """From the ball of off-diagonal rates in `work[0]`, find that at `time`; return its place."""
    jump, power, other = work[0], work[1], work[2]
    fastest = 1e-100
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += jump[0, 0, i, j] + jump[0, 1, i, j]
        fastest = max(fastest, total)
    size = math.log2(fastest) + math.log2(time)
    squarings = max(0, math.ceil(size) + 3)
    mean = 2.0 ** (size - squarings)
    for d in range(parts):
        for i in range(n):
            centre = radius = 0.0
            for j in range(n):
                jump[d, 0, i, j] /= fastest
                jump[d, 1, i, j] /= fastest
                centre, radius = centre + jump[d, 0, i, j], radius + jump[d, 1, i, j]
                power[d, 0, i, j], power[d, 1, i, j] = d == 0 and i == j, 0.0
            jump[d, 0, i, i], jump[d, 1, i, i] = (d == 0) - centre, radius
    # Horner's rule, each step a mix of staying and jumping, so that all stay stochastic.
    later = 1.0
    for term in range(series_terms(n), 0, -1):
        _multiply(jump, power, n, parts, other)
        odds = later * mean / term
        later = 1.0 + odds
        for d in range(parts):
            for i in range(n):
                for j in range(n):
                    power[d, 0, i, j] = (odds * other[d, 0, i, j] + (d == 0 and i == j)) / later
                    power[d, 1, i, j] = odds * other[d, 1, i, j] / later
    for _ in range(squarings):
        _multiply(power, power, n, parts, other)
        power, other = other, power
    return 1 + squarings % 2
