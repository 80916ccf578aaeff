"""Very small unavailabilities, and demands on the edge, against exact fractions."""

import json
import math
from fractions import Fraction

import made_up
import pytest

import raplib
from raplib import briefing, whatif
from raplib.base.formatting import rounded_up, significant

METHODS = ["auto", "search", "ma"]


def k_out_of_n(k, down, target, most=30):
    states = [("S", "v0", 0, 0, down), ("S", "v0", 1, 1, float(1 - Fraction(str(down))))]
    return made_up.bank((1,), k, target, (most,), states=states)


def missed(k, n, down):
    q = Fraction(str(down))
    return sum(math.comb(n, up) * (1 - q) ** up * q ** (n - up) for up in range(k))


def repairable(failure, target, most, effect=None, time=None):
    maintained = {
        "activities": [("S", "v0", "service", 4)],
        "effects": [("S", "v0", "service", 1, 0, effect)],
    }
    return made_up.bank(
        (1,),
        slot=(most,),
        systems=[("B", 1, target, time)],
        states=[("S", "v0", 0, 0), ("S", "v0", 1, 1)],
        rates=[("S", "v0", 1, 0, failure), ("S", "v0", 0, 1, 1)],
        **maintained if effect else {},
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("nines", [3, 8, 10, 12, 15])
@pytest.mark.parametrize(("k", "down"), [(4, 0.000274), (1, 0.1), (2, 3e-7)])
def test_the_fewest_units_for_many_nines(k, down, nines, method):
    fewest = next(n for n in range(k, 30) if missed(k, n, down) <= Fraction(1, 10**nines))
    result = raplib.solve(k_out_of_n(k, down, float("0." + "9" * nines)), method)
    assert result.status == ("optimal" if method == "auto" else "feasible")
    assert result.cost == 10 * fewest
    assert result.unavailability["B"] == pytest.approx(missed(k, fewest, down), rel=1e-12, abs=0)


@pytest.mark.parametrize(("above", "feasible"), [(0.9e-6, True), (1.1e-6, False)])
def test_the_slack_on_a_target_is_a_millionth_of_what_it_leaves(above, feasible):
    problem = k_out_of_n(1, 1e-12 * (1 + above), 0.999999999999)
    assert raplib.evaluate(problem, made_up.buy(1)).feasible == feasible


@pytest.mark.parametrize("most", [12, 1000])
def test_no_number_of_units_that_can_fail_meets_a_target_of_1(most):
    problem = k_out_of_n(1, 0.001, 1, most)
    assert not raplib.evaluate(problem, made_up.buy(most)).feasible
    result = raplib.solve(problem)
    assert result.status == "infeasible"
    assert "met only by what cannot" in result.message


@pytest.mark.parametrize("method", ["auto", "search"])
def test_a_target_of_1_is_met_by_the_worst_states(method):
    states = [("S", "v0", 0, 0, 1e-9), ("S", "v0", 1, 6, 0.999999999)]
    states += [("S", "v1", 0, 2, 0.5), ("S", "v1", 1, 6, 0.5)]
    result = raplib.solve(made_up.bank((1, 1), 6, 1, (5,), states=states), method)
    assert (result.cost, result.availability, result.unavailability) == (33, {"B": 1}, {"B": 0})


def test_a_target_of_1_is_met_by_an_activity_that_removes_the_failure():
    result = raplib.solve(repairable(0.01, 1, 3, effect=1))
    assert (result.status, result.cost, result.unavailability) == ("optimal", 14, {"B": 0})


def test_twelve_nines_with_an_activity():
    """Two units need u = 1e-6 each, where u = r / (1 + r) and r = 4e-6 × (1 − 0.9 x)."""
    result = raplib.solve(repairable(4e-6, 0.999999999999, 5, effect=0.9))
    least = 20 + 4 * (1 - 1e-6 / (1 - 1e-6) / 4e-6) / 0.9
    assert result.status == "optimal"
    assert result.lower_bound <= least
    assert result.cost == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("time", [0.5, 31, 200])
def test_a_tiny_unavailability_at_a_time_keeps_its_digits(time):
    rate, design = 1e-13, made_up.buy(1)
    found = raplib.evaluate(repairable(rate, 0.9, 1, effect=0.5, time=time), design)
    expected = rate / (1 + rate) * -math.expm1(-(1 + rate) * time)
    assert found.unavailability["B"] == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_budget_tells_twenty_nines_from_sixteen():
    result = raplib.solve(k_out_of_n(1, 1e-4, 0.9), budget=55)
    assert (result.status, result.cost, result.gap) == ("optimal", 50, 0)
    assert 0.9999e-20 < result.unavailability_bound <= result.unavailability["B"]


@pytest.mark.parametrize("units", [2, 3, 6])
def test_what_can_fail_is_never_shown_as_1(units, tmp_path):
    problem = k_out_of_n(1, 9e-5, 0.9)
    result = raplib.solve(problem, budget=10 * units)
    for text in (str(result), result._repr_html_(), briefing.decision(result).data):
        assert "0.9999999" in text
        assert "availability 1" not in text and "availability is 1" not in text
    for table in (result.evaluation.systems, whatif.subsystem_importance(problem, result.design)):
        assert "<td>0.9999999" in briefing.show(table).data
    data = json.loads(json.dumps(result.to_dict()))
    assert data["availability"]["B"] < 1
    assert data["unavailability"]["B"] == pytest.approx(9e-5**units, rel=1e-12, abs=0)
    stored = raplib.load_result(result.save(tmp_path / "result.json"))
    assert (stored.unavailability_bound, stored.gap) == (result.unavailability_bound, result.gap)


def test_numbers_near_1_as_text():
    assert significant(1 - 8.04e-9) == "0.99999999196"
    assert significant(math.nextafter(1, 0)) == "0.9999999999999999"
    assert (significant(1.0), significant(0.123456789)) == ("1", "0.12345679")
    assert (rounded_up(0.123456781), rounded_up(1 - 1.2345e-10)) == ("0.12345679", "0.999999999877")


@pytest.mark.parametrize(
    ("size", "units"), [(100 / 3, 3), (33.3333333333333, 3), (33.333333333, 4), (33.33, 4)]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_three_thirds_meet_the_whole(size, units):
    problem = made_up.bank((size,), 100, 0.6)
    result = raplib.solve(problem)
    assert result.cost == 10 * units
    ugf = raplib.system_ugf(problem, result.design, "B")
    assert ugf.availability(100) == pytest.approx(result.availability["B"])
    simulated = raplib.simulation.simulate(problem, result.design).iloc[0]
    assert simulated.availability == pytest.approx(result.availability["B"], abs=0.02)
