"""Outages from new, against closed forms, a plain unlumped chain and the simulation."""

import math

import numpy as np
import plants
import pytest
from plants import single, units
from scipy.linalg import expm

import raplib
from raplib.evaluation.outages import jumps, period, survival
from raplib.simulation import _first_outage as first_outage

CREW = {"crews": 1}
MU = 1 / 100


def outages(problem, *quantities, **options):
    return raplib.outages(problem, units(problem, *quantities), **options).iloc[0]


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(first_outage, "_WORK", 1_000_000)


def test_one_unit():
    found = outages(single(), 1, period=300, mission=500)
    decay = 300 * (1 / 1000 + MU)
    assert found.downtime_a_year == pytest.approx(8760 / 11)
    assert found.outages_a_year == pytest.approx(8760 / 1100)
    assert found.mean_outage == pytest.approx(100)
    expected = 1 - (1 + math.expm1(-decay) / decay) / 11
    assert found.mean_availability == pytest.approx(expected, rel=1e-10)
    assert found.no_outage == found.no_outage_low == pytest.approx(math.exp(-0.5), rel=1e-10)
    assert found.first_outage == found.first_outage_high == pytest.approx(1000, rel=1e-9)
    assert (found.method, found.note) == ("exact", "")


@pytest.mark.parametrize("hours", [0, 1e9])
def test_the_shortest_and_the_longest_periods(hours):
    found = outages(single(), 1, period=hours, mission=hours)
    missed = (1 - 1 / (hours * 0.011)) / 11 if hours else 0
    assert found.mean_availability == pytest.approx(1 - missed, rel=1e-9)
    assert found.no_outage == (0 if hours else 1)


@pytest.mark.parametrize("mtbf", [1e3, 1e7, 1e12])
@pytest.mark.parametrize("standby", [None, 0, 0.2])
def test_the_mean_time_of_two_units_keeps_its_digits(mtbf, standby):
    found = outages(single({"mtbf": mtbf, "standby": standby}, CREW), 2)
    second = 1 / mtbf
    first = second * (2 if standby is None else 1 + standby)
    assert found.first_outage == pytest.approx((first + second + MU) / (first * second), rel=1e-9)


def test_a_rare_outage_in_a_mission_keeps_its_digits():
    found = outages(single({"mtbf": 1e7}), 2, mission=1e4)
    # Outages come at the rate 2λ²/μ, after a delay of one repair time.
    assert 1 - found.no_outage == pytest.approx(2e-14 / MU * (1e4 - 100), rel=1e-4)


def test_cold_standby_without_repair():
    found = outages(single({"standby": 0, "mttr": None}), 3, period=1e6, mission=1500)
    assert found.no_outage == pytest.approx(math.exp(-1.5) * (1 + 1.5 + 1.5**2 / 2))
    assert found.first_outage == pytest.approx(3000, rel=1e-9)
    assert found.mean_availability == pytest.approx(3000 / 1e6, rel=1e-7)
    assert math.isnan(found.mean_outage)


def test_many_units_that_are_never_repaired():
    found = outages(single({"mttr": None}, system={"demand": 100}, most=200), 200)
    assert found.first_outage == pytest.approx(sum(1000 / k for k in range(100, 201)), rel=1e-8)


@pytest.mark.parametrize("simulate", [False, True])
def test_a_system_that_starts_down_and_one_that_never_fails(simulate, little_work):
    down = outages(single(system={"demand": 3}), 2, simulate=simulate)
    assert (down.mean_availability, down.no_outage_low, down.first_outage) == (0, 0, 0)
    assert down.no_outage_high < 1e-4
    idle = outages(single({"mttr": None}, system={"demand": 0}), 2, simulate=simulate)
    assert (idle.mean_availability, idle.no_outage_high, idle.first_outage) == (1, 1, math.inf)


def plain_answers(problem, design, hours, mission):
    """Mean availability, the chance of no outage and the mean time, by dense linear algebra."""
    system = problem.system("B0")
    plain = plants.Unlumped(system, design)
    generator, n = plain.q - np.diag(plain.q.sum(axis=1)), len(plain.q)
    met = sum(share * plain.up(level) for level, share in enumerate(system.shares))
    with_clock = np.block([[generator, met[:, None]], [np.zeros((1, n + 1))]])
    mean = expm(with_clock * hours)[n - 1, n] / hours
    up = plain.up(-1)
    if not up[-1]:
        return mean, 0, 0
    alive = generator[up][:, up]
    return mean, expm(alive * mission)[-1].sum(), np.linalg.solve(-alive, np.ones(len(alive)))[-1]


