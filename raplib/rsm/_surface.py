"""A fitted response surface."""

import functools
import itertools
import keyword
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from raplib.base.arrays import Floats
from raplib.errors import unknown
from raplib.rsm import _printout
from raplib.rsm._quadratic import FactorRanges, stationary
from raplib.rsm._runs import numbers

#: In coded units, a point this near to the region of the runs lies on its edge.
_ON_THE_EDGE = 1e-6
#: A formula gives these names a meaning of its own.
_RESERVED = {"I", "Intercept"}


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A full quadratic, as `fit` returns it. A cell that the runs cannot give is NaN.

    Attributes
    ----------
    runs : DataFrame
        The factors, the response and the block of each run that was fitted.
    response : str
        The column that was fitted.
    factors, whole : tuple of str
        The columns that it was fitted to, and those that `optimum` keeps to whole numbers.
    coefficients : DataFrame
        Columns coef, se, t and p, as in Table 24. A block's row is its shift from the first block.
    anova : DataFrame
        Columns df, seq_ss, adj_ss, adj_ms, f and p, as in Table 25. With blocks, the row
        Regression is what the quadratic adds to them.
    r_squared, adjusted_r_squared : float
        The share of the response's variance that is explained; and that, allowing for the terms.
    optimum : dict
        Factor -> its value at the surface's best point inside `bounds`, in its own units.
    notes : tuple of str
        Sentences that say why cells are blank.
    block : str or None
        The column that names the blocks.
    goal : {"min", "max"}
        Whether `optimum` is the lowest or the highest point.
    coding : dict or None
        Factor -> the two values that `coefficients`, `anova` and `ols` code as −1 and 1. It is
        None if they are in the factors' own units.
    """

    runs: pd.DataFrame
    response: str
    factors: tuple[str, ...]
    whole: tuple[str, ...]
    coefficients: pd.DataFrame
    anova: pd.DataFrame
    r_squared: float
    adjusted_r_squared: float
    optimum: dict[str, float]
    notes: tuple[str, ...]
    _box: FactorRanges
    _weights: Floats
    block: str | None = None
    goal: str = "min"
    coding: dict[str, tuple[float, float]] | None = None

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each factor in the runs."""
        ends = zip(self._box.low.tolist(), self._box.high.tolist(), strict=True)
        return dict(zip(self.factors, ends, strict=True))

    @property
    def residuals(self) -> pd.Series:
        """Each run's response less the fitted one."""
        return (self.runs[self.response] - self.predict(self.runs)).rename("residual")

    @property
    def block_effects(self) -> dict[Any, float]:
        """Block -> how far its surface lies above that of the first block. Empty without blocks."""
        if self.block is None:
            return {}
        names = self.runs[self.block].cat.categories.tolist()
        shifts = self.coefficients["coef"].iloc[1 : len(names)].tolist()
        return dict(zip(names, [0.0, *shifts], strict=True))

    @property
    def stationary_kind(self) -> str:
        """What the surface has where it is level: "minimum", "maximum", "saddle" or "ridge"."""
        kind, _ = stationary(self._box, self._weights)
        return kind

    @property
    def stationary_point(self) -> dict[str, float] | None:
        """Factor -> its value where the surface is level, however far away. None on a ridge."""
        _, point = stationary(self._box, self._weights)
        return None if point is None else dict(zip(self.factors, point.tolist(), strict=True))

    @functools.cached_property
    def ols(self) -> Any:
        """The fit as statsmodels' result, in the units of `coefficients`.

        It comes from a formula, so `anova_lm` takes it. A name such as "Pressure (torr)" is
        Pressure_torr there.
        """
        runs = self.runs.copy()
        for name, (low, high) in (self.coding or {}).items():
            runs[name] = (2 * runs[name] - low - high) / (high - low)
        return fit_formula(runs, self.response, self.factors, self.block)

    def covers(self, point: Mapping[str, float]) -> bool:
        """Tell whether a point lies in the region that was tried: the convex hull of the runs.

        Parameters
        ----------
        point : dict
            Factor -> its value.

        Returns
        -------
        bool
            Where it is False, a prediction is an extrapolation.
        """
        tried = self._box.code(np.unique(self.runs[list(self.factors)].to_numpy(), axis=0))
        [coded] = self._box.code(numbers(pd.DataFrame([dict(point)]), self.factors, "point"))
        # The point is in the hull if it is a mix of the runs, with shares that sum to 1.
        _, distance = nnls(np.vstack([tried.T, np.ones(len(tried))]), np.append(coded, 1.0))
        return bool(distance <= _ON_THE_EDGE)

    def predict(self, points: pd.DataFrame | Mapping[str, Any]) -> Any:
        """Compute the fitted response.

        Parameters
        ----------
        points : DataFrame or dict
            Factor -> a value, or a column of values, in its own units. Without the column of the
            blocks, the prediction is for the first block.

        Returns
        -------
        float or Series
            A float if every factor has a single value.
        """
        if not isinstance(points, pd.DataFrame):
            given = dict(points)
            if all(np.ndim(value) == 0 for value in given.values()):
                return float(self.predict(pd.DataFrame([given])).iloc[0])
            points = pd.DataFrame(given)
        fitted = self._box.columns(numbers(points, self.factors, "points")) @ self._weights
        if self.block is not None and self.block in points:
            fitted += self._shifts(points[self.block].tolist())
        return pd.Series(fitted, index=points.index, name=self.response)

    def _shifts(self, blocks: list[Any]) -> Floats:
        effects = self.block_effects
        for name in blocks:
            if name not in effects:
                raise unknown("block", name, effects)
        return np.array([effects[name] for name in blocks])

    def __repr__(self) -> str:
        return _printout.as_text(self)

    def _repr_html_(self) -> str:
        return _printout.as_html(self)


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
