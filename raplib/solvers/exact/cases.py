"""Split a load curve's requirement into cases that are each almost linear in the losses.

A level that is rare enough may be met or given up, and no single inequality describes both.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats
from raplib.solvers.exact.requirement import Requirement

_MOST_CASES = 40
#: A chord may understate the unavailability by this share of what is allowed.
_SAG = 0.01


class Case(NamedTuple):
    """Losses from `low` to `high` that meet the requirement keep direction · loss ≤ allowance."""

    low: Floats
    high: Floats
    direction: Floats
    allowance: float
    sag: Floats  # by row: the most by which the chord lies below the curve
    middle: Floats  # where it does


def _case(need: Requirement, low: Floats, high: Floats) -> Case | None:
    """Losses rise with the row, and each row can only spend what the others leave."""
    low = np.maximum.accumulate(low)
    missed = -np.expm1(-low)
    spare = need.allowance * (1 + 1e-14) - need.weight @ missed
    if spare < 0:
        return None
    with np.errstate(divide="ignore"):
        most = low - np.log1p(-np.minimum(1, spare / need.weight * np.exp(low)))
    high = np.minimum.accumulate(np.minimum(high, most * (1 + 1e-9))[::-1])[::-1]
    if (high < low).any():
        return None
    width = np.maximum(high - low, 1e-300)
    slope = np.exp(-low) * -np.expm1(-width) / width
    middle = np.clip(-np.log(slope), low, high)
    sag = need.weight * (-np.expm1(-middle) - missed - slope * (middle - low))
    direction = need.weight * slope
    return Case(low, high, direction, float(spare + direction @ low), sag, middle)


def split(need: Requirement) -> list[Case]:
    """Cases that between them hold all losses that meet the requirement."""
    if len(need.weight) == 1:
        return []
    cases = [_case(need, np.zeros(len(need.weight)), need.most_loss)]
    while len(found := [case for case in cases if case]) < _MOST_CASES:
        worst = max(found, key=lambda case: case.sag.max(), default=None)
        if worst is None or worst.sag.max() <= _SAG * need.allowance:
            break
        row = int(worst.sag.argmax())
        low, high = worst.low.copy(), worst.high.copy()
        low[row] = high[row] = worst.middle[row]
        cases = [case for case in found if case is not worst]
        cases += [_case(need, worst.low, high), _case(need, low, worst.high)]
    return found
