import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from raplib import paper, rsm
from raplib.errors import InputError
from raplib.plots import surfaces


def noisy_runs(k, seed=0, centre_points=5, bounds=(1.0, 4.0)):
    runs = rsm.central_composite({f"x{i}": bounds for i in range(k)}, centre_points)
    return runs.assign(y=np.random.default_rng(seed).normal(size=len(runs)))


def fit(runs, **options):
    return rsm.fit(runs, response="y", factors=list(runs.columns.drop("y")), **options)


def test_the_design_is_the_papers_in_its_order():
    design = rsm.central_composite({"npop": (50, 100), "pc": (0.3, 0.7), "pm": (0.1, 0.3)})
    printed = paper.table(23).drop(columns="cost").reset_index(drop=True)
    pd.testing.assert_frame_equal(design, printed, check_exact=True)


@pytest.mark.parametrize(("k", "count"), [(1, 7), (2, 13), (4, 29), (5, 47)])
def test_the_fit_agrees_with_refitting_plain_regressions(k, count):
    runs = noisy_runs(k)
    assert len(runs) == count
    runs = runs.iloc[:-1].assign(x0=lambda r: r.x0**1.5)  # no longer balanced
    surface = fit(runs)
    labels = surface.coefficients.index
    matrix = pd.DataFrame({t: runs.assign(Constant=1.0).eval(t) for t in labels})
    plain = sm.OLS(runs.y, matrix).fit()
    expected = np.column_stack([plain.params, plain.bse, plain.tvalues, plain.pvalues])
    np.testing.assert_allclose(surface.coefficients, expected, rtol=1e-7)
    assert surface.r_squared == pytest.approx(plain.rsquared)
    np.testing.assert_allclose(surface.residuals, plain.resid, atol=1e-9)

    def unexplained(columns):
        return sm.OLS(runs.y, matrix[columns]).fit().ssr

    for j, term in enumerate(labels[1:], start=1):
        row = surface.anova.loc[term]
        assert row.seq_ss == pytest.approx(unexplained(labels[:j]) - unexplained(labels[: j + 1]))
        assert row.adj_ss == pytest.approx(unexplained(labels.drop(term)) - plain.ssr)
    linear = unexplained(labels.drop(labels[1 : k + 1])) - plain.ssr
    assert surface.anova.at["Linear", "adj_ss"] == pytest.approx(linear)
    assert ("Interaction" in surface.anova.index) == (k > 1)


@pytest.mark.parametrize("seed", range(24))
def test_no_point_of_a_grid_is_below_the_optimum(seed):
    k = 1 + seed % 4
    runs = noisy_runs(k, seed, bounds=(0, 8))
    if seed % 3:  # a bowl; noise alone mostly gives saddles
        runs["y"] += ((runs.drop(columns="y") - 3.4) ** 2).sum(axis=1) / 4
    grid = pd.DataFrame(itertools.product(range(9), repeat=k), columns=runs.columns[:k])
    whole, mixed, free = fit(runs), fit(runs, whole=["x0"]), fit(runs, whole=[])
    values = [surface.predict(surface.optimum) for surface in (whole, mixed, free)]
    assert values[0] == pytest.approx(whole.predict(grid).min())
    assert all(type(value) is int for value in [*whole.optimum.values(), mixed.optimum["x0"]])
    assert values[0] + 1e-9 >= values[1] >= values[2] - 1e-9
    cloud = pd.DataFrame(np.random.default_rng(seed).uniform(-2, 10, (5000, k)).clip(0, 8))
    assert values[2] <= free.predict(cloud.set_axis(grid.columns, axis=1)).min() + 1e-9
    assert all(0 <= value <= 8 for value in free.optimum.values())


def test_coded_levels_are_not_taken_for_whole_numbers():
    runs = pd.DataFrame({"x": [-1, 0, 1, 0]}).assign(y=lambda r: (r.x - 0.3) ** 2)
    assert fit(runs).optimum == pytest.approx({"x": 0.3})


