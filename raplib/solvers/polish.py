"""Turn the annealer's estimates into true designs, and show them to the run."""

import math
import time

import numpy as np
from scipy.optimize import brentq

from raplib.kernels.annealing import Elite
from raplib.kernels.arrays import Floats, Ints
from raplib.solvers.intensities import tune
from raplib.solvers.run import Run
from raplib.solvers.suppliers import resupply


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
                self._seen.add(q.tobytes())
                cost = self._show(q)
                if run.budget is None and upkeep > 0 and not violation:
                    self._errors.append((score - cost) / upkeep)
            if self._left() < 0:
                break

    def resupply(self) -> None:
        """Show the best design with the best suppliers for its counts."""
        run = self._run
        if run.found and self._left() > 0:
            before = run.quantities
            q = resupply(run.layout, before, run(before).cost[0], self._left())
            if (q != before).any():
                run(q, run.intensities)
                self._show(q)

    def _show(self, q: Ints) -> float:
        """Show `q` with its best intensities; return its cost."""
        run, layout = self._run, self._run.layout
        counts = layout.counts(q)
        if run.budget is not None:
            self._spend(q, counts, run.budget)
            return run.budget
        x = np.zeros(len(layout.activities))
        for system, target in enumerate(layout.plant.target):
            first, last = layout.plant.item_ptr[layout.plant.slot_ptr[system : system + 2]]
            key = system, counts[first:last].tobytes()
            if key not in self._tuned:
                self._tuned[key] = tune(layout, system, counts, target, [run.intensities])
            x += self._tuned[key]
        return run(q, x).cost[0]

    def _spend(self, q: Ints, counts: Ints, budget: float) -> None:
        """Find the highest common target whose intensities the rest of the budget buys."""
        run, layout = self._run, self._run.layout
        bare = run(q)
        if not layout.activities or bare.cost[0] > budget or bare.excess[0, 1:].any():
            return
        tried: dict[float, tuple[float, float]] = {}

        def overspent(target: float) -> float:
            if target not in tried:
                if len(tried) > 8 and self._left() < 0:
                    return 0.0
                starts, systems = [run.intensities], range(len(layout.systems))
                x = np.sum([tune(layout, b, counts, target, starts) for b in systems], axis=0)
                scores = run(q, x)
                tried[target] = scores.cost[0] - budget, scores.availability.min()
            return tried[target][0]

        low = run.lowest
        if overspent(low) > 0 or tried[low][1] < low - 1e-9:
            return
        overspent(1.0)
        high = tried[1.0][1]
        if overspent(high) > 0 and high > low:
            # Every attempt is shown, so the run keeps the best one on the affordable side.
            brentq(overspent, low, high, xtol=1e-8 * (1 - low), rtol=1e-15, maxiter=40, disp=False)
