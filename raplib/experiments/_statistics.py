"""Summaries of replicated runs, and whether one method beats another."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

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
    """Sum up the feasible runs, as in Table 34.

    Parameters
    ----------
    runs : DataFrame
        `Experiment.runs`, or what `Experiment.at` returns.
    value : {"cost", "availability"}
        What to judge by. With a budget, take the availability.

    Returns
    -------
    DataFrame
        One row a problem, method and setting. `runs` and `feasible` are counts. Then come the best,
        worst, mean, median and sample variance of the value, and the mean evaluations and cpu_time.
    """
    sign = _sign(runs, value)
    groups = runs.groupby(settings(runs), sort=False, dropna=False)
    best, worst = ("min", "max") if sign > 0 else ("max", "min")
    table = groups[value].agg(
        runs="size", feasible="count", best=best, worst=worst, mean="mean", median="median"
    )
    spent = {name: groups[name].mean() for name in ("evaluations", "cpu_time") if name in runs}
    return table.assign(variance=groups[value].var(), **spent)


def compare(
    runs: pd.DataFrame, value: str = "cost", *, level: float = 0.05, paired: bool = False
) -> pd.DataFrame:
    """Test each pair of methods on each problem and setting.

    The test is Mann and Whitney's, two-sided. A run without a feasible design ranks last.

    Parameters
    ----------
    runs : DataFrame
        `Experiment.runs`, or what `Experiment.at` returns.
    value : {"cost", "availability"}
        What to judge by. With a budget, take the availability.
    level : float, default 0.05
        The level of significance, for all the rows together.
    paired : bool, default False
        For methods that share a start when they share a seed: use Wilcoxon's signed-rank test on
        each seed's two ranks.

    Returns
    -------
    DataFrame
        Columns first and second (the methods), their medians, `effect` (Vargha and Delaney's A: the
        chance that a run of the first beats one of the second, a tie counting half), `p`, `p_holm`
        (with Holm's correction) and `better` (the winner where p_holm is below the level, else
        "neither").
    """
    sign = _sign(runs, value)
    level = number("level", level, high=1)
    rows = []
    for where, group in _cases(runs):
        losses = (sign * group[value]).fillna(math.inf).map(_rounded)
        samples = losses.set_axis(group["seed"]).groupby(group["method"].to_numpy(), sort=False)
        for (first, a), (second, b) in itertools.combinations(samples, 2):
            test = _test(a.sort_index(), b.sort_index(), paired)
            rows.append(
                {
                    **where,
                    "first": first,
                    "second": second,
                    "median_first": sign * np.median(a),
                    "median_second": sign * np.median(b),
                    "effect": test.effect,
                    "p": test.p,
                    "better": first if test.lead > 0 else second,
                }
            )
    if not rows:
        raise InputError("A comparison needs two methods on the same problem and setting.")
    table = pd.DataFrame(rows)
    table.insert(table.columns.get_loc("better"), "p_holm", _holm(table["p"].to_numpy()))
    return table.assign(better=table["better"].where(table["p_holm"] < level, "neither"))


def _holm(p: np.ndarray) -> np.ndarray:
    """One test needs no correction, and statsmodels would stop for a whole garbage collection."""
    if len(p) == 1:
        return p.copy()
    from statsmodels.stats.multitest import multipletests

    _, corrected, *_ = multipletests(p, method="holm")
    return corrected


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


class _Test(NamedTuple):
    effect: float
    lead: float  # positive where the first sample is the lower
    p: float


def _test(a: pd.Series, b: pd.Series, paired: bool) -> _Test:
    """Compare two samples, each indexed by its seeds, in which lower is better."""
    from scipy import stats  # slow to load, and no worker needs it

    ranks_a, ranks_b = np.split(stats.rankdata(np.append(a, b)), [len(a)])
    lead = ranks_b.mean() - ranks_a.mean()
    effect = 0.5 + lead / (len(a) + len(b))
    if not paired:
        return _Test(effect, lead, _mann_whitney(ranks_a, ranks_b))
    if not (a.index.is_unique and a.index.equals(b.index)):
        raise InputError("A paired comparison needs each method once on each of the same seeds.")
    gains = (ranks_b - ranks_a)[ranks_a != ranks_b]
    if not len(gains):
        return _Test(effect, lead=0.0, p=1.0)
    signed_ranks = np.sign(gains) @ stats.rankdata(abs(gains))
    return _Test(effect, signed_ranks, _wilcoxon(gains))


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
    if not ties and len(gains) <= _MOST_EXACT_PAIRS:
        method = "exact"
    elif len(gains) <= _MOST_ENUMERATED_PAIRS:
        return _enumerated_wilcoxon(gains)
    else:
        method = "approx"  # the one name of the normal approximation that every version knows
    return stats.wilcoxon(gains, correction=False, method=method).pvalue


def _enumerated_wilcoxon(gains: np.ndarray) -> float:
    """The p-value over every choice of signs. `stats.wilcoxon` would rank anew for each."""
    from scipy import stats

    return stats.permutation_test(
        (np.sign(gains) * stats.rankdata(abs(gains)),),
        lambda signed_ranks, axis: signed_ranks.clip(0).sum(axis),
        permutation_type="samples",
        vectorized=True,
        n_resamples=np.inf,
    ).pvalue


def _has_ties(values: np.ndarray) -> bool:
    return len(np.unique(values)) < len(values)


def _sign(runs: pd.DataFrame, value: str) -> int:
    settings(runs)  # refuses what is no table of runs
    if value not in _SIGNS or value not in runs:
        raise unknown("value", value, [name for name in _SIGNS if name in runs])
    return _SIGNS[value]


def _cases(runs: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each problem and setting, as its columns and its runs."""
    keys = [name for name in settings(runs) if name != "method"]
    if not keys:
        yield {}, runs
        return
    for labels, group in runs.groupby(keys, sort=False, dropna=False):
        yield dict(zip(keys, labels, strict=True)), group
