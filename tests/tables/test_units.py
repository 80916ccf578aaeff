"""Units and numbers as people type them give the right value, once, or a message."""

import warnings

import pandas as pd
import pytest

import raplib
from raplib.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FAN = {"subsystem": "Fans", "version": "F"}
FAILURE = {**FAN, "from_state": 1, "to_state": 0}
REPAIR = {**FAN, "from_state": 0, "to_state": 1}
OFFER = {**FAN, "supplier": "Airco"}
HALL = {"system": "Hall", "demand": 10, "target": 0.99}


def load(**changed):
    return raplib.load(
        {
            "systems": [HALL],
            "subsystems": [{"system": "Hall", "subsystem": "Fans", "max_components": 6}],
            "states": [{**FAN, "state": s, "performance": 10 * s} for s in (0, 1)],
            "rates": [FAILURE | {"rate": 0.001}, REPAIR | {"rate": 0.1}],
            "offers": [OFFER | {"unit_cost": 50}],
        }
        | changed
    )


def states(*probabilities, heading="probability"):
    rows = [{**FAN, "state": s, "performance": s, heading: p} for s, p in enumerate(probabilities)]
    return {"states": rows, "rates": []}


def assert_stable(problem, folder):
    """Saving and loading changes nothing, so nothing is converted twice."""
    for name in ("saved", "saved.xlsx", "saved.json"):
        again = raplib.load(problem.save(folder / name)).tables
        for table, frame in problem.tables.items():
            pd.testing.assert_frame_equal(again[table], frame, check_exact=True)


@pytest.mark.parametrize(
    ("heading", "typed", "per_hour"),
    [
        ("rate (1/h)", 0.5, 0.5),
        ("Rate [h⁻¹]", 0.5, 0.5),
        ("rate/day", 12, 0.5),
        ("rate per year", 876, 0.1),
        ("rate_per_week", 84, 0.5),
        ("rate (failures / month)", 73, 0.1),
        ("rate in 1/s", 0.001, 3.6),
        ("rate (1/min)", 0.01, 0.6),
        ("rate (FIT)", 250, 2.5e-7),
        ("rate (per 10⁶ h)", 3, 3e-6),
        ("rate (per million hours)", 3, 3e-6),
        ("rate (1e-6/h)", 3, 3e-6),
        ("rate (%/1000 h)", 2, 2e-5),
        ("rate (%)", 0.7, 0.007),
        ("rate %", "0.7%", 0.007),
        ("rate", "1/36500", 1 / 36500),
    ],
)
def test_a_rate_in_a_unit(heading, typed, per_hour):
    problem = load(systems=[HALL | {"time (h)": 48}], rates=[FAILURE | {heading: typed}])
    assert problem.tables["rates"].rate[0] == per_hour
    assert problem.time("Hall") == 48


def test_one_time_unit_is_kept():
    problem = load(systems=[HALL | {"time (yr)": 2}], rates=[FAILURE | {"rate (1/a)": 0.1}])
    assert (problem.time("Hall"), problem.tables["rates"].rate[0], problem.warnings) == (2, 0.1, ())


def test_a_column_without_a_unit_follows_the_others_with_a_warning():
    problem = load(systems=[HALL | {"time_years": 2}])
    assert problem.time("Hall") == 2
    assert "column rate: it has no known time unit, and is taken per year" in problem.warnings[0]
    assert load(systems=[HALL | {"time (h)": 2}]).warnings == ()


def test_a_column_of_units_is_converted_once(tmp_path):
    rates = [FAILURE | {"rate": 43.8, "unit": "%/yr"}, REPAIR | {"rate": 3, "unit": "1/d"}]
    problem = load(systems=[HALL | {"time": 2, "time unit": "weeks"}], rates=rates)
    assert problem.tables["rates"].rate.tolist() == [5e-5, 0.125]
    assert problem.time("Hall") == 336
    assert "days and weeks and years, and were converted to hours" in problem.warnings[-1]
    assert_stable(problem, tmp_path)


def test_a_time_set_later_is_not_converted_by_a_save(tmp_path):
    rates = [FAILURE | {"rate": 500, "unit": "FIT"}]
    problem = load(systems=[HALL | {"time": None, "unit": "yr"}], rates=rates).replace(time=100)
    assert problem.tables["rates"].rate[0] == 5e-7
    assert_stable(problem, tmp_path)


def test_a_units_row():
    rows = [{"system": None, "demand": "kW", "target": "[%]", "time": "d"}]
    rows.append(HALL | {"target": 99.9, "time": 2})
    problem = load(systems=rows, rates=[FAILURE | {"rate (1/h)": 0.001}])
    assert problem.tables["systems"].iloc[0].tolist() == ["Hall", 10, 0.999, 48]
    assert "row 1: it is read as the units" in problem.warnings[0]


def test_a_load_curve_in_two_time_units(tmp_path):
    levels = [(10, 1, "day"), (5, 6, "h")]
    curve = [{"system": "Hall", "demand": d, "duration": t, "unit": u} for d, t, u in levels]
    problem = load(demands=curve)
    assert problem.tables["demands"].duration.tolist() == [24, 6]
    assert_stable(problem, tmp_path)


