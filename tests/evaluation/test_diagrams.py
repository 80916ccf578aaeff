"""Block diagrams, against closed forms, other libraries and the maximum flow of every state."""

import itertools
import math
from fractions import Fraction

import diagrams
import numpy as np
import plants
import pytest
from diagrams import BRIDGE, PAIR, Unlumped, alike
from plants import units

import raplib
from raplib.evaluation.structures.diagrams import availability as structure
from raplib.evaluation.subsystems.dependent import shared

INDEPENDENT = {"standby": 0, "common_cause": 0, "crews": 0, "shared": 0}
PRODUCT_FORM = INDEPENDENT | {"shared": 1, "three_states": 0, "finite": 0, "crews": 0.25}


def answers(problem, design, system="B"):
    found = raplib.evaluate(problem, design)
    assert found.availability[system] + found.unavailability[system] == pytest.approx(1)
    return found.unavailability[system], found.outage_frequency[system]


def one_each(problem):
    return units(problem, *[1] * len(raplib.Evaluator(problem).offers))


@pytest.mark.parametrize("as_paths", [False, True])
@pytest.mark.parametrize("mttr", [100, Fraction(1, 1000), Fraction(1, 10**9)])
def test_the_bridge_has_its_closed_form_to_the_last_digits(as_paths, mttr):
    problem = alike(BRIDGE, "ABCDE", {"mttr": float(mttr)}, as_paths=as_paths)
    q = Fraction(mttr) / (1000 + mttr)
    missed = 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5
    frequency = (4 * q + 6 * q**2 - 20 * q**3 + 10 * q**4) * (1 - q) / 1000
    expected = pytest.approx((float(missed), float(frequency)), rel=1e-12, abs=0)
    assert answers(problem, one_each(problem)) == expected


def test_branches_may_be_unbuilt_or_overfull():
    problem, q = alike(BRIDGE, "ABCDE"), 1 / 11
    designs = [[1, 1, 1, 1, 0], [1, 0, 0, 1, 1], [9, 9, 0, 0, 0], [1, 0, 1, 0, 1]]
    expected = [(1 - (1 - q) ** 2) ** 2, 1 - (1 - q) ** 3, 2 * q**9 - q**18, 1]
    found = raplib.Evaluator(problem)(designs).unavailability[:, 0]
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("crews", [None, 1])
def test_a_level_that_is_never_met_has_no_outages(crews):
    problem = alike(BRIDGE, "ABCDE", system={"demand": 9, "crews": crews})
    curve = [{"system": "B", "demand": demand, "duration": 1} for demand in (0, 9)]
    problem = diagrams.with_rows(problem, demands=curve)
    assert answers(problem, units(problem, 2, 3, 1, 2, 3)) == (pytest.approx(0.5), 0)


@pytest.mark.parametrize(("size", "enough"), [(100 / 3, 3), (33.333333, 4), (0.1 * 3 * 100, 4)])
def test_thirds_add_up_across_branches(size, enough):
    problem = alike(PAIR, "AB", {"performance": size}, {"demand": 100})
    missed = sum(math.comb(5, k) * 10**k for k in range(enough)) / 11**5
    assert answers(problem, units(problem, 2, 3))[0] == pytest.approx(missed, rel=1e-12)


def test_own_demands_scale_a_branch_and_one_of_nothing_never_limits():
    problem, q = alike(BRIDGE, "ABCDE"), 1 / 11
    stages = problem.table("subsystems").assign(demand=[3, 0, 1.5, 0, 0])
    problem = diagrams.with_rows(problem, subsystems=stages.to_dict("records"))
    # A unit of A carries a third, and one of C two thirds.
    assert answers(problem, units(problem, 1, 0, 1, 0, 0))[0] == pytest.approx(1 - (1 - q) ** 2)


@pytest.mark.parametrize("crews", [None, 1])
def test_a_stage_in_series_tells_apart_levels_that_the_branches_cannot(crews):
    arrows = [("input", "A"), ("A", "B"), ("A", "C"), ("B", "output"), ("C", "output")]
    problem = alike(arrows, "ABC", system={"crews": crews})
    problem = diagrams.with_rows(
        problem,
        demands=[{"system": "B", "demand": d, "duration": 1} for d in (1.2, 1.6, 2)],
        subsystems=problem.table("subsystems").assign(demand=[3, None, None]).to_dict("records"),
        systems=[{"system": "B", "target": 0.9, "crews": crews, "years": 1, "interest": 0.1}],
    )
    design = units(problem, 3, 2, 1)
    expected = Unlumped(problem.system("B"), design, arrows).answers()[:2]
    assert answers(problem, design) == pytest.approx(expected, rel=1e-9)


