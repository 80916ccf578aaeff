"""The search from start to finish: plan the work, cool the walk in rounds, and polish."""

import math
import time
from dataclasses import dataclass

import numpy as np

from raplib.evaluation.layout import Layout
from raplib.solvers.run import Run
from raplib.solvers.search.intensities.descent import descend
from raplib.solvers.search.series.annealing import anneal
from raplib.solvers.search.series.polish import GRACE, Polisher
from raplib.solvers.search.series.start import begin
from raplib.solvers.search.series.walk import Walk
from raplib.solvers.threads import alarm

#: The logarithm of the number of purchases of a modest problem, whose *size* is 1.
_MODEST = 45
#: At size 1 and effort 1: the moves in all, and the most work on points, in about nanoseconds.
_MOVES = 1e6
_WORK = 3e9
#: At size 1: the moves of one cooling. Longer coolings end better, but there are fewer of them.
_MOVES_A_COOLING = 5e4
#: What even an effort of 0 gets.
_FEWEST_MOVES = 20
_LEAST_WORK = 1e4
#: Keeps the plan finite.
_MOST_EFFORT = 1e12
#: A budget multiplies the effort, as the target must be found too.
_BUDGET_FACTOR = 2

#: A cooling has at least this many stages, so that the penalties have time to settle.
_STAGES_A_COOLING = 100
#: The most moves of a stage are this many times 1 + size.
_MOVES_A_STAGE = 300
#: The most work of a stage, and so between two looks at the clock.
_WORK_A_STAGE = 2e7
#: The planned work is divided among at least this many stages.
_FEWEST_STAGES = 200
#: Where points are slow to solve, the work is shared among only this many coolings.
_COOLINGS_IF_SLOW = 2
#: The work between two rows of the history.
_WORK_A_REPORT = 1e9

#: The clock hurries a walk whose progress is below 2 × its share of the time − 0.8. So it cannot
#: matter in the first 40% of the time, and the walk is cold at 90%.
_HURRY_RATE = 2
_HURRY_DELAY = 0.8
#: About how many evaluations' time it takes to tune a design, and to spend a budget on it.
_TUNING_EVALUATIONS = 600
_SPENDING_EVALUATIONS = 3000
#: The seconds for a last polish after Ctrl-C, when someone is waiting.
_SECONDS_IF_INTERRUPTED = 1


@dataclass(frozen=True)
class _Schedule:
    """The walk ends when the shares spent of `moves` and of `work` add up to 1."""

    moves: float
    work: float
    coolings: int
    moves_a_stage: int
    work_a_stage: float


def search(run: Run, effort: float = 1.0, seconds: float = math.inf) -> None:
    """Have `run` score good designs. Stop after `seconds`, or at its time limit."""
    run.prepare([[descend, anneal]])  # a proof may call for it unforeseen
    layout = run.layout
    deadline = min(run.deadline, time.perf_counter() + seconds)
    plan = _plan(layout, effort if run.budget is None else _BUDGET_FACTOR * effort)
    polisher = Polisher(run, deadline)
    start, evaluation_seconds = begin(run, deadline + GRACE)
    walk_ends = min(deadline, run.deadline + GRACE - _seconds_to_keep(run, evaluation_seconds))
    with alarm(walk_ends + GRACE / 2) as stop:
        walk = Walk(layout, start, run.rng, budget=run.budget, planned_moves=plan.moves, stop=stop)
        try:
            _cool_in_rounds(run, walk, polisher, plan, walk_ends - time.perf_counter())
        except KeyboardInterrupt:
            run.deadline = min(run.deadline, time.perf_counter() + _SECONDS_IF_INTERRUPTED)
            polisher.polish(walk.elite, most=1)
            raise
    polisher.tune_best_design()
    if effort:
        polisher.choose_suppliers()
        run.record()


