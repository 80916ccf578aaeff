"""Fit a full quadratic by least squares, and tabulate it as Minitab does for the paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from raplib.errors import InputError, unknown
from raplib.rsm._design import MOST_FACTORS
from raplib.rsm._quadratic import Box, Floats, lowest, terms
from raplib.rsm._surface import Surface, numbers

#: A coded column this close to a mix of the earlier ones adds nothing to them.
_ALIASED = 1e-9
#: Scatter below this share of the response is floating-point error, not noise to test against.
_ROUNDING = 1e-13
#: Coded designs have few levels: five in a central composite one, and seven from −3 to 3.
_MOST_CODED_LEVELS = 7


def fit(
    runs: pd.DataFrame,
    *,
    response: str,
    factors: Sequence[str],
    whole: Sequence[str] | None = None,
) -> Surface:
    """Fit `response` to the `factors`, their squares and their products (Tables 24 and 25).

    `whole` names the factors that the optimum must keep to whole numbers. By default they are
    the columns of integer type, except coded ones: those with up to seven levels, among them
    −1 and 1.
    """
    factors = _names(factors)
    x, y = _read(runs, response, factors)
    whole = _whole_factors(runs, factors, whole)
    box = Box(x.min(axis=0), x.max(axis=0))
    labels = ["*".join(str(factors[i]) for i in t) or "Constant" for t in terms(len(factors))]
    matrix = box.columns(x)
    _refuse_aliases(matrix, labels)

    # Centring keeps the digits of a response that varies little about a large mean.
    model = OLS(y - y.mean(), matrix).fit(method="qr")
    weights = model.params.copy()
    weights[0] += y.mean()
    floor = len(y) * (_ROUNDING * np.abs(y).max()) ** 2
    residual = _source(round(model.df_resid), model.ssr if model.ssr > floor else 0.0)
    noise = residual["adj_ms"] or np.nan
    split = _lack_of_fit(x, y, residual, floor)
    total = {"df": len(y) - 1, "seq_ss": model.centered_tss}
    rows = [*_explained(model, box, labels, residual), ("Residual", residual), *split.items()]
    names, cells = zip(*rows, ("Total", total), strict=True)

    point = lowest(box, weights, [factors.index(name) for name in whole])
    return Surface(
        runs=pd.DataFrame(np.column_stack([x, y]), runs.index, [*factors, response]),
        response=response,
        factors=factors,
        whole=whole,
        coefficients=_coefficients(model, box, weights, noise, labels),
        anova=pd.DataFrame(list(cells), index=pd.Index(names, name="source")),
        r_squared=float(model.rsquared),
        adjusted_r_squared=float(model.rsquared_adj) if residual["df"] else np.nan,
        optimum={
            f: int(v) if f in whole else float(v) for f, v in zip(factors, point, strict=True)
        },
        notes=_notes(residual, split["Pure Error"]),
        _box=box,
        _weights=weights,
    )


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _read(runs: pd.DataFrame, response: str, factors: tuple[str, ...]) -> tuple[Floats, Floats]:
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
    uncoding, scale = box.uncoding()
    coef = uncoding @ weights / scale
    se = np.sqrt(noise * np.diag(uncoding @ model.normalized_cov_params @ uncoding.T)) / scale
    p = 2 * stats.t.sf(np.abs(coef / se), model.df_resid)
    columns = {"coef": coef, "se": se, "t": coef / se, "p": p}
    return pd.DataFrame(columns, index=pd.Index(labels, name="term"))


def _source(
    df: int, adjusted: float, sequential: float | None = None, error: dict[str, Any] | None = None
) -> dict[str, Any]:
    """One row of the ANOVA, tested against the row `error` if that has any scatter."""
    if df == 0:
        adjusted = np.nan
    mean = adjusted / max(df, 1)
    f = p = np.nan
    if error and error["adj_ms"] > 0:
        f = mean / error["adj_ms"]
        p = stats.f.sf(f, df, error["df"])
    seq = adjusted if sequential is None else sequential
    return {"df": df, "seq_ss": seq, "adj_ss": adjusted, "adj_ms": mean, "f": f, "p": p}


def _explained(
    model: Any, box: Box, labels: list[str], residual: dict[str, Any]
) -> list[tuple[str, dict[str, Any]]]:
    """The rows of the regression, its groups and its terms.

    With X = QR, the squares of Q'y are the sequential sums. An adjusted sum is what the fit
    loses when those coefficients, in uncoded units, are held at zero: the squared length of
    Q'y along the directions that they measure.
    """
    upper = np.linalg.qr(np.asarray(model.model.exog, float)).R
    effects = upper @ model.params
    directions = np.linalg.solve(upper.T, box.uncoding()[0].T)

    def row(span: range) -> dict[str, Any]:
        along = np.linalg.qr(directions[:, span])[0].T @ effects
        return _source(len(span), along @ along, effects[span] @ effects[span], residual)

    k = len(box.low)
    groups = {
        "Linear": range(1, k + 1),
        "Square": range(k + 1, 2 * k + 1),
        "Interaction": range(2 * k + 1, len(labels)),
    }
    rows = [("Regression", _source(len(labels) - 1, effects[1:] @ effects[1:], error=residual))]
    for name, span in groups.items():
        if span:
            rows += [(name, row(span)), *((labels[j], row(range(j, j + 1))) for j in span)]
    return rows


def _lack_of_fit(
    x: Floats, y: Floats, residual: dict[str, Any], floor: float
) -> dict[str, dict[str, Any]]:
    """Split the residual into the scatter among replicates and the rest."""
    _, setting, count = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    setting = setting.ravel()
    scatter = float(((y - (np.bincount(setting, y) / count)[setting]) ** 2).sum())
    pure = _source(len(y) - len(count), scatter if scatter > floor else 0.0)
    rest = np.maximum(residual["adj_ss"] - pure["adj_ss"], 0.0)
    return {
        "Lack-of-Fit": _source(residual["df"] - pure["df"], rest, error=pure),
        "Pure Error": pure,
    }


def _notes(residual: dict[str, Any], pure: dict[str, Any]) -> tuple[str, ...]:
    if residual["df"] == 0:
        return ("There are only as many runs as terms, so nothing can be tested.",)
    if residual["adj_ss"] == 0:
        return ("The surface passes through every run, so there is no noise to test against.",)
    if pure["df"] == 0:
        return ("No run is replicated, so lack of fit cannot be tested.",)
    if pure["adj_ss"] == 0:
        return ("The replicates agree exactly, so lack of fit cannot be tested.",)
    if pure["df"] == residual["df"]:
        return ("There are only as many settings as terms, so lack of fit cannot be tested.",)
    return ()
