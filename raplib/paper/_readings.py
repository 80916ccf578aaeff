"""The GA against the MA under each reading of what the paper leaves open."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from raplib.errors import whole
from raplib.experiments import Experiment, compare, replicate, sweep
from raplib.experiments._experiment import best_cost_at
from raplib.paper import _grid, _printed
from raplib.paper._grid import LIMIT, NEAR
from raplib.paper._sentences import at_demands, counted, joined, span
from raplib.solvers.genetic.evolution import DEFAULTS
from raplib.tables.loading import load
from raplib.tables.problem import Problem

#: The GA, run on until it has evaluated as many designs as the MA did on the same seed.
LONGER_GA = "GA, longer"
RETEST_COLUMNS = ["problem", "method", "seed", "cost", "evaluations"]
#: The usual level of significance.
_LEVEL = 0.05
#: A sentence names at most this many readings.
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Readings:
    """The runs under a grid of readings, as `readings` returns them.

    Attributes
    ----------
    grid : DataFrame
        One row a reading, and one column for each of `open_choices`.
    runs : DataFrame
        Columns reading, method, seed, cost and evaluations. The methods are "GA" and "MA" after
        the same generations, and "GA, longer" after the MA's evaluations.
    demand : float
    generations : int
    origin : str
        A sentence on whether these runs were recorded or made just now, if there was a choice.
    """

    grid: pd.DataFrame
    runs: pd.DataFrame
    demand: float
    generations: int
    origin: str = ""
    _recorded_retest: pd.DataFrame | None = None

    def table(self) -> pd.DataFrame:
        """Compare the MA with the GA under each reading, by Wilcoxon's test at the 5% level.

        Returns
        -------
        DataFrame
            By reading, under "Equal generations" and "Equal evaluations": the median costs, p and
            the cheaper algorithm, and the MA's mean evaluations. Each p stands alone, uncorrected.
        """
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = {}
        for reading, runs in self.runs.groupby("reading", sort=False):
            short, long = _against_ma(runs, "GA"), _against_ma(runs, LONGER_GA)
            evaluations = runs.loc[runs["method"] == "MA", "evaluations"].mean()
            rows[reading] = {
                ("Equal generations", "MA"): short["median_second"],
                ("Equal generations", "GA"): short["median_first"],
                ("Equal generations", "p"): short["p"],
                ("Equal generations", "Cheaper"): short["better"],
                ("Equal evaluations", "Budget"): evaluations,
                ("Equal evaluations", "GA"): long["median_first"],
                ("Equal evaluations", "p"): long["p"],
                ("Equal evaluations", "Cheaper"): long["better"],
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def effects(self) -> pd.DataFrame:
        """How much each choice moves the cost at equal generations, when the others stay.

        Returns
        -------
        DataFrame
            One row for each value but the defaults. Under "GA" and "MA" stand the change of the
            median cost as a share, and its p. A seed's cost is its mean over the readings that
            have the value, against its mean over the same readings with the default instead.
        """
        rows: dict[str, dict[tuple[str, str], float]] = {}
        grid = self.grid.astype(str).reset_index()
        for choice, values in _grid.open_choices().groupby("choice", sort=False):
            default, *others = values.itertuples()
            alike = list(self.grid.columns.drop(choice))
            before = grid[grid[choice] == default.value]
            for other in others:
                pairs = before.merge(grid[grid[choice] == other.value], on=alike)
                row = rows[str(other.label)] = {}
                for method in ("GA", "MA"):
                    test = self._change(method, pairs["reading_x"], pairs["reading_y"])
                    row[method, "Change"] = test["median_second"] / test["median_first"] - 1
                    row[method, "p"] = test["p"]
        return pd.DataFrame.from_dict(rows, orient="index")

    def _change(self, method: str, before: pd.Series, after: pd.Series) -> pd.Series:
        """The test of one algorithm under some readings against itself under others."""
        own = self.runs[self.runs["method"] == method].fillna({"cost": math.inf})
        costs = own.pivot(index="seed", columns="reading", values="cost")
        means = {"before": costs[before].mean(axis=1), "after": costs[after].mean(axis=1)}
        runs = pd.concat(means, names=["method"]).rename("cost").reset_index()
        return compare(runs, paired=True).iloc[0]

    def printed(self) -> pd.DataFrame:
        """The paper's costs at this demand.

        Returns
        -------
        DataFrame
            Columns GA and MA. The rows are the mean of the tuning runs, which we take to be at the
            example's own demand, and the best cost of Table 34. Each is there only at its demand.
        """
        rows = {}
        if self.demand == _printed.tuning_demand():
            rows["Tables 23 and 27"] = {
                method.upper(): _printed.table(_printed.tuning_tables(method).runs)["cost"].mean()
                for method in _printed.TUNED_METHODS
            }
        costs = _printed.table(_printed.COSTS)
        costs = costs[costs["demand"] == self.demand]
        if len(costs):
            rows["Table 34"] = dict(zip(costs["method"].str.upper(), costs["best"], strict=True))
        return pd.DataFrame.from_dict(rows, orient="index", columns=["GA", "MA"])

    def distances(self) -> pd.DataFrame:
        """How far each reading's median costs lie above the paper's, at equal generations.

        Returns
        -------
        DataFrame
            By reading, and under each row of `printed`: the shares for the GA and the MA, and
            "Near", which says whether both are within 3%.
        """
        medians = self._table["Equal generations"][["GA", "MA"]]
        parts = {}
        for source, costs in self.printed().iterrows():
            above = medians / costs - 1
            parts[source] = above.assign(Near=(above.abs() <= NEAR).all(axis=1))
        return pd.concat(parts, axis="columns") if parts else pd.DataFrame(index=medians.index)

    @property
    def nearest(self) -> str | None:
        """The reading whose medians lie nearest to Table 34, if that has costs at this demand."""
        if "Table 34" not in self.printed().index:
            return None
        return str(self.distances()["Table 34"][["GA", "MA"]].abs().max(axis=1).idxmin())

    @cached_property
    def retest_runs(self) -> pd.DataFrame:
        """The `nearest` reading at each of the paper's demands, on as many seeds that follow.

        The nearest of many readings owes something to luck, which new seeds do not share.
        """
        if self._recorded_retest is not None:
            return self._recorded_retest
        if self.nearest is None:
            return pd.DataFrame(columns=RETEST_COLUMNS)
        first = int(self.runs["seed"].max()) + 1
        seeds = range(first, first + self.runs["seed"].nunique())
        demands = _printed.table(_printed.COSTS)["demand"].unique().tolist()
        return run_at_demands(self.grid.loc[[self.nearest]], demands, seeds, self.generations)

    def retest(self) -> pd.DataFrame:
        """Set the medians of `retest_runs` beside the best costs of Table 34.

        Returns
        -------
        DataFrame
            By demand, under "GA" and "MA": our median, the paper's cost, and the share by which
            ours lies above it.
        """
        runs = self.retest_runs.fillna({"cost": math.inf})
        ours = runs.groupby(["problem", "method"])["cost"].median().astype(float)
        printed = _printed.table(_printed.COSTS)
        theirs = printed["best"].set_axis([printed["demand"], printed["method"].str.upper()])
        table = pd.DataFrame({"Our median": ours, "Table 34": theirs.reindex(ours.index)})
        table = table.assign(Above=table["Our median"] / table["Table 34"] - 1)
        parts = {method: table[table.index.isin([method], 1)] for method in ("GA", "MA")}
        wide = {method: part.droplevel(1) for method, part in parts.items()}
        return pd.concat(wide, axis="columns").rename_axis("Demand")

    def retest_verdict(self) -> str:
        """Say how near the `nearest` reading stays on new seeds.

        Returns
        -------
        str
            A sentence, or none if the paper prints no costs at this demand.
        """
        if self.nearest is None:
            return ""
        retest = self.retest()
        shares = {m: joined(retest[m, "Above"].map("{:+.1%}".format)) for m in ("GA", "MA")}
        seeds = counted(self.retest_runs["seed"].nunique(), "new seed")
        return (
            f'On {seeds}, "{self.nearest}" lies {shares["GA"]} from the paper\'s GA '
            f"{at_demands(retest.index)}, and {shares['MA']} from its MA."
        )

    def conclusion(self) -> str:
        """Sum up: at equal generations, at equal work, and beside the paper's costs.

        Returns
        -------
        str
            Three sentences.
        """
        wins = {
            (cut, method): (self._table[f"Equal {cut}", "Cheaper"] == method).sum() or "none"
            for cut in ("generations", "evaluations")
            for method in ("GA", "MA")
        }
        return (
            f"Compared as in the paper, after equally many generations, the MA is clearly cheaper "
            f"under {wins['generations', 'MA']} of {len(self.grid)} readings, and the GA under "
            f"{wins['generations', 'GA']}. Once the GA may evaluate as many designs as the MA, "
            f"the MA is clearly cheaper under {wins['evaluations', 'MA']}, and the GA under "
            f"{wins['evaluations', 'GA']}. {self._match()}"
        )

    def _match(self) -> str:
        """One sentence on whether any reading gives the paper's costs."""
        if self.nearest is None:
            return f"The paper prints no costs at demand {self.demand:g}."
        count = self.distances()["Table 34", "Near"].sum()
        above = self.retest().xs("Above", axis="columns", level=1).abs().max(axis=1)
        holds = above.index[above <= NEAR]
        subject = {0: "no reading comes", 1: "one reading comes"}.get(
            count, f"{count} readings come"
        )
        where = at_demands(holds) if len(holds) else "at none of its demands"
        if 0 < len(holds) < len(above):
            where += f", but not {at_demands(above.index.difference(holds), 'or')}"
        return (
            f"At demand {self.demand:g}, {subject} within {NEAR:.0%} of the paper's costs, and on "
            f"new seeds the nearest is that close {where}."
        )

    def verdict(self) -> str:
        """Say under how many readings each algorithm is cheaper.

        Returns
        -------
        str
            Sentences, with the demand, the budgets and the number of seeds.
        """
        short, long = self._table["Equal generations"], self._table["Equal evaluations"]
        return (
            f"We ran {len(short)} readings of the paper at demand {self.demand:g}, on "
            f"{counted(self.runs['seed'].nunique(), 'seed')} each. After {self.generations} "
            f"generations, {self._tally(short['Cheaper'])} When the GA gets as many evaluations "
            f"as the MA used ({span(long['Budget'].round(-2))}), {self._tally(long['Cheaper'])}"
        )

    def _tally(self, cheaper: pd.Series) -> str:
        """The end of a sentence on who wins how often, and what all the MA's wins share."""
        ma, ga = ((cheaper == method).sum() or "none" for method in ("MA", "GA"))
        text = f"the MA is clearly cheaper under {ma} of them, and the GA under {ga}."
        won = self.grid[cheaper == "MA"].astype(str)
        choices = _grid.open_choices()
        shared = [
            f'"{str(row.label).lower()}"'
            for row in choices[choices["choice"].duplicated()].itertuples()  # all but the defaults
            if len(won) and (won[str(row.choice)] == row.value).all()
        ]
        return f"{text} All of the MA's wins there come with {joined(shared)}." if shared else text

    def what_matters(self) -> str:
        """Say how far the readings move the cost, and which choices do it.

        Returns
        -------
        str
            Sentences.
        """
        medians = self._table["Equal generations"]
        ours = medians.loc[_grid.OURS]
        sentences = [
            f"After {self.generations} generations, the GA's median cost runs from "
            f"{span(medians['GA'])} over the readings, and the MA's from {span(medians['MA'])}. "
            f"With our defaults they are {ours['GA']:,.0f} and {ours['MA']:,.0f}."
        ]
        effects = self.effects()
        for method in ("GA", "MA"):
            own = effects[method]
            clear = own.loc[own["p"] < _LEVEL, "Change"].sort_values()
            named = [f'"{str(label).lower()}" ({change:+.0%})' for label, change in clear.items()]
            causes = joined(named) if named else "no single choice"
            sentences.append(f"The {method}'s cost is clearly moved by {causes}.")
        return " ".join(sentences)

    def nearness(self) -> str:
        """Say which readings come near the paper's printed costs.

        Returns
        -------
        str
            Sentences.
        """
        distances = self.distances()
        sentences = []
        for source in self.printed().index:
            own = distances[source]
            apart = own[["GA", "MA"]].abs().max(axis=1).sort_values()
            near = [f'"{name}"' for name in apart.index[apart <= NEAR]]
            subject = f"{len(near)} of the {len(own)} readings" if near else "No reading"
            verb = "bring" if len(near) > 1 else "brings"
            text = f"{subject} {verb} both medians within {NEAR:.0%} of {source}"
            if 0 < len(near) <= _MOST_NAMED:
                sentences.append(f"{text}: {joined(near)}.")
            else:
                nearest = own.loc[apart.index[0]]
                sentences.append(
                    f'{text}; the nearest is "{nearest.name}", with the GA at '
                    f"{nearest['GA']:+.1%} and the MA at {nearest['MA']:+.1%}."
                )
        return " ".join(sentences) or f"The paper prints no costs at demand {self.demand:g}."


