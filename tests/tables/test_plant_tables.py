"""The tables of real plants are read as typed, and what has no meaning is refused by name."""

import copy
import math

import pandas as pd
import pytest

import raplib
from raplib.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PUMP = {"subsystem": "Pumps", "version": "Small"}
SPARE = {"subsystem": "Pumps", "version": "Spare"}
STAGE = {"system": "Plant", "subsystem": "Pumps", "max_components": 4}
PLANT = {
    "systems": [{"system": "Plant", "demand": 100, "target": 0.99}],
    "subsystems": [STAGE],
    "components": [PUMP | {"performance": 50, "mtbf": 1000, "mttr": 20}],
    "offers": [PUMP | {"supplier": "North", "unit_cost": 10}],
}
NO_TIMES = {"mtbf": None, "mttr": None}
FIXED = NO_TIMES | {"availability": 0.9}
TWO_KINDS = [*PLANT["components"], SPARE | {"performance": 50, "availability": 0.9}]
STATES = PUMP | {"state": [0, 1], "performance": [0, 50]}
RATES = PUMP | {"from_state": [1, 0], "to_state": [0, 1], "rate": [0.001, 0.05]}
OIL = {"activities": [{"subsystem": "Pumps", "activity": "Oil", "fixed_cost": 1}]}
OLD = {"system": "Plant", **PUMP, "quantity": 2}
TRAINS = [STAGE | {"subsystem": name, "catalogue": "Pumps"} for name in ("Left", "Right")]


def plant(system=(), stage=(), sheet=(), **tables):
    """The plant, with these cells in its first rows, and these other tables."""
    found = copy.deepcopy(PLANT | tables)
    for name, cells in (("systems", system), ("subsystems", stage), ("components", sheet)):
        if cells:
            found[name][0] |= cells
    return found


def effect(**cells):
    return plant(**OIL, effects=[PUMP | {"activity": "Oil", "effect": 0.5} | cells])


def pump(tables):
    return raplib.load(tables).components("Plant", "Pumps")["Small"]


def test_a_data_sheet_is_two_states_and_their_rates():
    by_hand = pump(plant(components=None, states=STATES, rates=RATES))
    assert (pump(PLANT).performance, pump(PLANT).rates) == (by_hand.performance, by_hand.rates)
    assert dict(pump(plant(sheet=FIXED)).fixed) == {0: 0.1, 1: 0.9}


def test_clean_tables_hold_only_what_is_used():
    starter = raplib.load("starter")
    blank = starter.tables | {"installed": [], "components": pd.DataFrame(columns=list(PUMP))}
    blank["systems"]["years"] = None
    blank["activities"]["all_or_nothing"] = "no"
    blank["effects"]["on"] = "-"
    found = raplib.load(blank).tables
    assert len(found) == 11
    for name, table in starter.tables.items():
        pd.testing.assert_frame_equal(found[name], table)
    assert list(starter.table("installed")) == ["system", "subsystem", "version", "quantity"]
    assert starter.table("components").empty
    with pytest.raises(InputError, match="Did you mean 'components'"):
        starter.table("component")


def test_the_types_of_clean_tables():
    chiller = raplib.load("chiller")
    assert chiller.table("installed").quantity.dtype == "int64"
    assert chiller.table("activities").all_or_nothing.dtype == "bool"
    assert chiller.table("effects").from_state.isna().all()
    assert set(chiller.table("effects").on) == {"failure", "repair"}
    assert "crews" not in chiller.table("subsystems")
    named = raplib.load(effect(from_state=1, to_state=0, on="")).table("effects")
    assert (named.from_state.dtype, "on" in named) == ("int64", False)


def test_change_sets_and_clears_a_new_column():
    starter, pumps = raplib.load("starter"), {"subsystem": "Pumps"}
    crewed = starter.change("subsystems", where=pumps, crews=2)
    assert [stage.crews for stage in crewed.system("Station").subsystems] == [None, 2, None]
    cleared = crewed.change("subsystems", where=pumps, crews=None)
    pd.testing.assert_frame_equal(cleared.table("subsystems"), starter.table("subsystems"))


