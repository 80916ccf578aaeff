"""What a reader's own experiment needs: blocks, a maximum, coded units and other designs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

from raplib import rsm
from raplib.errors import InputError
from raplib.plots import surfaces

BOUNDS = {"a": (10.0, 20.0), "b": (1.0, 3.0)}
QUADRATIC = "a + b + I(a**2) + I(b**2) + a:b"


def fit(runs, **options):
    return rsm.fit(runs, response="y", factors=["a", "b"], **options)


def plan(shape, **options):
    runs = rsm.central_composite(BOUNDS, **options)
    return runs.assign(y=shape((runs.a - 15) / 5, runs.b - 2))


def three_days():
    """A made-up hill, in unbalanced blocks whose names are not in alphabetical order."""
    rng = np.random.default_rng(0)
    hill = plan(lambda a, b: 50 - (a - 0.3) ** 2 - 2 * b**2 + a * b, axial="rotatable")
    days = [hill.assign(day="Wed"), hill[2:].assign(day="Thu"), hill[:7].assign(day="Fri")]
    runs = pd.concat(days)
    shift = runs.day.map({"Wed": 0, "Thu": 4, "Fri": -3}).to_numpy()
    return runs.assign(y=runs.y + shift + rng.normal(0, 0.3, len(runs)))


@pytest.mark.parametrize("coded", [False, True, BOUNDS, {"b": (0, 1), "a": (12, 13)}])
def test_blocks_and_units_agree_with_a_plain_regression(coded):
    runs = three_days()
    surface = fit(runs, block="day", coded=coded, goal="max")
    data = runs.reset_index(drop=True).assign(day=pd.factorize(runs.day)[0])
    ends = {name: (runs[name].min(), runs[name].max()) for name in "ab"} if coded is True else coded
    for name, (low, high) in (ends or {}).items():
        data[name] = (data[name] - (low + high) / 2) / ((high - low) / 2)
    plain = smf.ols(f"y ~ C(day) + {QUADRATIC}", data).fit()
    for result in (plain, surface.ols):
        expected = np.column_stack([result.params, result.bse, result.tvalues, result.pvalues])
        np.testing.assert_allclose(surface.coefficients, expected, rtol=1e-6)
        rows = surface.anova.loc[["Blocks", "a", "b", "a*a", "b*b", "a*b", "Residual"]]
        np.testing.assert_allclose(rows.seq_ss, anova_lm(result).sum_sq)
        np.testing.assert_allclose(rows.adj_ss, anova_lm(result, typ=3).sum_sq[1:])
    np.testing.assert_allclose(surface.residuals, plain.resid, atol=1e-9)
    _, p, _ = plain.compare_f_test(smf.ols("y ~ C(day)", data).fit())
    assert surface.anova.at["Regression", "p"] == pytest.approx(p, rel=1e-6, abs=0)
    scatter = runs.y - runs.groupby(["a", "b", "day"]).y.transform("mean")
    assert surface.anova.at["Pure Error", "adj_ss"] == pytest.approx((scatter**2).sum())
    assert surface.optimum == pytest.approx(fit(runs, block="day", goal="max").optimum)
    assert ("in coded units" if coded else "in the factors' own units") in repr(surface)


def test_a_prediction_is_for_the_first_block_unless_it_names_another():
    surface = fit(three_days(), block="day")
    point = {"a": 12, "b": 2}
    assert surface.predict(point) == surface.predict(point | {"day": "Wed"})
    assert surface.predict(point | {"day": "Thu"}) - surface.predict(point) == pytest.approx(4, 0.1)
    with pytest.raises(InputError, match="no block 'Sun'"):
        surface.predict(point | {"day": "Sun"})


@pytest.mark.parametrize(
    ("shape", "goal", "kind", "optimum", "words"),
    [
        (lambda a, b: (a - 0.2) ** 2 + b**2, "min", "minimum", (16, 2), "inside the region"),
        (lambda a, b: -((a - 0.2) ** 2) - b**2, "max", "maximum", (16, 2), "Highest fitted"),
        (lambda a, b: -((a - 3) ** 2) - b**2, "max", "maximum", (20, 2), "30, b = 2, outside"),
        (lambda a, b: a + b - 2 * a**2 - b**2, "min", "maximum", (10, 1), 'pass goal="max"'),
        (lambda a, b: a**2 - (b - 0.1) ** 2, "min", "saddle", (15, 1), "is a saddle"),
        (lambda a, b: a**2 + b, "min", "ridge", (15, 1), "no single stationary point"),
    ],
)
def test_the_printout_names_the_stationary_point(shape, goal, kind, optimum, words):
    surface = fit(plan(shape), goal=goal)
    assert surface.stationary_kind == kind
    assert tuple(surface.optimum.values()) == pytest.approx(optimum)
    assert words in repr(surface)
    assert "That optimum is outside" not in repr(surface)


def test_a_corner_that_a_round_design_never_tried_is_flagged():
    surface = fit(plan(lambda a, b: a + b, axial="rotatable"))
    assert "That optimum is outside the region that was tried" in repr(surface)
    assert surface.covers({"a": 20, "b": 3})
    assert not surface.covers({"a": 20.1, "b": 3})


@pytest.mark.parametrize("blank", [np.nan, None, " "])
def test_runs_without_a_response_are_left_out_with_a_warning(blank):
    runs = three_days().reset_index(drop=True)
    spoilt = runs.astype({"y": object})
    spoilt.loc[[3, 8], "y"] = blank
    with pytest.warns(UserWarning, match="rows 3, 8, column 'y'.* 2 of the 31 runs") as caught:
        surface = fit(spoilt, block="day")
    assert caught[0].filename == __file__
    expected = fit(runs.drop(index=[3, 8]), block="day")
    pd.testing.assert_frame_equal(surface.anova, expected.anova)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goal": "maximum"}, "no goal 'maximum'"),
        ({"block": "Day"}, "no column 'Day'"),
        ({"block": "a"}, "both the block and"),
        ({"block": ["day"]}, "one column"),
        ({"block": "half"}, "row 0, column 'half': the cell is blank"),
        ({"block": "level"}, "aliased"),
        ({"coded": "yes"}, "coded must be"),
        ({"coded": {"a": (0, 1)}}, "coded must be"),
        ({"coded": {"a": (0, 1), "b": (2, 2)}}, "must rise"),
    ],
)
def test_bad_options_are_refused(options, message):
    runs = three_days().assign(level=lambda r: r.a, half=lambda r: r.day.where(r.index > 0))
    with pytest.raises(InputError, match=message):
        fit(runs, **options)


@pytest.mark.parametrize("names", [("I", "C", "Q"), ("a b", "a_b", "class"), (7, "%", "温度 (°C)")])
def test_any_name_will_do_in_the_statsmodels_result(names):
    runs = three_days().rename(columns=dict(zip(["a", "b", "day"], names, strict=True)))
    surface = rsm.fit(runs, response="y", factors=names[:2], block=names[2])
    np.testing.assert_allclose(surface.ols.params, surface.coefficients.coef, rtol=1e-7)


@pytest.mark.parametrize("inscribed", [False, True])
@pytest.mark.parametrize("k", [2, 3, 5])
def test_a_rotatable_design_predicts_equally_well_in_every_direction(k, inscribed):
    bounds = {f"x{i}": (-1.0, 1.0) for i in range(k)}
    runs = rsm.central_composite(bounds, axial="rotatable", inscribed=inscribed)
    assert (runs.abs().max(axis=None) == 1) == inscribed
    rng = np.random.default_rng(k)
    surface = rsm.fit(runs.assign(y=rng.normal(size=len(runs))), response="y", factors=list(bounds))
    points = rng.normal(size=(20, k))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    errors = surface.ols.get_prediction(pd.DataFrame(points, columns=list(bounds))).se_mean
    np.testing.assert_allclose(errors, errors[0])


def test_other_axial_distances():
    assert set(rsm.central_composite({"n": (10, 20)}, axial=2).n) == {5, 10, 15, 20, 25}
    cube = dict.fromkeys("abc", (-1.0, 1.0))
    sphere = rsm.central_composite(cube, centre_points=0, axial="spherical")
    np.testing.assert_allclose((sphere**2).sum(axis=1), 3)
    with pytest.warns(UserWarning, match="'n' are integers"):
        assert set(rsm.central_composite({"n": (10, 20)}, axial=1.44).n) == {8, 10, 15, 20, 22}
    for axial in (0, -1, "round", None):
        with pytest.raises(InputError, match="axial"):
            rsm.central_composite(BOUNDS, axial=axial)


@pytest.mark.parametrize("plot", [surfaces.contours, surfaces.optimisation])
def test_figures_mark_the_highest_point(plot):
    figure = plot(fit(three_days(), block="day", goal="max"), title="Yield")
    assert figure.get_suptitle() == "Yield"
    assert any("Highest point" in text.get_text() for text in figure.legends[0].get_texts())
