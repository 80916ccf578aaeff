"""Seeded, made-up small problems of every awkward kind, and brute force over their designs."""

import itertools
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
import reference

import raplib
from raplib.solvers.purchasing.prices import best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import all_tiers

SHAPES = [(1,), (2,), (3,), (1, 1), (2, 1)]


def _version(rows, rng, name, states, shared, technical):
    scale = rng.choice([10, 0.1, 33.3333])
    levels = np.sort(rng.integers(0, 6, states)) + (np.arange(states) > 0)
    fixed = rng.dirichlet(np.arange(1, states + 1) ** 2) if rng.random() < 0.15 else None
    for state, level in enumerate(levels):
        chance = None if fixed is None else fixed[state]
        size = round(level * (10 if scale == 0.1 else scale) / 10 + (scale == 0.1) * level / 10, 5)
        rows["states"].append(name | {"state": state, "performance": size, "probability": chance})
    if fixed is not None:
        return
    own = [f"t{a}" for a in range(technical)]
    for activity in own:
        costs = rng.choice([0, 0.5, 2, 6], 2, p=[0.2, 0.3, 0.3, 0.2])
        rows["activities"].append(
            name | {"activity": activity, "fixed_cost": costs[0], "unit_cost": costs[1]}
        )
    repaired, stiff = rng.random() < 0.9, rng.random() < 0.15
    for i, j in itertools.permutations(range(states), 2):
        if (abs(i - j) > 1 and rng.random() < 0.4) or (j > i and not repaired):
            continue
        rate = 10 ** rng.uniform(-2, -0.3) if j < i else 10 ** rng.uniform(-0.7, 0.3)
        move = name | {"from_state": i, "to_state": j}
        rows["rates"].append(move | {"rate": rate * (10 ** rng.uniform(-3, 4) if stiff else 1)})
        for activity in own + shared:
            if rng.random() < 0.6:
                effect = rng.choice([0.3, 0.6, 0.9, 1]) * (1 if j < i else rng.choice([1, 4]))
                rows["effects"].append(move | {"activity": activity, "effect": effect})


def problem(seed, shapes=SHAPES, versions=2, most=3, technical=1, states=(2, 3, 3, 4)):
    """Activities that hurt, short times, odd discounts, tight stock, load curves, limits."""
    rng, rows = np.random.default_rng(seed), defaultdict(list)
    shape = shapes[rng.integers(len(shapes))]
    weighed = rng.random() < 0.3
    for i in range(max(shape)):
        shared = ["o"] * int(rng.random() < 0.5)
        for activity in shared:
            row = {"subsystem": f"S{i}", "activity": activity, "fixed_cost": rng.integers(1, 15)}
            rows["activities"].append(row)
        for v in range(versions):
            name = {"subsystem": f"S{i}", "version": f"V{v}"}
            _version(rows, rng, name, rng.choice(states), shared, technical)
            for k in range(2):
                costs = {"unit_cost": rng.integers(8, 40) / 2, "fixed_cost": rng.choice([0, 3, 9])}
                stock = rng.choice([np.nan, 1, 2, most])
                rows["offers"].append(name | costs | {"supplier": f"K{k}", "stock": stock})
            if weighed:
                rows["resources"].append(name | {"resource": "kg", "amount": rng.integers(1, 6)})
    if weighed:
        rows["limits"].append({"resource": "kg", "limit": int(2.3 * most * sum(shape))})
    for k in range(2):
        for spend in sorted(rng.choice(range(10, 40 * most), rng.integers(3), replace=False)):
            factor = rng.choice([0.3, 0.6, 0.9, 1])
            rows["discounts"].append({"supplier": f"K{k}", "min_spend": spend, "factor": factor})
    for b, size in enumerate(shape):
        system, peak = {"system": f"B{b}"}, round(most * rng.uniform(0.5, 2), 1)
        curve = rng.random() < 0.3
        rows["systems"].append(
            system
            | {"demand": None if curve else peak, "time": rng.choice([np.nan, 0.5, 3, 20])}
            | {"target": rng.choice([0.5, 0.8, 0.9, 0.97, 0.999])}
        )
        for share in (0.4, 1, 1.5) if curve else ():
            rows["demands"].append(
                system
                | {"demand": round(peak * share, 2), "duration": rng.integers(1, 30) / share**4}
            )
        for i in range(size):
            limits = {"max_components": most, "min_components": rng.choice([0, 1, 1, 2])}
            rows["subsystems"].append(
                system | limits | {"subsystem": f"S{i}", "mixing": rng.random() < 0.8}
            )
    if len(set(shape)) == 1 < len(shape) and rng.random() < 0.6:  # twins
        for table in ("systems", "subsystems", "demands"):
            first = [row for row in rows[table] if row["system"] == "B0"]
            rows[table] = [row | {"system": f"B{b}"} for b in range(len(shape)) for row in first]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # many look like slips
        return raplib.load({name: pd.DataFrame(table) for name, table in rows.items() if table})


