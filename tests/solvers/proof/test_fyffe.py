"""Fyffe's instances at their published optima: three of them, or all with RAPLIB_ALL=1."""

import functools
import os

import pytest
from public import PUBLIC, needs_data

import raplib
from raplib.benchmarks import fyffe

instances = functools.cache(fyffe.instances)

pytestmark = needs_data


@pytest.mark.parametrize("i", range(0, 33, 1 if os.environ.get("RAPLIB_ALL") == "1" else 16))
def test_the_published_optimum_is_proven(i):
    instance = instances(PUBLIC)[i]
    result = raplib.solve(instance.problem, budget=instance.budget)
    assert result.status == "optimal"
    assert result.feasible
    assert result.availability["Fyffe"] == pytest.approx(instance.reliability, abs=2e-8)
    assert result.upper_bound >= instance.reliability - 2e-8
