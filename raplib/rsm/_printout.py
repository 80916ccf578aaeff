"""What a surface says when it is printed: sentences on how to read it, then its tables."""

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from raplib.rsm._surface import Surface

#: The customary level below which a p-value is called significant.
_SIGNIFICANT = 0.05
_FORMATS = {"df": "d", "t": ".3f", "f": ".2f", "p": ".3f"}


def as_text(surface: "Surface") -> str:
    """For a terminal."""
    tables = [table.to_string() for table in _tables(surface)]
    text = "\n\n".join(["\n".join(_sentences(surface)), *tables])
    return "\n".join(line.rstrip() for line in text.splitlines())


def as_html(surface: "Surface") -> str:
    """For a notebook."""
    lines = "<br>".join(map(html.escape, _sentences(surface)))
    tables = "".join(
        table.rename_axis(index=None, columns=table.index.name).to_html(border=0)
        for table in _tables(surface)
    )
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{tables}</div>'


def _sentences(surface: "Surface") -> list[str]:
    return [
        _fit(surface),
        *_optimum(surface),
        _stationary_point(surface),
        *_doubts(surface),
        _units(surface),
        *surface.notes,
    ]


def _fit(surface: "Surface") -> str:
    runs = f"{len(surface.runs)} runs"
    if len(surface.block_effects) > 1:
        runs += f" in {len(surface.block_effects)} blocks"
    share = f"R² = {surface.r_squared:.3f}"
    if not np.isnan(surface.adjusted_r_squared):
        share += f", adjusted {surface.adjusted_r_squared:.3f}"
    return f"Quadratic surface of {surface.response} from {runs}: {share}."


def _optimum(surface: "Surface") -> list[str]:
    best = "Highest" if surface.goal == "max" else "Lowest"
    value = f"{surface.predict(surface.optimum):.6g}"
    if len(surface.block_effects) > 1:
        value += f" in block {next(iter(surface.block_effects))}"
    lines = [f"{best} fitted value {value}, at {_place(surface.optimum, surface.whole)}."]
    if not surface.covers(surface.optimum):
        lines.append(
            "That optimum is outside the region that was tried: each factor is within its range, "
            "but no runs surround this combination. Confirm it with new runs."
        )
    return lines


def _stationary_point(surface: "Surface") -> str:
    point, kind = surface.stationary_point, surface.stationary_kind
    if point is None:
        return "The surface is a ridge or a plane, so it has no single stationary point."
    is_inside = surface.covers(point)
    where = "inside" if is_inside else "outside"
    sentence = (
        f"The stationary point is a {kind}, at {_place(point)}, {where} the region that was tried."
    )
    is_sought = kind == ("maximum" if surface.goal == "max" else "minimum")
    if not (is_sought and is_inside):
        sentence += " Better settings may lie beyond that region."
    if kind == "maximum" and not is_sought:
        sentence += ' If more is better, pass goal="max".'
    return sentence


def _doubts(surface: "Surface") -> list[str]:
    """What the analysis of variance holds against the surface."""
    regression, misfit = surface.anova["p"]["Regression"], surface.anova["p"]["Lack-of-Fit"]
    lines = []
    if regression >= _SIGNIFICANT:
        lines.append(
            f"The regression is not significant (p = {regression:.3f}), so the optimum may be "
            "an accident of noise."
        )
    if misfit < _SIGNIFICANT:
        lines.append(
            f"The lack of fit is significant (p = {misfit:.2g}), so the quadratic misses "
            "something in the runs."
        )
    return lines


def _units(surface: "Surface") -> str:
    if surface.coding is None:
        return (
            "Coefficients and tests are in the factors' own units, so a linear term is the slope "
            "where all factors are 0. For the slope at the centre, pass coded=True."
        )
    ends = [f"{low:g} and {high:g} for {name}" for name, (low, high) in surface.coding.items()]
    return f"Coefficients and tests are in coded units: -1 and 1 are {', '.join(ends)}."


def _place(point: Mapping[str, float], whole: tuple[str, ...] = ()) -> str:
    return ", ".join(
        f"{name} = {value} (kept whole)" if name in whole else f"{name} = {value:.5g}"
        for name, value in point.items()
    )


def _tables(surface: "Surface") -> list[pd.DataFrame]:
    return [table.apply(_column_as_text) for table in (surface.coefficients, surface.anova)]


def _column_as_text(column: pd.Series) -> pd.Series:
    form = _FORMATS.get(str(column.name), ".6g")
    if str(column.name).endswith(("_ss", "_ms")) and 1e-3 < column.max() < 1e12:
        # Sums of squares share a unit, so they share their decimals.
        form = f".{max(0, 5 - int(np.floor(np.log10(column.max()))))}f"
    return column.map(lambda value: "" if np.isnan(value) else format(value, form))
