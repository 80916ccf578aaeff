"""Turn the annealer's estimates into true designs, and show them to the run."""

import math
import time

import numpy as np
from scipy.optimize import brentq

from raplib.base.arrays import Floats, Ints
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.alarm import alarm
from raplib.solvers.intensities.tuning import full_intensities, tune
from raplib.solvers.purchasing.suppliers import resupply
from raplib.solvers.run import Run
from raplib.solvers.search.annealing import Elite

#: Seconds past the time limit, so that even the shortest limit gives a small problem its tuning.
GRACE = 0.1


def spend(run: Run, q: Ints, deadline: float = math.inf, guess: float = 1.0) -> None:
    """Spend the remaining budget on activities for these purchases, and record the design.

    All systems get the same unavailability, and `guess` is tried first. Past `deadline` a rough
    answer will do, and the time limit ends it.
    """
    layout, budget, bare = run.layout, run.budget, run(q)
    assert budget is not None
    if not layout.activities or bare.cost[0] > budget or bare.excess[0, 1:].any():
        return
    counts, systems = layout.counts(q), range(len(layout.systems))
    run(q, full_intensities(layout, counts))
    tried: dict[float, tuple[float, float]] = {}  # aim -> overspending, and what was reached

    def overspent(aim: float) -> float:
        if aim not in tried:
            if stop[0] or (len(tried) > 8 and time.perf_counter() > deadline):
                return 0.0
            starts = [run.intensities]
            x = np.sum([tune(layout, b, counts, aim, starts, stop) for b in systems], axis=0)
            scores = run(q, x)
            tried[aim] = scores.cost[0] - budget, scores.unavailability.max()
        return tried[aim][0]

    with alarm(run.deadline + GRACE) as stop:
        easy = run.unavailability
        if guess < easy and overspent(guess) <= 0:
            easy = guess
        if overspent(easy) > 0 or stop[0] or easy not in tried or tried[easy][1] > easy:
            return
        hardest = guess if guess < easy else NEGLIGIBLE
        if overspent(hardest) > 0 and hardest in tried:
            hard = max(tried[hardest][1], NEGLIGIBLE)
            # Every attempt is recorded, so the run keeps the best one on the affordable side.
            if hard < easy and overspent(hard) > 0:
                brentq(overspent, hard, easy, xtol=1e-8 * hard, rtol=1e-8, maxiter=40, disp=False)


class Polisher:
    """Remembers what it has tuned, as the elite changes little from round to round."""

    def __init__(self, run: Run, deadline: float) -> None:
        self._run, self._deadline = run, deadline
        self._seen: set[bytes] = set()
        self._tuned: dict[tuple[int, bytes], Floats] = {}
        self._errors: list[float] = []  # by what share each estimate was too high

    def _left(self) -> float:
        return self._deadline - time.perf_counter()

    def polish(self, elite: Elite, most: int | None = None) -> None:
        """Show the designs that may beat the best; past the deadline, only the first."""
        run = self._run
        for row in np.lexsort(elite.rank.T[1::-1])[:most]:
            q, (violation, score, upkeep) = elite.q[row], elite.rank[row]
            if violation == math.inf or (violation and run.found):
                break
            doubt = max([0.05 / (1 + len(self._errors)) ** 2, *(2 * e for e in self._errors)])
            if run.budget is not None:
                promising = not run.found or -math.expm1(-0.9 * score) <= run.unavailability
            else:
                promising = score - doubt * upkeep <= run.cost
            if promising and q.tobytes() not in self._seen:
                cost = self._show(q, -math.expm1(-1.01 * score))
                if run.budget is None and upkeep > 0 and not violation:
                    self._errors.append((score - cost) / upkeep)
            if self._left() < 0:
                break

    def settle(self) -> None:
        """Tune the run's design, if the walk has had no time to better the first one."""
        if self._run.quantities.tobytes() not in self._seen:
            self._show(self._run.quantities)

    def resupply(self) -> None:
        """Show the best design with the best suppliers for its counts."""
        run = self._run
        if run.found and self._left() > 0:
            before = run.quantities
            q = resupply(run.layout, before, run(before).cost[0], self._left())
            if (q != before).any():
                run(q, run.intensities)
                self._show(q)

    def _show(self, q: Ints, guess: float = 1.0) -> float:
        """Show `q` with its best intensities; return its cost. `guess` is as in `spend`."""
        run, layout = self._run, self._run.layout
        counts = layout.counts(q)
        self._seen.add(q.tobytes())
        if run.budget is not None:
            spend(run, q, self._deadline, guess)
            return run.budget
        x = np.zeros(len(layout.activities))
        with alarm(run.deadline + GRACE) as stop:
            for system, allowed in enumerate(layout.plant.allowed):
                first, last = layout.plant.version_ptr[
                    layout.plant.subsystem_ptr[system : system + 2]
                ]
                key = system, counts[first:last].tobytes()
                if key not in self._tuned:
                    starts = [run.intensities]
                    self._tuned[key] = tune(layout, system, counts, allowed, starts, stop)
                x += self._tuned[key]
        return run(q, x).cost[0]
