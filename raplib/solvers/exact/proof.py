"""Raise a bound on the cost of reaching given availabilities, and find designs on the way."""

from collections.abc import Callable
from typing import Any

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.alarm import alarm
from raplib.solvers.exact.balance import Balance, balance
from raplib.solvers.exact.catalogue import Catalogue
from raplib.solvers.exact.columns import Columns
from raplib.solvers.exact.family import Family
from raplib.solvers.exact.master import Master, Pick
from raplib.solvers.exact.region import Region
from raplib.solvers.intensities.tuning import tune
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
_CAREFUL = {"random_seed": 1, "mip_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-9}
_POINTS, _SPLITS, _REHEARSALS, _EFFORT = 4, 12, 6, 12
#: Open regions, and the scores that they hold between them.
_MOST_REGIONS, _MOST_SCORES = 100, 40_000_000


class _Over(Exception):
    """The time is up, or nothing is left to prove."""


class Proof:
    """Designs go to `run`. The aim is a `bound` of `ceiling()`, which may fall but never rise.

    `allowed` are the highest unavailabilities by system, and `accuracy` the first relative
    tolerance. A `careful` proof gives HiGHS another route and tighter tolerances.
    """

    def __init__(
        self,
        run: Run,
        allowed: Floats,
        ceiling: Callable[[], float],
        accuracy: float,
        report: Callable[[float], None] = lambda bound: None,
        careful: bool = False,
    ) -> None:
        self.run, self.allowed, self.ceiling, self._report = run, allowed, ceiling, report
        self.bound, self._accuracy, self._boxes = 0.0, accuracy, 4_000
        self._tolerance = 0.0
        self._options = _OPTIONS | _CAREFUL if careful else _OPTIONS

    @property
    def closed(self) -> bool:
        return self.bound >= self.ceiling()

    def _tick(self) -> float:
        if self.closed or self.run.left() <= 0:
            raise _Over
        self.run.report_progress()
        return self.run.left()

    def _raise_to(self, bound: float) -> None:
        """Columns and discount levels beyond the ceiling are left out, so it caps the claim."""
        bound = min(self.ceiling(), bound)
        if bound > self.bound:
            self.bound = bound
            self._report(self.bound)

    def close(self) -> bool:
        """Return whether the ceiling was reached."""
        try:
            self._tick()
            self._explore(
                Catalogue(self.run.layout, self.allowed, self.ceiling(), self._tick, self._raise_to)
            )
        except _Over:
            pass
        return self.closed

    def _explore(self, catalogue: Catalogue) -> None:
        """Always work on the region with the lowest bound."""
        stuck: list[Region] = []

        def report() -> None:
            self._raise_to(min(region.bound for region in regions + stuck))

        regions = [Region(catalogue, report)]
        while waiting := [region for region in regions if region.bound < self.ceiling()]:
            regions[:] = waiting
            self._tick()
            region = min(regions, key=lambda region: region.bound)
            listed = sum(len(columns.counts) for _, columns in catalogue.slots)
            room = len(regions) < min(_MOST_REGIONS, _MOST_SCORES // (listed + 1))
            catalogue.pin(self.run.layout.counts(self.run.quantities))
            if not region.lower(self.ceiling()):
                continue
            if not region.screened:
                region.screen()
            elif room and self.run.found and (parts := region.parts()):
                regions[:] = [other for other in regions if other is not region] + parts
            elif not self._round(region):
                regions.remove(region)
                stuck.append(region)
        self._raise_to(min([self.ceiling(), *(region.bound for region in stuck)]))

    def _master(
        self, region: Region, active: dict[Columns, Ints], outside: float, nodes: int
    ) -> tuple[float, bool, bool]:
        """Solve it and learn from its points; return its bound, and whether it finished and learnt.

        `outside` bounds every design with a column that is not `active`.
        """
        ceiling = self.ceiling()
        if not region.lower(ceiling) or not all(map(len, active.values())):
            region.lift(outside)
            return ceiling, True, False
        master = region.master(active)
        options: dict[str, Any] = self._options | {"mip_max_nodes": min(nodes, 10**9)}
        options["mip_abs_gap"] = self._tolerance / master.money / 2
        cutoff = ceiling / master.money
        solution = master.program.solve(
            0.8 * self._tick(), cutoff, waiting=self.run.report_progress, **options
        )
        master.program.check(solution)
        bound = ceiling if solution.bound >= cutoff else solution.bound * master.money
        region.lift(min(bound, outside))
        if solution.interrupted:
            raise KeyboardInterrupt
        with alarm(self.run.deadline) as stop:
            learnt = [
                self._learn(region, master, point, stop) for point in solution.points[:_POINTS]
            ]
        return bound, solution.finished, any(learnt)

    def _round(self, region: Region) -> bool:
        """Return whether another round can help."""
        layout, ceiling = self.run.layout, self.ceiling()
        scale = min(ceiling, region.catalogue.scale)
        self._tolerance = self._accuracy * scale / (4 * len(layout.systems))
        active, outside = region.choose(1)
        # A master of few columns is quick, and teaches much of what the whole one would.
        for _ in range(_REHEARSALS if sum(map(len, active.values())) > 100 else 0):
            nodes = max(100, 50_000 // len(layout.offers))
            if not self._master(region, region.active(), 0.0, nodes)[2]:
                break
        if self.ceiling() < ceiling:
            return True
        active, outside = region.choose(_EFFORT)
        bound, finished, learnt = self._master(region, active, outside, region.nodes)
        self._tick()
        if self.ceiling() < ceiling or region.bound >= ceiling:
            return True
        if bound >= outside:
            return region.widen() or learnt
        if not finished:
            region.nodes *= 4
            return region.nodes < 10**9
        if not learnt:
            self._accuracy, self._boxes = self._accuracy / 4, min(250_000, 3 * self._boxes)
        return learnt or self._accuracy > 1e-9

    def _useless(self, quantities: Ints) -> bool:
        """Whether purchases cost too much or break a limit, even without activities.

        The master's tolerances can let it reach a discount, or keep a limit, by a hair too little.
        """
        scores, budget = self.run(quantities), self.run.budget
        if scores.excess[0, 1:].any():
            return True
        if budget is None:
            return scores.cost[0] >= self.ceiling()
        return scores.cost[0] > budget * (1 + SUM_SLACK)

    def _learn(self, region: Region, master: Master, point: Floats, stop: Ints) -> bool:
        """Make a design of the master's point, and cut the point off if it promised too much."""
        run, layout = self.run, self.run.layout
        quantities, picks = master.read(point)
        if self._useless(quantities):
            region.catalogue.excluded.append(quantities)
            return True
        counts, x = layout.counts(quantities), np.zeros(len(layout.activities))

        def intensities(pick: Pick, starts: list[Floats]) -> Floats:
            return tune(layout, pick.system, counts, self.allowed[pick.system], starts, stop)

        for pick in picks:
            self._tick()
            x += intensities(pick, [run.intensities])
        reached = run(quantities, x).unavailability[0]
        room, learnt = self.ceiling() - master.program.objective(point) * master.money, False
        seen = set()
        for pick in picks:
            family, slots = pick.family, layout.subsystems_of(pick.system)
            key = (family, *pick.columns)
            if key in seen or room <= 0:
                continue
            seen.add(key)
            for columns, column in zip(family.slots, pick.columns, strict=True):
                columns.chosen.add(column)
            short = reached[pick.system] > self.allowed[pick.system]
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
