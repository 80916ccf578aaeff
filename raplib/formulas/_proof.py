"""Branch and bound over cells.

The *cutoff* lies below the best design by the gap that is allowed, and the proof must show that no
design lies below the cutoff. A *node* holds the designs that are made of some of the cells. Each
round takes the node with the lowest bound, and

1. drops the cells that break a limit even if every other subsystem is at its least;
2. solves the linear program, and tries the design that it suggests;
3. cuts the cells whose corners hold the Lagrangian bound down;
4. drops the cells that this bound rules out, which may be all;
5. tries all the designs that are left if they are few, or else puts the node back, whole or halved.

The proof rests on two tests alone: whether a corner keeps the limits, and whether its term in the
Lagrangian bound leaves room. Step 5 applies the same two to whole designs.
"""

import heapq
import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, rows_of, stacked
from raplib.formulas import _steering as steering
from raplib.formulas._cells import Cells, coordinates
from raplib.formulas._designs import Best
from raplib.formulas._relaxation import Plane, WeightedPlanes, relax, tangent

#: The most cells in all open nodes, which a round may triple. They then take about 1 GB.
_MAX_CELLS = 1_500_000
#: However few cells a node has, round number k may cut them into k times so many.
_CELLS_A_ROUND = 50_000
#: A node is halved after so many rounds, even if more might raise its bound.
_PATIENCE = 25
#: No subsystem's loss is higher, as `structure.logarithms` keeps it finite.
_HIGHEST_LOSS = 40.0


class Node(NamedTuple):
    bound: float  # on the objective of its designs
    cells: Cells
    tangents: list[Plane]
    rounds: int = 0  # since it was made by halving


