"""What-if analyses of block diagrams, against the flow of every state and changed problems."""

from dataclasses import replace

import diagrams
import numpy as np
import pytest
from diagrams import BRIDGE, Unlumped, alike
from plants import units

import raplib
from raplib import whatif


@pytest.mark.parametrize("mttr", [100, 1e-9])
def test_the_importance_of_the_bridges_middle_has_its_closed_form(mttr):
    problem, q = alike(BRIDGE, "ABCDE", {"mttr": mttr}), mttr / (1000 + mttr)
    table = whatif.subsystem_importance(problem, units(problem, *[1] * 5)).set_index("subsystem")
    birnbaum = 2 * q**2 * (1 - q) ** 2
    assert table.birnbaum["E"] == pytest.approx(birnbaum, rel=1e-9, abs=0)
    assert table.gain["A"] == pytest.approx(q * table.birnbaum["A"], rel=1e-9, abs=0)
    assert table.index[-1] == "E"


@pytest.mark.parametrize("seed", diagrams.seeds(4))
def test_importance_and_time_agree_with_the_flow_of_every_state(seed):
    problem, arrows = diagrams.plant(seed, 3 + seed % 3, most=2, shared=seed % 2, crews=0.15)
    design, system = diagrams.small_design(problem, seed, 100), problem.system("B0")
    built = Unlumped(system, design, arrows).missed()
    for row in whatif.subsystem_importance(problem, design).itertuples():
        # Under another name, a subsystem has none of the design's units and no call on the crews.
        stages = [
            replace(own, system="none", installed={}) if own.name == row.subsystem else own
            for own in system.subsystems
        ]
        chain = Unlumped(replace(system, subsystems=tuple(stages)), design, arrows)
        perfect, failed = (chain.missed(chain.flows_if({row.subsystem: g})) for g in (1, 0))
        expected = built - perfect, failed - perfect
        assert (row.gain, row.birnbaum) == pytest.approx(expected, rel=1e-7, abs=1e-12)
    for row in whatif.over_time(problem, design, [0, 20, 300]).itertuples():
        missed = Unlumped(replace(system, time=row.time), design, arrows).missed()
        assert 1 - row.availability == pytest.approx(missed, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("crews", [None, 1])
def test_rates_and_risk_agree_with_changed_problems(crews):
    def bridge(mtbf=1000):
        return alike(BRIDGE, "ABCDE", {"mtbf": mtbf}, {"crews": crews, "demand": 2})

    def availability(mtbf):
        return raplib.evaluate(bridge(mtbf), design).availability["B"]

    design = units(bridge(), 2, 1, 1, 2, 1)
    table = whatif.rate_importance(bridge(), design)
    slope = (availability(1000 / 1.0001) - availability(1000 / 0.9999)) / 0.02
    assert table.change[table.kind == "failure"].sum() == pytest.approx(slope, rel=1e-5)

    # All subsystems have one catalogue, so one sample moves the odds of every unit alike.
    failure, repair = 1 + 0.5 * np.random.default_rng(0).uniform(-1, 1, 2)
    found = whatif.risk(bridge(), design, [0, 0.5], samples=1)["median"]
    either = [pytest.approx(availability(1000 * x)) for x in (failure / repair, repair / failure)]
    assert found[0] == pytest.approx(availability(1000))
    assert found[1] in either
