"""How every proof runs.

The best design's cost, less the gap that is allowed, is the *cutoff*. The proof must show that no
design costs less.

1. **Start** from a given design, a greedy one or that of a search, as `routes` says.
2. **List** each subsystem's vectors of counts. The route's engine does so for its first *region*.
3. **Price, propose and judge.** The region with the lowest bound takes one step. It raises that
   bound, and hands the designs that may cost least to the run, which may lower the cutoff.
4. **Refine.** An engine splits its own boxes of intensities. The driver splits a region by discount
   tier, and a load curve into more bands. Then back to 3, until every region reaches the cutoff.

A fourth engine would be a subclass of `attempt.Region`, with a row in `routes.ROUTES`. That row
names the features that it takes, and goes before any row that would take its problems.
"""

import contextlib
import math
import warnings
from collections.abc import Callable

from raplib.base.arrays import Floats
from raplib.base.clock import OutOfTime
from raplib.solvers import bands, search
from raplib.solvers.milp import FalseClaim
from raplib.solvers.proof import budget
from raplib.solvers.proof.attempt import Attempt, Closed, Next, Region
from raplib.solvers.proof.routes import route_for
from raplib.solvers.proof.survivors import Survivors
from raplib.solvers.purchasing.installed import overused_resources
from raplib.solvers.purchasing.tiers import split_tiers
from raplib.solvers.run import Run

#: The default gap with continuous intensities, each digit of which costs many boxes, and with
#: whole numbers alone, which is HiGHS's own tolerance. Below the third, rounding would take over.
_GAP_WITH_INTENSITIES, _GAP_WITH_WHOLE_NUMBERS, _LEAST_GAP = 1e-4, 1e-7, 1e-9
#: The cutoff lies this share of the gap below the best cost, so that the gap is safely met.
_SHARE_OF_GAP = 0.9
#: A design refutes a bound that exceeds its cost by more than this share, which is for rounding.
_ROUNDING = 1e-9
#: Roughly the share by which the cost rises when the unavailability must fall by a factor e.
_COST_OF_A_FOLD = 0.1
#: The bound has stalled if so many steps for each region close less than this share of the gap.
_STEPS_OF_A_STALL, _SHARE_OF_A_STALL = 8, 0.01
#: Beyond so many bands, an engine would be too slow to gain from them.
_MOST_BANDS = 400
#: A proof that ends with fewer seconds left was stopped by the time limit.
_LAST_SECONDS = 1.0


class FalseBoundWarning(RuntimeWarning):
    """A feasible design contradicted a bound, so the proof was discarded and begun again."""


def prove(run: Run, gap: float | None) -> None:
    """Find a design, and a bound within `gap` of it."""
    if gap is None:
        gap = _GAP_WITH_INTENSITIES if run.layout.has_intensities else _GAP_WITH_WHOLE_NUMBERS
    run.bound, stands = 0.0, True
    with contextlib.suppress(OutOfTime):
        route_for(run).start(run)
        drivers = (Driver(run, careful) for careful in (False, True))
        stands = any(driver.narrow_to(max(gap, _LEAST_GAP)) for driver in drivers)
    if not stands:
        run.notes.append("The integer program's bounds proved false twice, so none is claimed.")
    elif not run.proven and run.left() < _LAST_SECONDS:
        run.notes.append("The time limit was reached before the gap closed.")
    elif not run.proven:
        run.notes.append("The bound could rise no further before the gap closed.")
    run.record()


