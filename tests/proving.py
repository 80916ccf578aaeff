"""Run a proof without the search's first design, and list all designs to check it against."""

import itertools
import math
import os

import numpy as np
import pytest

import raplib
from raplib.evaluation.layout import lay_out
from raplib.solvers.proof import driver
from raplib.solvers.proof.routes import starts_with_the_table
from raplib.solvers.proof.series import columns, region
from raplib.solvers.run import Run, beyond_targets

ROUNDING = 1 + 1e-9
#: Seconds. The usual proofs must close on a busy machine too; a long campaign has some that do not.
TIME_LIMIT = 30 if "RAPLIB_PROOFS" in os.environ else 600


def every_design(problem, rng):
    """All purchases with all yes-or-no choices; continuous intensities are sampled."""
    evaluator, layout = raplib.Evaluator(problem), lay_out(problem)
    by_subsystem = []
    for s, room in enumerate(layout.spec.max_units - layout.installed_units()):
        most = evaluator.offers.max_quantity[layout.offers_of(s)]
        choices = itertools.product(*(range(n + 1) for n in most))
        by_subsystem.append([own for own in choices if sum(own) <= max(0, room)])
    q = np.array([sum(choice, ()) for choice in itertools.product(*by_subsystem)])
    x = np.array(list(itertools.product([0.0, 1.0], repeat=len(layout.activities))))
    if not layout.spec.all_or_nothing.all():
        x = np.vstack([x, rng.choice([0, 0.2, 0.5, 0.8, 1], (6, x.shape[1]))])
    q, x = np.repeat(q, len(x), axis=0), np.tile(x, (len(q), 1))
    scores = evaluator(q, x)
    return q, x, scores, beyond_targets(scores) == 0


def _never(*_):
    return False


def prove(problem, monkeypatch, gap, budget=None, first=None, brief=False):
    """Without `brief`, a series goes straight to its own proof."""
    monkeypatch.setattr(driver, "starts_with_the_table", starts_with_the_table if brief else _never)
    without_a_first_design(monkeypatch)
    monkeypatch.setattr(driver.diagnosis, "causes", lambda _: [])
    run = Run(problem, budget=budget, time_limit=TIME_LIMIT)
    if first:
        run(*first)
    driver.prove(run, gap)
    return run


def check_against_every_design(problem, rng, monkeypatch, *, continuous, with_budget):
    """Prove with no first design, with the worst one, and by the other route; return the runs."""
    q, x, scores, allowed = every_design(problem, rng)
    if with_budget and allowed.any():
        budget = rng.choice(scores.spent[allowed])
        objective, allowed = scores.unavailability.max(axis=1), allowed & (scores.spent <= budget)
    else:
        budget, objective, allowed = None, scores.cost, scores.feasible
    least, gap = objective[allowed].min(initial=math.inf), 0.01 if continuous else None
    firsts = [None]
    if allowed.any():
        worst = np.flatnonzero(allowed)[objective[allowed].argmax()]
        firsts.append((q[worst], x[worst]))
    runs = [prove(problem, monkeypatch, gap, budget, first) for first in firsts]
    if starts_with_the_table(runs[0].layout, runs[0].pipeline.features):
        runs.append(prove(problem, monkeypatch, gap, budget, brief=True))
    for run in runs:
        assert run.bound <= least * ROUNDING
        assert run.found == (least < math.inf) or (continuous and run.found)
        if not continuous:
            assert run.proven
            reached = run.cost if budget is None else run.unavailability
            assert not run.found or reached == pytest.approx(least, rel=2e-6 if budget else 2e-7)
    return runs


def without_a_first_design(monkeypatch):
    monkeypatch.setattr(driver.heuristic, "search", lambda *_: None)
    monkeypatch.setattr(driver.schedule, "quick_design", lambda *_: None)


def with_logarithms(monkeypatch):
    """Bound boxes in logarithms too, which problems that are small enough to list seldom get."""
    monkeypatch.setattr(columns, "has_easy_boxes", _never)


def without_the_sieve(monkeypatch):
    """Leave every region to the master, which small problems seldom reach."""
    monkeypatch.setattr(region.Region, "sift", lambda self, _: setattr(self, "is_sifted", True))
