"""Turn the annealer's solutions into designs: tune their intensities, and score them."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from raplib.base.arrays import Floats, Ints
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.purchasing.suppliers import resupply
from raplib.solvers.run import Run, beyond_targets
from raplib.solvers.search.intensities.targets import full_intensities, tune, versions_of_system
from raplib.solvers.search.series.elite import Elite
from raplib.solvers.threads import alarm

#: Seconds past the time limit, so that even the shortest limit gives a small problem its tuning.
GRACE = 0.1

#: The unavailabilities that `spend` may try even past its deadline, which give a rough answer.
_ROUGH_ATTEMPTS = 9
#: The relative precision of the unavailability that a budget buys, and the most steps towards it.
_ROOT_TOLERANCE = 1e-8
_ROOT_STEPS = 40

#: Before any is checked, an estimated activity cost may be too high by this share.
_FIRST_DOUBT = 0.05
#: Later ones may be too high by this many times the worst error seen.
_ERROR_MARGIN = 2
#: With a budget, a solution is tuned if this share of its estimated loss would beat the best.
_HOPED_SHARE = 0.9
#: Its first attempt is at this many times that estimate, which the budget is likely to buy.
_SAFE_FACTOR = 1.01


def spend(run: Run, q: Ints, deadline: float = math.inf, guess: float = 1.0) -> None:
    """Spend the remaining budget on activities for these purchases, and record the design.

    All systems get the same unavailability, and `guess` is tried first. Past `deadline` a rough
    answer will do, and the time limit ends it.
    """
    assert run.budget is not None
    layout = run.layout
    without_activities = run(q)
    if without_activities.cost[0] > run.budget or beyond_targets(without_activities).any():
        return
    if layout.activities:
        run(q, full_intensities(layout, layout.counts(q)))
        with alarm(run.deadline + GRACE) as stop:
            _Spending(run, q, deadline, stop).find_lowest(guess)


class _Tuned(NamedTuple):
    """The outcome of tuning every system to one unavailability."""

    overspent: float  # the cost less the budget
    reached: float  # the highest unavailability of a system


class _Spending:
    """Finds the unavailability at which given purchases and their activities cost the budget.

    The run scores every attempt, and so keeps the best one that is affordable.
    """

    def __init__(self, run: Run, quantities: Ints, deadline: float, stop: Ints) -> None:
        self._run = run
        self._quantities = quantities
        self._counts = run.layout.counts(quantities)
        self._deadline = deadline
        self._stop = stop
        self._attempts: dict[float, _Tuned] = {}

    def find_lowest(self, guess: float) -> None:
        """Bracket it between an affordable unavailability and one that is too dear; close in."""
        affordable = self._run.unavailability
        if guess < affordable and self._overspent(guess) <= 0:
            affordable = guess
        if self._overspent(affordable) > 0 or self._stop[0] or affordable not in self._attempts:
            return
        if self._attempts[affordable].reached > affordable:
            return  # these purchases cannot reach it at any price

        lowest = guess if guess < affordable else NEGLIGIBLE
        if not self._overspent(lowest) > 0:
            return
        too_dear = max(self._attempts[lowest].reached, NEGLIGIBLE)
        if too_dear < affordable and self._overspent(too_dear) > 0:
            brentq(
                self._overspent,
                too_dear,
                affordable,
                xtol=_ROOT_TOLERANCE * too_dear,
                rtol=_ROOT_TOLERANCE,
                maxiter=_ROOT_STEPS,
                disp=False,
            )

    def _overspent(self, unavailability: float) -> float:
        """What this unavailability costs beyond the budget. Out of time, 0 ends the search."""
        if unavailability not in self._attempts:
            is_late = time.perf_counter() > self._deadline
            if self._stop[0] or (is_late and len(self._attempts) >= _ROUGH_ATTEMPTS):
                return 0.0
            self._attempts[unavailability] = self._attempt(unavailability)
        return self._attempts[unavailability].overspent

    def _attempt(self, unavailability: float) -> _Tuned:
        run, layout = self._run, self._run.layout
        tuned = [
            tune(layout, system, self._counts, unavailability, [run.intensities], self._stop)
            for system in range(len(layout.systems))
        ]
        scores = run(self._quantities, np.sum(tuned, axis=0))
        return _Tuned(scores.cost[0] - run.budget, scores.unavailability.max())


class Polisher:
    """Tunes solutions and remembers them, as the elite changes little from cooling to cooling."""

    def __init__(self, run: Run, deadline: float) -> None:
        self._run = run
        self._deadline = deadline
        self._seen: set[bytes] = set()  # quantities
        self._tuned: dict[tuple[int, bytes], Floats] = {}  # system and its counts -> intensities
        self._errors: list[float] = []  # by what share each estimated activity cost was too high

    def polish(self, elite: Elite, most: int | None = None) -> None:
        """Tune those of the `most` best solutions that may beat the run's design.

        Past the deadline, only the first is looked at.
        """
        run = self._run
        for row in np.lexsort((elite.score, elite.violation))[:most]:
            violation, score = elite.violation[row], elite.score[row]
            if violation == math.inf or (violation and run.found):
                break
            quantities, activity_cost = elite.quantities[row], elite.activity_cost[row]
            if self._is_promising(score, activity_cost) and quantities.tobytes() not in self._seen:
                cost = self._tune_and_score(quantities, guess=-math.expm1(-_SAFE_FACTOR * score))
                if run.budget is None and activity_cost > 0 and not violation:
                    self._errors.append((score - cost) / activity_cost)
            if self._seconds_left() < 0:
                break

    def tune_best_design(self) -> None:
        """Tune the run's design, if the walk has had no time to better the first one."""
        if self._run.quantities.tobytes() not in self._seen:
            self._tune_and_score(self._run.quantities)

    def choose_suppliers(self) -> None:
        """Have the run score its best design with the cheapest suppliers for the same counts."""
        run = self._run
        if run.found and self._seconds_left() > 0:
            before = run.quantities
            after = resupply(run.layout, before, run(before).cost[0], self._seconds_left())
            if (after != before).any():
                run(after, run.intensities)
                self._tune_and_score(after)

    def _seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    def _is_promising(self, score: float, activity_cost: float) -> bool:
        """Whether a solution may beat the run's design, allowing for the error of its estimate."""
        run = self._run
        if run.budget is not None:
            return not run.found or -math.expm1(-_HOPED_SHARE * score) <= run.unavailability
        fading_doubt = _FIRST_DOUBT / (1 + len(self._errors)) ** 2
        doubt = max([fading_doubt, *(_ERROR_MARGIN * error for error in self._errors)])
        return score - doubt * activity_cost <= run.cost

    def _tune_and_score(self, quantities: Ints, guess: float = 1.0) -> float:
        """Have the run score these purchases with their best intensities, and return the cost.

        `guess` is as in `spend`.
        """
        run = self._run
        self._seen.add(quantities.tobytes())
        if run.budget is not None:
            spend(run, quantities, self._deadline, guess)
            return run.budget
        return run(quantities, self._meeting_targets(quantities)).cost[0]

    def _meeting_targets(self, quantities: Ints) -> Floats:
        """The cheapest intensities found at which each system meets its target."""
        run, layout = self._run, self._run.layout
        counts = layout.counts(quantities)
        intensities = np.zeros(len(layout.activities))
        with alarm(run.deadline + GRACE) as stop:
            for system, allowed in enumerate(layout.spec.allowed):
                key = system, counts[versions_of_system(layout, system)].tobytes()
                if key not in self._tuned:
                    starts = [run.intensities]
                    self._tuned[key] = tune(layout, system, counts, allowed, starts, stop)
                intensities += self._tuned[key]
        return intensities
