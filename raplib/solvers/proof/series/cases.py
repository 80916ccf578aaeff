"""Split a load curve's requirement into cases that are each almost linear in the losses.

A band that is rare enough may be met or given up, and no single inequality describes both. Within
a range of losses, 1 − exp(−loss) lies above its chord, so chords never shut out a design.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats
from raplib.solvers.proof.series.requirement import ALLOWED_ROUNDING, Requirement

#: Every column is bounded once for each case.
_MAX_CASES = 40
#: A chord may understate the unavailability by this share of what is allowed.
_ACCEPTED_ERROR = 0.01
#: A highest loss is raised by this share, for rounding.
_LOSS_ROUNDING = 1e-9
#: Stands in for a width of 0, where the chord is the tangent.
_LEAST_WIDTH = 1e-300


class Case(NamedTuple):
    """Losses from `low` to `high` that meet the requirement keep direction · loss ≤ limit."""

    low: Floats  # by band, as are all these arrays
    high: Floats
    direction: Floats
    limit: float
    error: Floats  # the most by which the chord understates the unavailability
    worst_loss: Floats  # where it does


def split_into_cases(requirement: Requirement) -> list[Case]:
    """Cases that between them hold all losses that meet the requirement; none for one band."""
    if not requirement.has_load_curve:
        return []
    cases = _case_if_any(requirement, np.zeros(len(requirement.weight)), requirement.max_loss)
    while 0 < len(cases) < _MAX_CASES:
        worst = max(cases, key=lambda case: case.error.max())
        if worst.error.max() <= _ACCEPTED_ERROR * requirement.limit:
            break
        band = int(worst.error.argmax())
        end_of_lower, start_of_upper = worst.high.copy(), worst.low.copy()
        end_of_lower[band] = start_of_upper[band] = worst.worst_loss[band]
        cases = [case for case in cases if case is not worst]
        cases += _case_if_any(requirement, worst.low, end_of_lower)
        cases += _case_if_any(requirement, start_of_upper, worst.high)
    return cases


def _case_if_any(requirement: Requirement, low: Floats, high: Floats) -> list[Case]:
    """The case for losses from `low` to `high`, unless none of them can meet the requirement.

    The range narrows, since losses rise with the band, and each band can only use what the others
    leave of the allowed unavailability.
    """
    weight = requirement.weight
    low = np.maximum.accumulate(low)
    missed_at_low = -np.expm1(-low)
    spare = requirement.allowed * (1 + ALLOWED_ROUNDING) - weight @ missed_at_low
    if spare < 0:
        return []
    with np.errstate(divide="ignore"):
        using_all_spare = low - np.log1p(-np.minimum(1, spare / weight * np.exp(low)))
    high = np.minimum(high, using_all_spare * (1 + _LOSS_ROUNDING))
    high = np.minimum.accumulate(high[::-1])[::-1]
    if (high < low).any():
        return []
    width = np.maximum(high - low, _LEAST_WIDTH)
    slope = np.exp(-low) * -np.expm1(-width) / width
    worst_loss = np.clip(-np.log(slope), low, high)  # where the curve is parallel to the chord
    error = weight * (-np.expm1(-worst_loss) - missed_at_low - slope * (worst_loss - low))
    direction = weight * slope
    return [Case(low, high, direction, float(spare + direction @ low), error, worst_loss)]
