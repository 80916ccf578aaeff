"""The face-centred central composite design."""

import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Integral

import pandas as pd

from raplib.errors import InputError, number, whole

#: The corners of a design, and the faces searched for an optimum, multiply with each factor.
MOST_FACTORS = 12


def central_composite(
    bounds: Mapping[str, Sequence[float]], centre_points: int = 5
) -> pd.DataFrame:
    """The runs of a face-centred design, in the order of Table 23: corners, faces, centre.

    `bounds` maps each factor to (low, high). Two integers, as in (50, 100), make a factor of
    whole numbers, whose middle level is rounded down; (50.0, 100.0) makes a continuous one,
    as does (0, 1).
    """
    if not isinstance(bounds, Mapping) or not 1 <= len(bounds) <= MOST_FACTORS:
        raise InputError(f"bounds must map 1 to {MOST_FACTORS} factors to (low, high).")
    levels = [_levels(name, pair) for name, pair in bounds.items()]
    k = len(levels)
    corners = [run[::-1] for run in itertools.product((0, 2), repeat=k)]
    faces = [tuple(end if j == i else 1 for j in range(k)) for i in range(k) for end in (0, 2)]
    # With one factor the faces are the corners.
    runs = list(dict.fromkeys(corners + faces)) + [(1,) * k] * whole("centre_points", centre_points)
    return pd.DataFrame(
        {name: [levels[j][run[j]] for run in runs] for j, name in enumerate(bounds)}
    )


def _levels(name: str, pair: Sequence[float]) -> tuple[float, float, float]:
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise InputError(f"The bounds of {name!r} must be (low, high), not {pair!r}.") from None
    low, high = (number(f"A bound of {name!r}", end, low=-math.inf) for end in (first, second))
    if low >= high:
        raise InputError(f"The bounds of {name!r} must rise, but are {low:g} and {high:g}.")
    if isinstance(first, Integral) and isinstance(second, Integral) and high - low >= 2:
        return int(low), (int(low) + int(high)) // 2, int(high)
    # In decimals, so that the middle of 0.1 and 0.2 is 0.15.
    return low, float((Decimal(repr(low)) + Decimal(repr(high))) / 2), high
