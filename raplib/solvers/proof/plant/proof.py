"""Raise a bound on the cost of a plant until it reaches the cutoff, and find designs on the way."""

import math
from collections.abc import Callable

import numpy as np

from raplib.base.arrays import Floats
from raplib.evaluation.subsystems.dependent.workload import Workload
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.milp import master_options
from raplib.solvers.proof.own_costs import OwnCosts
from raplib.solvers.proof.plant.demands import merged_levels, most_missed, with_levels
from raplib.solvers.proof.plant.learning import Learner
from raplib.solvers.proof.plant.master import Active, Master
from raplib.solvers.proof.plant.options import Options, Setting, Stage, undominated
from raplib.solvers.proof.plant.screen import SystemState, screen
from raplib.solvers.purchasing.installed import beyond_installed
from raplib.solvers.purchasing.prices import best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import affordable_tiers, all_tiers
from raplib.solvers.run import Run
from raplib.solvers.search.general.slsqp import acts_on

#: Options in the master at first, and at most. It takes those with the lowest scores.
FIRST_ACTIVE = 400
_MAX_ACTIVE = 30_000
#: Options that are bounded between two screens, at least. Each screen may drop some unseen.
_BATCH = 100
#: A box is split while its doubt is above this share of the gap that is left, per subsystem.
_SHARE_OF_GAP = 0.5
#: How many of the master's solutions are evaluated.
_POINTS = 3
#: The nodes of the first master. One that runs out of them gets more in the next round.
_FIRST_NODES = 2000


class _Over(Exception):
    """The time is up, or nothing is left to prove."""