REFUSED = [
    (plant(components=None), "Table states: the table is missing.*row in table components"),
    (plant(offers=None), "Table offers: the table is missing"),
    (plant(sheet={"mtbf": None}), "column mtbf: a version needs an mtbf, an availability"),
    (plant(sheet={"availability": 0.9}), "column availability: it takes the place of mtbf"),
    (plant(sheet={"mttr": 0}), "column mttr: it must be above 0"),
    (plant(sheet={"mtbf": -5}), "column mtbf: it must be above 0"),
    (plant(sheet={"standby": "cold"}), "For cold standby write 0"),
    (plant(sheet={"common_cause": 5}), "column common_cause: 5 is not between 0 and 1"),
    (plant(sheet={"start_failure": 0.1}), "only a unit on standby has to start"),
    (plant(sheet={"mttf": 5}, components=[PUMP | {"availability": 1}]), "Did you mean 'mtbf'"),
    (plant(components=PLANT["components"] * 2), "row 2: a duplicate of row 1"),
    (plant(sheet=FIXED | {"standby": 0}), "column standby: .* only probabilities"),
    (plant(sheet=FIXED | {"common_cause": 0.1}), "column common_cause: .* only probabilities"),
    (plant(sheet=FIXED | {"repair_cost": 3}), "column repair_cost: .* only probabilities"),
    (plant(sheet=FIXED, stage={"crews": 1}), "column crews: .* cannot wait for a repair crew"),
    (plant(sheet=FIXED, system={"crews": 1}), "column crews: they serve nothing"),
    (plant(components=TWO_KINDS, sheet={"standby": 1}), "'Spare' .* standby version 'Small'"),
    (plant(components=TWO_KINDS, system={"crews": 1}), "'Spare' .* cannot share the crews"),
    (plant(states=STATES, rates=RATES, sheet=NO_TIMES), "performance: .* defined in table states"),
    (plant(rates=RATES), "Table rates, rows 1, 2, column version: .* no rows in table states"),
    (plant(stage={"crews": 0}), "column crews: 0 is below the limit of 1"),
    (plant(system={"crews": 1.5}), "column crews: 1.5 is not a whole number"),
    (plant(stage={"spares": "N+1"}), r"For N\+1 write 1"),
    (plant(stage={"catalogue": "Pump"}), "column catalogue: table components .* mean 'Pumps'"),
    (plant(system={"target": None}), "column target: the cell is blank"),
    (plant(system={"target": None, "downtime_cost": None}), "only with a downtime_cost"),
    (plant(system={"downtime_cost": 5}), "column downtime_cost: it needs .* years"),
    (plant(system={"interest": 0.05}), "column interest: it needs .* years"),
    (plant(system={"years": 9, "interest": 6}), "For 6 percent, write 6% or 0.06"),
    (plant(system={"years": 0}), "column years: it must be above 0"),
    (plant(system={"demand": None}, subsystems=TRAINS, stage={"demand": 5}), "every one of its"),
    (plant(installed=[OLD | {"version": "Smal"}]), "installed, row 1, column version: .*'Small'"),
    (plant(installed=[OLD], subsystems=TRAINS), "installed, row 1, column subsystem"),
    (plant(installed=[OLD | {"quantity": 0.5}]), "0.5 is not a whole number"),
    (effect(on="wear"), "'wear' is neither failure nor repair"),
    (effect(on=None), "column on: write failure or repair"),
    (effect(on="repair", to_state=1), "column on: it takes the place of from_state"),
    (effect(on="failure", effect=1.5), "on a failure is at most 1"),
    (effect(on="repair", effect=-2), "on a repair is at least -1"),
    (effect(from_state=2, to_state=0), "table components has no state 2"),
    (plant(sheet={"running_cost ($/yr)": 5}), "It is always per hour"),
    (plant(system={"years (h)": 5}), "Give it in years"),
    (plant(sheet={"repair_cost": "$5", "running_cost": "5 €"}), "Use one currency"),
]


