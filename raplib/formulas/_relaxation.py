"""The Lagrangian bound, and the linear program that suggests its weights.

Give each plane a weight of at least 0. A design that keeps every plane within its limit keeps their
weighted sum within the weighted sum of the limits. That sum has one term for each subsystem, so it
is least with each subsystem's cheapest cell. If even that is too much, there is no such design.

This holds for any weights. So the linear program, in which a subsystem may blend its cells, only
makes suggestions, and its tolerances cannot spoil a proof.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from raplib.base.arrays import Floats, Ints
from raplib.formulas._cells import Cells, coordinates
from raplib.formulas._structure import PathStructure

#: A bound gives way by this share of the sizes of its terms, which covers their rounding.
ROUNDING = 1e-14
#: The linear program sees about this many evenly spaced cells of a subsystem, and the cells at
#: these distances from each that is in use.
_SAMPLE = 12
_NEAR = np.array([0, *(side * 3**k for side in (-1, 1) for k in range(6))])
#: Its price for breaking a limit, which keeps it solvable.
_PENALTY = 1e5
_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Plane(NamedTuple):
    """Every design's `quantity` is at least constant + Σ slopes · coordinates, over subsystems."""

    quantity: int  # 0 for the loss, and then the totals
    constant: float
    slopes: Floats  # by subsystem and coordinate

    def at(self, point: Floats) -> float:
        """Its height at these coordinates, one row a subsystem."""
        return self.constant + float((self.slopes * point).sum())


def tangent(structure: PathStructure, at: Floats, most: float) -> Plane:
    """`PathStructure.tangent`, with a slope of 0 in each total."""
    constant, slopes = structure.tangent(at[:, :2], most)
    return Plane(0, constant, np.pad(slopes, [(0, 0), (0, at.shape[1] - 2)]))


class WeightedPlanes:
    """A weighted sum of planes over these cells, and the most that it may be within the limits."""

    def __init__(self, planes: list[Plane], weights: Floats, limits: Floats, cells: Cells) -> None:
        self.planes, self.limits = list(zip(planes, weights, strict=True)), limits
        quantities, constants, slopes = map(np.array, zip(*planes, strict=True))
        self.slopes = np.tensordot(weights, slopes, 1)
        #: By quantity, the weight of all its planes together.
        self.weights = np.bincount(quantities, weights, len(limits))
        largest = np.maximum.reduceat(abs(coordinates(cells.values)), cells.starts).max(axis=1)
        size = weights @ (abs(limits[quantities]) + abs(constants))
        size += (abs(self.slopes) * largest).sum()
        self._most = weights @ (limits[quantities] - constants) + ROUNDING * size

    def terms(self, owner: Ints, values: Floats) -> Floats:
        """The term of each row of values, which belongs to that subsystem."""
        return np.einsum("ij,ij->i", self.slopes.take(owner, axis=0), coordinates(values))

    def at_ends(self, cells: Cells) -> Floats:
        """The terms of each cell's two ends."""
        return np.array([self.terms(cells.owner, cells.values[:, end]) for end in (0, 1)])

    def room(self, least: Floats) -> float:
        """How far the sum of these terms stays below the most. Below 0, no design is left."""
        return self._most - least.sum()

    def bound(self, objective: int, room: float) -> float:
        """The lowest limit on the objective that would leave any room."""
        if not self.weights[objective]:
            return -math.inf
        lowest = self.limits[objective] - room / self.weights[objective]
        return lowest if objective else -math.expm1(-max(lowest, 0))


def relax(
    cells: Cells, planes: list[Plane], limits: Floats, objective: int
) -> tuple[Floats, Floats]:
    """The best blend of the cells' ends, as each end's share; and a weight for each plane."""
    spacing = np.maximum(1, np.bincount(cells.owner) // _SAMPLE)[cells.owner]
    is_seen = np.zeros((len(spacing), 2), bool)
    is_seen[np.arange(len(spacing)) % spacing == 0, 0] = True
    is_seen[(np.flatnonzero(cells.used)[:, None] + _NEAR).clip(0, len(spacing) - 1), 0] = True
    is_seen[:, 1] = cells.used & cells.is_wide
    owners = cells.owner[is_seen.nonzero()[0]]
    points = coordinates(cells.values[is_seen])
    quantities, constants, slopes = map(np.array, zip(*planes, strict=True))
    terms = np.einsum("pij,ij->pi", slopes[:, owners], points)
    is_objective = quantities == objective

    # Near the optimum the points differ only in late digits, so the program gets their
    # differences, with each row scaled to about 1.
    members = owners == np.arange(owners[-1] + 1)[:, None]
    least = np.minimum.reduceat(terms, members.argmax(axis=1), axis=1)
    terms -= least[:, owners]
    base = least.sum(axis=1) + constants
    room = np.where(is_objective, base[is_objective].max(), limits[quantities]) - base
    scale = np.maximum(terms.max(axis=1), 1e-9 * abs(base))
    scale[scale < 1e-150] = 1
    unit = scale[is_objective].min()

    # Its variables are the shares, then the objective's height, then the breach of the limits.
    rows = np.column_stack([terms, -unit * is_objective, -scale * ~is_objective])
    answer = linprog(
        np.append(np.zeros(len(owners)), [1, _PENALTY]),
        A_ub=rows / scale[:, None],
        b_ub=room / scale,
        A_eq=np.column_stack([members, np.zeros((len(members), 2))]),
        b_eq=np.ones(len(members)),
        options={"presolve": False, **_TOLERANCES},
    )
    shares = np.zeros(is_seen.shape)
    if not answer.success:  # then any suggestion will do
        shares[cells.starts, 0] = 1
        return shares, 1.0 * is_objective
    shares[is_seen] = np.where(answer.x[:-2] > 1e-9, answer.x[:-2], 0)
    return shares, (-answer.ineqlin.marginals).clip(0) * unit / scale
