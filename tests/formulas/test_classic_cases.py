"""The field's classic problems, against values that were computed without raplib.formulas."""

import os

import pytest
from public import PUBLIC, needs_data

from raplib.benchmarks import formulas as classics
from raplib.benchmarks._files import read
from raplib.formulas import allocate, front

pytestmark = needs_data
#: The first four agree with the published reliabilities. Coit's data is recalled, not published.
LEAST = {
    "series": 6.83176121e-2,
    "series_parallel": 2.33509338e-5,
    "Coit, cold": 1 - 0.98634317261592,
    "Coit, either": 1 - 0.98751979751111,
    "bridge": 1.10362450e-4,
    "overspeed": 4.53253232e-5,
    "pharma": 4.11367832e-2,
    "unit20": 1.08309311e-1,
}


@pytest.mark.parametrize("name", list(LEAST)[: None if os.environ.get("RAPLIB_ALL") else 4])
def test_the_optimum_is_proven(name):
    subsystems, limits, _ = classics._cases(PUBLIC)[name]
    best = allocate(subsystems, limits, paths=classics._PATHS.get(name), time_limit=600)
    assert best.status == "optimal" and best.unreliability == pytest.approx(LEAST[name], rel=1e-8)


def test_taboadas_front_and_its_cheapest_design_for_seven_nines():
    parts = read(PUBLIC, classics._TABOADA)
    subsystems = {name: classics._mixes(own) for name, own in parts.groupby("subsystem")}
    points = front(subsystems)
    assert len(points) == 6112 and points.unreliability.is_monotonic_increasing
    cheapest = allocate(subsystems, {"weight": 100}, minimise="cost", target=0.9999999)
    assert (cheapest.status, cheapest.totals["cost"]) == ("optimal", 158)
