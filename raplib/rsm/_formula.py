"""The same quadratic through statsmodels' formula interface, for its summaries and diagnostics."""

import itertools
import keyword
import re
import unicodedata
from typing import Any

import pandas as pd

#: A formula gives these names a meaning of its own.
_RESERVED = {"I", "Intercept"}


def fit_formula(
    runs: pd.DataFrame, response: str, factors: tuple[str, ...], block: str | None
) -> Any:
    """Fit the terms in the order of Table 24, after the blocks."""
    import statsmodels.formula.api as smf  # slow to load, and most fits never need it

    names = _formula_names(list(runs.columns))
    linear = [names[factor] for factor in factors]
    squares = [f"I({name} ** 2)" for name in linear]
    products = [f"{a}:{b}" for a, b in itertools.combinations(linear, 2)]
    blocks = [] if block is None else [names[block]]
    formula = f"{names[response]} ~ " + " + ".join([*blocks, *linear, *squares, *products])
    return smf.ols(formula, runs.rename(columns=names).reset_index(drop=True)).fit(method="qr")


def _formula_names(columns: list[str]) -> dict[str, str]:
    """Column -> a name that a formula can hold, such as Pressure_torr for "Pressure (torr)"."""
    names: dict[str, str] = {}
    for column in columns:
        name = "_".join(re.findall(r"\w+", unicodedata.normalize("NFKC", str(column))))
        if not name.isidentifier():
            name = "x" + re.sub(r"\W", "", name, flags=re.ASCII)
        while keyword.iskeyword(name) or name in _RESERVED or name in names.values():
            name += "_"
        names[column] = name
    return names
