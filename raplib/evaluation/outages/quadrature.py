"""Integrals over time of a chain's probabilities, which change on very different time scales."""

from collections.abc import Callable, Iterator

from scipy.integrate import quad

#: Each panel ends this many times later than the last, so that no time scale is stepped over.
_GROWTH = 6
#: The relative error asked of each panel. The estimate of it is cautious by some digits.
_ERROR = 1e-7
#: Enough to resolve the sudden fall of a thousand like units, and no more if there is only noise.
_MOST_PIECES = 12


def panels(first: float, end: float) -> Iterator[tuple[float, float]]:
    """Spans that cover the time from 0 to `end`. The first has the length `first`."""
    start, stop = 0.0, first
    while start < end:
        yield start, min(stop, end)
        start, stop = stop, _GROWTH * stop


def integral(function: Callable[[float], float], start: float, stop: float, so_far: float) -> float:
    """Over one panel. Digits that would be lost in adding it to `so_far` are not sought."""
    return quad(
        function,
        start,
        stop,
        epsabs=_ERROR * so_far,
        epsrel=_ERROR,
        limit=_MOST_PIECES,
        full_output=True,
    )[0]
