"""Central composite designs."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Integral

import pandas as pd

from raplib.errors import InputError, number, unknown, whole

#: The corners of a design, and the faces searched for an optimum, multiply with each factor.
MOST_FACTORS = 12


def central_composite(
    bounds: Mapping[str, Sequence[float]],
    centre_points: int = 5,
    *,
    axial: float | str = "face",
    inscribed: bool = False,
) -> pd.DataFrame:
    """Plan the runs of a central composite design: corners, axial runs and the centre.

    Parameters
    ----------
    bounds : dict
        Factor -> (low, high), its levels at the corners. Two integers, as in (50, 100), make a
        factor of whole numbers, whose middle level is rounded down; (50.0, 100.0) makes a
        continuous one, as does (0, 1).
    centre_points : int, default 5
        How often the centre is repeated, which measures the noise.
    axial : float or {"face", "rotatable", "spherical"}, default "face"
        The distance α of the axial runs from the centre, where the corners lie at ±1. With k
        factors, "face" is 1, as in the paper. "rotatable" is 2^(k/4), at which a prediction is
        equally precise in every direction. "spherical" is √k, the distance of the corners.
    inscribed : bool, default False
        Whether to shrink the design until its axial runs lie within `bounds`.

    Returns
    -------
    DataFrame
        One column a factor, and one row a run, in the order of Table 23: corners, axial runs,
        centre.

    Examples
    --------
    >>> runs = central_composite({"time": (80.0, 90.0), "heat": (170.0, 180.0)}, axial="rotatable")
    >>> runs["time"].round(2).unique().tolist()
    [80.0, 90.0, 77.93, 92.07, 85.0]
    """
    if not isinstance(bounds, Mapping) or not 1 <= len(bounds) <= MOST_FACTORS:
        raise InputError(f"bounds must map 1 to {MOST_FACTORS} factors to (low, high).")
    k = len(bounds)
    alpha = _axial_distance(axial, k)
    shrink = max(alpha, 1.0) if inscribed else 1.0
    corner, star = 1 / shrink, alpha / shrink
    # Reversed, so that the first factor changes fastest.
    corners = [run[::-1] for run in itertools.product((-corner, corner), repeat=k)]
    stars = [
        tuple(end if factor == moved else 0.0 for factor in range(k))
        for moved in range(k)
        for end in (-star, star)
    ]
    runs = list(dict.fromkeys(corners + stars))  # with one factor, the faces are the corners
    runs += [(0.0,) * k] * whole("centre_points", centre_points)
    columns = {}
    for (name, pair), coded in zip(bounds.items(), zip(*runs, strict=True), strict=True):
        levels = _levels(name, pair, set(coded))
        columns[name] = [levels[level] for level in coded]
    return pd.DataFrame(columns)


def read_bounds(name: str, pair: Sequence[float]) -> tuple[float, float]:
    """A factor's low and high level, checked."""
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise InputError(f"The bounds of {name!r} must be (low, high), not {pair!r}.") from None
    low, high = (number(f"A bound of {name!r}", end, low=-math.inf) for end in (first, second))
    if low >= high:
        raise InputError(f"The bounds of {name!r} must rise, but are {low:g} and {high:g}.")
    return low, high


def _axial_distance(axial: float | str, k: int) -> float:
    named = {"face": 1.0, "rotatable": 2 ** (k / 4), "spherical": math.sqrt(k)}
    if isinstance(axial, str):
        if axial not in named:
            raise unknown("axial distance", axial, named)
        return named[axial]
    if number("axial", axial) == 0:
        raise InputError("axial must be above 0, or the axial runs would be the centre.")
    return float(axial)


def _levels(name: str, pair: Sequence[float], coded: set[float]) -> dict[float, float]:
    """Each coded level of a factor -> that level in the factor's own units."""
    low, high = read_bounds(name, pair)
    # In decimals, so that the middle of 0.1 and 0.2 is 0.15.
    middle = (Decimal(repr(low)) + Decimal(repr(high))) / 2
    half = Decimal(repr(high)) - middle
    exact = {level: float(middle + Decimal(repr(level)) * half) for level in coded}
    if not all(isinstance(end, Integral) for end in pair) or high - low < 2:
        return exact
    if any(value % 1 for level, value in exact.items() if level != 0):
        warnings.warn(
            f"The bounds of {name!r} are integers, so its levels are rounded to whole numbers. "
            f"For the exact axial distance, give them as ({low}, {high}).",
            stacklevel=3,
        )
    return {
        level: math.floor(value) if level == 0 else round(value) for level, value in exact.items()
    }
