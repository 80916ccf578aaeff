"""Turn the annealer's estimates into true designs, and show them to the run."""

import math
import time

import numpy as np
from scipy.optimize import brentq

from raplib.kernels.annealing import Elite
from raplib.kernels.arrays import TARGET_SLACK, Floats, Ints
from raplib.solvers.alarm import alarm
from raplib.solvers.intensities import full_intensities, tune
from raplib.solvers.run import Run
from raplib.solvers.suppliers import resupply

#: Seconds past the time limit, so that even the shortest limit gives a small problem its tuning.
GRACE = 0.1


def spend(run: Run, q: Ints, deadline: float = math.inf, guess: float = 0.0) -> None:
    """Show `q` with the highest common availability that the rest of the budget buys.

    It tries `guess` first. Past `deadline` a rough answer will do, and the time limit ends it.
    """
    layout, budget, bare = run.layout, run.budget, run(q)
    assert budget is not None
    if not layout.activities or bare.cost[0] > budget or bare.excess[0, 1:].any():
        return
    counts, systems = layout.counts(q), range(len(layout.systems))
    run(q, full_intensities(layout, counts))
    tried: dict[float, tuple[float, float]] = {}

    def overspent(floor: float) -> float:
        if floor not in tried:
            if stop[0] or (len(tried) > 8 and time.perf_counter() > deadline):
                return 0.0
            target, starts = floor + TARGET_SLACK, [run.intensities]
            x = np.sum([tune(layout, b, counts, target, starts, stop) for b in systems], axis=0)
            scores = run(q, x)
            tried[floor] = scores.cost[0] - budget, scores.availability.min()
        return tried[floor][0]

    with alarm(run.deadline + GRACE) as stop:
        low = guess if guess > run.lowest and overspent(guess) <= 0 else run.lowest
        if overspent(low) > 0 or stop[0] or low not in tried or tried[low][1] < low - TARGET_SLACK:
            return
        top = guess if guess > low else 1.0
        if overspent(top) > 0 and top in tried:
            high = tried[top][1]
            # Every attempt is shown, so the run keeps the best one on the affordable side.
            if high > low and overspent(high) > 0:
                xtol = max(1e-8 * (1 - low), 1e-16)
                brentq(overspent, low, high, xtol=xtol, rtol=1e-15, maxiter=40, disp=False)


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
                promising = not run.found or math.exp(-0.9 * score) >= run.lowest
            else:
                promising = score - doubt * upkeep <= run.cost
            if promising and q.tobytes() not in self._seen:
                cost = self._show(q, 0.0 if run.budget is None else math.exp(-1.01 * score))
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

    def _show(self, q: Ints, guess: float = 0.0) -> float:
        """Show `q` with its best intensities; return its cost. `guess` is as in `spend`."""
        run, layout = self._run, self._run.layout
        counts = layout.counts(q)
        self._seen.add(q.tobytes())
        if run.budget is not None:
            spend(run, q, self._deadline, guess)
            return run.budget
        x = np.zeros(len(layout.activities))
        with alarm(run.deadline + GRACE) as stop:
            for system, target in enumerate(layout.plant.target):
                first, last = layout.plant.item_ptr[layout.plant.slot_ptr[system : system + 2]]
                key = system, counts[first:last].tobytes()
                if key not in self._tuned:
                    self._tuned[key] = tune(layout, system, counts, target, [run.intensities], stop)
                x += self._tuned[key]
        return run(q, x).cost[0]
