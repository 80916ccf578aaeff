"""Run a proof without the search's first design, and list all designs to check it against."""

import itertools
import math
import os

import numpy as np
import pytest

import raplib
from raplib.evaluation.layout import lay_out
from raplib.solvers import search
from raplib.solvers.proof import driver, routes, survivors
from raplib.solvers.proof.series import columns, engine, pricing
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


def prove(problem, monkeypatch, gap, budget=None, first=None, as_routed=False):
    """Unless `as_routed`, a series gets the engine that it would with continuous activities."""
    by_one_engine(monkeypatch, as_routed)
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
    if routes.route_for(runs[0]) is not _first_taught(runs[0]):
        runs.append(prove(problem, monkeypatch, gap, budget, as_routed=True))
    for run in runs:
        assert run.bound <= least * ROUNDING
        assert run.found == (least < math.inf) or (continuous and run.found)
        if not continuous:
            assert run.proven
            reached = run.cost if budget is None else run.unavailability
            assert not run.found or reached == pytest.approx(least, rel=2e-6 if budget else 2e-7)
    return runs


def without_a_first_design(monkeypatch):
    monkeypatch.setattr(search, "search_once", lambda run, effort: setattr(run, "searched", effort))
    monkeypatch.setattr(routes, "quick_design", lambda *_: None)


def _first_taught(run):
    return next(own for own in routes.ROUTES if own.features.issuperset(run.pipeline.features))


def by_one_engine(monkeypatch, as_routed=False):
    """With no help. Enumeration can check an engine exactly only where all choices are whole."""
    without_a_first_design(monkeypatch)
    monkeypatch.setattr(survivors.Survivors, "are_due", lambda *_, **__: False)
    monkeypatch.setattr(driver, "route_for", routes.route_for if as_routed else _first_taught)


def with_many_regions(monkeypatch):
    monkeypatch.setattr(engine, "FEW_SUBSYSTEMS", 0)
    monkeypatch.setattr(pricing, "FIRST_ACTIVE", 1)
    monkeypatch.setattr(pricing, "FEW_COLUMNS", 1)


def with_logarithms(monkeypatch):
    """Bound boxes in logarithms too, which problems that are small enough to list seldom get."""
    monkeypatch.setattr(columns, "has_easy_boxes", _never)


def without_the_sieve(monkeypatch):
    """Leave every region to the master, which small problems seldom reach."""
    monkeypatch.setattr(
        engine.SeriesRegion, "_sift", lambda self: setattr(self, "_is_sifted", True)
    )