class PlantProof:
    """Designs go to `run`. The aim is a `bound` of `cutoff()`, which may fall but never rise.

    `allowed` are the highest unavailabilities by system, and `accuracy` is the gap in question.
    With a budget, only the money spent on purchases and activities counts as cost.
    """

    def __init__(
        self,
        run: Run,
        allowed: Floats,
        cutoff: Callable[[], float],
        accuracy: float,
        *,
        report: Callable[[float], None] = lambda bound: None,
        careful: bool = False,
    ) -> None:
        self._run, self._allowed, self._cutoff, self._report = run, allowed, cutoff, report
        self._accuracy, self._options = accuracy, master_options(careful)
        self._buying = beyond_installed(run.layout)
        own_costs = OwnCosts(run)
        self._hours, self._downtime_prices = own_costs.hours, own_costs.downtime_prices
        self._max_active, self._nodes = max(FIRST_ACTIVE, 10 * len(self._hours)), _FIRST_NODES
        self._learner = Learner(run, own_costs, cutoff)
        self.bound = 0.0

    def close(self) -> bool:
        """Return whether the cutoff was reached."""
        try:
            self._set_up()
            while self._round():
                pass
        except _Over:
            pass
        return bool(self.bound >= self._cutoff())

    def _check_clock(self) -> None:
        if self.bound >= self._cutoff() or self._run.left() <= 0:
            raise _Over
        self._run.report_progress()

    def _raise_to(self, bound: float) -> None:
        """What lies beyond the cutoff is left out, so the cutoff caps the claim."""
        bound = float(min(bound, self._cutoff()))
        if bound > self.bound:
            self.bound = bound
            self._report(bound)
        self._check_clock()

    def _set_up(self) -> None:
        self._check_clock()
        layout, market = self._run.layout, self._run.layout.market
        if (market.installed @ market.use > market.limit * (1 + 2 * SUM_SLACK)).any():
            self._raise_to(math.inf)
        self._tiers = affordable_tiers(all_tiers(self._buying), self._cutoff())
        self._prices = linear_prices(
            self._buying, self._tiers, best_discounts(self._buying, self._tiers)
        )
        self._acts_on = acts_on(layout)
        self._systems = [self._system(b) for b in range(len(layout.systems))]
        self._subsystems = [own for system in self._systems for own in system.subsystems]

    def _system(self, b: int) -> SystemState:
        layout, first = self._run.layout, merged_levels(self._run.layout, b)
        shares, price = np.add.reduceat(layout.shares_of(b), first), self._downtime_prices[b]
        most_down = min(1.0, self._allowed[b], self._cutoff() / price if price else 1.0)
        sharing = [s for s in layout.subsystems_of(b) if layout.subsystem_records[s].shares_crews]
        subsystems = []
        for s in layout.subsystems_of(b):
            others = sum(layout.spec.max_units[other] for other in sharing if other != s)
            setting = Setting(
                layout=layout,
                index=s,
                hours=self._hours[s],
                acts_on=self._acts_on[layout.versions_of(s), layout.activities_of(s)],
                others=int(others) if s in sharing else 0,
                check_clock=self._check_clock,
            )
            own = Options(with_levels(layout.subsystem_records[s], first), setting)
            limits = most_missed(shares, most_down)
            own.list_vectors(
                self._buying, self._prices, layout.demands_of(s)[first], limits, self._cutoff()
            )
            subsystems.append(own)
        return SystemState(subsystems, shares, self._allowed[b], price, most_down)

    def _round(self) -> bool:
        """Refine, solve the master and learn from it. Return whether another round can help."""
        active, outside = self._refined_options()
        cutoff = self._cutoff()
        tiers = affordable_tiers(self._tiers, cutoff)
        if not all(active.values()) or not all(tiers):
            self._raise_to(outside)
            return self._widen()
        master = Master(self._buying, tiers, self._systems, active, cutoff)
        for quantities in self._learner.excluded:
            master.purchase.exclude(quantities)
        money = master.purchase.money
        has_boxes = any(not option.is_point for options in active.values() for option in options)
        solution = master.program.solve(
            0.8 * self._run.left(),
            cutoff / money,
            waiting=self._run.report_progress,
            mip_max_nodes=self._nodes,
            mip_abs_gap=0.1 * self._tolerance() / money if has_boxes else 0.0,
            **self._options,
        )
        master.program.check(solution)
        bound = cutoff if solution.bound >= cutoff / money else solution.bound * money
        # Rounding is relative to the cutoff, and must not outlive one that falls far.
        self._raise_to(min(outside, bound - 1e-7 * (cutoff - bound)))
        if solution.interrupted:
            raise KeyboardInterrupt
        learnt = False
        for point in solution.points[:_POINTS]:
            self._check_clock()
            learnt |= self._learner.learn(master, point)
        self._run.record()
        if not solution.finished:
            self._nodes *= 4
        widened = bound >= outside and self._widen()
        unfinished = not solution.finished and self._nodes < 10**9
        return learnt or widened or unfinished or self._cutoff() < cutoff

    def _widen(self) -> bool:
        """Let the master have more options; return whether there are any."""
        there = sum(len(own.options) for own in self._subsystems)
        if self._max_active >= min(there, _MAX_ACTIVE):
            return False
        self._max_active *= 3
        return True

    def _tolerance(self) -> float:
        """The doubt that one box may keep: finer as the gap closes."""
        scale = min(self._cutoff(), 1.1 * self.bound or math.inf)
        gap = max(scale - self.bound, self._accuracy * scale)
        return _SHARE_OF_GAP * gap / len(self._subsystems)

    def _refined_options(self) -> tuple[Active, float]:
        """The master's options, and a bound on every design that has any other.

        The options with the lowest scores are bounded and split until none of them is rough.
        """
        splits_left = self._max_active
        while True:
            loads = self._loads_on_crews()
            self._raise_to(screen(self._systems, self._prices.offset, self._cutoff()))
            ranked = [(option, own) for own in self._subsystems for option in own.options]
            ranked.sort(key=lambda pair: pair[0].score)
            lowest, rest = ranked[: self._max_active], ranked[self._max_active :]
            tolerance, rough = self._tolerance(), []
            for option, own in lowest:
                if option.stage is Stage.ROUGH:
                    rough.append((option, own))
                elif splits_left > 0 and option.doubt > tolerance:
                    splits_left -= 1
                    rough += [(half, own) for half in own.split(option)]
            if not rough:
                break
            if len(rough) < len(ranked) // 8:  # a screen takes time in proportion to all options
                rough += [pair for pair in rest if pair[0].stage is Stage.ROUGH][: len(ranked) // 8]
            for option, own in rough[: max(_BATCH, len(ranked) // 8)]:
                own.bound(option, loads[own])
        active: Active = {own: [] for own in self._subsystems}
        for option, own in lowest:
            active[own].append(option)
        in_cuts = {
            option for system in self._systems for cut in system.cuts for option in cut.options
        }
        unlisted = [
            own.unlisted_score for own in self._subsystems if own.unlisted_purchase < math.inf
        ]
        outside = min([self._cutoff(), *unlisted, *(option.score for option, _ in rest[:1])])
        return {own: undominated(options, in_cuts) for own, options in active.items()}, outside

    def _loads_on_crews(self) -> dict[Options, list[Workload]]:
        """For each subsystem, the most that each of the others can ask of its crews."""
        found: dict[Options, list[Workload]] = {own: [] for own in self._subsystems}
        for system in self._systems:
            loads = {
                own: own.heaviest_load() for own in system.subsystems if own.subsystem.shares_crews
            }
            for own in loads:
                found[own] = [load for other, load in loads.items() if other is not own]
                own.allow_for_queue(found[own])
        return found