class Proof:
    """Improves `best`, and raises `bound` to meet it."""

    def __init__(self, best: Best, gap: float) -> None:
        self.best, self.gap, self.objective = best, gap, best.objective
        self.catalogue, self.structure = best.catalogue, best.structure
        self._lowest_open = self.corner(self.catalogue.whole)[self.objective]
        self._rounds = 0
        # A total is its own plane: the sum of one coordinate, which comes after u and v.
        slopes = np.eye(len(best.limits) + 1)[1:, None].repeat(self.structure.size, axis=1)
        self._totals = [
            Plane(k, 0.0, slopes[k])
            for k in range(1, len(best.limits))
            if best.limits[k] < math.inf or k == self.objective
        ]

    @property
    def cutoff(self) -> float:
        value = self.best.value
        return value - self.gap * abs(value) if value < math.inf else value

    @property
    def bound(self) -> float:
        """No design within the limits has a lower objective. This holds at any moment."""
        return min(self.cutoff, self._lowest_open)

    def corner(self, cells: Cells) -> Floats:
        """Each quantity, if every subsystem had its least."""
        return self.structure.quantities(cells.least(cells.corner))

    def run(self, deadline: float) -> None:
        """Go on until no node is below the cutoff, or raise TimeoutError or MemoryError."""
        order = itertools.count(0, -1)  # of equal bounds, the newest goes first
        root = Node(self._lowest_open, self.catalogue.first_cells(), [])
        heap, held = [(root.bound, next(order), root)], len(root.cells.owner)
        while self._lowest_open < self.cutoff:
            if time.perf_counter() > deadline:
                raise TimeoutError
            if held > _MAX_CELLS:
                raise MemoryError
            _, _, node = heapq.heappop(heap)
            held -= len(node.cells.owner)
            for child in self._round(node):
                heapq.heappush(heap, (child.bound, next(order), child))
                held += len(child.cells.owner)
            self._lowest_open = heap[0][0] if heap else math.inf

    def _round(self, node: Node) -> list[Node]:
        """What is left of a node after one round: nothing, one node, or two."""
        cells = self._fitting(node.cells)
        if cells is None:
            return []

        middle = coordinates(cells.corner[cells.starts + np.bincount(cells.owner) // 2])
        tangents = node.tangents or [tangent(self.structure, middle, math.inf)]
        planes = [*self._totals, *tangents]
        shares, weights = relax(cells, planes, self._limits(cells), self.objective)
        self.best.try_blend(cells, shares)

        priced = WeightedPlanes(planes, weights, self._limits(cells), cells)
        plan = steering.plan(self.best, self.gap, cells, shares, priced)
        parts, least = self._cut(cells._replace(used=plan.used), plan, priced)
        room = priced.room(least)
        if room < 0:
            return []
        cells = stacked(parts)
        excess = priced.terms(cells.owner, cells.corner) - least[cells.owner]
        kept = np.flatnonzero(excess <= room)
        kept = kept[np.lexsort((*cells.ends[kept].T[::-1], cells.option[kept], cells.owner[kept]))]
        cells = rows_of(cells, kept)
        if not cells.is_wide.any() and self.best.try_all(cells, excess[kept], room):
            return []
        lowest = self.corner(cells)[self.objective]
        bound = max(node.bound, lowest, priced.bound(self.objective, room))

        if plan.must_stay_whole or (plan.may_gain and node.rounds < _PATIENCE):
            return [Node(bound, cells, plan.tangents, node.rounds + 1)]
        return [Node(bound, half, plan.tangents) for half in steering.halves(cells, plan.branch)]

    def _most(self, cells: Cells) -> Floats:
        """The most of each quantity that a subsystem may have if all others have their least."""
        least = cells.least(cells.corner)
        return self.best.most(least, self.best.limits_below(self.cutoff, least))

    def _fitting(self, cells: Cells) -> Cells | None:
        """The cells within `_most`; None if a subsystem has none."""
        fits = (cells.corner <= self._most(cells)[cells.owner]).all(axis=1)
        if not np.logical_or.reduceat(fits, cells.starts).all():
            return None
        return cells if fits.all() else rows_of(cells, fits)

    def _limits(self, cells: Cells) -> Floats:
        """The planes' limits: on the loss, in place of the unreliability, and on the totals.

        One that is far beyond the cells' reach, or infinite, is lowered to twice that reach.
        """
        limits = self.best.limits_below(self.cutoff)
        any_loss = _HIGHEST_LOSS * self.structure.size
        limits[0] = -math.log1p(-limits[0]) if limits[0] < 1 else any_loss
        highest = np.maximum.reduceat(cells.values[:, :, 1:], cells.starts).max(axis=1).sum(axis=0)
        return np.minimum(limits, np.append(math.inf, highest + abs(highest)))

    def _cut(
        self, cells: Cells, plan: steering.RoundPlan, priced: WeightedPlanes
    ) -> tuple[list[Cells], Floats]:
        """Cut cells until no corner's term lies far below its subsystem's cheapest real point.

        Returns the cells, and each subsystem's least term.
        """
        size, pieces, done = self.structure.size, plan.pieces, list[Cells]()
        cheapest, least = np.full((2, size), math.inf)
        self._rounds += 1
        left = max(min(_CELLS_A_ROUND * self._rounds, _MAX_CELLS), 3 * len(pieces))
        most = self._most(cells)
        while len(pieces):
            cells = self.catalogue.split(cells, pieces)
            cells = rows_of(cells, (cells.corner <= most[cells.owner]).all(axis=1))
            real = np.minimum(*priced.at_ends(cells))
            corner = priced.terms(cells.owner, cells.corner)
            np.minimum.at(cheapest, cells.owner, real)
            floor = cheapest[cells.owner] - max(plan.slack / size, 1e-300)
            is_low = (corner < floor) & cells.is_wide
            pieces = steering.pieces((real - corner)[is_low], (real - floor)[is_low])
            left -= (~is_low).sum()
            if pieces.sum() > left:  # a flat optimum would take any number of cells
                is_low, pieces = np.zeros_like(is_low), pieces[:0]
            np.minimum.at(least, cells.owner[~is_low], corner[~is_low])
            done.append(rows_of(cells, ~is_low))
            cells = rows_of(cells, is_low)
        return done, least