@pytest.mark.parametrize("seed", range(10))
def test_seeded_plants_agree_with_a_plain_chain_and_the_simulation(seed, little_work):
    problem = plants.plant(seed, reliability=(0.5, 1.3), shared=0.5, three_states=0.15)
    design = units(problem, 1, 2, 1, 1)
    exact = raplib.outages(problem, design, period=400, mission=100).iloc[0]
    found = exact[["mean_availability", "no_outage", "first_outage"]].tolist()
    assert found == pytest.approx(plain_answers(problem, design, 400, 100), rel=1e-7)
    rough = raplib.outages(problem, design, period=0, mission=100, simulate=True).iloc[0]
    assert (exact.method, rough.method) == ("exact", "simulated")
    for column in ("no_outage", "first_outage"):
        low, high = rough[f"{column}_low"], rough[f"{column}_high"]
        width = (high - low) / 2  # twice the interval is about four standard errors
        assert low - width <= exact[column] <= high + width < math.inf


@pytest.mark.parametrize("seed", range(6))
def test_large_chains_are_followed_jump_by_jump(seed, monkeypatch):
    monkeypatch.setattr(survival, "_FEW_STATES", 0)
    monkeypatch.setattr(period, "_FEW_STATES", 0)
    monkeypatch.setattr(period, "_FIRST_STATES", 2)
    problem = plants.plant(seed, (3,), reliability=(1, 3), shared=1, crews=0.2, three_states=0.1)
    design = units(problem, 1, 1, 1, 1, 1, 1)
    found = raplib.outages(problem, design, period=5000, mission=300).iloc[0]
    mean, *from_new = plain_answers(problem, design, 5000, 300)
    assert 1 - found.mean_availability == pytest.approx(1 - mean, rel=1e-6)
    assert found[["no_outage", "first_outage"]].tolist() == pytest.approx(from_new, rel=1e-7)


def test_jump_by_jump_without_repair_and_with_rare_outages(monkeypatch):
    monkeypatch.setattr(survival, "_FEW_STATES", 0)
    assert outages(single({"standby": 0, "mttr": None}), 3).first_outage == pytest.approx(3000)
    assert outages(single({"mttr": None}), 3).first_outage == pytest.approx(1000 * 11 / 6)
    rare = outages(single({"mtbf": 1e9}), 2).first_outage
    assert rare == pytest.approx((3e-9 + MU) / 2e-18, rel=1e-9)


def test_a_mean_availability_out_of_reach_is_blank(monkeypatch):
    monkeypatch.setattr(period, "_FEW_STATES", 0)
    monkeypatch.setattr(jumps, "_MOST_WORK", 1)
    found = outages(plants.plant(0, shared=1, crews=0), 1, 1, 1, 1)
    assert math.isnan(found.mean_availability)
    assert "mean availability is unknown" in found.note


def test_a_simulation_that_sees_no_outage_only_gives_bounds(little_work):
    problem = single({"mtbf": 1e8})
    exact, rough = outages(problem, 3), outages(problem, 3, simulate=True)
    assert rough[["no_outage", "first_outage"]].isna().all()
    assert 0.999 < rough.no_outage_low < exact.no_outage <= rough.no_outage_high == 1
    assert 1e9 < rough.first_outage_low < exact.first_outage < rough.first_outage_high == math.inf
    assert "only bounds it" in rough.note


def test_a_mission_too_long_to_simulate_is_not_guessed(little_work):
    problem = single({"mtbf": 1e4}, most=6)
    rough = outages(problem, 6, mission=1e12, simulate=True)
    assert math.isnan(rough.no_outage)
    assert (
        rough.no_outage_low <= outages(problem, 6, mission=1e12).no_outage <= rough.no_outage_high
    )


def test_a_chain_that_is_too_large_is_simulated(monkeypatch, little_work):
    monkeypatch.setattr(survival, "_FEW_STATES", 1)
    monkeypatch.setattr(jumps, "_MOST_WORK", 1)
    first, again, other = (outages(single(), 2, seed=seed) for seed in (1, 1, 2))
    assert first.method == "simulated"
    assert first.first_outage == again.first_outage != other.first_outage
    assert first.first_outage == pytest.approx(6500, rel=0.05)


def test_a_mission_under_a_load_curve_takes_the_peak():
    curve = [{"system": "B", "demand": demand, "duration": 1} for demand in (1, 2)]
    found = outages(single(system={"demand": None}, demands=curve), 2)
    assert found.first_outage == pytest.approx(500)
    assert found.downtime_a_year == pytest.approx(8760 * (1 / 121 + 21 / 121) / 2)
    assert "peak demand of 2" in found.note


def test_probabilities_leave_blanks_and_are_named():
    found = outages(single({"mtbf": None, "mttr": None, "availability": 0.9}), 2)
    assert found[["downtime_a_year", "mean_availability"]].tolist() == pytest.approx([87.6, 0.99])
    assert found[["outages_a_year", "mean_outage", "no_outage", "first_outage_low"]].isna().all()
    assert "version 'V' of subsystem 'S'" in found.note


@pytest.mark.parametrize(
    "option", [{"period": -1}, {"mission": math.inf}, {"seed": 0.5}, {"simulate": "no"}]
)
def test_bad_arguments_are_named(option):
    with pytest.raises(raplib.InputError, match=f"{next(iter(option))} must be"):
        outages(single(), 1, **option)
