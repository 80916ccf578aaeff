"""Distributions of performance for plants, against a plain unlumped chain."""

import numpy as np
import plants
import pytest
from plants import single, units

import raplib
from raplib.evaluation.subsystems.dependent import shared


def delivered(plain):
    """By state of the plain chain, what the system delivers in its own unit."""
    system = plain.system

    def of(subsystem, state):
        own = [i for i, unit in enumerate(plain.units) if unit[0] is subsystem]
        scale = system.demands[-1] / subsystem.demands[-1]
        return scale * sum(plain.performance(state, i) for i in own)

    return np.array([min(of(own, state) for own in system.subsystems) for state in plain.states])


@pytest.mark.parametrize("seed", range(12))
def test_seeded_plants(seed):
    problem = plants.plant(seed, shared=0.5, three_states=0.15)
    design, system = units(problem, 1, 1, 2, 1), problem.system("B0")
    plain = plants.Unlumped(system, design)
    performance, curve = delivered(plain), problem.load_curve("B0")
    ugf = raplib.system_ugf(problem, design, "B0")
    assert ugf.mean() == pytest.approx(plain.p @ performance, rel=1e-8)
    missed = np.dot(system.shares, [ugf.unavailability(demand) for demand in system.demands])
    assert missed == pytest.approx(raplib.evaluate(problem, design).unavailability["B0"], rel=1e-9)
    shortfall = np.subtract.outer(curve.demand.to_numpy(), performance).clip(0) @ plain.p
    unsupplied = raplib.adequacy(problem, design).unsupplied[0]
    assert unsupplied == pytest.approx(curve.duration @ shortfall, rel=1e-6, abs=1e-12)


def test_a_shared_chain_that_is_cut_off(monkeypatch):
    problem = plants.plant(3, shape=(3,), shared=1, crews=0, finite=0, reliability=(3, 3.5))
    design = units(problem, 2, 1, 2, 1, 2, 1)
    monkeypatch.setattr(shared, "_WHOLE_STATES", 10**6)
    whole = raplib.adequacy(problem, design).unsupplied[0]
    monkeypatch.setattr(shared, "_WHOLE_STATES", 10)
    assert raplib.adequacy(problem, design).unsupplied[0] == pytest.approx(whole, rel=1e-7, abs=0)


def test_performance_is_in_the_unit_of_the_system():
    problem = single({"performance": 30}, {"demand": 60, "crews": 1}, {"demand": 1000})
    terms = raplib.system_ugf(problem, units(problem, 2), "B").table().to_numpy()
    assert terms == pytest.approx(np.array([[0, 1 / 61], [500, 10 / 61], [1000, 50 / 61]]))
