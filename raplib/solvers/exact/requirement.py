"""What a system must reach, stated in losses: −log availability, which adds over subsystems."""

import math
from dataclasses import dataclass

import numpy as np

from raplib.kernels import boxes, enclosures
from raplib.kernels.arrays import Floats, Ints
from raplib.kernels.boxes import FLOOR
from raplib.kernels.chains import RESIDUE
from raplib.kernels.diagram import Shelf
from raplib.layout import Layout
from raplib.tolerances import NEGLIGIBLE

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
    shelves: list[Shelf]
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


def _shelf(layout: Layout, slot: int, need: Ints, miss: Floats) -> Shelf:
    m, items, own = layout.market, layout.items_of(slot), layout.activities_of(slot)
    states, rank, step = layout.ranked(items)
    version = np.maximum(-1, m.activity_item[own] - items.start)
    fixed, unit = m.activity_fixed[own], m.activity_unit[own]
    return Shelf(int(items.start), states, rank, step, need.copy(), miss, fixed, unit, version)


def _certain_steps(layout: Layout, shelf: Shelf) -> Ints:
    """By version, a performance that is at least its worst one under the best intensities."""
    versions, activities = len(shelf.states), len(shelf.fixed)
    room, box = boxes.room(shelf), np.array([np.zeros(activities), np.ones(activities)])
    scratch = enclosures.scratch(layout.chains.most_states, activities)
    boxes.extremes(layout.chains, shelf, np.ones(versions, np.int64), box, scratch, room)
    worst = [(room.p[0, v, :n] > RESIDUE).argmax() for v, n in enumerate(shelf.states)]
    return shelf.step[np.arange(versions), worst]


def require(layout: Layout, system: int, allowed: float) -> Requirement:
    """That `system` has an unavailability of at most `allowed`."""
    slots, share = layout.slots_of(system), layout.shares_of(system)
    needs = np.array([layout.needs_of(slot) for slot in slots])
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
    c, m, plant = layout.chains, layout.market, layout.plant
    groups: dict[tuple[bytes, ...], list[int]] = {}
    for system in range(len(layout.systems)):
        parts: list[np.ndarray] = [layout.shares_of(system)]
        for slot in layout.slots_of(system):
            items, offers = layout.items_of(slot), layout.offers_of(slot)
            own = layout.activities_of(slot)
            states = slice(*c.state_ptr[[items.start, items.stop]])
            edges = slice(*c.edge_ptr[[items.start, items.stop]])
            effects = slice(*c.effect_ptr[[edges.start, edges.stop]])
            parts += [a[slot] for a in (plant.fewest, plant.most, plant.mixing)]
            parts += [layout.needs_of(slot), c.mode[items], c.time[items], m.use[items]]
            parts += [np.diff(a[items.start : items.stop + 1]) for a in (c.state_ptr, c.edge_ptr)]
            parts += [c.fixed[states], c.step[states], c.source[edges], c.dest[edges]]
            parts += [c.rate[edges], np.diff(c.effect_ptr[edges.start : edges.stop + 1])]
            parts += [c.activity[effects], c.slope[effects], m.item[offers] - items.start]
            parts += [m.pool[offers], m.unit_cost[offers], m.fixed_cost[offers]]
            parts += [m.activity_fixed[own], m.activity_unit[own]]
            parts += [np.maximum(-1, m.activity_item[own] - items.start)]
        groups.setdefault(tuple(part.tobytes() for part in parts), []).append(system)
    return list(groups.values())
