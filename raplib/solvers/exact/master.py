"""The master program: a column a slot, quantities an offer and a discount level a supplier.

It relaxes the problem, so its dual bound holds for every design made of its columns.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.exact.bills import Bill, add_supplier
from raplib.solvers.exact.cases import Case
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.family import Family
from raplib.solvers.exact.prices import Charges, Levels
from raplib.solvers.milp import Program


@dataclass(frozen=True)
class Pick:
    """What the master took for one system, and the activity cost and losses that it assumed."""

    family: Family
    system: int
    columns: list[int]
    effort: float
    losses: Floats


@dataclass(frozen=True)
class _Part:
    """One system's variables."""

    family: Family
    system: int
    taken: list[Ints]
    effort: Ints
    losses: Ints


class Master:
    """Money is in thousandths of `ceiling`, and a loss in shares of its limit, for HiGHS's sake."""

    def __init__(
        self,
        layout: Layout,
        cases: dict[Family, list[Case]],
        levels: Levels,
        active: dict[Columns, Ints],
        ceiling: float,
        relaxed: bool = False,
    ) -> None:
        self.layout, self.active, self.ceiling, self.relaxed = layout, active, ceiling, relaxed
        self.money, self.program = ceiling / 1000 or 1.0, Program()
        most, self._cases = layout.max_quantities(), cases
        for family in cases:
            for system in family.systems:
                for slot, columns in zip(layout.subsystems_of(system), family.slots, strict=True):
                    own = layout.offers_of(slot)
                    top = columns.counts[active[columns]].max(axis=0, initial=0)
                    version = layout.market.version[own] - layout.versions_of(slot).start
                    most[own] = np.minimum(most[own], top[version])
        m = layout.market
        highest = np.array([max(end for _, end, _ in own) for own in levels])
        most[m.unit_cost + m.fixed_cost > highest[m.supplier]] = 0
        self._most = most
        self._add_market(most, levels)
        self._parts: list[_Part] = []
        for family in cases:
            parts = [self._add_system(family, system) for system in family.systems]
            self._add_cuts(family, parts)
            for one, other in itertools.pairwise(parts):  # identical systems can trade places
                order = np.arange(len(one.taken[0])) / len(one.taken[0])
                self.program.row((one.taken[0], order), (other.taken[0], -order), high=0)
            self._parts += parts

    def _give(self, penalty: float) -> tuple[Ints, float]:
        """A term that lets a row of the relaxed program be exceeded, so that it has prices."""
        return self.program.variables([math.inf] * self.relaxed, penalty), -1.0

    def _add_market(self, most: Ints, levels: Levels) -> None:
        m, program = self.layout.market, self.program
        q = self.quantities = program.variables(most, whole=True)
        x = self.ordered = program.variables((most > 0) & (m.fixed_cost > 0), whole=True)
        for o in np.flatnonzero((most > 0) & (m.fixed_cost > 0)):
            program.row((q[o], 1), (x[o], -1), low=0)
            program.row((q[o], 1), (x[o], -most[o]), high=0)
        self._spend_rows = []
        for k, own_levels in enumerate(levels):
            own = np.flatnonzero(m.supplier == k)
            bill = Bill(
                np.r_[q[own], x[own]],
                np.r_[m.unit_cost[own], m.fixed_cost[own]] / self.money,
                np.r_[most[own], (most[own] > 0) & (m.fixed_cost[own] > 0)],
            )
            scaled = np.array(own_levels) / [self.money, self.money, 1]
            # Relaxed, a buyer may pay for nothing to reach a level.
            give = self._give(2), (self._give(0)[0], 1.0)
            self._spend_rows.append(add_supplier(program, bill, scaled, *give))
        scarce = np.flatnonzero(np.bincount(m.pool, most, len(m.stock)) > m.stock)
        self._stock_rows = {
            p: program.row((q[m.pool == p], 1), self._give(200), high=m.stock[p]) for p in scarce
        }
        self._use_scale = np.where(m.limit > 0, m.limit, m.use.max(axis=0) + 1e-300) / 1000
        self._use_rows = [
            program.row(
                (q, m.use[m.version, r] / scale),
                self._give(10),
                high=m.limit[r] / scale * (1 + SUM_SLACK),
            )
            for r, scale in enumerate(self._use_scale)
        ]

    def _add_slot(self, slot: int, columns: Columns) -> Ints:
        m, program, counts = self.layout.market, self.program, columns.counts[self.active[columns]]
        taken = program.variables(np.ones(len(counts)), whole=True)
        program.row((taken, 1), low=1, high=1)
        for item, n in enumerate(counts.T, self.layout.versions_of(slot).start):
            own = np.arange(*m.offer_ptr[item : item + 2])
            program.row((self.quantities[own], 1), (taken, -n), low=0, high=0)
            if n.any() and m.fixed_cost[own].any():
                self._add_shares(own, n, taken)
        return taken

    def _add_shares(self, offers: Ints, counts: Ints, taken: Ints) -> None:
        """Whoever supplies a share of a count gets that share of the fixed cost."""
        program, sizes = self.program, np.unique(counts[counts > 0])
        shares = np.array([program.variables(self._most[offers] / n) for n in sizes])
        for n, share in zip(sizes, shares, strict=True):
            program.row((share, 1), (taken[counts == n], -1), low=0, high=0)
        for o, share in zip(offers, shares.T, strict=True):
            program.row((share, sizes), (self.quantities[o], -1), low=0, high=0)
            if self._most[o] and self.layout.market.fixed_cost[o]:
                owed = np.maximum(1, sizes / self._most[o])
                program.row((share, owed), (self.ordered[o], -1), high=0)

    def _add_system(self, family: Family, system: int) -> _Part:
        need, program = family.need, self.program
        taken = list(map(self._add_slot, self.layout.subsystems_of(system), family.slots))
        scale = np.minimum(1, need.most_loss)
        losses = program.variables(need.most_loss / scale)
        effort = program.variables(math.inf if family.continuous else 0, 1)
        for row, loss in enumerate(losses):
            least = (c.least[self.active[c], row] / scale[row] for c in family.slots)
            program.row((loss, -1), *zip(taken, least, strict=True), self._give(5000), high=0)
        if len(losses) > 1:
            self._add_load_curve(family, losses, scale)
        for barred in family.barred:
            own = [
                y[self.active[columns] == column]
                for y, columns, column in zip(taken, family.slots, barred, strict=True)
            ]
            if all(map(len, own)):
                program.row((np.concatenate(own), 1), high=len(own) - 1)
        return _Part(family, system, taken, effort, losses)

    def _add_load_curve(self, family: Family, losses: Ints, scale: Floats) -> None:
        """Σ weight × (1 − exp(−loss)) ≤ allowance, with chords that lie below each term."""
        need, program, missed = family.need, self.program, []
        lows = np.min([case.low for case in self._cases[family]], axis=0)
        highs = np.max([case.high for case in self._cases[family]], axis=0)
        for row, (low, high) in enumerate(zip(lows, highs, strict=True)):
            knots = [low, *(knot for knot in family.knots[row] if low < knot < high), high]
            filled = program.variables(np.ones(len(knots) - 1))
            for before, after in itertools.pairwise(filled):
                passed = program.variables(1, whole=True)
                program.row((before, 1), (passed, -1), low=0)
                program.row((passed, 1), (after, -1), low=0)
            start = -low / scale[row]
            program.row(
                (filled, np.diff(knots) / scale[row]), (losses[row], -1), low=start, high=start
            )
            rise = np.diff(-np.expm1(-np.array(knots)))
            missed.append((filled, rise * need.weight[row] / need.allowance))
        program.row(*missed, high=1 + need.weight @ np.expm1(-lows) / need.allowance)

    def _add_cuts(self, family: Family, parts: list[_Part]) -> None:
        """Activity cost + θ · loss ≥ Σ L(θ), for each θ."""
        need = family.need
        thetas = [*np.outer(family.grid[1:], need.direction), *family.thetas]
        for theta in thetas if family.continuous else ():
            # A column beyond this is shut out either way.
            most = theta @ need.most_loss + 2 * self.ceiling
            unit = max(self.money, theta @ np.minimum(1, need.most_loss) / 1000)
            bounds = [
                np.minimum(most, c.bounds(self.active[c], theta)) / -unit for c in family.slots
            ]
            for part in parts:
                self.program.row(
                    (part.effort, self.money / unit),
                    (part.losses, theta * np.minimum(1, need.most_loss) / unit),
                    *zip(part.taken, bounds, strict=True),
                    low=0,
                )

    def exclude(self, quantities: Ints) -> None:
        """Rule out one purchase: any other has less of some offer, or more units in all."""
        program, used = self.program, np.flatnonzero(quantities)
        if (quantities > self._most).any():
            return
        less, more = (
            program.variables(np.ones(len(used)), whole=True),
            program.variables(1, 0, True),
        )
        for o, fewer in zip(used, less, strict=True):
            step = self._most[o] - quantities[o] + 1
            program.row((self.quantities[o], 1), (fewer, step), high=self._most[o])
        program.row((self.quantities, 1), (more, -(quantities.sum() + 1)), low=0)
        program.row((less, 1), (more, 1), low=1)

    def read(self, point: Floats) -> tuple[Ints, list[Pick]]:
        """The quantities at a point of the program, and each system's pick."""
        picks = []
        for part in self._parts:
            family, most = part.family, part.family.need.most_loss
            columns = [
                int(self.active[columns][point[y].argmax()])
                for columns, y in zip(family.slots, part.taken, strict=True)
            ]
            losses = most if len(most) == 1 else point[part.losses] * np.minimum(1, most)
            effort = point[part.effort[0]] * self.money
            picks.append(Pick(family, part.system, columns, effort, losses.clip(0)))
        return np.rint(point[self.quantities]).astype(np.int64), picks

    def charges(self, duals: Floats) -> Charges:
        """The relaxed program's prices for spend, stock and resources."""
        stock = np.zeros(len(self.layout.market.stock))
        stock[list(self._stock_rows)] = -duals[list(self._stock_rows.values())] * self.money
        resources = -duals[self._use_rows] * self.money / self._use_scale
        factors = -duals[self._spend_rows]
        return Charges(factors.clip(0), stock.clip(0), resources.clip(0))
