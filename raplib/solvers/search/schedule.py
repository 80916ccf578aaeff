"""A heuristic that uses the problem's structure; docs/search.md describes it."""

import math
import time
from dataclasses import dataclass

import numpy as np

from raplib.evaluation.layout import Layout
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.alarm import alarm
from raplib.solvers.intensities.tuning import tune
from raplib.solvers.run import Run
from raplib.solvers.search.polish import GRACE, Polisher
from raplib.solvers.search.start import begin
from raplib.solvers.search.walk import Walk

#: At size 1 and effort 1: the moves in all, the moves of one cooling, and the most work on points.
_MOVES, _ROUND, _WORK = 1e6, 5e4, 3e9
#: About the work between two looks at the clock, and between two reports.
_GLANCE, _REPORT = 2e7, 1e9
#: About how many evaluations' time it takes to tune a design, and to spend a budget on it.
_TUNING, _SPENDING = 600, 3000


@dataclass(frozen=True)
class _Plan:
    moves: float
    work: float  # on points; the shares spent of this and of the moves add up
    rounds: int
    steps: int  # moves at one temperature


def _plan(layout: Layout, effort: float) -> _Plan:
    """Size is the logarithm of the number of ways to fill the slots, 1 for a modest problem."""
    offers = np.diff(layout.market.offer_ptr[layout.plant.version_ptr])
    ways = (math.comb(n + k, k) for n, k in zip(layout.plant.max_units, offers, strict=True))
    size, effort = sum(map(math.log, ways)) / 45, min(effort, 1e12)
    moves = 20 + effort * _MOVES * (0.005 + min(size**2, size**0.65))
    rounds = max(1, int(moves / (_ROUND * (0.04 + size**1.6))))
    steps = int(min(300 + 300 * size, max(20, moves / rounds / 100)))
    return _Plan(moves, 1e4 + effort * _WORK * max(1, size**0.3), rounds, steps)


def _anneal(run: Run, walk: Walk, polisher: Polisher, plan: _Plan, seconds: float) -> None:
    """Cool again and again, each time from where the last ended, until the plan is used up."""
    started, made, reported, begun = time.perf_counter(), 0, 0, 0.0
    while begun < 1:
        made_before, work_before, cooled = made, walk.work, 0.0
        while cooled < 1:
            # Short of time, cool faster rather than stop hot.
            hurry = 2 * (time.perf_counter() - started) / max(seconds, 1e-9) - 0.8
            progress = max(hurry, made / plan.moves + walk.work / plan.work)
            # Where points are slow to solve, two rounds are all that there is work for.
            own = plan.rounds * (made - made_before) / plan.moves
            own += min(2, plan.rounds) * (walk.work - work_before) / plan.work
            cooled = min(1.0, max(own, (progress - begun) / (1 - begun)))
            tried = walk.advance(cooled, plan.steps, min(_GLANCE, plan.work / 200))
            made += tried
            run.evaluations += tried
            if walk.stopped:
                cooled = progress = 1.0
            stage = int(made / _MOVES + walk.work / _REPORT)
            if cooled == 1 or stage > reported:
                polisher.polish(walk.elite, None if cooled == 1 else 1)
                run.record()
                reported = stage
        begun = progress


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Show `run` good designs; stop after `seconds`, or at its time limit."""
    layout = run.layout
    deadline = min(run.deadline, time.perf_counter() + seconds)
    plan = _plan(layout, effort if run.budget is None else 2 * effort)
    polisher = Polisher(run, deadline)
    q, evaluation = begin(run, deadline + GRACE)
    # Where evaluations are dear, up to half of the time is kept for the last tuning.
    kept = min(evaluation * (_TUNING if run.budget is None else _SPENDING), run.left() / 2)
    end = min(deadline, run.deadline + GRACE - kept)
    with alarm(end + GRACE / 2) as stop:
        walk = Walk(layout, run.rng, run.budget, plan.moves, stop)
        walk.place(q)
        try:
            _anneal(run, walk, polisher, plan, end - time.perf_counter())
        except KeyboardInterrupt:
            run.deadline = min(run.deadline, time.perf_counter() + 1)  # someone is waiting
            polisher.polish(walk.elite, 1)
            raise
    polisher.settle()
    if effort:
        polisher.resupply()
        run.record()
    else:  # the warm-up must reach every kernel, whatever its designs need
        tune(layout, 0, layout.counts(q), NEGLIGIBLE)