class Driver:
    """Runs one route. If it is `careful`, HiGHS gets tighter tolerances."""

    def __init__(self, run: Run, careful: bool = False) -> None:
        self._run, self._careful, self._route = run, careful, route_for(run)
        self._bands, self._survivors = bands.USUAL, Survivors(run)
        self._bounds: list[float] = []  # after each step with the present bands

    def narrow_to(self, gap: float) -> bool:
        """Work on the gap. If a design contradicts the bound, withdraw it and return False."""
        run = self._run
        try:
            try:
                if run.budget is None:
                    self._least_cost(gap)
                else:
                    budget.most_available(run, gap, self.close)
            finally:  # an interrupt must not let a false bound through either
                _check_bound(run)
        except FalseClaim as claim:
            run.withdraw_bound()
            warnings.warn(f"{claim} The proof is discarded.", FalseBoundWarning, stacklevel=2)
            return False
        return True

    def _least_cost(self, gap: float) -> None:
        run, highest = self._run, self._run.pipeline.beyond_any_cost()
        run.proven = self.close(
            run.layout.spec.allowed, lambda: min(highest, run.cost * (1 - _SHARE_OF_GAP * gap)), gap
        )

    def close(self, allowed: Floats, cutoff: Callable[[], float], accuracy: float) -> bool:
        """Make one `Attempt`; return whether its bound has reached the cutoff."""
        attempt = Attempt(self._run, allowed, cutoff, accuracy, self._careful, self._bands)
        if len(overused_resources(attempt.layout)):  # by the installed units alone
            attempt.raise_bound(math.inf)
        with contextlib.suppress(Closed, OutOfTime):
            self._explore(attempt)
            while self._needs_more_bands(attempt):
                attempt.bands = self._bands = 2 * self._bands
                self._explore(attempt)
            # The proof is stuck, but a better design may still exist.
            search.search_once(self._run, 1.0)
        return attempt.is_closed

    def _explore(self, attempt: Attempt) -> None:
        """Step through the regions until all are stuck, or the load curve needs more bands."""
        attempt.check_clock()
        attempt.regions, self._bounds = [self._route.engine(attempt)], []
        while not self._needs_more_bands(attempt):
            workable = [region for region in attempt.regions if not region.is_stuck]
            lowest = min(workable, key=lambda region: region.bound, default=None)
            if self._survivors.are_due(attempt, engine_is_stuck=lowest is None):
                self._survivors.judge_some(attempt)
            elif lowest is None:
                return
            elif lowest.search_effort() > self._run.searched:
                search.search_once(self._run, lowest.search_effort())
            else:
                _step(attempt, lowest)
                self._bounds.append(attempt.bound)
            attempt.take_lowest_bound()
            attempt.check_clock()

    def _needs_more_bands(self, attempt: Attempt) -> bool:
        """Whether a region is stuck, or what the merged levels hide could be all that is left."""
        run, layout = self._run, attempt.layout
        if not (self._route.uses_bands and self._bands < _MOST_BANDS and attempt.merges_levels):
            return False
        if any(region.is_stuck for region in attempt.regions):
            return True
        if not run.found:  # the merged levels may let designs pass that all miss the target
            return self._has_stalled(attempt)
        best = run.pipeline(run.quantities[None], run.intensities[None]).outcomes.missed_in_turn[0]
        systems = range(len(layout.systems))
        hidden = max(bands.hidden_share(layout, b, self._bands, best) for b in systems)
        left = max(1 - attempt.bound / attempt.cutoff(), attempt.accuracy)
        # That cost is a guess, so a stalled bound gets the benefit of the doubt.
        return left < (hidden if self._has_stalled(attempt) else _COST_OF_A_FOLD * hidden)

    def _has_stalled(self, attempt: Attempt) -> bool:
        steps = _STEPS_OF_A_STALL * max(1, len(attempt.regions))
        if len(self._bounds) < steps:
            return False
        rise = attempt.bound - self._bounds[-steps]
        return rise < _SHARE_OF_A_STALL * (attempt.cutoff() - attempt.bound)


def _step(attempt: Attempt, region: Region) -> None:
    try:
        wanted = region.step()
    finally:  # what it has proven stands, even if the time runs out meanwhile
        attempt.take_lowest_bound()
    region.is_stuck = wanted is Next.NOTHING
    if wanted is Next.SPLIT and region in attempt.regions:
        attempt.regions += [region.part(tiers) for tiers in split_tiers(region.tiers)]
        attempt.regions.remove(region)


def _check_bound(run: Run) -> None:
    """Raise FalseClaim if the best design is better than the bound allows."""
    reached = run.cost if run.budget is None else run.unavailability
    if run.found and run.bound is not None and run.bound > reached:
        if run.bound > reached * (1 + _ROUNDING):
            raise FalseClaim(f"A design reaches {reached:.10g}, past the bound {run.bound:.10g}.")
        run.bound = reached