@pytest.mark.parametrize(("tables", "message"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_one_slip_gives_one_fault(tables, message):
    with pytest.raises(InputError, match=message) as caught:
        raplib.load(tables)
    assert "things to fix" not in str(caught.value)


VALVES = {"subsystem": "Valves", "version": "Gate", "performance": 100, "availability": 0.99}
WITH_VALVES = {
    "subsystems": [STAGE, STAGE | {"subsystem": "Valves"}],
    "components": [*PLANT["components"], VALVES],
}
DOUBTFUL = [
    (plant(sheet={"mttr": 2000}), "column mttr: it is above the mtbf"),
    (plant(sheet={"mttr": None}), "column mttr: a blank means never repaired"),
    (plant(sheet={"performance": None}), "column performance: a blank means 1"),
    (plant(sheet={"performance": 33.33}), "components, row 1, column performance: 3 × 33.33"),
    (plant(sheet=FIXED | {"availability": 0.01}), "Is it the unavailability"),
    (plant(sheet={"standby": 0, "start_failure": 0.98}), "most starts fail"),
    (plant(sheet={"running_cost": 2}), "column running_cost: it is not counted in 'Plant'"),
    (plant(sheet={"repair_cost": 2}), "column repair_cost: it is not counted in 'Plant'"),
    (plant(system={"years": 9, "interest": 1}), "1 means 100% a year"),
    (plant(system={"years": 9, "interest (%)": 0.06}), "0.06 is read as 0.06%"),
    (plant(system={"years": 87600}), "life in years"),
    (plant(system={"years": 9, "downtime_cost": 0, "target": None}), "nothing asks for any"),
    (plant(system={"crew": 1}), "column crew: it is not used.* Did you mean 'crews'"),
    (plant(stage={"mtbf": 1}), "It takes effect in table components"),
    (plant(system={"crews": 1}, stage={"crews": 1}), "systems, row 1, column crews: .* no work"),
    (plant(system={"crews": 1}, **WITH_VALVES), "row 2, .* stays outside the crews of 'Plant'"),
    (plant(stage={"catalogue": "Valves"}, **WITH_VALVES), "listed under 'Pumps' are not used"),
    (plant(system={"demand": 0}, stage={"demand": 5}), "column demand: it is taken as 0"),
    (plant(stage={"spares": 4}), "none is left to meet the demand"),
    (plant(installed=[OLD | {"quantity": 5}]), "5 units installed, but its max_components"),
    (
        plant(components=TWO_KINDS, stage={"mixing": "no"}, installed=[OLD, OLD | SPARE]),
        "several versions installed",
    ),
    (effect(on="repair") | {"components": [TWO_KINDS[1] | PUMP]}, "has no repair rate"),
]


@pytest.mark.parametrize(("tables", "message"), DOUBTFUL, ids=[cause for _, cause in DOUBTFUL])
def test_one_doubt_gives_one_warning(tables, message):
    with pytest.warns(UserWarning, match=message):
        assert len(raplib.load(tables).warnings) == 1


def test_installed_units_need_no_offer():
    problem = raplib.load(plant(offers=None, installed=[OLD]))
    found = raplib.evaluate(problem, {"purchases": []})
    assert found.availability["Plant"] == pytest.approx((1000 / 1020) ** 2)


def test_a_version_in_states_takes_standby_from_components():
    tables = plant(states=STATES, rates=RATES, components=[PUMP | {"standby": "20%"}])
    assert pump(tables).operation.standby == 0.2


def test_names_are_checked_against_the_catalogue_in_any_letter_case():
    trains = [train | {"catalogue": "PUMPS"} for train in TRAINS]
    left = {"system": "plant", "subsystem": "left", "version": "SMALL"}
    own_offer = [*PLANT["offers"], PLANT["offers"][0] | {"system": "Plant", "unit_cost": 7}]
    tables = plant(subsystems=trains, installed=[OLD | left], offers=own_offer, **OIL)
    problem = raplib.load(tables)
    assert dict(problem.subsystem("Plant", "Left").installed) == {"Small": 2}
    order = left | {"supplier": "north", "quantity": 1}
    oil = {"system": "Plant", "subsystem": "right", "activity": "oil", "intensity": 1}
    assert raplib.evaluate(problem, {"purchases": [order], "intensities": [oil]}).cost == 7 + 1
    with pytest.raises(InputError, match=r"Table purchases, row 1, column supplier: .* 'North'"):
        raplib.load_design({"purchases": [order | {"supplier": "Nort"}]}, problem)


def test_subsystems_with_demands_of_their_own_need_none_of_the_system():
    problem = raplib.load(plant(system={"demand": None}, stage={"demand": 70}))
    assert problem.subsystem("Plant", "Pumps").demands == (70,)
    with pytest.warns(UserWarning, match="does not reach 'Pumps'"):
        problem.replace(demand=5)


@pytest.mark.parametrize(
    ("times", "system", "hours"),
    [
        ({"mtbf (years)": 2, "mttr (days)": 3}, {}, (17520, 72)),
        ({"MTBF [d]": 200, "MTTR [d]": 3}, {"years": 10}, (4800, 72)),
        ({"mtbf": 200, "mttr": 3, "time unit": "days"}, {"years": 10}, (4800, 72)),
        ({"mtbf": 2, "mttr (h)": 3, "unit": "years"}, {}, (17520, 3)),
        ({"mtbf": 2, "mtbf unit": "yr", "mttr": 3, "mttr unit": "h"}, {}, (17520, 3)),
    ],
)
def test_mean_times_are_converted_to_hours_once(times, system, hours):
    with pytest.warns(UserWarning, match="converted to hours"):
        problem = raplib.load(plant(system, components=[PUMP | {"performance": 50} | times]))
    for found in (problem, raplib.load(problem.tables)):
        assert tuple(found.table("components").loc[0, ["mtbf", "mttr"]]) == hours


def test_years_bring_rates_to_hours():
    rates = PUMP | {"from_state": [1, 0], "to_state": [0, 1], "rate per day": [0.024, 1.2]}
    with pytest.warns(UserWarning, match="given in days, and were converted to hours"):
        found = pump(plant({"years": 5}, components=None, states=STATES, rates=rates))
    assert found.rates == pump(PLANT).rates


def test_headings_may_repeat_the_fixed_units():
    life = {"Years (yr)": 20, "Interest (% per year)": 1, "Downtime cost ($/h)": 9, "target": None}
    costs = {"running_cost (USD per hour)": 2, "repair_cost ($/repair)": 3}
    problem = raplib.load(plant(life, sheet=costs))
    found, how = problem.system("Plant").life, pump(problem).operation
    assert (found.years, found.interest, found.downtime_cost) == (20, 0.01, 9)
    assert (how.running_cost, how.repair_cost) == (2, 3)
    assert math.isnan(problem.table("systems").target[0])


def test_a_subsystem_with_its_own_demand_has_its_own_unit():
    tables = plant(
        systems=[{"system": "Plant", "demand (kW)": 900, "target": 0.9}],
        components=[PUMP | {"performance (l/s)": 50, "availability": 0.9}],
    )
    with pytest.raises(InputError, match="the unit 'kW' differs from 'l/s'"):
        raplib.load(tables)
    tables["subsystems"][0]["demand (l/s)"] = 100
    assert raplib.load(tables).subsystem("Plant", "Pumps").demands == (100,)


@pytest.mark.parametrize(("contract", "feasible"), [(0, False), (1, True)])
def test_the_chiller_plant_meets_its_target_with_the_contract(contract, feasible):
    purchases = {
        "system": "Cooling",
        "subsystem": ["Chillers", "Pumps", "Towers"],
        "version": ["Centrifugal 1200", "Split-case 100", "Cell 1500"],
        "supplier": "Northside",
        "quantity": [2, 2, 3],
    }
    service = {"system": "Cooling", "subsystem": "Chillers", "activity": "Service contract"}
    design = {"purchases": purchases, "intensities": service | {"intensity": contract}}
    assert raplib.evaluate("chiller", design).feasible == feasible


def test_a_number_with_a_unit_is_not_told_to_be_blank():
    with pytest.raises(raplib.InputError, match=r"'24 h' is not a number.* Type the number alone"):
        raplib.load("chiller").change("components", {"version": "Screw 800"}, mttr="24 h")
