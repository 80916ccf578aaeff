"""Seeded, made-up problems whose numbers span many orders of magnitude, small enough to list."""

import itertools
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

import raplib

#: The subsystems of each system, and the most units in one.
SHAPES = [((1,), 6), ((2,), 4), ((2,), 3), ((3,), 2), ((1, 1), 3), ((2, 1), 2)]


def _rounded(value):
    return float(f"{value:.3g}")


def _price_list(rng):
    """A function that draws prices: alike, alike but for token ones, or from 1e-3 to 1e9."""
    kind, usual = rng.integers(3), 10 ** rng.uniform(0, 8)

    def price():
        if kind == 2:
            return _rounded(10 ** rng.uniform(-3, 9))
        if kind == 1 and rng.random() < 0.3:
            return _rounded(10 ** rng.uniform(-3, -1))
        return _rounded(usual * rng.uniform(1, 3))

    return price


def _add_version(rows, rng, name, rarest, price, maintained):
    states, size = rng.integers(2, 4), rng.integers(3, 9) / 10
    odds = [_rounded(10 ** rng.uniform(rarest, min(-0.7, rarest + 2))) for _ in range(states - 1)]
    fixed = rng.random() < 0.4
    for state, chance in enumerate([*odds, 1 - sum(odds)]):
        row = {"state": state, "performance": round(state * size, 1)}
        rows["states"].append(name | row | {"probability": chance if fixed else None})
    if fixed:
        return
    if maintained:
        rows["activities"].append(name | {"activity": "a", "fixed_cost": price()})
    for state, chance in enumerate(odds):
        repair = _rounded(rng.uniform(0.3, 1))
        failure = name | {"from_state": state + 1, "to_state": state}
        rows["rates"].append(name | {"from_state": state, "to_state": state + 1, "rate": repair})
        rows["rates"].append(failure | {"rate": chance})
        if rng.random() < 0.2:
            rows["rates"].append(failure | {"rate": 3 * chance, "system": "B0"})
        if maintained:
            rows["effects"].append(failure | {"activity": "a", "effect": rng.choice([0.5, 0.9, 1])})


def _add_discounts(rows, rng):
    """Levels that start at, or a hair beside, a sum that some order comes to."""
    for supplier in sorted({offer["supplier"] for offer in rows["offers"]}):
        offers = [offer for offer in rows["offers"] if offer["supplier"] == supplier]
        starts = set()
        for _ in range(rng.integers(4)):
            units = rng.choice([0, 0, 1, 2, 3], len(offers))
            orders = zip(offers, units, strict=True)
            spend = sum(o["fixed_cost"] + n * o["unit_cost"] for o, n in orders if n)
            starts.add(float(f"{spend * rng.choice([1, 1, 0.9997, 1.0003, 0.7]):.12g}"))
        for start in sorted(starts):
            factor = rng.integers(55, 100) / 100
            rows["discounts"].append({"supplier": supplier, "min_spend": start, "factor": factor})


def _add_system(rows, rng, system, subsystems, most):
    peak, curve = round(rng.uniform(0.3, 0.45 * most), 1), rng.random() < 0.4
    time = rng.choice([np.nan, np.nan, 0.1, 5, 200])
    rows["systems"].append(system | {"demand": None if curve else peak, "target": 0, "time": time})
    for _ in range(rng.integers(2, 12) if curve else 0):
        level = {"demand": round(peak * rng.uniform(0.1, 1.4), 1)}
        rows["demands"].append(system | level | {"duration": _rounded(10 ** rng.uniform(-1, 2))})
    for i in range(subsystems):
        limits = {"max_components": most, "min_components": rng.choice([0, 1, 1, 2])}
        mixing = {"subsystem": f"S{i}", "mixing": rng.random() < 0.8}
        rows["subsystems"].append(system | limits | mixing)


def _with_targets(problem, rng):
    """Targets that are round, or just what some design reaches."""
    evaluator, tables = raplib.Evaluator(problem), problem.tables
    q = rng.integers(0, np.minimum(evaluator.offers.max_quantity, 2) + 1)
    reached = evaluator(q, np.full(len(evaluator.activities), 0.5)).unavailability[0]
    targets = []
    for missed in reached.clip(1e-13, 0.9):
        nines = 10.0 ** np.ceil(np.log10(missed) - 0.3)
        chosen = rng.choice([missed, 3 * missed, nines, 0.2, 0], p=[0.3, 0.25, 0.3, 0.12, 0.03])
        targets.append(round(max(0, 1 - chosen), 15))
    tables["systems"]["target"] = targets
    return tables


def problem(seed):
    """Token and huge prices, very reliable units, load curves, overrides, limits and activities."""
    rng, rows = np.random.default_rng([seed, 1]), defaultdict(list)
    shape, most = SHAPES[rng.integers(len(SHAPES))]
    price, rarest = _price_list(rng), rng.choice([-1.5, -3, -5, -7])
    maintained, weighed = rng.random() < 0.25, rng.random() < 0.3
    for i, v in itertools.product(range(max(shape)), range(2)):
        name = {"subsystem": f"S{i}", "version": f"V{v}"}
        _add_version(rows, rng, name, rarest, price, maintained)
        for k in rng.permutation(2)[: rng.integers(1, 3)]:
            offer = name | {"supplier": f"K{k}", "unit_cost": price()}
            offer["fixed_cost"] = price() if rng.random() < 0.5 else 0
            rows["offers"].append(offer | {"stock": rng.choice([np.nan, np.nan, 1, 3])})
            if rng.random() < 0.15:
                rows["offers"].append(offer | {"unit_cost": price(), "system": "B0"})
        if weighed:
            rows["resources"].append(name | {"resource": "kg", "amount": rng.integers(0, 26) / 10})
    if weighed:
        rows["limits"].append({"resource": "kg", "limit": round(1.1 * most * sum(shape), 1)})
    _add_discounts(rows, rng)
    for b, subsystems in enumerate(shape):
        _add_system(rows, rng, {"system": f"B{b}"}, subsystems, most)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # some of these numbers look like slips
        draft = raplib.load({name: pd.DataFrame(table) for name, table in rows.items() if table})
        return raplib.load(_with_targets(draft, rng))
