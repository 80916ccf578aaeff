"""Simulated annealing on whole designs, a batch of neighbours at a time."""

import contextlib
import math
import time
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.evaluation.constraints import over_budget
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.purchasing.installed import beyond_installed
from raplib.solvers.purchasing.suppliers import resupply
from raplib.solvers.run import Run, beyond_targets
from raplib.solvers.search.general.moves import Moves
from raplib.solvers.search.general.slsqp import tune
from raplib.tables.problem import Problem

#: Neighbours that are scored in one call. One of them, or the design itself, is drawn to go on.
_BATCH = 16
#: At effort 1: the coolings, and the batches of each for every subsystem.
_COOLINGS = 4
_BATCHES_A_SUBSYSTEM = 50
#: Temperatures, in typical prices of a unit.
_HOT, _COLD = 0.6, 0.03
#: The penalty changes by this factor each batch: up while the design is infeasible, else down.
_STEERING = 1.15
_LIGHTEST, _HEAVIEST = 0.1, 1e6
#: With a budget, a factor e in unavailability weighs as much as this many units' prices.
_WORTH_OF_A_FOLD = 2.0
#: Designs of each cooling that the run scores and tunes.
_FINALISTS = 3
#: Up to this effort, a cooling has one finalist, and the first feasible design ends the search.
GLANCE = 0.1


class _Judged(NamedTuple):
    """Lower is better in the first two, compared from left to right."""

    violation: float
    objective: float
    quantities: Ints
    intensities: Floats


def _with_own_crews(problem: Problem) -> Problem:
    """A stand-in that is quick to evaluate: each subsystem has all its system's crews to itself."""
    subsystems = [own for name in problem.systems for own in problem.system(name).subsystems]
    if not any(subsystem.shares_crews for subsystem in subsystems):
        return problem
    crews = {(own.system, own.name): own.crews or math.nan for own in subsystems}
    tables = problem.tables
    stages = tables["subsystems"]
    stages["crews"] = [crews[key] for key in zip(stages.system, stages.subsystem, strict=True)]
    return Problem(tables | {"systems": tables["systems"].drop(columns="crews")})


class _Annealer:
    def __init__(self, run: Run) -> None:
        self._run, self._moves = run, Moves(run.layout, run.rng)
        simpler = _with_own_crews(run.problem)
        self._stand_in = run if simpler is run.problem else Evaluator(simpler)
        prices = run.layout.market.unit_cost
        self._price = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        # The stand-in is hopeful, so its limits are tightened by what the run has found.
        self._allowed = run.layout.spec.allowed + NEGLIGIBLE
        self._penalty = 3.0
        start = (run.quantities, run.intensities) if run.found else self._moves.first_design()
        self.design = _Judged(math.inf, math.inf, *start)

    def _judged(self, scores: Scores) -> tuple[Floats, Floats]:
        """Each design's violation and objective, in units that the temperature can compare."""
        down, budget = scores.unavailability + NEGLIGIBLE, self._run.budget
        violation = beyond_targets(scores)
        # Where a system is never up, only its subsystems can tell a better design from a worse.
        hopeless = (scores.subsystem_unavailability > 0.999).sum(axis=1) * (
            down.max(axis=1) > 0.999
        )
        if budget is None:
            missed = np.log(down / self._allowed).clip(0).sum(axis=1)
            return violation + missed + hopeless * (missed > 0), scores.cost / self._price
        violation = violation + over_budget(scores.spent, budget) / self._price
        worst = np.log(down).max(axis=1) + 0.05 * np.log(down).mean(axis=1)
        return violation, _WORTH_OF_A_FOLD * (worst + hopeless)

    def _scored(self, designs: list[tuple[Ints, Floats]]) -> list[_Judged]:
        quantities, intensities = (np.array(column) for column in zip(*designs, strict=True))
        try:
            judged = self._judged(self._stand_in(quantities, intensities))
        except TooLargeError:
            return [one for design in designs if len(designs) > 1 for one in self._scored([design])]
        if self._stand_in is not self._run:
            self._run.evaluations += len(designs)
        return [_Judged(*row) for row in zip(*judged, quantities, intensities, strict=True)]

    def step(self, temperature: float) -> list[_Judged]:
        """Draw the next design from the present one and its neighbours; return them all."""
        here = self.design.quantities, self.design.intensities
        designs = self._scored([here, *(self._moves.neighbour(*here) for _ in range(_BATCH))])
        if not designs:
            return []
        energy = np.array([d.objective + self._penalty * d.violation for d in designs])
        # Gumbel noise draws each with a chance in proportion to exp(−energy / temperature).
        noise = self._run.rng.gumbel(size=len(energy))
        self.design = designs[np.argmin(energy - temperature * noise)]
        self._penalty *= _STEERING if self.design.violation else 1 / _STEERING
        self._penalty = min(max(self._penalty, _LIGHTEST), _HEAVIEST)
        return designs

    def hand_in(self, design: _Judged, seconds: float) -> None:
        """Have the run score a design, and learn by how much the stand-in flatters."""
        run, pair = self._run, (design.quantities, design.intensities)
        tune(run, *pair, seconds)
        if self._stand_in is not run:
            with contextlib.suppress(TooLargeError):
                real, hoped = (
                    own(*pair).unavailability[0] + NEGLIGIBLE for own in (run, self._stand_in)
                )
                self._allowed = (run.layout.spec.allowed + NEGLIGIBLE) * np.minimum(1, hoped / real)


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Have `run` score good designs; stop after `seconds`, or at its time limit."""
    deadline, annealer = min(run.deadline, time.perf_counter() + seconds), _Annealer(run)
    batches = 1 + int(min(effort, 1e6) * _BATCHES_A_SUBSYSTEM * (2 + len(run.layout.subsystems)))
    for cooling in range(_COOLINGS):
        started, best = time.perf_counter(), dict[bytes, _Judged]()
        # Short of time, cool faster rather than stop hot.
        own_seconds = max(1e-9, (deadline - started) / (_COOLINGS - cooling))
        for batch in range(batches):
            cooled = max(batch / batches, 2 * (time.perf_counter() - started) / own_seconds - 1)
            for design in annealer.step(_HOT * (_COLD / _HOT) ** min(1, cooled)):
                key = design.quantities.tobytes()
                if key not in best or design[:2] < best[key][:2]:
                    best[key] = design
            if cooled >= 1:
                break
        finalists = sorted(best.values(), key=lambda design: design[:2])[:_FINALISTS]
        if effort <= GLANCE:  # a shared crew is slow to evaluate, so only if that may pay
            finalists = [
                own for own in finalists[:1] if run.layout.has_intensities or not own.violation
            ]
        for design in finalists:
            annealer.hand_in(design, deadline - time.perf_counter())
            if time.perf_counter() > deadline:
                break
        run.record()
        if time.perf_counter() > deadline:
            return
        if run.found and effort <= GLANCE:
            break
    _choose_suppliers(run, deadline - time.perf_counter())


def _choose_suppliers(run: Run, seconds: float) -> None:
    if run.found:
        paid = run(run.quantities).spent[0]
        better = resupply(beyond_installed(run.layout), run.quantities, paid, seconds)
        if (better != run.quantities).any():
            tune(run, better, run.intensities, seconds)
            run.record()