def _against_ma(runs: pd.DataFrame, rival: str) -> pd.Series:
    """The test of one reading's runs, with the GA as the first method and the MA as the second."""
    ga, ma = runs[runs["method"] == rival], runs[runs["method"] == "MA"]
    return compare(pd.concat([ga.assign(method="GA"), ma]), level=_LEVEL, paired=True).iloc[0]


def readings(
    demand: float | None = None,
    seeds: int | Iterable[int] = 8,
    *,
    generations: int | None = None,
    full: bool = False,
) -> Readings:
    """Run the GA and the MA on the paper's example, under a grid of its `open_choices`.

    Parameters
    ----------
    demand : float, optional
        By default, the example's own.
    seeds : int or list of int, default 8
        The seeds, or how many. With fewer than 6, no test can be significant.
    generations : int, optional
        Of each run. By default, as in `raplib.solve`.
    full : bool, default False
        Whether to run every combination. The short grid crosses the start with the local search,
        and changes each other choice alone.

    Returns
    -------
    Readings
    """
    example = load("paper", demand=demand)
    if generations is None:
        generations = int(DEFAULTS["ma"]["generations"])
    generations = whole("generations", generations)
    seeds = list(seeds) if isinstance(seeds, Iterable) else seeds
    grid = _grid.grid(full)
    runs = run_grid(example, grid, seeds, generations)
    return Readings(grid, runs, example.table("systems")["demand"].iloc[0], generations)


