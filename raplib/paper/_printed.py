"""The results that the paper prints, and its regression tables recomputed beside them."""

import functools
from decimal import Decimal

import numpy as np
import pandas as pd

from raplib import rsm
from raplib.base.locations import DATA
from raplib.errors import InputError

_PRINTED = DATA / "paper" / "printed"
_RUNS = {"ga": 23, "ma": 27}
_DERIVED = {
    24: ("ga", "coefficients"),
    25: ("ga", "anova"),
    28: ("ma", "coefficients"),
    29: ("ma", "anova"),
}


def table(number: int, *, text: bool = False) -> pd.DataFrame:
    """The paper's Table 22 to 34 as printed; with `text`, as strings that keep every digit.

    Tables 30-33 are only what can be read in a scrambled copy: see data/README.md.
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
    """npop, pc and pm by method, as Sections 4.2.5 and 4.3.2 state them."""
    return pd.read_csv(_PRINTED / "tuned_parameters.csv", index_col="method")


def stated() -> dict[str, float]:
    """The figures in the paper's running text, by name."""
    return pd.read_csv(_PRINTED / "stated.csv", index_col="name")["value"].to_dict()


def surface(method: str) -> rsm.Surface:
    """The surface through the paper's tuning runs of "ga" (Table 23) or "ma" (Table 27)."""
    if method not in _RUNS:
        raise InputError(f"The paper tunes 'ga' and 'ma', not {method!r}.")
    return _fit(table(_RUNS[method]))


def recompute(number: int) -> pd.DataFrame:
    """Each printed cell of Table 24, 25, 28 or 29 beside its value from the printed runs.

    The columns are row, column, printed, recomputed, difference, tolerance and verdict
    ("agrees" or "differs"). The tolerance is the most that the cell moves, to first order, when
    each run's cost moves within its rounding, plus the rounding of the cell itself.
    """
    if number not in _DERIVED:
        raise InputError(f"Tables 24, 25, 28 and 29 follow from printed runs, not {number!r}.")
    return _recomputed(number).copy()


@functools.cache  # it takes two fits a run
def _recomputed(number: int) -> pd.DataFrame:
    method, part = _DERIVED[number]
    runs = table(_RUNS[method])
    ours = getattr(_fit(runs), part)
    reach = 0 * ours
    for run, cost in zip(runs.index, table(_RUNS[method], text=True)["cost"], strict=True):
        nudge = _rounding(cost) * (runs.index == run)
        up, down = (
            getattr(_fit(runs.assign(cost=runs["cost"] + n)), part) for n in (nudge, -nudge)
        )
        reach += np.maximum(abs(up - ours), abs(down - ours))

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
    both.insert(4, "difference", both["recomputed"] - both["printed"])
    both["verdict"] = np.where(both["difference"].abs() <= both["tolerance"], "agrees", "differs")
    return both.sort_values(
        "row", key=lambda r: r.map(ours.index.get_loc), kind="stable", ignore_index=True
    )


def _fit(runs: pd.DataFrame) -> rsm.Surface:
    return rsm.fit(runs, response="cost", factors=list(runs.columns.drop("cost")))


def _rounding(printed: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _cell_rounding(printed: str, usual: float) -> float:
    """The column's usual rounding, unless the cell has further digits that are not zeros."""
    return min(usual, _rounding(str(Decimal(printed).normalize())))
