"""The rounds of the engine for plants: screen the options, solve the master, and learn."""

import math

import numpy as np

from raplib.evaluation.subsystems.dependent.workload import Workload
from raplib.solvers.bands import first_levels, most_missed
from raplib.solvers.proof.attempt import MAX_NODES, Attempt, Next, Region
from raplib.solvers.proof.plant.learning import OptionLearner
from raplib.solvers.proof.plant.master import Active, OptionMaster
from raplib.solvers.proof.plant.options import Knowledge, ScreenedOptions, undominated
from raplib.solvers.proof.plant.screen import SystemState, screen
from raplib.solvers.purchasing.tiers import affordable_tiers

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


class PlantRegion(Region):
    """All designs are one region, since the master chooses the discount tiers."""

    def __init__(self, attempt: Attempt) -> None:
        super().__init__(attempt, attempt.tiers)
        layout, self._cutoff = attempt.layout, attempt.cutoff
        self._max_active, self._nodes = max(FIRST_ACTIVE, 10 * len(layout.subsystems)), _FIRST_NODES
        self._learner = OptionLearner(attempt)
        self._systems = [self._system(b) for b in range(len(layout.systems))]
        self._subsystems = [own for system in self._systems for own in system.subsystems]

    def _system(self, b: int) -> SystemState:
        attempt, layout = self.attempt, self.attempt.layout
        first, price = first_levels(layout, b, attempt.bands), attempt.own_costs.downtime_prices[b]
        shares = np.add.reduceat(layout.shares_of(b), first)
        most_down = min(1.0, attempt.allowed[b], self._cutoff() / price if price else 1.0)
        limits = most_missed(shares, most_down)
        subsystems = [ScreenedOptions(attempt, s, first, limits) for s in layout.subsystems_of(b)]
        return SystemState(subsystems, shares, attempt.allowed[b], price, most_down)

    def step(self) -> Next:
        return Next.STEP if self._round() else Next.NOTHING

    def _raise_and_check(self, bound: float) -> None:
        """A round takes long, so the attempt hears of each bound at once."""
        self.raise_bound(bound)
        self.attempt.raise_bound(self.bound)
        self.attempt.check_clock()

    def _round(self) -> bool:
        """Refine, solve the master and learn from it. Return whether another round can help."""
        active, outside = self._refined_options()
        cutoff = self._cutoff()
        tiers = affordable_tiers(self.tiers, cutoff)
        if not all(active.values()) or not all(tiers):
            self._raise_and_check(outside)
            return self._widen()
        master = OptionMaster(self.attempt.buying, tiers, self._systems, active, cutoff)
        for quantities in self._learner.excluded:
            master.purchase.exclude(quantities)
        has_boxes = any(not option.is_point for options in active.values() for option in options)
        tolerance = 0.1 * self._tolerance() if has_boxes else 0.0
        solution, bound = self.solve_master(
            master.program, master.purchase.money, outside, self._nodes, tolerance
        )
        learnt = False
        for point in solution.points[:_POINTS]:
            self.attempt.check_clock()
            learnt |= self._learner.learn(master, point)
        self.attempt.run.record()
        if not solution.finished:
            self._nodes *= 4
        widened = bound >= outside and self._widen()
        unfinished = not solution.finished and self._nodes < MAX_NODES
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
        gap = max(scale - self.bound, self.attempt.accuracy * scale)
        return _SHARE_OF_GAP * gap / len(self._subsystems)

    def _refined_options(self) -> tuple[Active, float]:
        """The master's options, and a bound on every design that has any other.

        The options with the lowest scores are bounded and split until none of them is rough.
        """
        splits_left = self._max_active
        while True:
            loads = self._loads_on_crews()
            self._raise_and_check(screen(self._systems, self.attempt.prices.offset, self._cutoff()))
            ranked = [(option, own) for own in self._subsystems for option in own.options]
            ranked.sort(key=lambda pair: pair[0].score)
            lowest, rest = ranked[: self._max_active], ranked[self._max_active :]
            tolerance, rough = self._tolerance(), []
            for option, own in lowest:
                if option.stage is Knowledge.ROUGH:
                    rough.append((option, own))
                elif splits_left > 0 and option.doubt > tolerance:
                    splits_left -= 1
                    rough += [(half, own) for half in own.split(option)]
            if not rough:
                break
            if len(rough) < len(ranked) // 8:  # a screen takes time in proportion to all options
                rough += [pair for pair in rest if pair[0].stage is Knowledge.ROUGH][
                    : len(ranked) // 8
                ]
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

    def _loads_on_crews(self) -> dict[ScreenedOptions, list[Workload]]:
        """For each subsystem, the most that each of the others can ask of its crews."""
        found: dict[ScreenedOptions, list[Workload]] = {own: [] for own in self._subsystems}
        for system in self._systems:
            loads = {
                own: own.heaviest_load() for own in system.subsystems if own.subsystem.shares_crews
            }
            for own in loads:
                found[own] = [load for other, load in loads.items() if other is not own]
                own.allow_for_queue(found[own])
        return found
