"""Small made-up problems for the tests of the model and of the GA and MA."""

import itertools

import numpy as np
import pandas as pd

import raplib

_COLUMNS = {
    "systems": "system demand target time",
    "subsystems": "system subsystem max_components min_components mixing",
    "states": "subsystem version state performance probability",
    "rates": "subsystem version from_state to_state rate system",
    "offers": "subsystem version supplier unit_cost fixed_cost stock system",
    "discounts": "supplier min_spend factor",
    "activities": "subsystem version activity fixed_cost unit_cost system",
    "effects": "subsystem version activity from_state to_state effect system",
    "demands": "system demand duration",
    "resources": "subsystem version resource amount",
    "limits": "resource limit",
}


def from_rows(**tables):
    """A problem from tuples in the order of `_COLUMNS`; missing cells at the end are blank."""
    return raplib.load(
        {
            name: pd.DataFrame([dict(zip(_COLUMNS[name].split(), r, strict=False)) for r in rows])
            for name, rows in tables.items()
            if rows
        }
    )


def bank(sizes=(1, 2), demand=2, target=0.9, slot=(4,), **tables):
    """One subsystem, whose version i delivers `sizes[i]` with probability 0.9 and costs 10 + i."""
    versions = [(f"v{i}", size) for i, size in enumerate(sizes)]
    usual = {
        "systems": [("B", demand, target)],
        "subsystems": [("B", "S", *slot)],
        "states": [("S", v, *s) for v, g in versions for s in ((0, 0, 0.1), (1, g, 0.9))],
        "offers": [("S", v, "K", 10 + i) for i, (v, _) in enumerate(versions)],
    }
    return from_rows(**usual | tables)


def buy(*quantities):
    """A design for `bank`."""
    where = {"system": "B", "subsystem": "S", "supplier": "K"}
    return {
        "purchases": [where | {"version": f"v{i}", "quantity": q} for i, q in enumerate(quantities)]
    }


def everything(seed):
    """A random problem that uses every table, with overrides, zero rates and unrepaired units."""
    rng, t = np.random.default_rng(seed), {name: [] for name in _COLUMNS}
    time = [None, 0.0, 0.7, 5.0, 300.0][seed % 5]
    t["systems"] = [("A", 0.8, 0.3, time), ("B", None, 0.2, 2.0)]
    t["demands"] = [("B", 0, 1), ("B", 0.7, 2), ("B", 1.4, 3), ("B", 0.7, 1)]
    t["subsystems"] = [("A", "S", 4, 2), ("A", "T", 3, 1, "no"), ("B", "S", 4)]
    t["discounts"] = [("K", 20, 0.9), ("K", 45, 0.6), ("L", 0, 0.95)]
    t["limits"] = [("weight", 12)]
    for name in "ST":
        t["activities"] += [(name, None, "crew", 3), (name, None, "crew", 5, None, "A")]
        t["states"] += [(name, "fixed", 0, 0, 0.2), (name, "fixed", 1, 0.7, 0.8)]
        for version in ("repaired", "unrepaired"):
            states = sorted(rng.choice(9, rng.integers(2, 5), replace=False).tolist())
            levels = [0, *sorted(rng.choice([0.1, 0.7, 1, 1.33333, 2], len(states) - 1))]
            t["states"] += [(name, version, *pair) for pair in zip(states, levels, strict=True)]
            t["activities"].append((name, version, "oil", 1, 0.5))
            for a, b in itertools.permutations(states, 2):
                if b < a or version == "repaired":
                    rate = 10 ** rng.uniform(-2, 0) * (b > a or 0.2) * (rng.random() < 0.8)
                    t["rates"].append((name, version, a, b, rate))
                    t["effects"] += [
                        (name, version, x, a, b, rng.random()) for x in ("oil", "crew")
                    ]
            t["rates"].append((name, version, states[-1], states[0], 0.03, "A"))
            t["effects"].append((name, version, "oil", states[-1], states[0], 1, "A"))
        for version in ("fixed", "repaired", "unrepaired"):
            t["offers"] += [(name, version, k, rng.integers(3, 9), 2, 2) for k in "KL"]
            t["offers"].append((name, version, "K", 4.5, 0, None, "A"))
            t["resources"].append((name, version, "weight", rng.integers(5, 20) / 10))
    return from_rows(**t)
