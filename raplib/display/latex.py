"""Tables for a paper: booktabs rules, headings in words, and few digits."""

import math
import re
import unicodedata
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.formatting import HEADINGS, rounded_down, rounded_up, significant
from raplib.base.shown import Shown, view
from raplib.errors import InputError

#: A row of more letters than this would not fit a usual page at the usual size.
_LONGEST_ROW = 70
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    # After a row's \\, LaTeX would take these for its options.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "\n": "; ",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "Ω": r"$\Omega$",
    "Δ": r"$\Delta$",
    "λ": r"$\lambda$",
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"},
}


class Latex(str):
    """Text that a notebook shows as it is, ready to be copied."""

    def __repr__(self) -> str:
        return str(self)


def to_latex(subject: Any, *, caption: str | None = None, label: str | None = None) -> str:
    """Write a result or a table in LaTeX. It needs `\\usepackage{booktabs}`.

    Parameters
    ----------
    subject : Result, Evaluation, Design, Experiment, DataFrame or Series
        Or a result of `raplib.formulas`. A result, an evaluation and a design each give several
        tables, one under another.
    caption, label : str, optional
        With either, the tables are set in a `table` float, in small type if they are wide. Both
        are LaTeX, and are not escaped.

    Returns
    -------
    str

    Examples
    --------
    >>> import pandas as pd
    >>> to_latex(pd.DataFrame({"supplier": ["Ames & Co"], "unit_cost": [1234.567]}))
    \\begin{tabular}{lr}
    \\toprule
    Supplier & Unit cost \\\\
    \\midrule
    Ames \\& Co & 1,234.57 \\\\
    \\bottomrule
    \\end{tabular}
    """
    digits = view(subject).digits if isinstance(subject, Shown) else None
    text = "\n\\medskip\n\n".join(_tabular(table, digits) for table in _tables(subject))
    if caption is None and label is None:
        return Latex(text)
    lines = [r"\begin{table}", r"\centering"]
    lines += [] if caption is None else [rf"\caption{{{caption}}}"]
    lines += [] if label is None else [rf"\label{{{label}}}"]
    lines += [] if caption is None else [r"\smallskip"]
    if max(map(len, text.splitlines()), default=0) > _LONGEST_ROW:
        lines += [r"\footnotesize\setlength{\tabcolsep}{4pt}"]
    return Latex("\n".join([*lines, text + r"\end{table}", ""]))


def _tables(subject: Any) -> list[pd.DataFrame]:
    if isinstance(subject, pd.Series):
        return [subject.to_frame(subject.name or "value")]
    # An Experiment has its runs, and a pandas Styler its data.
    for table in (subject, getattr(subject, "runs", None), getattr(subject, "data", None)):
        if isinstance(table, pd.DataFrame):
            return [table]
    if not isinstance(subject, Shown):
        raise InputError(f"to_latex takes a result or a DataFrame, not a {type(subject).__name__}.")
    found = view(subject)
    facts = [pd.DataFrame([found.facts]).dropna(axis="columns")] if found.facts else []
    return [table.reset_index(drop=True) for table in [*facts, *found.filled().values()]]


def _tabular(table: pd.DataFrame, digits: int | None) -> str:
    """A row's label is a column like the others, unless it only counts the rows."""
    depth, index = table.columns.nlevels, table.index
    columns = [(name if depth > 1 else (name,), cells) for name, cells in table.items()]
    if index.names != [None] or not pd.api.types.is_integer_dtype(index):
        labels = [(name or "", index.get_level_values(i)) for i, name in enumerate(index.names)]
        columns[:0] = [(("",) * (depth - 1) + (name,), pd.Series(own)) for name, own in labels]
    if not columns:
        raise InputError("The table has no columns.")
    headings: pd.Index = pd.MultiIndex.from_tuples(
        [tuple(map(_heading, names)) for names, _ in columns]
    )
    headings = headings if depth > 1 else headings.get_level_values(0)
    texts = [_column(names[-1], cells, digits) for names, cells in columns]
    sides = "".join("r" if any(map(_is_number, cells)) else "l" for _, cells in columns)
    shown = pd.DataFrame(dict(enumerate(texts))).set_axis(headings, axis="columns").style.hide()
    return shown.to_latex(column_format=sides, hrules=True, multicol_align="c")


def _heading(name: Any) -> str:
    """raplib's own names are in small letters. Any other heading stays as its author wrote it."""
    if isinstance(name, str) and re.fullmatch("[a-z]+(_[a-z]+)*", name):
        name = HEADINGS.get(name, name.replace("_", " ").capitalize())
    return _escaped(name)


def _escaped(value: Any) -> str:
    text = "".join(_ESCAPES.get(letter, letter if letter >= " " else " ") for letter in str(value))
    return re.sub("-(?=-)", "-{}", text)  # two hyphens would become a dash


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _column(name: Any, cells: pd.Series, digits: int | None) -> list[str]:
    numbers = np.array([cell for cell in cells if _is_number(cell)], float)
    as_text = _number_format(str(name), numbers[np.isfinite(numbers)], digits)

    def text(cell: Any) -> str:
        if pd.api.types.is_scalar(cell) and pd.isna(cell):
            return ""
        if isinstance(cell, bool | np.bool_):
            return "yes" if cell else "no"
        if not _is_number(cell):
            return _escaped(cell)
        shown = as_text(cell) if math.isfinite(cell) else str(cell).replace("inf", r"$\infty$")
        shown = re.sub(r"e\+?(-?)0*(\d+)$", r"$\\times 10^{\1\2}$", shown)
        return re.sub("^-", "$-$", shown)

    return [text(cell) for cell in cells]


def _number_format(name: str, numbers: np.ndarray, digits: int | None) -> Callable[[Any], str]:
    """One format for a whole column. A bound is rounded outward, so that it stays one."""
    largest = abs(numbers).max(initial=0)
    if digits:
        return lambda value: (rounded_down if name == "bound" else significant)(value, digits)
    if name in ("p", "p_holm"):
        return lambda p: r"\textless{}0.001" if p < 0.001 else f"{p:.3f}"
    if name == "effect" and abs(numbers[numbers != 0]).min(initial=1) >= 0.001:
        return "{:.3f}".format
    if name == "gap":
        return lambda gap: rf"{math.ceil(1e4 * gap - 1e-9) / 100:.2f}\%"
    if (numbers % 1 == 0).all() and largest < 1e15:
        return "{:.0f}".format if name == "seed" else "{:,.0f}".format
    if name == "upper_bound":
        return lambda bound: rounded_up(bound, 4)
    if name in ("bound", "lower_bound") and largest > 1:
        return lambda bound: f"{math.floor(bound * 100) / 100:,.2f}"
    if 100 <= largest < 1e15:
        return "{:,.0f}".format if largest >= 1e5 or name == "evaluations" else "{:,.2f}".format
    if largest > 1 and abs(numbers[numbers != 0]).min() >= 0.1:
        return "{:.2f}".format
    return lambda value: rounded_down(value) if name.endswith("bound") else significant(value, 4)
