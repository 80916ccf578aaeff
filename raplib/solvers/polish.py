"""Turn the annealer's estimates into true designs, and show them to the run."""

import math
import time

import numpy as np
from scipy.optimize import brentq

from raplib.kernels.annealing import Elite
from raplib.kernels.arrays import Floats, Ints
from raplib.solvers.intensities import tune
from raplib.solvers.run import Run


class Polisher:
    """Remembers what it has tuned, as the elite changes little from round to round."""

    def __init__(self, run: Run, deadline: float) -> None:
        self._run, self._deadline = run, deadline
        self._seen: set[bytes] = set()
        self._tuned: dict[tuple[int, bytes], Floats] = {}

    def polish(self, elite: Elite) -> None:
        """Show the designs that may beat the best; past the deadline, only the first."""
        run = self._run
        for row in np.lexsort(elite.rank.T[1::-1]):
            violation, score, upkeep = elite.rank[row]
            if violation == math.inf or (violation and run.found):
                break
            # An estimate of the activities' cost is good to a few percent.
            if run.budget is None and score - 0.03 * upkeep <= run.cost:
                self.show(elite.q[row])
            elif run.budget is not None and not math.exp(-0.95 * score) < run.lowest:
                self.show(elite.q[row])
            if time.perf_counter() > self._deadline:
                break

    def show(self, q: Ints) -> None:
        """Show `q` with its best intensities."""
        if q.tobytes() in self._seen:
            return
        self._seen.add(q.tobytes())
        run, layout = self._run, self._run.layout
        counts = layout.counts(q)
        if run.budget is not None:
            self._spend(q, counts, run.budget)
            return
        x = np.zeros(len(layout.activities))
        for system, target in enumerate(layout.plant.target):
            first, last = layout.plant.item_ptr[layout.plant.slot_ptr[system : system + 2]]
            key = system, counts[first:last].tobytes()
            if key not in self._tuned:
                self._tuned[key] = tune(layout, system, counts, target, [run.intensities])
            x += self._tuned[key]
        run(q, x)

    def _spend(self, q: Ints, counts: Ints, budget: float) -> None:
        """Find the highest common target whose intensities the rest of the budget buys."""
        run, layout = self._run, self._run.layout
        bare = run(q)
        if not layout.activities or bare.cost[0] > budget or bare.excess[0, 1:].any():
            return

        def attempt(target: float) -> tuple[float, float]:
            systems = range(len(layout.systems))
            scores = run(
                q, sum(tune(layout, b, counts, target, [run.intensities]) for b in systems)
            )
            return scores.cost[0] - budget, scores.availability.min()

        low = run.lowest
        over, reached = attempt(low)
        if over > 0 or reached < low - 1e-9:
            return
        high = attempt(1.0)[1]
        if high <= low or attempt(high)[0] <= 0:
            return
        # Every attempt is shown, so the run keeps the best one on the affordable side.
        brentq(
            lambda t: over if t == low else attempt(t)[0],
            low,
            high,
            xtol=1e-9 * (1 - low),
            rtol=1e-15,
            disp=False,
            maxiter=40,
        )
