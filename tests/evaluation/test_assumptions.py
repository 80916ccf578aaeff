"""An assumption is listed exactly where it applies, and the column that it names lifts it."""

import pytest
from made_up import bank, buy

import raplib

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

YEARS = {"years": 10}
LOAD_CURVE = [{"system": "B", "demand": d, "duration": 1} for d in (0.5, 1)]


def pumps(system=(), subsystem=(), component=(), **tables):
    """The names and numbers of `bank`, from a data sheet. One unit meets the demand."""
    sheet = {"subsystem": "S", "version": "v0", "mtbf": 1000, "mttr": 100}
    return raplib.load(
        {
            "systems": [{"system": "B", "demand": 1, "target": 0.9, **dict(system)}],
            "subsystems": [
                {"system": "B", "subsystem": "S", "max_components": 3, **dict(subsystem)}
            ],
            "components": [sheet | dict(component)],
            "offers": [{"subsystem": "S", "version": "v0", "supplier": "K", "unit_cost": 1}],
            **tables,
        }
    )


def assumed(problem, design=None):
    return raplib.assumptions(problem, design).set_index("assumption")


@pytest.mark.parametrize(
    ("name", "before", "table", "column", "value"),
    [
        ("Unlimited repair crews", {}, "system", "crews", 1),
        ("Unlimited repair crews", {}, "subsystem", "crews", 1),
        ("No repair", {"component": {"mttr": None}}, "component", "mttr", 5),
        ("Independent failures", {}, "component", "common_cause", 0.1),
        ("Spares always run", {}, "component", "standby", 0),
        ("Perfect starts", {"component": {"standby": 0}}, "component", "start_failure", 0.02),
        ("No failures while waiting", {"component": {"standby": 0}}, "component", "standby", 0.1),
        ("No running costs", {}, "system", "years", 10),
        ("Free running", {"system": YEARS}, "component", "running_cost", 2),
        ("Free repairs", {"system": YEARS}, "component", "repair_cost", 2),
        ("Free downtime", {"system": YEARS}, "system", "downtime_cost", 2),
        ("No interest", {"system": YEARS}, "system", "interest", 0.05),
        ("One moment in time", {"system": {"time": 50}}, "system", "time", None),
    ],
)
def test_the_column_that_is_named_lifts_the_assumption(name, before, table, column, value):
    lifted_by = assumed(pumps(**before), buy(2)).lifted_by[name]
    assert column in lifted_by and table in lifted_by
    after = before | {table: before.get(table, {}) | {column: value}}
    assert name not in assumed(pumps(**after), buy(2)).index


def test_a_load_curve_trades_one_assumption_for_another():
    constant = set(assumed(pumps()).index)
    varying = set(assumed(pumps({"demand": None}, demands=LOAD_CURVE)).index)
    assert (constant - varying, varying - constant) == (
        {"Constant load"},
        {"Units run as for the peak"},
    )


def test_one_unit_has_no_queue_no_twin_and_no_spare():
    alone, pair = (set(assumed(pumps(), buy(n)).index) for n in (1, 2))
    assert pair - alone == {"Unlimited repair crews", "Independent failures", "Spares always run"}
    assert set(assumed(pumps()).index) == pair


def test_units_that_are_all_needed_are_no_spares():
    assert "Spares always run" not in assumed(pumps({"demand": 2}), buy(2)).index


def test_installed_units_count():
    installed = [{"system": "B", "subsystem": "S", "version": "v0", "quantity": 1}]
    assert "Independent failures" in assumed(pumps(installed=installed), buy(1)).index


def test_probabilities_assume_nothing_about_time():
    found = set(assumed(bank(), buy(2, 1)).index)
    assert "Fixed probabilities" in found
    assert not found & {"Exponential times", "Unlimited repair crews", "Spares always run"}


def test_the_unit_of_time_matters_only_where_outages_are_counted():
    assert "Times in hours" in assumed("paper").index
    assert "Times in hours" not in assumed("starter").index  # its valves have only probabilities
    assert "Times in hours" not in assumed("chiller").index


def test_only_the_subsystems_concerned_are_named():
    meaning = assumed("chiller").meaning["Independent failures"]
    assert meaning.startswith("In Chillers and Pumps,")


def test_a_version_is_named_where_another_has_a_common_cause():
    changed = raplib.load("chiller").change("components", {"version": "Cell 1000"}, common_cause=0)
    meaning = raplib.assumptions(changed).set_index("assumption").meaning["Independent failures"]
    assert meaning.startswith("In Chillers, Pumps and Towers (Cell 1000),")
