"""Raise a bound on the cost of reaching given availabilities, and find designs on the way."""

from collections.abc import Callable
from typing import Any

import numpy as np

from raplib.kernels.arrays import TARGET_SLACK, Floats, Ints
from raplib.solvers.exact.balance import Balance, balance
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.family import Family
from raplib.solvers.exact.master import Master, Pick
from raplib.solvers.exact.selection import Selection
from raplib.solvers.intensities import tune
from raplib.solvers.run import Run

#: The master is small and has a cutoff, so HiGHS's heuristics and cut pools only slow it.
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 2,
}
_POINTS, _SPLITS, _REHEARSALS = 4, 12, 6


class _Over(Exception):
    """The time is up, or nothing is left to prove."""


class Proof:
    """Designs go to `run`. The aim is a `bound` of `ceiling()`, which may fall but never rise.

    `floors` are the least availabilities by system, and `accuracy` the first relative tolerance.
    """

    def __init__(
        self,
        run: Run,
        floors: Floats,
        ceiling: Callable[[], float],
        accuracy: float,
        report: Callable[[float], None] = lambda bound: None,
    ) -> None:
        self.run, self.floors, self.ceiling, self._report = run, floors, ceiling, report
        self.bound, self._accuracy, self._boxes = 0.0, accuracy, 4_000
        self._tolerance = 0.0

    @property
    def closed(self) -> bool:
        return self.bound >= self.ceiling()

    def _tick(self) -> float:
        if self.closed or self.run.left() <= 0:
            raise _Over
        self.run.show()
        return self.run.left()

    def _raise_to(self, bound: float) -> None:
        """Columns and discount levels beyond the ceiling are left out, so it caps the claim."""
        # Rounding is relative to the ceiling, and must not outlive one that falls far.
        bound = min(self.ceiling(), bound - 1e-7 * max(0.0, self.ceiling() - bound))
        if bound > self.bound:
            self.bound = bound
            self._report(self.bound)

    def close(self) -> bool:
        """Return whether the ceiling was reached."""
        try:
            self._tick()
            selection = Selection(
                self.run.layout, self.floors, self.ceiling(), self._tick, self._raise_to
            )
            while self._round(selection):
                pass
        except _Over:
            pass
        return self.closed

    def _master(
        self, selection: Selection, active: dict[Columns, Ints], outside: float, nodes: int | None
    ) -> tuple[float, bool, bool]:
        """Solve it and learn from its points; return its bound, and whether it finished and learnt.

        `outside` bounds every design with a column that is not `active`.
        """
        ceiling = self.ceiling()
        if not all(map(len, active.values())):
            self._raise_to(outside)
            return ceiling, True, False
        master = Master(self.run.layout, selection.families, active, ceiling)
        options: dict[str, Any] = _OPTIONS | {"mip_abs_gap": self._tolerance / master.money / 2}
        if nodes:
            options["mip_max_nodes"] = nodes
        cutoff = ceiling / master.money
        solution = master.program.solve(
            0.8 * self._tick(), cutoff, waiting=self.run.show, **options
        )
        bound = ceiling if solution.bound >= cutoff else solution.bound * master.money
        self._raise_to(min(bound, outside))
        if solution.interrupted:
            raise KeyboardInterrupt
        learnt = [self._learn(master, point) for point in solution.points[:_POINTS]]
        return bound, solution.finished, any(learnt)

    def _round(self, selection: Selection) -> bool:
        """Return whether another round can help."""
        layout, ceiling = self.run.layout, self.ceiling()
        self._tolerance = self._accuracy * min(ceiling, selection.scale) / (4 * len(layout.systems))
        selection.pin(layout.counts(self.run.quantities))
        selection.choose(ceiling)
        # A master of few columns is quick, and teaches much of what the whole one would.
        for _ in range(_REHEARSALS):
            nodes = max(100, 50_000 // len(layout.offers))
            if not self._master(selection, selection.pinned(self.ceiling()), 0.0, nodes)[2]:
                break
        ceiling = self.ceiling()
        active, outside = selection.choose(ceiling)
        # A bound beyond `outside` is of no use.
        most = 1_000 if outside < ceiling else None
        bound, finished, learnt = self._master(selection, active, outside, most)
        self._tick()
        if self.ceiling() < ceiling:
            return True
        if bound >= outside or not (learnt or finished):
            return selection.widen(ceiling) or learnt
        if not learnt:
            self._accuracy, self._boxes = self._accuracy / 4, min(250_000, 3 * self._boxes)
        return learnt or self._accuracy > 1e-9

    def _learn(self, master: Master, point: Floats) -> bool:
        """Make a design of the master's point, and cut the point off if it promised too much."""
        run, layout = self.run, self.run.layout
        quantities, picks = master.read(point)
        counts, x = layout.counts(quantities), np.zeros(len(layout.activities))

        def intensities(pick: Pick, starts: list[Floats]) -> Floats:
            target = min(1.0, self.floors[pick.system] + TARGET_SLACK)
            return tune(layout, pick.system, counts, target, starts)

        for pick in picks:
            self._tick()
            x += intensities(pick, [run.intensities])
        reached = run(quantities, x).availability[0]
        room, learnt = self.ceiling() - master.program.objective(point) * master.money, False
        seen = set()
        for pick in picks:
            family, slots = pick.family, layout.slots_of(pick.system)
            key = (family, *pick.columns)
            if key in seen or room <= 0:
                continue
            seen.add(key)
            for columns, column in zip(family.slots, pick.columns, strict=True):
                columns.pinned.add(column)
            short = reached[pick.system] < self.floors[pick.system]
            if len(family.knots) > 1:
                learnt |= family.add_knots(pick.losses)
            if not family.adjustable(pick.columns):
                if short:
                    family.barred.append(pick.columns)
                    learnt = True
                if not family.continuous:
                    continue
            found, cut = self._tighten(pick, pick.effort + room)
            learnt |= cut
            own = slice(*layout.plant.activity_ptr[[slots.start, slots.stop]])
            start = x.copy()
            start[own] = np.concatenate(found.points)
            x[own] = intensities(pick, [x, start])[own]
        run(quantities, x)
        run.record()
        return learnt

    def _tighten(self, pick: Pick, enough: float) -> tuple[Balance, bool]:
        """Add the cut that the pick breaks most; split the boxes where no cut can close the gap."""
        family, waiting, first, learnt = pick.family, [pick.columns], None, False
        for _ in range(_SPLITS):
            if not waiting:
                break
            chosen = waiting.pop(0)
            found = balance(family, chosen, pick.losses, enough, self._tolerance, self._boxes)
            first = first or found
            if found.bound > pick.effort + self._tolerance / 2:
                learnt |= family.add_cut(found.theta)
            if len(family.knots) == 1 and _out_of_reach(family, chosen, found, self._boxes):
                family.barred.append(chosen)
                learnt = True
            elif found.jump and found.bound < enough:
                place, activity, at = found.jump
                new = family.slots[place].split(chosen[place], activity, at)
                waiting += [chosen, [*chosen[:place], new, *chosen[place + 1 :]]]
                learnt = True
        assert first
        return first, learnt


def _out_of_reach(family: Family, chosen: list[int], found: Balance, boxes: int) -> bool:
    """Whether one row's requirement would take more than the columns' activities can cost."""
    slots = [(c, np.array([i])) for c, i in zip(family.slots, chosen, strict=True)]
    allowance = family.need.allowance
    full = 1.001 * sum(c.prices(i).sum() for c, i in slots) + 1e-6 * family.grid[-1] * allowance
    if found.bound > full or found.theta[0] < 100 * family.grid[-1]:
        return bool(found.bound > full)
    # A narrow miss shows only at a θ too steep for the master.
    theta, never = np.array([1e9 * full / allowance]), np.full(1, np.inf)
    least = sum(c.minimise(i, theta, never, full / len(slots), boxes)[0][0] for c, i in slots)
    return bool(least - theta[0] * allowance > full)
