"""What one system must spend on activities, given a column for each subsystem.

Combinations of columns are given as rows, with an entry for each subsystem.
"""

import math

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.proof.series.columns import Request
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.sieve.combinations import ROUNDING


def cuts(group: SystemGroup, combinations: Ints) -> Floats:
    """By combination and point of the grid, the Lagrangian cut Σ L(θ) − θ × limit."""
    pairs = zip(group.subsystems, combinations.T, strict=True)
    return sum(
        (columns.table[own] for columns, own in pairs), -group.grid * group.requirement.limit
    )


def least_activity_cost(group: SystemGroup, combinations: Ints) -> Floats:
    """The best bound that is known; infinite where even the least losses break the requirement."""
    pairs = zip(group.subsystems, combinations.T, strict=True)
    losses = np.sum([columns.least_loss[own] for columns, own in pairs], axis=0)
    requirement, least = group.requirement, cuts(group, combinations).max(axis=1)
    is_out = -np.expm1(-losses) @ requirement.weight > requirement.allowed * (1 + ROUNDING)
    for combination, cost in group.activity_costs.items():
        is_same = (combinations == combination).all(axis=1)
        least[is_same] = np.maximum(least[is_same], cost)
    return np.where(is_out, math.inf, least)


def requests(group: SystemGroup, combinations: Ints, lacking: Floats, depth: int) -> list[Request]:
    """What to refine, until each combination is known at its best θ or has risen by `lacking`."""
    pairs, values = (
        list(zip(group.subsystems, combinations.T, strict=True)),
        cuts(group, combinations),
    )
    is_rough = np.any([columns.depth[own] < depth for columns, own in pairs], axis=0)
    points, best = np.arange(len(group.grid)), values.argmax(axis=1)[:, None]
    # Entries that were never refined are too low to show the best θ, so the group's own is first.
    usual = max(1, group.best_k)
    is_new = np.any([columns.depth[own, usual] == 0 for columns, own in pairs], axis=0)[:, None]
    is_near = np.where(is_new & (best == 0), points == usual, np.abs(points - best) <= 1)
    wanted = is_rough & is_near & (points > 0) & (lacking > 0)[:, None]
    rise = (values.max(axis=1) + lacking)[:, None] - values
    found = []
    for k in np.flatnonzero(wanted.any(axis=0)).tolist():
        for columns, own in pairs:
            rows = np.flatnonzero(wanted[:, k] & (columns.depth[own, k] < depth))
            if len(rows):
                distinct, which = np.unique(own[rows], return_inverse=True)
                most = np.zeros(len(distinct))
                np.maximum.at(most, which, rise[rows, k])
                found.append(
                    Request(columns, distinct, k, columns.table[distinct, k] + most, depth)
                )
    return found