def quick_design(run: Run) -> None:
    """Have `run` score the design that a search starts from, tuned."""
    begin(run, run.deadline + GRACE)
    Polisher(run, run.deadline).tune_best_design()
    run.record()


def _size(layout: Layout) -> float:
    """The logarithm of the number of ways to fill the subsystems, over that of a modest problem."""
    offer_counts = np.diff(layout.market.offer_ptr[layout.spec.version_ptr])
    pairs = zip(layout.spec.max_units, offer_counts, strict=True)
    return sum(math.log(math.comb(units + offers, offers)) for units, offers in pairs) / _MODEST


def _plan(layout: Layout, effort: float) -> _Schedule:
    """Scale the work to the problem's size, by rules of thumb."""
    size = _size(layout)
    effort = min(effort, _MOST_EFFORT)
    # A small problem needs very few moves. A large one gets fewer for its size, in longer coolings.
    move_factor = 0.005 + min(size**2, size**0.65)
    cooling_factor = 0.04 + size**1.6
    work_factor = max(1, size**0.3)

    moves = _FEWEST_MOVES + effort * _MOVES * move_factor
    work = _LEAST_WORK + effort * _WORK * work_factor
    coolings = max(1, int(moves / (_MOVES_A_COOLING * cooling_factor)))
    moves_a_stage = max(_FEWEST_MOVES, moves / coolings / _STAGES_A_COOLING)
    return _Schedule(
        moves=moves,
        work=work,
        coolings=coolings,
        moves_a_stage=int(min(_MOVES_A_STAGE + _MOVES_A_STAGE * size, moves_a_stage)),
        work_a_stage=min(_WORK_A_STAGE, work / _FEWEST_STAGES),
    )


def _seconds_to_keep(run: Run, evaluation_seconds: float) -> float:
    """The time that the walk leaves for the last polish: at most half of what is left."""
    evaluations = _TUNING_EVALUATIONS if run.budget is None else _SPENDING_EVALUATIONS
    return min(evaluation_seconds * evaluations, run.left() / 2)


def _cool_in_rounds(
    run: Run, walk: Walk, polisher: Polisher, plan: _Schedule, seconds: float
) -> None:
    """Cool again and again, each time from where the last ended, until the plan is used up."""
    started = time.perf_counter()
    moves = reports = 0
    progress = 0.0  # through the whole plan, from 0 to 1
    while progress < 1:
        moves_before, work_before, progress_before = moves, walk.work, progress
        cooled = 0.0  # through this cooling, from 0 to 1
        while cooled < 1:
            planned = moves / plan.moves + walk.work / plan.work
            progress = max(_progress_by_clock(started, seconds), planned)
            by_own_share = _cooled_by(plan, moves - moves_before, walk.work - work_before)
            # However little of the plan is left, the cooling ends with it, rather than stop hot.
            by_rest_of_plan = (progress - progress_before) / (1 - progress_before)
            cooled = min(1.0, max(by_own_share, by_rest_of_plan))

            tried = walk.advance(cooled, plan.moves_a_stage, plan.work_a_stage)
            moves += tried
            run.evaluations += tried
            if walk.stopped:
                cooled = progress = 1.0

            reports_due = int(moves / _MOVES + walk.work / _WORK_A_REPORT)
            if cooled == 1 or reports_due > reports:
                polisher.polish(walk.elite, most=None if cooled == 1 else 1)
                run.record()
                reports = reports_due


def _progress_by_clock(started: float, seconds: float) -> float:
    """The progress that a walk must have made by now to end within its `seconds`."""
    if seconds <= 0:
        return 1.0
    return _HURRY_RATE * (time.perf_counter() - started) / seconds - _HURRY_DELAY


def _cooled_by(plan: _Schedule, moves: int, work: float) -> float:
    """The share of one cooling that these moves and this work make up."""
    by_moves = plan.coolings * moves / plan.moves
    by_work = min(_COOLINGS_IF_SLOW, plan.coolings) * work / plan.work
    return by_moves + by_work