def test_shares_under_a_percent_heading_stay_shares():
    problem = load(systems=[{"system": "Hall", "demand": 10, "target (%)": 0.95}])
    assert problem.tables["systems"].target[0] == 0.95
    assert "0.95 is read as 95%" in problem.warnings[0]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"rates": [FAILURE | {"rate (h)": 900}]}, "column rate: 'h' is not a unit.*1 / mean time"),
        ({"systems": [HALL | {"time (moons)": 9}]}, "'moons' is not a unit"),
        ({"offers": [OFFER | {"unit_cost (k€)": 9}]}, "write the amounts in full"),
        ({"systems": [HALL | {"time (h)": 24, "time (d)": 1}]}, "two columns"),
        ({"rates": [FAILURE | {"rate (1/h)": 1, "unit": "1/yr"}]}, "row 1, column unit.*conflicts"),
        ({"offers": [OFFER | {"unit_cost (EUR)": 9, "fixed_cost": "$3"}]}, "one currency"),
        (
            {
                "offers": [OFFER | {"unit_cost": "USD 9"}],
                "discounts": [{"supplier": "Airco", "min_spend (£)": 1, "factor": 0.9}],
            },
            "table discounts, column min_spend.*one currency",
        ),
        (
            {
                "systems": [{"system": "Hall", "demand (MW)": 1, "target": 0.9}],
                "states": [{**FAN, "state": s, "performance (kW)": s} for s in (0, 1)],
            },
            "'MW' differs from 'kW'",
        ),
        (
            {
                "resources": [{**FAN, "resource": "weight", "amount (kg)": 90}],
                "limits": [{"resource": "weight", "limit (t)": 1}],
            },
            "'weight' in one unit",
        ),
        ({"rates": [FAILURE | {"rate": "1/0"}]}, "divides by zero"),
        ({"rates": [FAILURE | {"rate": "1/2/2024"}]}, "not a number"),
        ({"offers": [OFFER | {"unit_cost": "-"}]}, "not a number"),
        ({"offers": [OFFER | {"unit_cost": "$1.250"}]}, "ambiguous"),
        ({"offers": [OFFER | {"unit_cost": "1.250 €", "fixed_cost": "0.5"}]}, "ambiguous"),
        (states(0, 0.9999), "sum to 0.9999, not 1"),
        (states(None, None, 0.5, 0.4999), "One blank probability would take the remainder"),
        (states(0.00001, 0.9995), "not 1"),
        (states(0.02, 0.97), "not 1"),
    ],
)
def test_what_gets_a_message(changed, cause):
    with pytest.raises(InputError, match=cause):
        load(**changed)


def test_notes_that_a_saved_problem_may_hold_are_never_refused(tmp_path):
    problem = load(
        systems=[HALL | {"time": 24, "time (d)": 1, "unit": "A"}],
        rates=[FAILURE | {"rate": 0.001, "unit": "Fan 3"}, REPAIR | {"rate": 0.1}],
        offers=[OFFER | {"unit_cost": 5, "currency": "EUR"}],
        discounts=[{"supplier": "Airco", "min_spend": 9, "factor": 0.9, "unit": "USD"}],
    )
    assert (problem.time("Hall"), problem.tables["rates"].rate[0]) == (24, 0.001)
    causes = ["time (d): it is not used", "'Fan 3' is not a unit", "Use one currency"]
    for cause, warning in zip(causes, problem.warnings, strict=True):
        assert cause in warning
    assert_stable(problem, tmp_path)


@pytest.mark.parametrize(
    "typed", ["$1,250", "1.250 €", "€1,250", "£ 1,250.00", "EUR 1.250", "1 250 CHF", "US$1,250"]
)
def test_an_amount_with_its_currency(typed):
    with warnings.catch_warnings(action="error"):
        assert load(offers=[OFFER | {"unit_cost": typed}]).tables["offers"].unit_cost[0] == 1250


def test_a_point_that_may_separate_thousands_is_named():
    (warning,) = load(offers=[OFFER | {"unit_cost": "1.250"}]).warnings
    assert "'1.250' is read as 1.25" in warning


@pytest.mark.parametrize("nothing", ["-", "–", "n/a", "N/A", " NA "])
def test_a_placeholder_is_blank_in_an_optional_cell(nothing):
    offer = OFFER | {"unit_cost": 50} | dict.fromkeys(["fixed_cost", "stock", "system"], nothing)
    assert load(offers=[offer]).tables["offers"].equals(load().tables["offers"])


@pytest.mark.parametrize(
    ("typed", "read", "warning"),
    [
        ((None, 0.9999995), [5e-7, 0.9999995], ""),
        (("-", "99.99999999%"), [1e-10, 0.9999999999], ""),
        ((None, "0." + "9" * 20), [1e-20, 1], ""),
        ((0.01, None, 0.9), [0.01, 0.09, 0.9], ""),
        ((1e-12, 1), [1e-12, 1], ""),
        ((None, "1/3", "1/3", "1/3"), [0, 1 / 3, 1 / 3, 1 / 3], ""),
        ((0.333333,) * 3, [0.333333] * 3, ""),
        ((0.0007, 0.05, 0.9492), [0.0007, 0.05, 0.9493], "taken as rounding"),
        ((0.0001, 1), [0.0001, 0.9999], "taken as rounding"),
        ((0.33, 0.33, 0.33), [0.34, 0.33, 0.33], "taken as rounding"),
        ((0, 0.9999995), [5e-7, 0.9999995], "goes to this, its worst state"),
        ((None, None, 0.9999995), [5e-7, 0, 0.9999995], "goes to this, its worst state"),
    ],
)
def test_probabilities_keep_their_small_digits(tmp_path, typed, read, warning):
    problem = load(**states(*typed))
    assert problem.tables["states"].probability.fillna(0).tolist() == read
    assert [warning in sentence for sentence in problem.warnings] == ([True] if warning else [])
    assert_stable(problem, tmp_path)


def test_probabilities_in_percent():
    problem = load(**states(None, 99.99995, heading="probability (%)"))
    assert problem.tables["states"].probability.tolist() == [5e-7, 0.9999995]