@pytest.mark.parametrize(
    ("levels", "best"),
    [
        ([-2, -1, 0, 1, 2], 0.4),
        ([-4, -1, 0, 1, 4], 0.4),
        ([-3, -1, 1, 3], 0.4),
        ([-1, 0, 1, 2], 0.4),
        (range(-3, 4), 0.4),
        ([-10, 0, 10], 0),
        (range(-10, 11), 0),
        (range(5), 0),
    ],
)
def test_axial_levels_are_coded_too_but_counts_stay_whole(levels, best):
    runs = pd.DataFrame({"x": levels}).assign(y=lambda r: (r.x - 0.4) ** 2)
    assert fit(runs).optimum == pytest.approx({"x": best})
    assert fit(runs, whole=["x"]).optimum == {"x": 0}


def test_scale_and_names_change_nothing():
    runs = noisy_runs(3)
    runs["y"] += ((runs.drop(columns="y") - 2) ** 2).sum(axis=1) * 3
    odd = pd.DataFrame({"a b": runs.x0 + 1e8, "<i>$": runs.x1 * 1e-9, 7: runs.x2 * 1e12})
    plain, scaled = fit(runs), fit(odd.assign(y=runs.y))
    np.testing.assert_allclose(scaled.anova.seq_ss, plain.anova.seq_ss)
    np.testing.assert_allclose(scaled.coefficients.t[4:], plain.coefficients.t[4:])
    a, b, c = scaled.optimum.values()
    assert [a - 1e8, b * 1e9, c / 1e12] == pytest.approx(list(plain.optimum.values()))
    assert "<i>" not in scaled._repr_html_()


def test_what_the_runs_cannot_tell_is_blank():
    single = fit(noisy_runs(2, centre_points=1))
    assert single.anova.loc[["Lack-of-Fit", "Pure Error"]].drop(columns="df").isna().all(axis=None)
    assert "No run is replicated" in repr(single) and "nan" not in repr(single)
    saturated = fit(noisy_runs(1, centre_points=1))
    perfect = fit(noisy_runs(2).assign(y=lambda r: 0.1 * r.x0 * r.x1 + 7))
    for surface in (saturated, perfect):
        assert surface.coefficients[["se", "t", "p"]].isna().all(axis=None)
        assert surface.anova[["f", "p"]].isna().all(axis=None)
    repeated = fit(noisy_runs(2).assign(y=lambda r: np.exp(r.x0 * r.x1 / 7)))
    assert np.isnan(repeated.anova.at["Lack-of-Fit", "p"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.head(5), "at least 6 runs"),
        (lambda r: r.assign(x1=2), "'x1': it is constant"),
        (lambda r: r.assign(y=2), "'y': it is constant"),
        (lambda r: r.assign(x1=r.x1 > 2), "two levels"),
        (lambda r: r.assign(x1=2 * r.x0), "'x1'.*aliased"),
        (lambda r: r.assign(x0=r.x0.mask(r.index == 3)), "row 3, column 'x0': the cell is blank"),
        (lambda r: r.assign(y=np.nan), "column 'y': every cell is blank"),
        (lambda r: r.assign(y="failed"), "'failed' is not a number"),
        (lambda r: r.assign(x0="high"), "'high' is not a number"),
        (lambda r: r.drop(columns="x1"), "no column 'x1'"),
    ],
)
def test_bad_runs_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        rsm.fit(spoil(noisy_runs(2)), response="y", factors=["x0", "x1"])


@pytest.mark.parametrize("bounds", [{}, {"a": (2, 1)}, {"a": 3}, {"a": (0, np.nan)}])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(InputError):
        rsm.central_composite(bounds)


def test_plots_have_a_panel_each_and_keep_names_as_text():
    surface = fit(noisy_runs(4).rename(columns={"x0": r"$\nonsense{$"}))
    panels = {surfaces.residuals: 3, surfaces.optimisation: 4, surfaces.contours: 6 + 1}
    for plot, count in panels.items():
        figure = plot(surface)
        figure.draw_without_rendering()
        assert len(figure.axes) == count
    with pytest.raises(InputError, match="two factors"):
        surfaces.contours(fit(noisy_runs(1)))
