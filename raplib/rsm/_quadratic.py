"""A quadratic in coded units, where each factor runs from −1 to 1, and its special points."""

import itertools
from dataclasses import dataclass

import numpy as np

from raplib.base.arrays import Floats

#: The positions of the factors that a term multiplies: (), (i,), (i, i) or (i, j).
Term = tuple[int, ...]

#: A gain or a curvature below this share of the coefficients is rounding.
_NEGLIGIBLE = 1e-12
#: A curvature below this share would put the stationary point where only rounding decides.
_STRAIGHT = 1e-9


def terms(k: int) -> list[Term]:
    """The terms in the order of Table 24: constant, linear, squares, interactions."""
    linear = [(i,) for i in range(k)]
    squares = [(i, i) for i in range(k)]
    interactions = list(itertools.combinations(range(k), 2))
    return [(), *linear, *squares, *interactions]


@dataclass(frozen=True, eq=False)
class FactorRanges:
    """The bounds of the factors. Coding by them keeps the fit sound at any scale."""

    low: Floats
    high: Floats

    @property
    def centre(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def half(self) -> Floats:
        return (self.high - self.low) / 2

    def code(self, points: Floats) -> Floats:
        return (points - self.centre) / self.half

    def columns(self, points: Floats) -> Floats:
        """The model matrix: a row for each point and a column for each coded term."""
        coded = self.code(points)
        return np.column_stack([coded[:, list(term)].prod(axis=1) for term in terms(len(self.low))])

    def uncoding(self) -> tuple[Floats, Floats]:
        """(M, s) such that the coefficients in the factors' own units are (M @ coded) / s."""
        order = terms(len(self.low))
        shift = -self.centre / self.half
        matrix = np.zeros((len(order), len(order)))
        for column, term in enumerate(order):
            # Multiply out Π (x / half + shift).
            for kept in itertools.product((True, False), repeat=len(term)):
                row = order.index(tuple(itertools.compress(term, kept)))
                dropped = [i for i, keep in zip(term, kept, strict=True) if not keep]
                matrix[row, column] += shift[dropped].prod()
        return matrix, np.array([self.half[list(term)].prod() for term in order])


def derivatives(k: int, weights: Floats) -> tuple[Floats, Floats]:
    """The gradient at the centre and the Hessian, from the coefficients of the coded terms."""
    upper = np.zeros((k, k))
    for term, weight in zip(terms(k)[k + 1 :], weights[k + 1 :], strict=True):
        upper[term] += weight
    return weights[1 : k + 1], upper + upper.T


def stationary(box: FactorRanges, weights: Floats) -> tuple[str, Floats | None]:
    """The kind of the point where the gradient is zero, and that point if there is just one.

    The signs of the Hessian's eigenvalues give the kind. This is the canonical analysis.
    """
    gradient, hessian = derivatives(len(box.low), weights)
    curvatures = np.linalg.eigvalsh(hessian)
    if np.abs(curvatures).min() <= _STRAIGHT * np.abs(weights[1:]).sum():
        return "ridge", None
    point = box.centre - box.half * np.linalg.solve(hessian, gradient)
    if curvatures.min() > 0:
        return "minimum", point
    if curvatures.max() < 0:
        return "maximum", point
    return "saddle", point


def lowest(box: FactorRanges, weights: Floats, whole: list[int]) -> Floats:
    """The global minimum in the box, with the factors at the positions `whole` kept whole.

    Branch and bound on those factors; the bound is the exact minimum without that condition.
    """
    gradient, hessian = derivatives(len(box.low), weights)
    slack = _NEGLIGIBLE * np.abs(weights[1:]).sum()

    low, high = box.low.copy(), box.high.copy()
    low[whole], high[whole] = np.ceil(low[whole]), np.floor(high[whole])
    best, least = low, np.inf
    waiting = [(low, high)]
    while waiting:
        low, high = waiting.pop()
        point, value = _lowest_face(box, gradient, hessian, low, high)
        if value >= least - slack:
            continue
        fractional = [i for i in whole if point[i] % 1]
        if not fractional:
            best, least = point, value
            continue
        i = fractional[0]
        below, above = high.copy(), low.copy()
        below[i], above[i] = np.floor(point[i]), np.ceil(point[i])
        halves = [(low, below), (above, high)]
        if point[i] % 1 <= 0.5:
            halves.reverse()  # the last comes next, and should be the nearer
        waiting += halves
    return best


def _lowest_face(
    box: FactorRanges, gradient: Floats, hessian: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    """The minimum from `low` to `high`: a corner, or the bottom of a face that curves upward."""
    best, least = low, np.inf
    flat = _NEGLIGIBLE * np.abs(hessian).max()
    for choice in itertools.product((False, True), repeat=len(low)):
        free = np.array(choice)
        inner = hessian[np.ix_(free, free)]
        if free.any() and np.linalg.eigvalsh(inner)[0] <= flat:
            continue
        ends = [(a,) if loose else (a, b) for a, b, loose in zip(low, high, free, strict=True)]
        points = np.array(list(itertools.product(*ends)))
        pull = gradient[free] + box.code(points)[:, ~free] @ hessian[np.ix_(~free, free)]
        points[:, free] = box.centre[free] - box.half[free] * np.linalg.solve(inner, pull.T).T
        # A bottom outside the face becomes a point on its edge, which does no harm.
        points = points.clip(low, high)
        coded = box.code(points)
        values = coded @ gradient + (coded @ hessian * coded).sum(axis=1) / 2
        if values.min() < least:
            best, least = points[values.argmin()], float(values.min())
    return best, least
