"""What a system must reach, stated in losses: −log availability, which adds over subsystems."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.subsystems.arrays import SubsystemView, view
from raplib.model.markov import RESIDUE
from raplib.model.system import identity
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.exact import boxes, enclosures
from raplib.solvers.exact.boxes import FLOOR

#: A longer load curve is merged into this many rows, each at its lowest demand.
MOST_ROWS = 24


@dataclass(frozen=True, eq=False)
class Requirement:
    """Σ weight × (1 − exp(−loss)) ≤ `allowed`, summed over *rows*: the levels of the load curve.

    It implies `direction` · loss ≤ `allowance`, which for one row says the same.
    """

    allowed: float
    weight: Floats
    most_loss: Floats
    direction: Floats
    allowance: float
    shelves: list[SubsystemView]
    capacities: list[int]  # by slot: the least sum of `dependable` performances that can do
    dependable: list[Ints]  # by slot and version: the most that a unit can be counted on for


def _levels(needs: Ints, share: Floats) -> Ints:
    """The first level of each row; levels that no slot can tell apart share one."""
    first = np.flatnonzero(np.r_[True, (np.diff(needs, axis=1) != 0).any(axis=0)])
    if len(first) <= MOST_ROWS:
        return first
    # Most shortfalls happen at the high levels, so the rows are narrow there.
    above = np.cumsum(share[::-1])[::-1][first]
    return first[
        np.unique(np.floor(MOST_ROWS * (1 - np.sqrt(above))).clip(0), return_index=True)[1]
    ]


def _shelf(layout: Layout, slot: int, need: Ints, miss: Floats) -> SubsystemView:
    return view(layout.independent.subsystems, slot, miss)._replace(demand=need.copy())


def _certain_steps(layout: Layout, shelf: SubsystemView) -> Ints:
    """By version, a performance that is at least its worst one under the best intensities."""
    versions, activities = len(shelf.states), len(shelf.fixed)
    room, box = boxes.room(shelf), np.array([np.zeros(activities), np.ones(activities)])
    scratch = enclosures.scratch(layout.independent.chains.max_states, activities)
    boxes.extremes(
        layout.independent.chains, shelf, np.ones(versions, np.int64), box, scratch, room
    )
    worst = [(room.p[0, v, :n] > RESIDUE).argmax() for v, n in enumerate(shelf.states)]
    return shelf.step[np.arange(versions), worst]


def require(layout: Layout, system: int, allowed: float) -> Requirement:
    """That `system` has an unavailability of at most `allowed`."""
    slots, share = layout.subsystems_of(system), layout.shares_of(system)
    needs = np.array([layout.demands_of(slot) for slot in slots])
    spare = max(allowed * (1 + 1e-14), NEGLIGIBLE)
    above = np.cumsum(share[::-1])[::-1]
    vital = np.flatnonzero(above > spare * (1 + 1e-12))
    capacities = [int(need[vital[-1]]) if len(vital) else 0 for need in needs]
    if len(slots) == 1:  # nothing multiplies, so one row holds the whole curve
        weight, miss = np.ones(1), np.r_[above, 0.0][None]
    else:
        first = _levels(needs, share)
        weight, needs = np.add.reduceat(share, first), needs[:, first]
        miss = np.tri(len(first), len(first) + 1)
    # A row loses no more than the rows above it, which all lose as much.
    part = np.minimum(1.0, spare / np.cumsum(weight[::-1])[::-1])
    total = 1 - len(slots) * math.log(FLOOR)
    with np.errstate(divide="ignore"):
        most_loss = np.minimum(total, -np.log1p(-part))
    if len(weight) == 1:
        direction, allowance = np.ones(1), float(most_loss[0])
    else:
        direction, allowance = weight * -np.expm1(-most_loss) / most_loss, spare
    shelves = [_shelf(layout, slot, need, miss) for slot, need in zip(slots, needs, strict=True)]
    if allowed == 0:
        dependable = [_certain_steps(layout, shelf) for shelf in shelves]
    else:
        dependable = [shelf.step.max(axis=1) for shelf in shelves]
    return Requirement(
        spare, weight, most_loss, direction, allowance, shelves, capacities, dependable
    )


def twins(layout: Layout) -> list[list[int]]:
    """Group the systems that differ in name only, their targets aside."""
    groups: dict[Hashable, list[int]] = {}
    for system, record in enumerate(layout.system_records):
        groups.setdefault(identity(replace(record, target=0.0)), []).append(system)
    return list(groups.values())
