"""The analysis of variance of a fitted quadratic, with the rows of the paper's Table 25."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # it loads scipy.stats on first use, which takes a second

from raplib.base.arrays import Floats

#: Scatter below this share of the response is floating-point error, not noise to test against.
_ROUNDING = 1e-13


class Variation(NamedTuple):
    """One row of the table: a source of variation."""

    df: int  # degrees of freedom
    seq_ss: float  # sum of squares, after the rows above it
    adj_ss: float = np.nan  # sum of squares, after all the other terms
    adj_ms: float = np.nan  # mean square
    f: float = np.nan
    p: float = np.nan


class Anova:
    """Splits the variation of the response `y`, which `model` has fitted.

    `x` has a column for each of the k factors. `shifts` has one for each block after the first,
    and these follow the constant in the model. `directions` turns the model's coefficients into
    multiples of the reported ones.
    """

    def __init__(
        self, model: Any, directions: Floats, x: Floats, shifts: Floats, y: Floats
    ) -> None:
        self._model = model
        self._directions = directions
        self._k = x.shape[1]
        self._first = 1 + shifts.shape[1]  # the position of the first linear term
        rounding = len(y) * (_ROUNDING * np.abs(y).max()) ** 2
        self.residual = _source(round(model.df_resid), model.ssr if model.ssr > rounding else 0.0)
        self.pure_error = _pure_error(np.column_stack([x, shifts]), y, rounding)
        self.total = Variation(df=len(y) - 1, seq_ss=model.centered_tss)

    def table(self, labels: list[str]) -> pd.DataFrame:
        """Every row. `labels` names the terms."""
        misfit = np.maximum(self.residual.adj_ss - self.pure_error.adj_ss, 0.0)
        lack_of_fit = _source(self.residual.df - self.pure_error.df, misfit, error=self.pure_error)
        rows = [
            *self._explained(labels),
            ("Residual", self.residual),
            ("Lack-of-Fit", lack_of_fit),
            ("Pure Error", self.pure_error),
            ("Total", self.total),
        ]
        index = pd.Index([name for name, _ in rows], name="source")
        return pd.DataFrame([source for _, source in rows], index)

    def _explained(self, labels: list[str]) -> list[tuple[str, Variation]]:
        """The rows of the blocks, the regression, its groups and its terms.

        With X = QR, the squares of Q'y are the sequential sums. An adjusted sum is what the fit
        loses when those coefficients, in the reported units, are held at zero: the squared length
        of Q'y along the directions that they measure.
        """
        upper = np.linalg.qr(np.asarray(self._model.model.exog, float)).R
        effects = upper @ self._model.params
        directions = np.linalg.solve(upper.T, self._directions.T)

        def row(span: range) -> Variation:
            along = np.linalg.qr(directions[:, span]).Q.T @ effects
            return _source(len(span), along @ along, effects[span] @ effects[span], self.residual)

        k, first = self._k, self._first
        groups = {
            "Linear": range(first, first + k),
            "Square": range(first + k, first + 2 * k),
            "Interaction": range(first + 2 * k, len(labels)),
        }
        rows = []
        if first > 1:
            rows.append(("Blocks", row(range(1, first))))
        explained = effects[first:] @ effects[first:]  # by all but the constant and the blocks
        rows.append(("Regression", _source(len(labels) - first, explained, error=self.residual)))
        for name, span in groups.items():
            if span:
                rows.append((name, row(span)))
                rows += [(labels[j], row(range(j, j + 1))) for j in span]
        return rows

    def notes(self) -> tuple[str, ...]:
        """Why tests are blank, if any are."""
        if self.residual.df == 0:
            return ("There are only as many runs as terms, so nothing can be tested.",)
        if self.residual.adj_ss == 0:
            return ("The surface passes through every run, so there is no noise to test against.",)
        if self.pure_error.df == 0:
            return ("No run is replicated, so lack of fit cannot be tested.",)
        if self.pure_error.adj_ss == 0:
            return ("The replicates agree exactly, so lack of fit cannot be tested.",)
        if self.pure_error.df == self.residual.df:
            return ("There are only as many settings as terms, so lack of fit cannot be tested.",)
        return ()


def _source(
    df: int, adjusted: float, sequential: float | None = None, error: Variation | None = None
) -> Variation:
    """A row from its sums of squares, tested against the row `error` if that has any scatter."""
    if df == 0:
        adjusted = np.nan
    if sequential is None:
        sequential = adjusted
    row = Variation(df, sequential, adjusted, adj_ms=adjusted / max(df, 1))
    if error is not None and error.adj_ms > 0:
        f = row.adj_ms / error.adj_ms
        return row._replace(f=f, p=scipy.stats.f.sf(f, df, error.df))
    return row


def _pure_error(x: Floats, y: Floats, rounding: float) -> Variation:
    """The scatter of runs that share a setting and a block, about their own means."""
    _, setting, counts = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    setting = setting.ravel()
    means = np.bincount(setting, y) / counts
    scatter = float(((y - means[setting]) ** 2).sum())
    return _source(len(y) - len(counts), scatter if scatter > rounding else 0.0)