def test_probabilities_give_no_frequency_and_certainty_stays_certain():
    for availability, missed in ((0.9, 0.01), (1, 0)):
        problem = alike(PAIR, "AB", {"mtbf": None, "mttr": None, "availability": availability})
        assert answers(problem, one_each(problem))[0] == pytest.approx(missed, abs=0, rel=1e-12)
        assert availability == 1 or answers(problem, one_each(problem))[1] is None
    problem = alike(PAIR, "AB", {"mttr": 1e-9})
    assert 0 < answers(problem, units(problem, 20, 20))[0] < 1e-280


@pytest.mark.parametrize("features", [INDEPENDENT, PRODUCT_FORM, {"shared": 0.6, "finite": 0.4}])
@pytest.mark.parametrize("seed", diagrams.seeds(4))
def test_random_plants_agree_with_the_flow_of_every_state(seed, features, monkeypatch):
    problem, arrows = diagrams.plant(seed, 3 + seed % 4, most=2, **features)
    if seed % 2:
        curve = [{"system": "B0", "demand": d, "duration": 1 + d} for d in (0, 0.7, 1.5, 2.5)]
        problem = diagrams.with_rows(problem, demands=curve)
    if seed % 5 < 2:  # then each design gets a network of its own
        monkeypatch.setattr(structure, "_SHARED_VALUES", 0)
    design = diagrams.small_design(problem, seed)
    expected = Unlumped(problem.system("B0"), design, arrows).answers()[:2]
    assert answers(problem, design, "B0") == pytest.approx(expected, rel=1e-7, abs=1e-15)


@pytest.mark.parametrize("time", [None, 30])
def test_a_chain_that_is_cut_off_agrees_with_the_whole(time, monkeypatch):
    def bridge():
        sheet = {"mttr": 1, "common_cause": 0.01, "standby": 0.5}
        problem = alike(BRIDGE, "ABCDE", sheet, {"crews": 1, "time": time, "demand": 2})
        return answers(problem, units(problem, 3, 3, 3, 3, 2))

    whole = bridge()
    monkeypatch.setattr(shared, "_WHOLE_STATES", 20)
    monkeypatch.setattr(shared, "_GROWTH", 1.01)
    cut_off = bridge()
    assert cut_off != whole
    assert cut_off == pytest.approx(whole, rel=1e-7)


def test_series_and_diagrams_mix_and_a_drawn_series_is_the_series():
    series = plants.plant(5, (3, 3, 3), shared=0.5)
    chain = list(itertools.pairwise(["input", "S2", "S0", "S1", "output"]))
    arrows = [("input", "S0"), ("input", "S1"), ("S0", "S2"), ("S1", "S2"), ("S2", "output")]
    rows = diagrams.rows_of(chain, "B0") | diagrams.rows_of(arrows, "B1", as_paths=True)
    mixed = diagrams.with_rows(series, **rows)
    design = units(series, *[1] * 18)
    for system in ("B0", "B2"):
        assert answers(mixed, design, system) == answers(series, design, system)
    expected = Unlumped(mixed.system("B1"), design, arrows).answers()[:2]
    assert answers(mixed, design, "B1") == pytest.approx(expected, rel=1e-7)


def test_a_long_ladder_agrees_with_its_transfer_matrix():
    problem, p = alike(*diagrams.ladder(20)), 10 / 11
    fed = {(a, b): (p if a else 1 - p) * (p if b else 1 - p) for a in (0, 1) for b in (0, 1)}
    for _ in range(20):
        before, fed = fed, dict.fromkeys(fed, 0)
        for (a, b), works in itertools.product(before, itertools.product((0, 1), repeat=3)):
            crossing = works[2] & (a | b)
            chance = before[a, b] * math.prod(p if own else 1 - p for own in works)
            fed[works[0] & (a | crossing), works[1] & (b | crossing)] += chance
    assert answers(problem, one_each(problem))[0] == pytest.approx(fed[0, 0], rel=1e-12)


def test_a_grid_agrees_with_repyability():
    repyability = pytest.importorskip("repyability")
    arrows, names = diagrams.grid(3, 3)
    forward = [(a, b) for a, b in arrows if a == "input" or a < b]
    counts = np.random.default_rng(0).integers(1, 3, len(names))
    works = {name: np.array([1 - 11.0**-n]) for name, n in zip(names, counts, strict=True)}
    expected = repyability.RBD(forward).system_probability(works)
    problem = alike(forward, names)
    assert 1 - answers(problem, units(problem, *counts))[0] == pytest.approx(expected, rel=1e-12)


def test_a_diagram_that_is_too_wide_is_refused(monkeypatch):
    monkeypatch.setattr(structure, "_SHARED_CELLS", 500)
    monkeypatch.setattr(structure, "MAX_CELLS", 500)
    problem = alike(*diagrams.grid(3, 3), system={"demand": 8})
    assert answers(problem, units(problem, 1, 1, 1, *[0] * 6))[0] == pytest.approx(1)
    with pytest.raises(
        raplib.InputError, match="connections: the diagram of system 'B' is too wide"
    ):
        raplib.evaluate(problem, units(problem, *[8] * 9))
