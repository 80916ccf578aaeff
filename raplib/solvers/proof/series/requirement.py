"""What a system must reach, stated in losses: −log availability, which adds over subsystems.

Under a load curve each demand level has a loss of its own. Neighbouring levels may be treated as
one, at the lowest demand among them: such a run of levels is a *band*. Most systems have one band.
"""

import math
from dataclasses import dataclass

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems.arrays import SubsystemView, view
from raplib.model.markov import RESIDUE
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.proof.boxes.box_bounds import LOSS_GUARD
from raplib.solvers.proof.boxes.subproblem import best_distributions
from raplib.solvers.purchasing.listing import Capacity

#: A longer load curve is merged into this many bands, which can only overstate availability.
_MAX_BANDS = 24
#: An allowed unavailability is raised by this share, so that rounding shuts out no design.
ALLOWED_ROUNDING = 1e-14
#: The same for a sum of many shares of time.
_SHARE_ROUNDING = 1e-12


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


def require(layout: Layout, system: int, allowed: float) -> Requirement:
    """The requirement that `system` has an unavailability of at most `allowed`."""
    must_never_fail = allowed == 0
    allowed = max(allowed * (1 + ALLOWED_ROUNDING), NEGLIGIBLE)
    weight, views = _bands(layout, system)
    max_loss = _max_losses(weight, allowed, len(views))
    if len(weight) == 1:
        direction, limit = np.ones(1), float(max_loss[0])
    else:
        # 1 − exp(−loss) is concave, so it lies above its chord from 0 to the highest loss.
        direction, limit = weight * -np.expm1(-max_loss) / max_loss, allowed
    # A level is vital if missing it outright, and so all above it, would break the requirement.
    at_or_above = _from_here_up(layout.shares_of(system))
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


def _from_here_up(shares: Floats) -> Floats:
    """Each share together with all later ones."""
    return np.cumsum(shares[::-1])[::-1]


def _bands(layout: Layout, system: int) -> tuple[Floats, list[SubsystemView]]:
    """Each band's share of the time, and views of the subsystems that count misses by band."""
    subsystems, shares = layout.subsystems_of(system), layout.shares_of(system)
    demands = np.array([layout.demands_of(subsystem) for subsystem in subsystems])
    if len(subsystems) == 1:  # nothing multiplies, so one band holds the whole curve exactly
        weight = np.ones(1)
        miss = np.r_[_from_here_up(shares), 0.0][None]
    else:
        first_levels = _first_levels(demands, shares)
        weight = np.add.reduceat(shares, first_levels)
        demands = demands[:, first_levels]
        miss = np.tri(len(first_levels), len(first_levels) + 1)
    views = [
        view(layout.independent.subsystems, subsystem, miss)._replace(demand=own.copy())
        for subsystem, own in zip(subsystems, demands, strict=True)
    ]
    return weight, views


def _first_levels(demands: Ints, shares: Floats) -> Ints:
    """The first level of each band. Levels that no subsystem can tell apart share one."""
    first = np.flatnonzero(np.r_[True, (np.diff(demands, axis=1) != 0).any(axis=0)])
    if len(first) <= _MAX_BANDS:
        return first
    # Most shortfalls happen at the high levels, so the bands are narrow there.
    band = np.floor(_MAX_BANDS * (1 - np.sqrt(_from_here_up(shares)[first]))).clip(0)
    _, starts = np.unique(band, return_index=True)
    return first[starts]


def _max_losses(weight: Floats, allowed: float, subsystems: int) -> Floats:
    """By band, the highest loss of a design that meets the requirement."""
    # The bands above a band are missed at least as often as it is.
    max_missed = np.minimum(1.0, allowed / _from_here_up(weight))
    beyond_any_loss = 1 - subsystems * math.log(LOSS_GUARD)
    with np.errstate(divide="ignore"):
        return np.minimum(beyond_any_loss, -np.log1p(-max_missed))


def _certain_performances(layout: Layout, subsystem: SubsystemView) -> Ints:
    """By version, a performance that is at least its worst one under the best intensities."""
    best = best_distributions(layout.independent.chains, subsystem, whole_box(subsystem))
    worst_ranks = [(best[v, :n] > RESIDUE).argmax() for v, n in enumerate(subsystem.states)]
    return subsystem.step[np.arange(len(best)), worst_ranks]
