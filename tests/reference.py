"""The model in plain Python, as an independent answer for tests.

It takes what `Problem.tables` and `Design.tables` give, and imports nothing from raplib.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy.linalg import expm


def rows(table, **where):
    return [row for row in table.to_dict("records") if where.items() <= row.items()]


def holding(table, system, key, **where):
    """Key -> row, with a system's own rows in place of the general ones."""
    found = rows(table, system="", **where) + rows(table, system=system, **where)
    return {tuple(row[k] for k in key): row for row in found}


def typed(value):
    """The decimal as written; whole numbers as int, which adds much faster."""
    return int(value) if value % 1 == 0 else Fraction(str(value))


def unit(tables, design, system, subsystem, version):
    """One unit's (performance, probability) pairs."""
    where, move = {"subsystem": subsystem, "version": version}, ["from_state", "to_state"]
    states = sorted(rows(tables["states"], **where), key=lambda row: row["state"])
    chances = np.nan_to_num([row["probability"] for row in states])
    if not chances.any():
        done = rows(design["intensities"], system=system, subsystem=subsystem)
        x = {row["activity"]: row["intensity"] for row in done if row["version"] in ("", version)}
        effects = holding(tables["effects"], system, ["activity", *move], **where)
        at = {row["state"]: i for i, row in enumerate(states)}
        q = np.zeros((len(states), len(states)))
        for (a, b), row in holding(tables["rates"], system, move, **where).items():
            q[at[a], at[b]] = row["rate"]
            for name, intensity in x.items():
                effect = effects.get((name, a, b), {"effect": 0})["effect"]
                q[at[a], at[b]] *= 1 + effect * intensity * (1 if b > a else -1)
        q -= np.diag(q.sum(axis=1))
        time = rows(tables["systems"], system=system)[0]["time"]
        p = expm(q * (1 / (abs(q).max() or 1) if math.isnan(time) else time))
        for _ in range(80 if math.isnan(time) else 0):  # the steady state, as a very long time
            p = p @ p
            p /= p.sum(axis=1, keepdims=True)
        chances = p[-1]
    return [(typed(row["performance"]), p) for row, p in zip(states, chances, strict=True)]


def distribution(tables, design, system):
    """Performance -> probability, by listing every combination of states in each subsystem."""
    banks = []
    for slot in rows(tables["subsystems"], system=system):
        units, bank = [], Counter()
        for row in rows(design["purchases"], system=system, subsystem=slot["subsystem"]):
            one = unit(tables, design, system, row["subsystem"], row["version"])
            units += [one] * row["quantity"]
        for states in itertools.product(*units):
            bank[sum(g for g, _ in states)] += math.prod(p for _, p in states)
        banks.append(bank.items())
    whole = Counter()
    for parts in itertools.product(*banks):
        whole[min(g for g, _ in parts)] += math.prod(p for _, p in parts)
    return whole


def load_curve(tables, system):
    """(demand, duration) pairs."""
    found = rows(tables["demands"], system=system) or rows(tables["systems"], system=system)
    return [(typed(row["demand"]), row.get("duration", 1)) for row in found]


def unavailability(tables, design, system):
    whole, curve = distribution(tables, design, system), load_curve(tables, system)
    missed = sum(
        p * duration
        for g, p in whole.items()
        for demand, duration in curve
        if g < demand * (1 - Fraction(1, 10**12))
    )
    return missed / sum(duration for _, duration in curve)


def availability(tables, design, system):
    return 1 - unavailability(tables, design, system)


def allowed(target):
    """The highest unavailability that meets a target."""
    rest = float(1 - typed(target))
    return rest + min(1e-9, 1e-6 * rest)


def cost(tables, design):
    spend, total = Counter(), 0.0
    for row in rows(design["purchases"]):
        key = ["subsystem", "version", "supplier"]
        offer = holding(tables["offers"], row["system"], key)[tuple(row[k] for k in key)]
        if row["quantity"]:
            price = typed(offer["fixed_cost"]) + typed(offer["unit_cost"]) * row["quantity"]
            spend[row["supplier"]] += price
    for supplier, amount in spend.items():
        levels = rows(tables["discounts"], supplier=supplier)
        reached = [(r["min_spend"], r["factor"]) for r in levels if typed(r["min_spend"]) <= amount]
        total += amount * max(reached, default=(0, 1.0))[1]
    for row in rows(design["intensities"]):
        key = ["subsystem", "version", "activity"]
        price = holding(tables["activities"], row["system"], key)[tuple(row[k] for k in key)]
        where = {k: row[k] for k in ("system", "subsystem", "version")}
        units = sum(r["quantity"] for r in rows(design["purchases"], **where))
        total += row["intensity"] * (price["fixed_cost"] + price["unit_cost"] * units)
    return total


def broken(tables, design):
    """The names of the constraints that the design breaks."""
    bought, checks = design["purchases"], []
    for row in rows(tables["systems"]):
        found = unavailability(tables, design, row["system"])
        checks.append(("target", found > allowed(row["target"])))
    for slot in rows(tables["subsystems"]):
        own = rows(bought, system=slot["system"], subsystem=slot["subsystem"])
        units, versions = (
            sum(r["quantity"] for r in own),
            {r["version"] for r in own if r["quantity"]},
        )
        checks.append(("max_components", units > slot["max_components"]))
        checks.append(("min_components", units < slot["min_components"]))
        checks.append(("mixing", len(versions) > 1 and not slot["mixing"]))
    for offer in rows(tables["offers"], system=""):
        own = rows(bought, **{k: offer[k] for k in ("subsystem", "version", "supplier")})
        checks.append(("stock", sum(r["quantity"] for r in own) > offer["stock"]))
    for limit in rows(tables["limits"]):
        used = sum(
            typed(use["amount"]) * row["quantity"]
            for use in rows(tables["resources"], resource=limit["resource"])
            for row in rows(bought, subsystem=use["subsystem"], version=use["version"])
        )
        checks.append(("limits", used > typed(limit["limit"])))
    return {name for name, failed in checks if failed}
