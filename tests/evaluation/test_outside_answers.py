"""Published answers, reached through the ordinary tables. The data is not ours to distribute."""

import json
from decimal import Decimal

import pandas as pd
import pytest
from public import PUBLIC, needs_data

import raplib

pytestmark = needs_data


def rows(columns, values):
    return pd.DataFrame(list(values), columns=columns.split())


def owned(parts, states, rates, **tables):
    """A problem and the design that buys `parts`: (subsystem, version, quantity)."""
    purchases = rows("subsystem version quantity", parts).assign(system="S", supplier="Owner")
    counts = purchases.groupby(["system", "subsystem"], as_index=False).quantity.sum()
    tables |= {
        "subsystems": counts.rename(columns={"quantity": "max_components"}),
        "states": rows("subsystem version state performance probability", states),
        "rates": rows("subsystem version from_state to_state rate", rates),
        "offers": purchases[["subsystem", "version", "supplier"]].assign(unit_cost=1),
    }
    return raplib.load(tables), {"purchases": purchases}


def rts_loads(hourly):
    weeks, days, hours = (
        pd.read_csv(PUBLIC / f"rts79_load_{name}.csv", dtype=str)
        for name in ("weekly", "daily", "hourly")
    )
    for week in weeks.itertuples():
        for day in days.itertuples():
            peak = 2850 * Decimal(week.pct_of_annual_peak) * Decimal(day.pct_of_weekly_peak)
            for share in hours[f"{week.season}_{day.day_type}"] if hourly else [100]:
                yield float(peak * Decimal(share) / 100**3)


def rts_indices(hourly, markov):
    parts, states, rates = [], [], []
    for unit in pd.read_csv(PUBLIC / "rts79_units.csv").to_dict("records"):
        key, out = ("Generators", f"{unit['capacity_mw']} MW"), unit["forced_outage_rate"]
        parts.append((*key, unit["count"]))
        down, up = (None, None) if markov else (out, 1 - out)
        states += [(*key, 0, 0, down), (*key, 1, unit["capacity_mw"], up)]
        if markov:
            rates += [(*key, 1, 0, 1 / unit["mttf_h"]), (*key, 0, 1, 1 / unit["mttr_h"])]
    demands = rows("demand", rts_loads(hourly)).assign(system="S", duration=1)
    systems = [{"system": "S", "target": 0.99}]
    return raplib.adequacy(*owned(parts, states, rates, systems=systems, demands=demands)).iloc[0]


@pytest.mark.parametrize("markov", [False, True])
def test_rts79_on_daily_peaks(markov):
    indices = rts_indices(False, markov)
    assert indices.duration == 364
    assert indices.loss_of_load == pytest.approx(1.36886, abs=5e-6)


def test_rts79_on_hourly_load():
    indices = rts_indices(True, False)
    assert indices.duration == 8736
    assert indices.loss_of_load == pytest.approx(9.39418, abs=5e-6)
    assert indices.unsupplied == pytest.approx(1176, abs=0.5)


def test_three_pipes():
    data = json.loads((PUBLIC / "lisnianski_flow_transmission.json").read_text())
    keys = [("Pair", "pipe1"), ("Pair", "pipe2"), ("Trunk", "pipe3")]
    problem, design = owned(
        [(*key, 1) for key in keys],
        [(*k, s, g, None) for k in keys for s, g in enumerate(data[k[1]]["performance"], 1)],
        [(*key, *move) for key in keys for move in data[key[1]]["transitions"]],
        systems=[{"system": "S", "demand": 1, "target": 0}],
    )
    published = pd.DataFrame(data["steady_state_from_julia_test"])
    found = raplib.system_ugf(problem, design, "S").table()
    assert found.to_numpy() == pytest.approx(published.to_numpy(), abs=1e-8)
    for level in published.performance:
        availability = raplib.evaluate(problem.replace(demand=level), design).availability["S"]
        above = published.probability[published.performance >= level].sum()
        assert availability == pytest.approx(above, abs=2e-8)