def run_grid(example: Problem, grid: pd.DataFrame, seeds: Any, generations: int) -> pd.DataFrame:
    """The rows of `Readings.runs`."""
    parts = [
        _run(_with_limit(example, limit), own.drop(columns=LIMIT), seeds, generations)
        for limit, own in grid.groupby(LIMIT)
    ]
    return pd.concat(parts).set_index("reading").loc[grid.index].reset_index()


def run_at_demands(
    reading: pd.DataFrame, demands: list[float], seeds: Iterable[int], generations: int
) -> pd.DataFrame:
    """The rows of `Readings.retest_runs`, for a grid of one row."""
    [row] = reading.to_dict("records")
    limit = row.pop(LIMIT)
    problems = {demand: _with_limit(load("paper", demand=demand), limit) for demand in demands}
    ma = {str(option): value for option, value in row.items()}
    methods = {"GA": ("ga", ma | {"local_search": None}), "MA": ("ma", ma)}
    return sweep(problems, methods, seeds, generations=generations).runs[RETEST_COLUMNS]


def _with_limit(example: Problem, limit: Any) -> Problem:
    subsystems = example.table("subsystems").assign(**{LIMIT: limit})
    return example.replace(tables={"subsystems": subsystems})


def _run(problem: Problem, grid: pd.DataFrame, seeds: Any, generations: int) -> pd.DataFrame:
    """The rows of `Readings.runs` for the readings that share one problem."""
    methods = {str(name): ("ma", options.to_dict()) for name, options in grid.iterrows()}
    ma = replicate(problem, methods, seeds, generations=generations).runs
    ma = ma.rename(columns={"method": "reading"}).assign(method="MA")

    # The GA has no local search, so readings that differ only there share its runs. A long run
    # passes through every shorter one on its seed, so one run serves all their budgets.
    shared = grid.drop(columns="local_search")
    family = shared.agg(", ".join, axis="columns")
    budgets = ma["evaluations"].groupby(ma["reading"].map(family)).max()
    methods = {}
    for name, options in shared.drop_duplicates().iterrows():
        length = max(generations, _ga_generations(budgets[family[str(name)]]))
        methods[family[str(name)]] = ("ga", {**options.to_dict(), "generations": length})
    histories = _by_method_and_seed(replicate(problem, methods, seeds))

    rows = []
    for run in ma.to_dict("records"):
        history = histories[family[run["reading"]], run["seed"]]
        short = history.iloc[generations]
        [cost] = best_cost_at(history, "evaluations", np.array([run["evaluations"]]))
        rows += [
            run | {"method": "GA", "cost": short["best_cost"], "evaluations": short["evaluations"]},
            run,
            run | {"method": LONGER_GA, "cost": cost if cost < math.inf else math.nan},
        ]
    return pd.DataFrame(rows)[["reading", "method", "seed", "cost", "evaluations"]]


def _ga_generations(evaluations: float) -> int:
    """Enough generations of the GA for this many evaluations."""
    tuned = DEFAULTS["ga"]
    return math.ceil(evaluations / ((tuned["pc"] + tuned["pm"]) * tuned["npop"]))


def _by_method_and_seed(experiment: Experiment) -> dict[Any, pd.DataFrame]:
    return dict(list(experiment.histories.groupby(["method", "seed"])))
