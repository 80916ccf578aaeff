"""Summaries of replicated runs, and whether one method beats another."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from raplib.errors import InputError, number, unknown
from raplib.experiments._experiment import settings

#: What runs can be judged by, and the sign that makes lower better.
_SIGNS = {"cost": 1, "availability": -1}
#: Values that agree to this many digits are ties: the rest is rounding.
_DIGITS = 12
#: Mann-Whitney's p is exact if nothing ties and one sample has at most this many runs.
_MOST_EXACT_RUNS = 8
#: Wilcoxon's p is exact for this many pairs if no two differences tie.
_MOST_EXACT_PAIRS = 50
#: With ties, it is exact for this many, by trying each of the 2^n patterns of signs.
_MOST_ENUMERATED_PAIRS = 13


def summary(runs: pd.DataFrame, value: str = "cost") -> pd.DataFrame:
    """Best, worst, mean, median and sample variance of the feasible runs, as in Table 34.

    One row a problem, method and setting; `runs` and `feasible` count them, and evaluations and
    cpu_time are means. With a budget, judge by `value="availability"`.
    """
    sign = _sign(runs, value)
    groups = runs.groupby(settings(runs), sort=False, dropna=False)
    best, worst = ("min", "max")[::sign]
    table = groups[value].agg(
        runs="size", feasible="count", best=best, worst=worst, mean="mean", median="median"
    )
    spent = {name: groups[name].mean() for name in ("evaluations", "cpu_time") if name in runs}
    return table.assign(variance=groups[value].var(), **spent)


def compare(
    runs: pd.DataFrame, value: str = "cost", *, level: float = 0.05, paired: bool = False
) -> pd.DataFrame:
    """Each pair of methods on each problem and setting, by the two-sided Mann-Whitney U test.

    With `paired`, for methods that share a start when they share a seed, by Wilcoxon's
    signed-rank test on each seed's two ranks. A run without a feasible design ranks last.

    The columns are first and second (the methods), their medians, `effect` (Vargha and Delaney's
    A: the chance that a run of the first beats one of the second, a tie counting half), `p`,
    `p_holm` (Holm's correction for all the rows) and `better` (the winner where p_holm is below
    `level`, else "neither").
    """
    from statsmodels.stats.multitest import multipletests

    sign, level = _sign(runs, value), number("level", level, high=1)
    rows = []
    for where, group in _cases(runs):
        losses = (sign * group[value]).fillna(math.inf).map(lambda v: float(f"{v:.{_DIGITS}g}"))
        samples = losses.set_axis(group["seed"]).groupby(group["method"].to_numpy(), sort=False)
        for (first, a), (second, b) in itertools.combinations(samples, 2):
            effect, lead, p = _test(a.sort_index(), b.sort_index(), paired)
            rows.append(
                where
                | {"first": first, "second": second}
                | {"median_first": sign * np.median(a), "median_second": sign * np.median(b)}
                | {"effect": effect, "p": p, "better": first if lead > 0 else second}
            )
    if not rows:
        raise InputError("A comparison needs two methods on the same problem and setting.")
    table = pd.DataFrame(rows)
    table.insert(table.shape[1] - 1, "p_holm", multipletests(table["p"], method="holm")[1])
    return table.assign(better=table["better"].where(table["p_holm"] < level, "neither"))


def _test(a: pd.Series, b: pd.Series, paired: bool) -> tuple[float, float, float]:
    """The effect, a number that is positive where `a` is the lower, and the p-value."""
    from scipy import stats  # slow to load, and no worker needs it

    ranks_a, ranks_b = np.split(stats.rankdata(np.append(a, b)), [len(a)])
    lead = ranks_b.mean() - ranks_a.mean()
    effect = 0.5 + lead / (len(a) + len(b))
    if not paired:
        return effect, lead, _mann_whitney(ranks_a, ranks_b)
    if not (a.index.is_unique and a.index.equals(b.index)):
        raise InputError("A paired comparison needs each method once on each of the same seeds.")
    gains = (ranks_b - ranks_a)[ranks_a != ranks_b]
    if not len(gains):
        return effect, 0.0, 1.0
    return effect, np.sign(gains) @ stats.rankdata(abs(gains)), _wilcoxon(gains)


def _mann_whitney(a: np.ndarray, b: np.ndarray) -> float:
    """The p-value, by a method that is named so that it cannot change with SciPy's default."""
    from scipy import stats

    if _has_ties(np.append(a, b)) or min(len(a), len(b)) > _MOST_EXACT_RUNS:
        method = "asymptotic"
    else:
        method = "exact"
    p = stats.mannwhitneyu(a, b, use_continuity=True, method=method).pvalue
    return 1.0 if math.isnan(p) else p


def _wilcoxon(gains: np.ndarray) -> float:
    """The p-value of differences that are not zero. SciPy's default for ties varies by version."""
    from scipy import stats

    ties = _has_ties(abs(gains))
    method: Any
    if not ties and len(gains) <= _MOST_EXACT_PAIRS:
        method = "exact"
    elif len(gains) <= _MOST_ENUMERATED_PAIRS:
        method = stats.PermutationMethod(n_resamples=2 ** len(gains))
    else:
        method = "approx"  # the one name of the normal approximation that every version knows
    return stats.wilcoxon(gains, correction=False, method=method).pvalue


def _has_ties(values: np.ndarray) -> bool:
    return len(np.unique(values)) < len(values)


def _sign(runs: pd.DataFrame, value: str) -> int:
    settings(runs)
    if value not in _SIGNS or value not in runs:
        raise unknown("value", value, [name for name in _SIGNS if name in runs])
    return _SIGNS[value]


def _cases(runs: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    keys = [name for name in settings(runs) if name != "method"]
    if not keys:
        yield {}, runs
        return
    for labels, group in runs.groupby(keys, sort=False, dropna=False):
        yield dict(zip(keys, labels, strict=True)), group
