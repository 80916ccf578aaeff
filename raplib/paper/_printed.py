"""The results that the paper prints, and its regression tables recomputed beside them."""

import functools
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from raplib import rsm
from raplib.base.locations import DATA
from raplib.errors import InputError
from raplib.tables.loading import load

_PRINTED = DATA / "paper" / "printed"


class TuningTables(NamedTuple):
    """The numbers of the tables on one algorithm's tuning, and where the paper discusses them."""

    bounds: int
    runs: int
    coefficients: int
    anova: int
    section: str
    figure: str


_TUNING = {
    "ga": TuningTables(22, 23, 24, 25, "Section 4.2.5", "Fig. 7"),
    "ma": TuningTables(26, 27, 28, 29, "Section 4.3.2", "Fig. 11"),
}
TUNED_METHODS = tuple(_TUNING)
#: Table -> the method whose runs it follows from, and the attribute of `Surface` that gives it.
_DERIVED = {
    getattr(tables, part): (method, part)
    for method, tables in _TUNING.items()
    for part in ("coefficients", "anova")
}
DERIVED_TABLES = tuple(_DERIVED)
# The tables of Section 5.
DESIGNS = 30
INTENSITIES = (31, 32, 33)
COSTS = 34


def tuning_tables(method: str) -> TuningTables:
    """Where the paper tunes "ga" or "ma"."""
    if method not in _TUNING:
        raise InputError(f"The paper tunes 'ga' and 'ma', not {method!r}.")
    return _TUNING[method]


def tuning_demand() -> float:
    """The paper gives no demand for its tuning runs. Their costs fit the example's own."""
    return load("paper").table("systems")["demand"].iloc[0]


def repeated_costs(method: str) -> pd.Series:
    """The costs of the tuning runs that share one setting, the centre of the design."""
    runs = table(tuning_tables(method).runs)
    return runs.loc[runs.drop(columns="cost").duplicated(keep=False), "cost"]


def table(number: int, *, text: bool = False) -> pd.DataFrame:
    """One of the paper's tables of results, as printed.

    Parameters
    ----------
    number : int
        From 22 to 34. Tables 30-33 are only what can be read in a scrambled copy: see
        data/README.md.
    text : bool, default False
        Whether to give the cells as strings, which keep every printed digit.

    Returns
    -------
    DataFrame
    """
    files = {int(path.name.split("_")[1]): path for path in _PRINTED.glob("table_*.csv")}
    if number not in files:
        raise InputError(
            f"The printed results are Tables {min(files)} to {max(files)}, not {number!r}. "
            'The example\'s own tables come from raplib.load("paper").'
        )
    printed = pd.read_csv(files[number], dtype=str if text else None)
    first = printed.columns[0]
    return printed.set_index(first) if first in ("factor", "run", "term", "source") else printed


def tuned_parameters() -> pd.DataFrame:
    """The parameters that the paper settles on, in Sections 4.2.5 and 4.3.2.

    Returns
    -------
    DataFrame
        Columns npop, pc and pm, by method.
    """
    return pd.read_csv(_PRINTED / "tuned_parameters.csv", index_col="method")


def stated() -> dict[str, float]:
    """The figures in the paper's running text, by name."""
    return pd.read_csv(_PRINTED / "stated.csv", index_col="name")["value"].to_dict()


def surface(method: str) -> rsm.Surface:
    """Fit the response surface through the paper's own tuning runs.

    Parameters
    ----------
    method : {"ga", "ma"}
        Their runs are Tables 23 and 27.

    Returns
    -------
    raplib.rsm.Surface
    """
    return _fit(table(tuning_tables(method).runs))


def recompute(number: int) -> pd.DataFrame:
    """Set each printed cell of a regression table beside its value from the printed runs.

    Parameters
    ----------
    number : {24, 25, 28, 29}

    Returns
    -------
    DataFrame
        Columns row, column, printed, recomputed, difference, tolerance and verdict ("agrees" or
        "differs"). The tolerance is the most that the cell moves, to first order, when each run's
        cost moves within its rounding, plus the rounding of the cell itself.
    """
    if number not in _DERIVED:
        raise InputError(f"Tables 24, 25, 28 and 29 follow from printed runs, not {number!r}.")
    return _recomputed(number).copy()


@functools.cache  # it takes two fits a run
def _recomputed(number: int) -> pd.DataFrame:
    method, part = _DERIVED[number]
    ours = getattr(surface(method), part)
    reach = _reach_of_rounding(method, part)
    rows = []
    for column, cells in table(number, text=True).items():
        printed = cells.dropna()
        # A column's usual digits: the paper drops zeros from some cells and pads others.
        usual = printed.map(_rounding).mode().iloc[0]
        for row, cell in printed.items():
            rounding = 0.0 if column == "df" else _cell_rounding(cell, usual)
            rows.append(
                (row, column, float(cell), ours.at[row, column], reach.at[row, column] + rounding)
            )
    both = pd.DataFrame(rows, columns=["row", "column", "printed", "recomputed", "tolerance"])
    both.insert(
        both.columns.get_loc("tolerance"), "difference", both["recomputed"] - both["printed"]
    )
    both["verdict"] = np.where(both["difference"].abs() <= both["tolerance"], "agrees", "differs")
    return both.sort_values(
        "row", key=lambda names: names.map(ours.index.get_loc), kind="stable", ignore_index=True
    )


def _reach_of_rounding(method: str, part: str) -> pd.DataFrame:
    """How far each cell moves when the runs' costs move within their rounding, one at a time."""
    number = tuning_tables(method).runs
    runs = table(number)
    as_printed = getattr(_fit(runs), part)
    reach = 0 * as_printed
    for run, cost in table(number, text=True)["cost"].set_axis(runs.index).items():
        nudge = np.where(runs.index == run, _rounding(cost), 0.0)
        up = getattr(_fit(runs.assign(cost=runs["cost"] + nudge)), part)
        down = getattr(_fit(runs.assign(cost=runs["cost"] - nudge)), part)
        reach += np.maximum(abs(up - as_printed), abs(down - as_printed))
    return reach


def _fit(runs: pd.DataFrame) -> rsm.Surface:
    return rsm.fit(runs, response="cost", factors=list(runs.columns.drop("cost")))


def _rounding(printed: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _cell_rounding(printed: str, usual: float) -> float:
    """The column's usual rounding, unless the cell has further digits that are not zeros."""
    return min(usual, _rounding(str(Decimal(printed).normalize())))
