"""The paper's regression tables and our own tuning, for notebook 05."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

import pandas as pd

from raplib.base.formatting import HEADINGS
from raplib.lessons._text import SIGNIFICANT, money, p_value, table

# The studies are slow to load, and the first lessons do without them.
if TYPE_CHECKING:
    from pandas.io.formats.style import Styler

    from raplib.paper import Tuning
    from raplib.rsm import Surface

_MARKED = "background: #fdeccf"


def printed_and_recomputed(number: int) -> Styler:
    """Show one of the paper's regression tables, with our value beside each printed one.

    Parameters
    ----------
    number : {24, 25, 28, 29}

    Returns
    -------
    pandas.io.formats.style.Styler
        A cell reads "printed / recomputed", or has ≠ where rounding cannot explain the difference.
    """
    from raplib import paper

    cells = paper.recompute(number)
    both = paper.table(number, text=True).fillna("")
    for cell in cells.itertuples():
        printed = both.at[cell.row, cell.column]
        decimals = -int(Decimal(printed).as_tuple().exponent)
        sign = "/" if cell.verdict == "agrees" else "≠"
        both.at[cell.row, cell.column] = f"{printed} {sign} {cell.recomputed:.{decimals}f}"
    agreeing = (cells["verdict"] == "agrees").sum()
    shown = both.rename(columns=HEADINGS).rename_axis(None).style
    shown = shown.set_caption(f"Table {number}: {agreeing} of {len(cells)} cells agree")
    shown = shown.map(lambda text: _MARKED if "≠" in text else "")
    return shown.set_properties(subset=None, **{"white-space": "nowrap"})


def settings_table(surface: Surface, settings: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """Show some settings with the response that a surface fits to them.

    Parameters
    ----------
    surface : raplib.rsm.Surface
    settings : dict
        Name -> factor -> value.

    Returns
    -------
    DataFrame
        One row a setting.
    """
    rows = [
        (
            name,
            *(_level(point[factor]) for factor in surface.factors),
            money(surface.predict(point)),
        )
        for name, point in settings.items()
    ]
    return table(rows, ["Setting"], [*surface.factors, f"Fitted {surface.response}"])


def _level(value: float) -> str:
    return f"{round(value, 2):g}"


def fit_table(tunings: Mapping[str, Tuning]) -> pd.DataFrame:
    """Show how well each tuning's surface fits its runs.

    Parameters
    ----------
    tunings : dict
        Name -> what `raplib.paper.tuning` returns.

    Returns
    -------
    DataFrame
        One row a tuning.
    """
    rows = []
    for name, tuning in tunings.items():
        surface = tuning.surface
        runs = f"{len(surface.runs)} of {len(tuning.experiment.runs)}"
        mean = money(surface.runs["cost"].mean())
        tests = map(p_value, surface.anova["p"][["Regression", "Lack-of-Fit"]])
        rows.append((name, runs, mean, f"{surface.r_squared:.2f}", *tests))
    headings = ["Feasible runs", "Mean cost", "R²", "p of regression", "p of lack of fit"]
    return table(rows, [""], headings)


def fit_verdict(tunings: Mapping[str, Tuning]) -> str:
    """Say what the tests of `fit_table` show.

    Parameters
    ----------
    tunings : dict
        Name -> what `raplib.paper.tuning` returns.

    Returns
    -------
    str
        One paragraph a tuning.
    """
    paragraphs = []
    for name, tuning in tunings.items():
        p = tuning.surface.anova["p"]
        share = f"The {name}'s surface explains {tuning.surface.r_squared:.0%} of the variation"
        if p["Regression"] < SIGNIFICANT:
            text = f"{share}. That is significant, so the settings do matter."
        else:
            text = f"{share}. That is not significant, so its lowest point is uncertain."
        if p["Lack-of-Fit"] < SIGNIFICANT:
            text += " The lack of fit is significant, so a quadratic has the wrong shape."
        paragraphs.append(text)
    return "\n".join(paragraphs)


def confirmation_runs(tunings: Mapping[str, Tuning]) -> pd.DataFrame:
    """Gather the confirmation runs, for `raplib.plots.experiments.distributions`.

    Parameters
    ----------
    tunings : dict
        Name -> what `raplib.paper.tuning` returns.

    Returns
    -------
    DataFrame
        As `Experiment.runs`, with each tuning's name in the column problem.
    """
    runs = {name: tuning.confirmation.runs for name, tuning in tunings.items()}
    named = pd.concat(runs, names=["problem", None])
    return named.drop(columns="problem", errors="ignore").reset_index("problem")


def confirmation_table(tunings: Mapping[str, Tuning]) -> pd.DataFrame:
    """Show the paper's setting and the retuned one, with what they achieve on new seeds.

    Parameters
    ----------
    tunings : dict
        Name -> what `raplib.paper.tuning` returns.

    Returns
    -------
    DataFrame
        One row a setting.
    """
    rows = []
    for name, tuning in tunings.items():
        factors = tuning.settings.columns.tolist()
        for setting, levels in tuning.settings.iterrows():
            runs = tuning.confirmation.runs
            runs = runs[runs["method"] == setting]
            feasible = f"{runs['cost'].count()} of {len(runs)}"
            outcome = feasible, money(runs["cost"].median()), f"{runs['evaluations'].mean():,.0f}"
            rows.append((name, setting, *map(_level, levels), *outcome))
    headings = [*factors, "Feasible runs", "Median cost", "Mean evaluations"]
    return table(rows, ["Algorithm", "Setting"], headings)


def confirmation_verdict(tunings: Mapping[str, Tuning]) -> str:
    """Say whether retuning paid, by Mann and Whitney's test on the confirmation runs.

    Parameters
    ----------
    tunings : dict
        Name -> what `raplib.paper.tuning` returns.

    Returns
    -------
    str
        One sentence a tuning.
    """
    from raplib import experiments

    sentences = []
    for name, tuning in tunings.items():
        [test] = experiments.compare(tuning.confirmation.runs, level=SIGNIFICANT).itertuples()
        if test.better == "neither":
            finding = "these runs cannot tell the retuned setting from the paper's"
        else:
            finding = f"the {test.better} setting gives clearly cheaper designs"
        sentences.append(f"For the {name}, {finding} (Mann-Whitney test, p = {test.p:.2g}).")
    return "\n".join(sentences)
