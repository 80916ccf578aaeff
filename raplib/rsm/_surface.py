"""A fitted response surface."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.errors import InputError, unknown
from raplib.rsm._quadratic import Box

_FORMATS = {"df": "d", "t": ".3f", "f": ".2f", "p": ".3f"}


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A full quadratic, as `fit` returns it. A cell that the runs cannot give is NaN.

    Attributes
    ----------
    runs : DataFrame
        The factors and the response, as fitted.
    response : str
        The column that was fitted.
    factors, whole : tuple of str
        The columns that it was fitted to, and those that `optimum` keeps to whole numbers.
    coefficients : DataFrame
        Columns coef, se, t and p, in the factors' own units, as in Table 24.
    anova : DataFrame
        Columns df, seq_ss, adj_ss, adj_ms, f and p, as in Table 25.
    r_squared, adjusted_r_squared : float
        The share of the response's variance that is explained; and that, allowing for the terms.
    optimum : dict
        Factor -> its value at the surface's lowest point inside `bounds`.
    notes : tuple of str
        Sentences that say why cells are blank.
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
    _box: Box
    _weights: Floats

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each factor in the runs."""
        ends = zip(self._box.low.tolist(), self._box.high.tolist(), strict=True)
        return dict(zip(self.factors, ends, strict=True))

    @property
    def residuals(self) -> pd.Series:
        """Each run's response less the fitted one."""
        return (self.runs[self.response] - self.predict(self.runs)).rename("residual")

    def predict(self, points: pd.DataFrame | Mapping[str, Any]) -> Any:
        """Compute the fitted response.

        Parameters
        ----------
        points : DataFrame or dict
            Factor -> a value, or a column of values.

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
        return pd.Series(fitted, index=points.index, name=self.response)

    def _lines(self) -> list[str]:
        fit = f"R² = {self.r_squared:.3f}"
        if not np.isnan(self.adjusted_r_squared):
            fit += f", adjusted {self.adjusted_r_squared:.3f}"
        place = ", ".join(
            f"{name} = {value} (kept whole)" if name in self.whole else f"{name} = {value:.4g}"
            for name, value in self.optimum.items()
        )
        return [
            f"Quadratic surface of {self.response} from {len(self.runs)} runs: {fit}.",
            f"Lowest fitted value {self.predict(self.optimum):.6g}, at {place}.",
            *self.notes,
        ]

    def _tables(self) -> list[pd.DataFrame]:
        return [table.apply(_as_text) for table in (self.coefficients, self.anova)]

    def __repr__(self) -> str:
        return "\n\n".join(["\n".join(self._lines()), *(t.to_string() for t in self._tables())])

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(html.escape, self._lines()))
        tables = "".join(
            table.rename_axis(index=None, columns=table.index.name).to_html(border=0)
            for table in self._tables()
        )
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{tables}</div>'


def _as_text(column: pd.Series) -> pd.Series:
    form = _FORMATS.get(str(column.name), ".6g")
    if str(column.name).endswith(("_ss", "_ms")) and 1e-3 < column.max() < 1e12:
        # Sums of squares share a unit, so they share their decimals.
        form = f".{max(0, 5 - int(np.floor(np.log10(column.max()))))}f"
    return column.map(lambda value: "" if np.isnan(value) else format(value, form))


def numbers(table: pd.DataFrame, columns: Sequence[str], name: str) -> Floats:
    """These columns as finite floats, or an InputError that lists every cell that is not."""
    faults = []
    found = []
    for column in columns:
        count = list(table.columns).count(column)
        if count == 0:
            faults.append(f"{name}: {unknown('column', column, table.columns)}")
            continue
        if count > 1:
            faults.append(f"{name}: {count} columns are named {column!r}.")
            continue
        cells = table[column].astype(object)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        found.append(values)
        for row, cell in cells[~np.isfinite(values)].items():
            cause = "the cell is blank." if pd.isna(cell) is True else f"{cell!r} is not a number."
            faults.append(f"{name}, row {row!r}, column {column!r}: {cause}")
    if faults:
        raise InputError(*faults)
    return np.column_stack(found)