def _frontiers(evaluator, system, rng):
    """For any counts of a system's versions, the costs and unavailabilities of many intensities."""
    offers, activities = evaluator.offers, evaluator.activities
    own = (activities.system == system).to_numpy()
    x = rng.choice([0, 0, 0.25, 0.5, 0.75, 1, 1], (150, len(own))) * own
    x[:2] = np.outer([0, 1], own)
    first = offers[offers.system == system].drop_duplicates(["subsystem", "version"]).index
    column, found = evaluator.problem.systems.index(system), {}

    def frontier(counts):
        if counts not in found:
            q = np.zeros((len(x), len(offers)), int)
            q[:, first] = counts
            scores = evaluator(q, x)
            found[counts] = scores.cost - scores.cost[0], scores.unavailability[:, column]
        return found[counts]

    return frontier


def every_purchase(evaluator):
    """All quantities that keep every constraint but the targets, and what they cost."""
    offers, most = evaluator.offers, evaluator.problem.tables["subsystems"].max_components.max()
    slots = [
        [q for q in itertools.product(*(range(n + 1) for n in own.max_quantity)) if sum(q) <= most]
        for _, own in offers.groupby(["system", "subsystem"], sort=False)
    ]
    q = np.array([sum(parts, ()) for parts in itertools.product(*slots)])
    scores = evaluator(q)
    kept = scores.excess[:, 1:].sum(axis=1) == 0
    return q[kept], scores.cost[kept]


def brute_force(problem, allowed=None):
    """The least cost over all purchases and sampled intensities; infinite if none is feasible.

    `allowed` are the highest unavailabilities by system; by default those of the targets.
    """
    evaluator, rng = raplib.Evaluator(problem), np.random.default_rng(0)
    offers, (q, cost) = evaluator.offers, every_purchase(evaluator)
    if allowed is None:
        allowed = map(reference.allowed, problem.tables["systems"].target)
    allowed = list(allowed)
    # Full intensities are among the samples, so purchases that alone cost more cannot win.
    at_full = evaluator(q, np.ones((len(q), len(evaluator.activities)))) if len(q) else None
    if at_full and (meets := (at_full.unavailability <= allowed).all(axis=1)).any():
        can_win = cost <= at_full.cost[meets].min()
        q, cost = q[can_win], cost[can_win]
    for system, most in zip(problem.systems, allowed, strict=True):
        frontier, own = _frontiers(evaluator, system, rng), offers[offers.system == system]
        groups = own.groupby(["subsystem", "version"], sort=False).groups.values()
        counts = np.column_stack([q[:, group].sum(axis=1) for group in groups])
        kinds, which = np.unique(counts, axis=0, return_inverse=True)
        points = [frontier(tuple(kind)) for kind in kinds]
        cost += np.array([c[u <= most].min(initial=np.inf) for c, u in points])[which.ravel()]
    return cost.min(initial=np.inf)


def prices(layout):
    tiers = all_tiers(layout)
    return linear_prices(layout, tiers, best_discounts(layout, tiers))
