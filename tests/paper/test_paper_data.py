import pytest

from raplib import paper
from raplib.errors import InputError


@pytest.mark.parametrize(
    ("number", "cells", "misprints"),
    [(24, 40, [("pm", "coef")]), (25, 94, []), (28, 40, []), (29, 94, [])],
)
def test_every_cell_follows_from_the_runs_but_for_the_misprint(number, cells, misprints):
    both = paper.recompute(number).set_index(["row", "column"])
    assert len(both) == cells == paper.table(number).count().sum()
    beyond = (both.recomputed - both.printed).abs() > both.tolerance
    assert list(both.index[beyond]) == list(both.index[both.verdict == "differs"]) == misprints


def test_the_misprint_is_one_digit_of_table_24s_pm_coefficient():
    cell = paper.recompute(24).set_index(["row", "column"]).loc["pm", "coef"]
    assert cell.printed == -1836.87
    assert cell.recomputed == pytest.approx(-1835.87, abs=cell.tolerance)


def test_the_tolerance_of_a_total_sum_of_squares_is_its_closed_form():
    cost = paper.table(23).cost
    cell = paper.recompute(25).set_index(["row", "column"]).loc["Total", "seq_ss"]
    expected = 0.005 * 2 * (cost - cost.mean()).abs().sum() + 0.05
    assert cell.tolerance == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("method", "bounds", "elsewhere"), [("ga", 22, []), ("ma", 26, ["pm"])])
def test_the_stated_parameters_are_the_lowest_point_but_for_the_mas_pm(method, bounds, elsewhere):
    surface = paper.surface(method)
    assert surface.bounds == {
        name: (low, high) for name, low, high in paper.table(bounds).itertuples()
    }
    stated = paper.tuned_parameters().loc[method]
    assert [f for f, value in surface.optimum.items() if round(value, 1) != stated[f]] == elsewhere


def test_printed_digits_are_kept():
    assert paper.table(34, text=True).at[0, "best"] == "614.4950"
    assert all(len(paper.table(number)) for number in range(22, 35))


@pytest.mark.parametrize("call", [paper.table, paper.recompute, paper.surface])
def test_other_tables_are_refused(call):
    with pytest.raises(InputError, match="not 2"):
        call(2)
