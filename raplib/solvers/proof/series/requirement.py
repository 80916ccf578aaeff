"""What a system must reach, stated in losses: −log availability, which adds over subsystems.

Under a load curve each band of levels has a loss of its own. Most systems have one band.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems.arrays import SubsystemView, view
from raplib.model.markov import RESIDUE
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.bands import first_levels, from_here_up
from raplib.solvers.proof.boxes.box_bounds import LOSS_GUARD
from raplib.solvers.proof.boxes.subproblem import best_distributions
from raplib.solvers.purchasing.listing import Capacity

#: An allowed unavailability is raised by this share, so that rounding shuts out no design.
ALLOWED_ROUNDING = 1e-14
#: The same for a sum of many shares of time.
_SHARE_ROUNDING = 1e-12
#: Every column is bounded once for each case.
_MAX_CASES = 40
#: A chord may understate the unavailability by this share of what is allowed.
_ACCEPTED_ERROR = 0.01
#: A highest loss is raised by this share, for rounding.
_LOSS_ROUNDING = 1e-9
#: Stands in for a width of 0, where the chord is the tangent.
_LEAST_WIDTH = 1e-300


@dataclass(frozen=True, eq=False)
class Requirement:
    """Σ weight × (1 − exp(−loss)) ≤ `allowed`, summed over the bands.

    It implies the linear `direction` · loss ≤ `limit`, which for one band says the same.
    """

    allowed: float
    weight: Floats  # by band: its share of the time
    max_loss: Floats  # by band: no design that meets the requirement loses more
    direction: Floats  # by band
    limit: float
    views: list[SubsystemView]  # by subsystem; each row of their `miss` is a band
    capacities: list[Capacity]  # by subsystem: what its units must at least be able to deliver

    @property
    def has_load_curve(self) -> bool:
        """Whether there are several bands."""
        return len(self.weight) > 1

    @property
    def loss_unit(self) -> Floats:
        """By band, the loss that counts as 1 in a linear program, whose tolerances are absolute."""
        return np.minimum(1, self.max_loss)


def require(layout: Layout, system: int, allowed: float, bands: int) -> Requirement:
    """The requirement that `system` has an unavailability of at most `allowed`."""
    must_never_fail = allowed == 0
    allowed = max(allowed * (1 + ALLOWED_ROUNDING), NEGLIGIBLE)
    weight, views = _bands(layout, system, bands)
    max_loss = _max_losses(weight, allowed, len(views))
    if len(weight) == 1:
        direction, limit = np.ones(1), float(max_loss[0])
    else:
        # 1 − exp(−loss) is concave, so it lies above its chord from 0 to the highest loss.
        direction, limit = weight * -np.expm1(-max_loss) / max_loss, allowed
    # A level is vital if missing it outright, and so all above it, would break the requirement.
    at_or_above = from_here_up(layout.shares_of(system))
    vital_levels = np.flatnonzero(at_or_above > allowed * (1 + _SHARE_ROUNDING))
    capacities = []
    for subsystem, own in zip(layout.subsystems_of(system), views, strict=True):
        needed = int(layout.demands_of(subsystem)[vital_levels].max(initial=0))
        per_unit = _certain_performances(layout, own) if must_never_fail else own.step.max(axis=1)
        capacities.append(Capacity(per_unit.astype(float), needed))
    return Requirement(allowed, weight, max_loss, direction, limit, views, capacities)


def whole_box(subsystem: SubsystemView) -> Floats:
    """The box in which each of a subsystem's intensities runs from 0 to 1."""
    activities = len(subsystem.fixed)
    return np.array([np.zeros(activities), np.ones(activities)])


def _bands(layout: Layout, system: int, most: int) -> tuple[Floats, list[SubsystemView]]:
    """Each band's share of the time, and views of the subsystems that count misses by band."""
    subsystems, shares = layout.subsystems_of(system), layout.shares_of(system)
    demands = np.array([layout.demands_of(subsystem) for subsystem in subsystems])
    if len(subsystems) == 1:  # nothing multiplies, so one band holds the whole curve exactly
        weight = np.ones(1)
        miss = np.r_[from_here_up(shares), 0.0][None]
    else:
        first = first_levels(layout, system, most)
        weight = np.add.reduceat(shares, first)
        demands = demands[:, first]
        miss = np.tri(len(first), len(first) + 1)
    views = [
        view(layout.independent.subsystems, subsystem, miss)._replace(demand=own.copy())
        for subsystem, own in zip(subsystems, demands, strict=True)
    ]
    return weight, views


def _max_losses(weight: Floats, allowed: float, subsystems: int) -> Floats:
    """By band, the highest loss of a design that meets the requirement."""
    max_missed = np.minimum(1.0, allowed / from_here_up(weight))
    beyond_any_loss = 1 - subsystems * math.log(LOSS_GUARD)
    with np.errstate(divide="ignore"):
        return np.minimum(beyond_any_loss, -np.log1p(-max_missed))


def _certain_performances(layout: Layout, subsystem: SubsystemView) -> Ints:
    """By version, a performance that is at least its worst one under the best intensities."""
    best = best_distributions(layout.independent.chains, subsystem, whole_box(subsystem))
    worst_ranks = [(best[v, :n] > RESIDUE).argmax() for v, n in enumerate(subsystem.states)]
    return subsystem.step[np.arange(len(best)), worst_ranks]


class LossRange(NamedTuple):
    """Losses from `low` to `high` that meet the requirement keep direction · loss ≤ limit."""

    low: Floats  # by band, as are all these arrays
    high: Floats
    direction: Floats
    limit: float
    error: Floats  # the most by which the chord understates the unavailability
    worst_loss: Floats  # where it does


def split_into_cases(requirement: Requirement) -> list[LossRange]:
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


def _case_if_any(requirement: Requirement, low: Floats, high: Floats) -> list[LossRange]:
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
    return [LossRange(low, high, direction, float(spare + direction @ low), error, worst_loss)]
