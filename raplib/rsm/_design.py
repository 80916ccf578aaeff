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
#: A factor's three levels, by their positions in what `_levels` returns.
_LOW, _MIDDLE, _HIGH = range(3)


def central_composite(
    bounds: Mapping[str, Sequence[float]], centre_points: int = 5
) -> pd.DataFrame:
    """Plan the runs of a face-centred central composite design.

    Parameters
    ----------
    bounds : dict
        Factor -> (low, high). Two integers, as in (50, 100), make a factor of whole numbers, whose
        middle level is rounded down; (50.0, 100.0) makes a continuous one, as does (0, 1).
    centre_points : int, default 5
        How often the centre is repeated, which measures the noise.

    Returns
    -------
    DataFrame
        One column a factor, and one row a run, in the order of Table 23: corners, faces, centre.
    """
    if not isinstance(bounds, Mapping) or not 1 <= len(bounds) <= MOST_FACTORS:
        raise InputError(f"bounds must map 1 to {MOST_FACTORS} factors to (low, high).")
    levels = {name: _levels(name, pair) for name, pair in bounds.items()}
    k = len(levels)
    # Reversed, so that the first factor changes fastest.
    corners = [run[::-1] for run in itertools.product((_LOW, _HIGH), repeat=k)]
    faces = [
        tuple(end if factor == moved else _MIDDLE for factor in range(k))
        for moved in range(k)
        for end in (_LOW, _HIGH)
    ]
    centre = (_MIDDLE,) * k
    runs = list(dict.fromkeys(corners + faces))  # with one factor, the faces are the corners
    runs += [centre] * whole("centre_points", centre_points)
    return pd.DataFrame(
        {name: [own[run[j]] for run in runs] for j, (name, own) in enumerate(levels.items())}
    )


def _levels(name: str, pair: Sequence[float]) -> tuple[float, float, float]:
    """A factor's low, middle and high level."""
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
