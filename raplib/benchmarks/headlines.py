"""raplib's performance targets, each judged from a table of measurements."""

from collections.abc import Iterator

import pandas as pd

__all__ = ["evaluation", "example", "growth", "large", "load_curves", "memetic", "search", "table"]

#: The target, what was measured, and whether that meets it.
_Rows = Iterator[tuple[str, str, bool]]


def table(*parts: _Rows) -> pd.DataFrame:
    """The rows of the functions below, as one table."""
    rows = [(*row, "met" if met else "missed") for part in parts for *row, met in part]
    return pd.DataFrame(rows, columns=["Target", "Measured", "Verdict"])


def _span(values: pd.Series, form: str) -> str:
    ends = values.min(skipna=False), values.max(skipna=False)
    return " to ".join(dict.fromkeys(format(end, form) for end in ends))


def evaluation(speeds: pd.DataFrame) -> _Rows:
    """From `speed.measure`, on its first workload."""
    rates = speeds.set_index(["tool", "workload"])["per_second"]
    ours, plain = rates["raplib.Evaluator"].iloc[0], rates["SciPy and NumPy, plain"]
    for how, rate in (("design", plain.iloc[-1]), ("population", plain.iloc[0])):
        target = f"Evaluator 50 times as fast as plain SciPy and NumPy called once a {how}"
        yield target, f"{ours / rate:.0f} times", ours >= 50 * rate


def growth(sizes: pd.DataFrame) -> _Rows:
    """From `growth.measure`. Half as much again as proportional is allowed for noise and caches."""
    times = sizes.index[-1] / sizes.index[0]
    time, memory = (sizes.iloc[-1] / sizes.iloc[0])[["Evaluator (µs a design)", "Memory (MB)"]]
    yield (
        f"Time and memory in proportion: at most {1.5 * times:g} times at {times:g} times the size",
        f"time {time:.0f} times, memory {memory:.0f} times",
        max(time, memory) <= 1.5 * times,
    )


def memetic(seconds: pd.Series) -> _Rows:
    """From the times of default runs of the MA."""
    yield "One run of the MA within 1 s", f"{_span(seconds, '.2f')} s", seconds.max() <= 1


def _proven(what: str, proofs: pd.DataFrame, limit: float) -> tuple[str, str, bool]:
    met = (proofs["Status"] == "optimal") & (proofs["Time (s)"] <= limit)
    return (
        f"{what}: proven optimal within {limit:g} s",
        f"{met.sum()} of {len(met)}; {_span(proofs['Time (s)'], '.1f')} s, "
        f"largest gap {proofs['Gap (%)'].max(skipna=False):.3f}%",
        met.all(),
    )


def example(paper: pd.DataFrame, others: pd.DataFrame) -> _Rows:
    """From `solvers.proofs` of the paper's cases, and of other demands and targets."""
    yield _proven("The paper's cases", paper, 15)
    yield _proven("The paper's cases, the further aim", paper, 5)
    yield _proven("Other demands and targets", others, 15)


def load_curves(proofs: pd.DataFrame) -> _Rows:
    """From `solvers.proofs`, a row each."""
    for name in proofs.index:
        yield _proven(name, proofs.loc[[name]], 60)


def search(searches: pd.DataFrame) -> _Rows:
    """From `solvers.searches`."""
    yield (
        "Search within 0.1% of the optimum in 2 s, for 29 of 30 seeds",
        f"{_span(searches['Within 0.1%'], 'd')} of {searches['Seeds'].max()} seeds; "
        f"worst {searches['Worst (%)'].max():.3f}%",
        (30 * searches["Within 0.1%"] >= 29 * searches["Seeds"]).all(),
    )


def large(proofs: pd.DataFrame) -> _Rows:
    """From `solvers.proofs` with a limit of 60 s, which may be overrun by 1 s."""
    for name, row in proofs.iterrows():
        gap, seconds, gigabytes = row["Gap (%)"], row["Time (s)"], row["Peak (MB)"] / 1e3
        yield (
            f"{name}: within 5% of its bound in 60 s, under 2 GB",
            f"gap {gap:.2f}%, {seconds:.1f} s, {gigabytes:.2f} GB",
            row["Cost"] <= 1.05 * row["Bound"] and seconds <= 61 and gigabytes < 2,
        )
