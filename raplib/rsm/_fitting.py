"""Fit a full quadratic by least squares, and tabulate it as Minitab does for the paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy  # it loads scipy.stats on first use, which takes a second

from raplib.base.arrays import Floats
from raplib.errors import InputError, unknown
from raplib.rsm._anova import Anova
from raplib.rsm._design import read_bounds
from raplib.rsm._quadratic import FactorRanges, lowest, terms
from raplib.rsm._runs import read
from raplib.rsm._surface import Surface

#: A coded column this close to a mix of the earlier ones adds nothing to them.
_ALIASED = 1e-9
#: Coded designs have few levels: five in a central composite one, and seven from −3 to 3.
_MOST_CODED_LEVELS = 7
#: The highest point of a surface is the lowest point of its negative.
_SIGNS = {"min": 1.0, "max": -1.0}


def fit(
    runs: pd.DataFrame,
    *,
    response: str,
    factors: Sequence[str],
    whole: Sequence[str] | None = None,
    block: str | None = None,
    goal: str = "min",
    coded: bool | Mapping[str, Sequence[float]] = False,
) -> Surface:
    """Fit a response to its factors, their squares and their products (Tables 24 and 25).

    Parameters
    ----------
    runs : DataFrame
        One row a run, such as `central_composite` plans, with the response filled in. Runs whose
        response is blank are left out, with a warning.
    response : str
        The column to fit.
    factors : list of str
        The columns to fit it to.
    whole : list of str, optional
        The factors that the optimum must keep to whole numbers. By default they are the columns of
        integer type, except coded ones: those with up to seven levels, among them −1 and 1.
    block : str, optional
        The column that names each run's block, such as its day or its batch. Each block after the
        first may shift the whole surface up or down.
    goal : {"min", "max"}, default "min"
        Whether the optimum is the lowest or the highest point.
    coded : bool or dict, default False
        The units of the coefficients and their tests. False is the factors' own, as in the paper.
        True codes each factor from −1 at its lowest run to 1 at its highest, so that a linear term
        is the slope at the centre. A dict gives each factor's (low, high) to code as −1 and 1. The
        surface is the same in all units, and its points are always in the factors' own.

    Returns
    -------
    Surface

    Examples
    --------
    >>> surface = fit(raplib.paper.table(23), response="cost", factors=["npop", "pc", "pm"])
    >>> surface.optimum["npop"]
    100
    """
    if not isinstance(goal, str) or goal not in _SIGNS:
        raise unknown("goal", goal, _SIGNS)
    factors = _names(factors)
    table = read(runs, response, factors, block)
    x, y = table[list(factors)].to_numpy(), table[response].to_numpy()
    box = FactorRanges(x.min(axis=0), x.max(axis=0))
    whole = _whole_factors(runs, table, factors, whole)
    coding = _coding(coded, factors, box)

    # The model's columns are the constant, the blocks after the first, and the other terms.
    shifts, shift_labels = _block_columns(table, block)
    blocks = range(1, 1 + len(shift_labels))
    products = ["*".join(str(factors[i]) for i in term) for term in terms(len(factors))[1:]]
    labels = ["Constant", *shift_labels, *products]
    quadratic = box.columns(x)
    matrix = np.column_stack([quadratic[:, 0], shifts, quadratic[:, 1:]])
    _refuse_aliases(matrix, labels)

    # Centring keeps the digits of a response that varies little about a large mean.
    from statsmodels.regression.linear_model import OLS  # slow to load

    model = OLS(y - y.mean(), matrix).fit(method="qr")
    estimates = model.params.copy()
    estimates[0] += y.mean()
    weights = np.delete(estimates, blocks)
    directions, scale = _to_reported_units(box, coding, blocks)
    anova = Anova(model, directions, x, shifts, y)
    noise = anova.residual.adj_ms or np.nan
    point = lowest(box, _SIGNS[goal] * weights, [factors.index(name) for name in whole])
    return Surface(
        runs=table,
        response=response,
        factors=factors,
        whole=whole,
        coefficients=_coefficients(model, estimates, directions, scale, noise, labels),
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
        block=block,
        goal=goal,
        coding=coding,
    )


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _block_columns(table: pd.DataFrame, block: str | None) -> tuple[Floats, list[str]]:
    """For each block after the first, a column that is 1 in its runs; and the columns' labels."""
    if block is None:
        return np.empty((len(table), 0)), []
    columns = pd.get_dummies(table[block], drop_first=True)
    return columns.to_numpy(float), [f"{block} {name}" for name in columns]


def _coding(
    coded: bool | Mapping[str, Sequence[float]], factors: tuple[str, ...], box: FactorRanges
) -> dict[str, tuple[float, float]] | None:
    """Factor -> the values that are coded as −1 and 1; None for the factors' own units."""
    if isinstance(coded, bool | np.bool_):
        ends = zip(box.low.tolist(), box.high.tolist(), strict=True)
        return dict(zip(factors, ends, strict=True)) if coded else None
    if not isinstance(coded, Mapping) or set(coded) != set(factors):
        raise InputError(
            f"coded must be True, False, or a dict with (low, high) for each of {list(factors)}, "
            f"not {coded!r}."
        )
    return {name: read_bounds(name, coded[name]) for name in factors}


def _to_reported_units(
    box: FactorRanges, coding: dict[str, tuple[float, float]] | None, blocks: range
) -> tuple[Floats, Floats]:
    """(M, s) such that the reported coefficients are (M @ the model's) / s."""
    if coding is not None:
        units = FactorRanges(*np.array(list(coding.values())).T)
        box = FactorRanges(units.code(box.low), units.code(box.high))
    uncoding, scale = box.uncoding()
    size = len(scale) + len(blocks)
    others = np.delete(np.arange(size), blocks)
    # A block's shift is the same in all units.
    matrix, scales = np.eye(size), np.ones(size)
    matrix[np.ix_(others, others)] = uncoding
    scales[others] = scale
    return matrix, scales


def _whole_factors(
    given: pd.DataFrame,
    fitted: pd.DataFrame,
    factors: tuple[str, ...],
    declared: Sequence[str] | None,
) -> tuple[str, ...]:
    """The runs as `given` still have their types, and those `fitted` have a response."""
    if declared is None:
        integers = [name for name in factors if pd.api.types.is_integer_dtype(given[name])]
        return tuple(name for name in integers if not _is_coded(set(given[name].dropna())))
    for name in _names(declared):
        if name not in factors:
            raise unknown("factor", name, factors)
        if np.ceil(fitted[name].min()) > fitted[name].max():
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
    model: Any, estimates: Floats, matrix: Floats, scale: Floats, noise: float, labels: list[str]
) -> pd.DataFrame:
    """The coefficients in the reported units, with their t-tests."""
    coef = matrix @ estimates / scale
    se = np.sqrt(noise * np.diag(matrix @ model.normalized_cov_params @ matrix.T)) / scale
    p = 2 * scipy.stats.t.sf(np.abs(coef / se), model.df_resid)
    columns = {"coef": coef, "se": se, "t": coef / se, "p": p}
    return pd.DataFrame(columns, index=pd.Index(labels, name="term"))
