"""How finely a round cuts, which tangents it adds, and where it halves a node.

These choices decide how long a proof takes. None of them can make a bound wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, rows_of
from raplib.formulas._cells import Cells, coordinates
from raplib.formulas._designs import Best
from raplib.formulas._relaxation import ROUNDING, Plane, WeightedPlanes, tangent

#: How many of the latest tangents a node keeps, beside those in use.
_TANGENTS = 30
#: A node is worth another round if the program lacked what could close this share of its gap.
_WORTH_A_ROUND = 0.2
#: A node that cannot be closed yet gets its bound to no finer a share than this.
_ROUGH = 3e-4
#: A cell is cut into at most so many pieces at a time.
_PIECES = 8


class Parting(NamedTuple):
    """Where to part a subsystem's cells: after this option and this value of its choice."""

    owner: int
    option: int
    at: float


class RoundPlan(NamedTuple):
    used: np.ndarray  # the cells that the next linear program should see
    pieces: Ints  # into which each cell is cut first
    slack: float  # by how much the corners may hold the bound down, in all
    tangents: list[Plane]
    branch: Parting | None
    may_gain: bool  # from another round without halving
    must_stay_whole: bool  # as the program blends nothing, and only finer cells can help


def plan(best: Best, gap: float, cells: Cells, shares: Floats, priced: WeightedPlanes) -> RoundPlan:
    """Judge what the linear program's blend, with these `shares` of the cells' ends, lacked."""
    at_ends, points = priced.at_ends(cells), coordinates(cells.values)
    cheapest = cells.least(np.minimum(*at_ends))
    hoped = priced.room(cheapest)  # the room, if no point is cheaper than the cells' ends
    scale = priced.weights[best.objective] * abs(priced.limits[best.objective])
    blend = np.add.reduceat(np.einsum("ie,iej->ij", shares, points), cells.starts)
    tangents, lacked = _tangents(best, blend, priced)
    lacked += (shares.T * at_ends).sum() - cheapest.sum()

    marked = np.flatnonzero(np.minimum(*at_ends) == cheapest[cells.owner])
    used = shares.any(axis=1)
    used[marked[np.searchsorted(marked, cells.starts)]] = True
    distances = abs(priced.slopes[cells.owner, None] * (points - blend[cells.owner, None]))
    branch = _widest_blend(cells, shares, distances.sum(axis=2))
    # Closing a node takes many fine cells, so that waits until it has room to spare.
    can_close = -hoped > 0.7 * gap * scale
    return RoundPlan(
        used=used,
        pieces=np.where(used & (not can_close), _PIECES, 1),
        slack=-0.95 * hoped if can_close else max(abs(hoped) / 4, _ROUGH * scale),
        tangents=tangents,
        branch=branch,
        may_gain=bool(can_close or lacked > _WORTH_A_ROUND * min(abs(hoped), scale)),
        must_stay_whole=branch is None and bool((used & cells.is_wide).any()),
    )


def pieces(drop: Floats, allowed: Floats) -> Ints:
    """A cell's corner drops below its ends in proportion to its width."""
    return np.ceil(np.minimum(1.05 * drop, _PIECES * allowed) / allowed).astype(int).clip(2)


def _tangents(best: Best, blend: Floats, priced: WeightedPlanes) -> tuple[list[Plane], float]:
    """The next round's tangents, and what the one at the blend would have added to the bound."""
    weighted = [(plane, weight) for plane, weight in priced.planes if plane.quantity == 0]
    tangents, most = [plane for plane, _ in weighted], priced.limits[0]
    newest = tangent(best.structure, blend, most)
    seen = max(plane.at(blend) for plane in tangents)
    missed = newest.at(blend) - (seen if best.objective == 0 else max(seen, most))
    if missed <= 100 * ROUNDING * abs(seen):
        return tangents, 0.0
    in_use = [plane for plane, weight in weighted[:-_TANGENTS] if weight > 0]
    tangents = [*in_use, *tangents[-_TANGENTS:], newest]
    if best.design:  # one halfway to the best design steadies the program
        halfway = (blend + coordinates(best.design.values)) / 2
        tangents.append(tangent(best.structure, halfway, most))
    return tangents, missed * (priced.weights[0] or math.inf)


def _widest_blend(cells: Cells, shares: Floats, distances: Floats) -> Parting | None:
    """The middle of the blend whose points lie furthest from their mean, if there is any blend."""
    rows, ends = np.nonzero(shares)
    spreads = np.bincount(cells.owner[rows], (shares * distances)[rows, ends])
    for owner in np.argsort(-spreads, kind="stable").tolist():
        is_own = cells.owner[rows] == owner
        own, weights = rows[is_own], shares[rows, ends][is_own]
        options = cells.option[own]
        if options[0] < options[-1]:
            middle = int(np.average(options, weights=weights))
            return Parting(owner, np.clip(middle, options[0], options[-1] - 1), math.inf)
        if own[-1] - own[0] > _PIECES:  # nearer points only stand for one between them
            return Parting(owner, options[0], cells.ends[own, 0].mean())
    return None


def halves(cells: Cells, branch: Parting | None) -> list[Cells]:
    """The cells on either side of a branch; without one, of the middle of the most cells."""
    if branch is None:
        counts = np.bincount(cells.owner)
        owner = int(counts.argmax())
        is_lower = np.arange(len(cells.owner)) < cells.starts[owner] + counts[owner] // 2
    else:
        owner, option, at = branch
        is_lower = (cells.option < option) | ((cells.option == option) & (cells.ends[:, 0] < at))
    sides = [(cells.owner == owner) & (is_lower == side) for side in (True, False)]
    return [rows_of(cells, side | (cells.owner != owner)) for side in sides if side.any()]
