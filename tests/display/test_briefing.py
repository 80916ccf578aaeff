"""The report's sentences and tables, against figures worked out by hand."""

import re

import pytest
from bs4 import BeautifulSoup
from made_up import bank

import raplib
from raplib import briefing, whatif
from raplib.briefing._words import duration, how_often
from raplib.report import render

NAME = "<i>$a$ & b"


def station(installed=1, **system):
    """Pumps with mtbf 1,000 and mttr 100, any one of which is enough."""
    pump = {"subsystem": "Pumps", "version": NAME}
    return raplib.load(
        {
            "systems": [{"system": "Station", "demand": 1, "target": 0.98, "crews": 1} | system],
            "subsystems": [{"system": "Station", "subsystem": "Pumps", "max_components": 3}],
            "components": [pump | {"mtbf": 1000, "mttr": 100}],
            "offers": [pump | {"supplier": "K", "unit_cost": 500}],
            "installed": [pump | {"system": "Station", "quantity": installed}],
        }
    )


def text(shown):
    return BeautifulSoup(shown.data, "html.parser").get_text(" ", strip=True)


@pytest.fixture(scope="module")
def result():
    return raplib.solve(station(years=10, downtime_cost=0.1))


def test_installed_units_are_not_bought(result):
    words = text(briefing.decision(result))
    assert words.startswith("Spend 500: buy 1 unit from 1 supplier.")
    assert "already installed" in words
    assert text(briefing.decision(raplib.solve(station(installed=2)))).startswith("Buy nothing.")


def test_downtime_is_the_textbooks(result):
    # Both pumps are down for 1/61 of the time, and the one crew ends that after 100 hours.
    assert "144 hours 1.44 100 hours" in text(briefing.downtime(result))


def test_costs_are_by_kind_and_by_year(result):
    words = text(briefing.costs(result))
    assert "10 years without interest" in words
    assert "Downtime 143.61 22.3% 14.36 Total 643.61" in words  # 87,600 × 0.1 / 61
    assert "Discounts" not in words


def test_each_other_target_shows_its_design(result):
    table = whatif.frontier(result.problem, [0.98, 0.99, 0.9999], with_designs=True, workers=1)
    _, same, more, impossible = BeautifulSoup(
        briefing.alternatives(table, result).data, "html.parser"
    ).select("tr")
    assert "As decided" in same.text
    assert f"Pumps: 2 × {NAME} from K." in more.text
    assert "Impossible" in impossible.text


def test_a_loss_is_measured_against_losing_nothing():
    generous = raplib.solve(station(installed=2), budget=500)  # it buys a pump beyond the target
    table = whatif.losses(generous.problem, workers=1)
    assert "Supplier K 0.00 0 144 hours" in text(briefing.alternatives(table, generous))


def test_weak_points_are_in_downtime(result):
    # U = 2r² / (1 + 2r + 2r²) at r = 0.1 has the elasticity 110/61, so 1% is 2.59 of 144 hours.
    words = text(briefing.weak_points(result))
    assert "failure rate rises by 2.59 hours" in words and "repair rate falls by 2.59" in words


def test_inputs_show_what_was_read_and_nothing_unused():
    words = text(briefing.inputs(station(target=0.9999999999999)))
    assert f"{NAME} 1,000 100" in words and "0.9999999999999" in words
    assert not re.search("Discounts|Standby|Years", words)


def test_without_rates_outages_are_not_counted():
    words = text(briefing.downtime(raplib.solve(bank())))
    assert "Outages a year" not in words and "unknown" in words


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        (0, "none"),
        (1e-9, "under a second"),
        (1e-4, "0.36 seconds"),
        (0.3466, "20.8 minutes"),
        (8760, "365 days"),
    ],
)
def test_a_duration_takes_a_handy_unit(hours, words):
    assert duration(hours) == words


def test_a_rare_outage_is_counted_in_years():
    assert how_often(0.00004) == "0.00004, or one in 25,000 years"


@pytest.mark.parametrize(
    ("changes", "opening"),
    [({"installed": 2}, "Buy nothing."), ({"target": 0.9999}, "No design can meet")],
)
def test_the_report_leaves_out_what_the_plant_does_not_use(changes, opening, tmp_path):
    path = station(**changes).save(tmp_path / "plant.json")
    parameters = {"problem": str(path), "samples": 10, "workers": 1, "what_if_time_limit": 0.1}
    page = render("your_system", tmp_path / "out", parameters=parameters, progress=False)
    soup = BeautifulSoup(page.read_text("utf-8"), "html.parser")
    words = soup.main.get_text(" ")
    assert [h.text for h in soup.select("h2")][:2] == ["The decision", "What it assumes"]
    assert opening in words and not soup.select("i, details.code")
    assert not re.search(r"(?i)discount|activit|budget|is lost|loss_of_load|\de-\d", words)
