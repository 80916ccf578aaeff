"""The benchmark's headline figures, drawn from its tables of measurements.

Each function but `table` gives rows, which say what was measured and what came out.
"""

from collections.abc import Iterable, Iterator

import pandas as pd

__all__ = [
    "diagrams",
    "evaluation",
    "example",
    "growth",
    "large",
    "load_curves",
    "memetic",
    "networks",
    "search",
    "table",
]

_Rows = Iterator[tuple[str, str]]


def table(*parts: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """Gather headline figures into one table.

    Parameters
    ----------
    *parts : iterable of pairs
        What the other functions of this module return.

    Returns
    -------
    DataFrame
        Columns What and Measured.
    """
    return pd.DataFrame([row for part in parts for row in part], columns=["What", "Measured"])


def evaluation(speeds: pd.DataFrame) -> _Rows:
    """The evaluator's speed on the first workload, against plain SciPy and NumPy.

    Parameters
    ----------
    speeds : DataFrame
        From `speed.measure`.

    Yields
    ------
    what, measured : str
    """
    rates = speeds.set_index(["tool", "workload"])["per_second"]
    ours = rates["raplib.Evaluator"].iloc[0]
    plain = rates["SciPy and NumPy, plain"]
    yield "Evaluator", f"{ours:,.0f} designs a second"
    # The last workload repeats the first with one design a call.
    for batch, rate in (("design", plain.iloc[-1]), ("population", plain.iloc[0])):
        what = f"Evaluator against plain SciPy and NumPy, called once a {batch}"
        yield what, f"{ours / rate:.0f} times as fast"


def growth(sizes: pd.DataFrame) -> _Rows:
    """The evaluator's time and memory on the largest problem, against the smallest.

    Parameters
    ----------
    sizes : DataFrame
        From `growth.measure`.

    Yields
    ------
    what, measured : str
    """
    ratios = sizes.iloc[-1] / sizes.iloc[0]
    time, memory = ratios["Evaluator (µs a design)"], ratios["Memory (MB)"]
    what = f"Evaluator at {sizes.index[-1] / sizes.index[0]:g} times the size"
    yield what, f"{time:.0f} times the time, {memory:.0f} times the memory"


def memetic(seconds: pd.Series) -> _Rows:
    """The time of one run of the MA.

    Parameters
    ----------
    seconds : Series
        The times of runs with the default settings.

    Yields
    ------
    what, measured : str
    """
    yield "One run of the MA", f"{_span(seconds, '.2f')} s"


def example(paper: pd.DataFrame, others: pd.DataFrame) -> _Rows:
    """The proofs on the paper's example.

    Parameters
    ----------
    paper, others : DataFrame
        From `solvers.proofs`, of the paper's cases and of other demands and targets.

    Yields
    ------
    what, measured : str
    """
    yield "The paper's cases", _proven(paper)
    yield "Other demands and targets", _proven(others)


def load_curves(proofs: pd.DataFrame) -> _Rows:
    """The proof of each problem with a load curve.

    Parameters
    ----------
    proofs : DataFrame
        From `solvers.proofs`.

    Yields
    ------
    what, measured : str
    """
    for name, row in proofs.iterrows():
        yield name, f"{row['Status']} after {row['Time (s)']:.1f} s, gap {row['Gap (%)']:.3f}%"


def search(searches: pd.DataFrame) -> _Rows:
    """How often the search comes near the optimum.

    Parameters
    ----------
    searches : DataFrame
        From `solvers.searches`.

    Yields
    ------
    what, measured : str
    """
    seeds = f"{_span(searches['Within 0.1%'], 'd')} of {searches['Seeds'].max()} seeds"
    yield "Search within 0.1% of the bound", f"{seeds}; worst {searches['Worst (%)'].max():.3f}%"


def large(proofs: pd.DataFrame) -> _Rows:
    """The gap, time and memory of each large problem.

    Parameters
    ----------
    proofs : DataFrame
        From `solvers.proofs`.

    Yields
    ------
    what, measured : str
    """
    for name, row in proofs.iterrows():
        gigabytes = row["Peak (MB)"] / 1e3
        yield name, f"gap {row['Gap (%)']:.2f}%, {row['Time (s)']:.1f} s, {gigabytes:.2f} GB"


def networks(runs: pd.DataFrame) -> _Rows:
    """How many of the published networks each solver proves, if any, and how fast.

    Parameters
    ----------
    runs : DataFrame
        From `network_allocation.compare`.

    Yields
    ------
    what, measured : str
    """
    for solver, own in runs.groupby("solver", sort=False):
        seconds = own["seconds"][own["outcome"] == "proven"]
        if len(seconds):
            measured = f"{len(seconds)} of {len(own)} proven optimal; {_span(seconds, '.2f')} s"
            yield f"Published networks by {solver}", measured


def diagrams(proofs: pd.DataFrame) -> _Rows:
    """The proofs on the made-up block diagrams, and the most memory that one took.

    Parameters
    ----------
    proofs : DataFrame
        From `solvers.proofs`, of `diagrams.cases`.

    Yields
    ------
    what, measured : str
    """
    gigabytes = proofs["Peak (MB)"].max() / 1e3
    yield "Made-up block diagrams", f"{_proven(proofs)}, at most {gigabytes:.2f} GB"


def _proven(proofs: pd.DataFrame) -> str:
    optimal = (proofs["Status"] == "optimal").sum()
    return (
        f"{optimal} of {len(proofs)} proven optimal; {_span(proofs['Time (s)'], '.1f')} s, "
        f"largest gap {proofs['Gap (%)'].max(skipna=False):.3f}%"
    )


def _span(values: pd.Series, form: str) -> str:
    """`1.2 to 3.4`, or one number if both ends read the same."""
    low = format(values.min(skipna=False), form)
    high = format(values.max(skipna=False), form)
    return low if low == high else f"{low} to {high}"
