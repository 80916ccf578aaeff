"""A diagram's distribution of flow, outages and assumptions, against the flow of every state."""

from fractions import Fraction

import diagrams
import numpy as np
import pytest
from diagrams import BRIDGE, PAIR, Unlumped, alike
from plants import units
from scipy.linalg import expm

import raplib
from raplib.evaluation.outages import absorbing, period


def case(seed):
    problem, arrows = diagrams.plant(seed, 3 + seed % 3, most=2, shared=seed % 2, crews=0.15)
    design = diagrams.small_design(problem, seed, 100)
    return problem, design, Unlumped(problem.system("B0"), design, arrows)


@pytest.mark.parametrize("seed", diagrams.seeds(6))
def test_the_distribution_is_that_of_the_maximum_flow(seed):
    problem, design, chain = case(seed)
    system = chain.system
    flows = chain.flows * system.demands[-1]
    performance, chance = raplib.system_ugf(problem, design, "B0").table().to_numpy().T
    for flow in np.unique(flows) - 1e-5:
        below = chain.p[flows < flow].sum()
        assert chance[performance < flow].sum() == pytest.approx(below, rel=1e-7, abs=1e-13)
    assert chance @ performance == pytest.approx(chain.p @ flows, rel=1e-6)
    lacking = np.subtract.outer(system.demands, flows).clip(0) @ chain.p @ system.shares
    found = raplib.adequacy(problem, design).iloc[0]
    assert found.unsupplied / found.duration == pytest.approx(lacking, rel=1e-5, abs=1e-6)


def test_thirds_stay_exact_and_a_demand_of_nothing_limits_nothing():
    def terms(*demands):
        problem = alike(BRIDGE, "ABCDE")
        stages = problem.table("subsystems").assign(demand=demands).to_dict("records")
        problem = diagrams.with_rows(problem, subsystems=stages)
        return raplib.system_ugf(problem, units(problem, 1, 0, 2, 0, 0), "B").terms

    assert list(terms(3, 0, 1.5, 0, 0)) == [Fraction(k, 3) for k in range(6)]
    assert terms(0, 0, 1, 1, 1) == {1: 1.0}


@pytest.mark.parametrize("seed", diagrams.seeds(6))
def test_outages_from_new_agree_with_the_chain_over_single_units(seed, monkeypatch):
    if seed % 4 > 1 or seed == 1:  # then a shared crew's chain is followed jump by jump
        monkeypatch.setattr(period, "_FEW_STATES", 0)
    problem, design, chain = case(seed)
    found = raplib.outages(problem, design, period=200, mission=150).iloc[0]
    generator, n = chain.q - np.diag(chain.q.sum(axis=1)), len(chain.q)
    # The upper right block of this exponential is the integral of the chain's own.
    integral = expm(200 * np.block([[generator, np.eye(n)], [np.zeros((n, 2 * n))]]))[n - 1, n:]
    chain.p = integral / 200
    assert 1 - found.mean_availability == pytest.approx(chain.missed(), rel=1e-6, abs=1e-12)
    up, expected = chain.up(-1), (0, 0)
    if up[-1]:
        within = generator[up][:, up]
        expected = expm(150 * within)[-1].sum(), np.linalg.solve(-within, np.ones(up.sum()))[-1]
    assert found.method == "exact"
    assert (found.no_outage, found.first_outage) == pytest.approx(expected, rel=1e-6)


def test_two_branches_have_the_textbook_time_to_failure():
    problem = alike(PAIR, "AB", {"mttr": 0.001})
    found = raplib.outages(problem, units(problem, 1, 1)).first_outage[0]
    assert found == pytest.approx((3e-3 + 1000) / 2e-6, rel=1e-8)


def test_a_joint_chain_that_is_too_large_is_simulated(monkeypatch):
    problem = alike(BRIDGE, "ABCDE")
    exact = raplib.outages(problem, units(problem, *[1] * 5), mission=500).iloc[0]
    monkeypatch.setattr(absorbing, "MAX_STATES", 5)
    found = raplib.outages(problem, units(problem, *[1] * 5), mission=500).iloc[0]
    assert (exact.method, found.method) == ("exact", "simulated")
    assert found.no_outage == pytest.approx(exact.no_outage, abs=0.015)
    assert found.first_outage == pytest.approx(exact.first_outage, rel=0.05)


def test_only_a_diagram_has_assumptions_on_branches():
    arrows = [("input", "A"), ("A", "B"), ("A", "C"), ("B", "output"), ("C", "output")]
    found = raplib.assumptions(alike(arrows, "ABC")).set_index("assumption").meaning
    assert found["Every branch runs"].startswith("In B and C,")
    in_series = raplib.assumptions(alike([("input", "A"), ("A", "output")], "A")).assumption
    added = {"Independent branches", "Perfect rerouting", "Every branch runs"}
    assert set(found.index) - set(in_series) == added
