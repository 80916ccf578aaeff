"""Made-up problems of any size, for benchmarks and experiments."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from raplib.errors import InputError, number, whole
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.model.problem import Problem
from raplib.tables.loading import load

_Rows = defaultdict[str, list[dict[str, Any]]]
#: The performance of a middling version, and the least of a subsystem's largest.
_NOMINAL = 100


def generate(
    systems: int = 2,
    subsystems: int = 2,
    versions: int = 3,
    *,
    states: int = 3,
    suppliers: int = 3,
    activities: int = 3,
    max_components: int = 10,
    levels: int = 1,
    time: float | None = None,
    target: float | None = None,
    seed: int = 0,
) -> Problem:
    """A made-up problem that has a feasible design. The same arguments give the same problem.

    The systems share one catalogue and its stock, and differ in demand, target and failure rates.
    Larger versions cost less for their performance, cheap offers run out, and discounts begin
    near what a supplier can expect to sell.

    Parameters
    ----------
    systems, subsystems, versions : how many systems, subsystems in each, and versions of each.
    states : of each version, from 2 to 100.
    suppliers : each offers every version.
    activities : that act on each version; every third is organizational, the others technical.
    max_components : in each subsystem. Demands grow with it.
    levels : of each system's load curve; 1 is a constant demand.
    time : hours at which availability is measured. Default: the steady state.
    target : of every system. Default: each draws its own, from 0.9 to 0.99.
    """
    given = {"systems": systems, "subsystems": subsystems, "versions": versions}
    given |= {"suppliers": suppliers, "max_components": max_components, "levels": levels}
    size = {name: whole(name, value, low=1) for name, value in given.items()}
    size |= {"states": whole("states", states, 2), "activities": whole("activities", activities)}
    number("states", states, 2, 100)
    number("max_components", max_components, 1, 1000)
    if time is not None:
        time = None if time == math.inf else number("time", time)
    if target is not None:
        target = number("target", target, high=1)
    rng = np.random.default_rng(whole("seed", seed))
    rows: _Rows = defaultdict(list)
    units = _add_systems(rows, rng, size, time, target)
    markups = rng.uniform(0.94, 1.06, size["suppliers"])
    spend = sum(
        _add_subsystem(rows, rng, size, f"S{i + 1}", units, markups)
        for i in range(size["subsystems"])
    )
    for k in range(size["suppliers"]):
        first, off = spend / size["suppliers"] * rng.uniform(0.5, 0.9), rng.uniform(0.03, 0.06)
        for level in (1, 2):
            row = {"min_spend": math.ceil(first) * level, "factor": round(1 - level * off, 2)}
            rows["discounts"].append({"supplier": f"K{k + 1}", **row})
    return _within_reach({name: pd.DataFrame(table) for name, table in rows.items()}, rng)


def _add_systems(
    rows: _Rows,
    rng: np.random.Generator,
    size: dict[str, int],
    time: float | None,
    target: float | None,
) -> float:
    """Add the systems; return about how many units they need of one subsystem, together."""
    units = 0.0
    for b in range(size["systems"]):
        name = {"system": f"B{b + 1}"}
        peak = 5 * round(rng.uniform(0.3, 0.55) * size["max_components"] * _NOMINAL / 5)
        drawn = round(1 - 10 ** rng.uniform(-2, -1), 3)
        row: dict[str, Any] = {"target": drawn if target is None else target, "time": time}
        rows["systems"].append(name | row | {"demand": peak if size["levels"] == 1 else None})
        for share in np.linspace(1, 0.5, size["levels"]) if size["levels"] > 1 else ():
            hours = round(rng.uniform(50, 150) * (1.2 - share), 1)
            rows["demands"].append(name | {"demand": round(peak * share, 3), "duration": hours})
        for i in range(size["subsystems"]):
            row = {"subsystem": f"S{i + 1}", "max_components": size["max_components"]}
            rows["subsystems"].append(name | row)
        units += 1 + 1.2 * peak / _NOMINAL
    return units


def _add_subsystem(
    rows: _Rows,
    rng: np.random.Generator,
    size: dict[str, int],
    subsystem: str,
    units: float,
    markups: np.ndarray,
) -> float:
    """Add one subsystem's catalogue; return about what will be spent on it."""
    price, top = rng.uniform(15, 60), size["states"] - 1
    peaks = np.sort(10 * rng.integers(5, 16, size["versions"]))
    peaks[-1] = max(peaks[-1], _NOMINAL)
    shared = [f"O{a + 1}" for a in range(size["activities"] // 3)]
    own = [f"T{a + 1}" for a in range(size["activities"] - len(shared))]
    for activity in shared:
        row = {"activity": activity, "fixed_cost": round(price * rng.uniform(0.15, 0.6), 1)}
        rows["activities"].append({"subsystem": subsystem, **row})
    for v, peak in enumerate(peaks):
        name = {"subsystem": subsystem, "version": f"V{v + 1}"}
        quality = rng.uniform(0.6, 1.6)
        for state in range(top + 1):
            performance = round(peak * state / top, 0 if top < 50 else 1)
            rows["states"].append(name | {"state": state, "performance": performance})
        failures = {(s + 1, s): rng.uniform(0.03, 0.08) / quality for s in range(top)}
        if top > 1:
            failures[top, 0] = rng.uniform(0.01, 0.03) / quality
        repairs = {(s, s + 1): rng.uniform(0.3, 0.7) * max(1, top / 2) for s in range(top)}
        moves = {
            move: name | {"from_state": move[0], "to_state": move[1]} for move in failures | repairs
        }
        rows["rates"] += [moves[move] | {"rate": r} for move, r in (failures | repairs).items()]
        unit = price * (peak / _NOMINAL) ** 0.85 * quality**0.3
        for activity in own:
            fixed, each = np.round(unit * rng.uniform([0, 0.03], [0.1, 0.12]), 2)
            row = {"activity": activity, "fixed_cost": fixed, "unit_cost": each}
            rows["activities"].append(name | row)
        for a, activity in enumerate(own + shared):
            preventive = activity in own and a % 2 == 0
            for move in failures if preventive else repairs:
                effect = round(rng.uniform(0.2, 0.6) if preventive else rng.uniform(0.2, 0.9), 2)
                rows["effects"].append(moves[move] | {"activity": activity, "effect": effect})
        costs = unit * markups * rng.uniform(0.92, 1.08, len(markups))
        for k, cost in enumerate(costs):
            stock = math.ceil(units * rng.uniform(0.4, 1.2) / len(markups))
            endless = v == len(peaks) - 1 and k == costs.argmax()
            row = {"supplier": f"K{k + 1}", "unit_cost": round(cost, 1)}
            row |= {"fixed_cost": round(unit * rng.uniform(0.3, 0.7), 1)}
            rows["offers"].append(name | row | {"stock": None if endless else stock})
    return price * units


def _within_reach(tables: dict[str, pd.DataFrame], rng: np.random.Generator) -> Problem:
    """Give each system its own failure rates, low enough for the unlimited offers to serve it."""
    general, names = tables["rates"], tables["systems"].system
    failures = general[general.from_state > general.to_state]
    wear = rng.uniform(0.7, 1.3, (len(names), 1)) * rng.uniform(
        0.85, 1.15, (len(names), len(failures))
    )
    for _ in range(20):
        own = [
            failures.assign(system=name, rate=failures.rate * factor)
            for name, factor in zip(names, wear, strict=True)
        ]
        rates = pd.concat([general, *own], ignore_index=True)
        rates["rate"] = [float(f"{rate:.3g}") for rate in rates.rate]
        evaluator = Evaluator(load(tables | {"rates": rates}))
        layout = lay_out(evaluator.problem)
        plant, market = layout.plant, layout.market
        endless = np.isinf(market.stock[market.pool])
        missed = evaluator(endless * plant.max_units[0]).unavailability[0]
        allowed = plant.complement
        if (missed <= allowed).all():
            return evaluator.problem
        # A miss is at least proportional to the failure rates, and the root allows for more.
        wear *= np.where(missed > allowed, 0.7 * (allowed / (missed + 1e-300)) ** 0.5, 1)[:, None]
    raise InputError(f"No problem of this size reaches the target {plant.target.max():g}.")
