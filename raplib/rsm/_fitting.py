"""Fit a full quadratic by least squares, and tabulate it as Minitab does for the paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from raplib.base.arrays import Floats
from raplib.errors import InputError, unknown
from raplib.rsm._anova import Anova
from raplib.rsm._design import MOST_FACTORS
from raplib.rsm._quadratic import Box, lowest, terms
from raplib.rsm._surface import Surface, numbers

#: A coded column this close to a mix of the earlier ones adds nothing to them.
_ALIASED = 1e-9
#: Coded designs have few levels: five in a central composite one, and seven from −3 to 3.
_MOST_CODED_LEVELS = 7


def fit(
    runs: pd.DataFrame,
    *,
    response: str,
    factors: Sequence[str],
    whole: Sequence[str] | None = None,
) -> Surface:
    """Fit a response to its factors, their squares and their products (Tables 24 and 25).

    Parameters
    ----------
    runs : DataFrame
        One row a run, such as `central_composite` plans, with the response filled in.
    response : str
        The column to fit.
    factors : list of str
        The columns to fit it to.
    whole : list of str, optional
        The factors that the optimum must keep to whole numbers. By default they are the columns of
        integer type, except coded ones: those with up to seven levels, among them −1 and 1.

    Returns
    -------
    Surface

    Examples
    --------
    >>> surface = fit(raplib.paper.table(23), response="cost", factors=["npop", "pc", "pm"])
    >>> surface.optimum["npop"]
    100
    """
    factors = _names(factors)
    x, y = _read(runs, response, factors)
    whole = _whole_factors(runs, factors, whole)
    box = Box(x.min(axis=0), x.max(axis=0))
    labels = ["*".join(str(factors[i]) for i in term) or "Constant" for term in terms(len(factors))]
    matrix = box.columns(x)
    _refuse_aliases(matrix, labels)

    # Centring keeps the digits of a response that varies little about a large mean.
    model = OLS(y - y.mean(), matrix).fit(method="qr")
    weights = model.params.copy()
    weights[0] += y.mean()
    anova = Anova(model, box, x, y)
    noise = anova.residual.adj_ms or np.nan
    point = lowest(box, weights, [factors.index(name) for name in whole])
    return Surface(
        runs=pd.DataFrame(np.column_stack([x, y]), runs.index, [*factors, response]),
        response=response,
        factors=factors,
        whole=whole,
        coefficients=_coefficients(model, box, weights, noise, labels),
        anova=anova.table(labels),
        r_squared=float(model.rsquared),
        adjusted_r_squared=float(model.rsquared_adj) if anova.residual.df else np.nan,
        optimum={
            name: int(value) if name in whole else float(value)
            for name, value in zip(factors, point, strict=True)
        },
        notes=anova.notes(),
        _box=box,
        _weights=weights,
    )


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _read(runs: pd.DataFrame, response: str, factors: tuple[str, ...]) -> tuple[Floats, Floats]:
    """The factors' matrix and the response, if a quadratic can be fitted to them."""
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"runs must be a DataFrame, not {type(runs).__name__}.")
    if not 1 <= len(factors) <= MOST_FACTORS:
        raise InputError(f"factors must name 1 to {MOST_FACTORS} columns, not {len(factors)}.")
    if len({*factors, response}) <= len(factors):
        raise InputError("The response and each factor must be different columns.")
    values = numbers(runs, [*factors, response], "runs")
    needed = len(terms(len(factors)))
    if len(runs) < needed:
        raise InputError(
            f"Too few runs: this quadratic has {needed} terms, so it needs at least "
            f"{needed} runs, and there are {len(runs)}."
        )
    faults = []
    for name, column in zip([*factors, response], values.T, strict=True):
        levels = len(np.unique(column))
        if levels == 1:
            faults.append(f"runs, column {name!r}: it is constant, so there is nothing to fit.")
        elif levels == 2 and name != response:
            faults.append(f"runs, column {name!r}: it has two levels, and a square needs three.")
    if faults:
        raise InputError(*faults)
    return values[:, :-1], values[:, -1]


def _whole_factors(
    runs: pd.DataFrame, factors: tuple[str, ...], declared: Sequence[str] | None
) -> tuple[str, ...]:
    if declared is None:
        integers = [name for name in factors if pd.api.types.is_integer_dtype(runs[name])]
        return tuple(name for name in integers if not _is_coded(set(runs[name])))
    for name in _names(declared):
        if name not in factors:
            raise unknown("factor", name, factors)
        values = numbers(runs, [name], "runs")
        if np.ceil(values.min()) > values.max():
            raise InputError(f"runs, column {name!r}: no whole number lies within its range.")
    return _names(declared)


def _is_coded(levels: set[int]) -> bool:
    """Whether the levels are steps from a centre, as in −2, −1, 0, 1, 2, and so count nothing."""
    return {-1, 1} <= levels and len(levels) <= _MOST_CODED_LEVELS


def _refuse_aliases(matrix: Floats, labels: list[str]) -> None:
    """Refuse runs in which some term's column is a mix of the others'."""
    kept: list[int] = []
    for j in range(len(labels)):
        if np.linalg.matrix_rank(matrix[:, [*kept, j]], rtol=_ALIASED) > len(kept):
            kept.append(j)
    if lost := [repr(label) for j, label in enumerate(labels) if j not in kept]:
        raise InputError(
            f"These runs cannot tell {', '.join(lost)} from the other terms (they are aliased). "
            "Add runs that vary each factor on its own, as central_composite does."
        )


def _coefficients(
    model: Any, box: Box, weights: Floats, noise: float, labels: list[str]
) -> pd.DataFrame:
    """The coefficients in the factors' own units, with their t-tests."""
    uncoding, scale = box.uncoding()
    coef = uncoding @ weights / scale
    se = np.sqrt(noise * np.diag(uncoding @ model.normalized_cov_params @ uncoding.T)) / scale
    p = 2 * stats.t.sf(np.abs(coef / se), model.df_resid)
    columns = {"coef": coef, "se": se, "t": coef / se, "p": p}
    return pd.DataFrame(columns, index=pd.Index(labels, name="term"))
