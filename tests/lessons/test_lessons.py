"""The lessons' tables and counts, against answers worked out here."""

import itertools
import subprocess
import sys

import diagrams
import numpy as np
import pytest
from made_up import everything

import raplib
from raplib import UGF, lessons, paper
from raplib.errors import InputError


def test_the_choices_are_those_that_can_be_listed():
    problem = raplib.load("starter")
    sizes = problem.table("subsystems").assign(min_components=2, max_components=3)
    problem = problem.replace(tables={"subsystems": sizes})
    expected = 1
    for subsystem in problem.system(problem.systems[0]).subsystems:
        quantities = itertools.product(range(4), repeat=len(subsystem.offers))
        expected *= sum(2 <= sum(each) <= 3 for each in quantities)
    assert lessons.choices(problem) == expected


def test_the_first_guess_keeps_within_the_shared_stock():
    problem = raplib.load("paper")
    found = raplib.evaluate(problem, lessons.first_guess(problem))
    assert len(found.design.purchases) == len(found.subsystems)
    assert not any("stock" in sentence for sentence in found.violations)


def test_two_trains_draw_on_the_stock_of_their_catalogue():
    problem = diagrams.alike(diagrams.PAIR, "AB")
    offers = problem.table("offers").assign(stock=6).to_dict("records")
    problem = diagrams.with_rows(problem, offers=offers)
    found = raplib.evaluate(problem, lessons.first_guess(problem))
    assert found.design.purchases.quantity.tolist() == [4, 2]
    assert lessons.constraints(problem, found).loc["Stock"].values.tolist() == [["6", "at most 6"]]
    assert lessons.ugf_availability(problem, found.design) == pytest.approx(found.availability)


def test_the_stock_constraint_adds_over_the_systems():
    problem = raplib.load("paper")
    order = {"subsystem": "S1", "version": "V2", "supplier": "K1"}
    design = {"purchases": order | {"system": ["B1", "B2"], "quantity": [7, 6]}}
    shown = lessons.constraints(problem, raplib.evaluate(problem, design))
    assert shown.loc["Stock"].to_numpy().tolist() == [["13", "at most 12"]]
    assert shown.at[("Size", "S2 of B1"), "The design has"] == "0"


def test_the_list_of_combinations_finds_a_wrong_ugf():
    pump, sieve = UGF({0: 0.1, 50: 0.9}), UGF({0: 0.2, 80: 0.8})
    listed = lessons.combinations([[pump, pump], [sieve]])
    assert listed.iloc[-1].tolist() == ["50 + 50", "80", 80, pytest.approx(0.9 * 0.9 * 0.8)]
    right = UGF({0: 0.208, 50: 0.144, 80: 0.648})
    assert lessons.largest_difference(right, listed) < 1e-15
    assert lessons.largest_difference(UGF({0: 0.208, 80: 0.792}), listed) == pytest.approx(0.144)


@pytest.mark.parametrize("seed", range(3))
def test_the_ugfs_availability_is_the_evaluators(seed):
    problem = everything(seed)
    design = lessons.first_guess(problem)
    expected = raplib.evaluate(problem, design).availability
    assert lessons.ugf_availability(problem, design) == pytest.approx(expected)


def test_a_feasible_design_beats_a_cheaper_one_that_is_not():
    cost, excess = np.array([1.0, 9.0, 5.0]), np.array([[0.5], [0.0], [0.0]])
    scores = raplib.Scores(cost, np.ones((3, 1)), np.ones((3, 1)), excess)
    assert lessons.contest(scores, ["a", "b", "c"]).index.tolist() == ["c", "b", "a"]


def test_only_the_misprint_is_marked():
    cells = lessons.printed_and_recomputed(24).data.stack()
    assert cells[cells.str.contains("≠")].index.tolist() == [("pm", "Coefficient")]


def test_the_verdict_follows_the_tests_of_the_papers_runs():
    ga, ma = (
        lessons.fit_verdict({method: paper.Tuning(None, paper.surface(method), None, None)})
        for method in ("ga", "ma")
    )
    assert "not significant" in ga and "lack of fit" not in ga
    assert "not significant" not in ma and "lack of fit is significant" in ma


def test_bad_parameters_are_refused():
    problem = raplib.load("paper")
    with pytest.raises(InputError, match="no version 'V9'"):
        lessons.choose_component(problem, version="V9")
    with pytest.raises(InputError, match="units must be"):
        lessons.banks(problem, 0)
    with pytest.raises(InputError, match="too many combinations"):
        lessons.combinations(lessons.banks(problem, 20))


def test_the_first_lessons_do_not_wait_for_statsmodels():
    program = "import sys, raplib.lessons; assert 'statsmodels' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
