"""Two published experiments, against their published answers. See docs/validation.md."""

import numpy as np
import pandas as pd
import pytest
from public import PUBLIC, needs_data

from raplib import rsm

pytestmark = needs_data


def settings(runs):
    return np.unique(runs.to_numpy().round(2), axis=0)


def test_the_chemical_reaction_in_two_blocks():
    runs = pd.read_csv(PUBLIC / "rsm_chemreact.csv")
    surface = rsm.fit(runs, response="Yield", factors=["Time", "Temp"], block="Block", goal="max")
    assert surface.r_squared == pytest.approx(0.9981, abs=5e-5)
    assert surface.block_effects["B2"] == pytest.approx(-4.4575, abs=5e-5)
    assert surface.optimum == pytest.approx({"Time": 86.8615, "Temp": 176.6719}, abs=5e-5)
    assert surface.stationary_kind == "maximum"
    plan = rsm.central_composite({"Time": (80.0, 90.0), "Temp": (170.0, 180.0)}, axial="rotatable")
    np.testing.assert_allclose(settings(plan), settings(runs[["Time", "Temp"]]))


def test_the_vapour_deposition_in_coded_units():
    runs = pd.read_csv(PUBLIC / "rsm_nist_cvd.csv", encoding="utf-8")
    pressure, ratio, uniformity, _ = runs.columns
    surface = rsm.fit(runs, response=uniformity, factors=[pressure, ratio], coded=True)
    assert surface.coefficients.at[pressure, "p"] == pytest.approx(0.00322, abs=1e-4)
    # The published digits come out once the corners are coded as ±0.71, in place of ±0.707.
    rounded = runs.copy()
    for name, (low, high) in surface.coding.items():
        rounded[name] = ((2 * runs[name] - low - high) / (high - low)).round(2)
    again = rsm.fit(rounded, response=uniformity, factors=[pressure, ratio], coded=True)
    assert again.coefficients.at[pressure, "p"] == pytest.approx(0.00322, abs=5e-6)
    plan = rsm.central_composite(surface.coding, axial="rotatable", inscribed=True)
    np.testing.assert_allclose(settings(plan), settings(runs[[pressure, ratio]]))
