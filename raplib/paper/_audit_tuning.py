"""The audit of the tuning: Tables 22-29, and Figs. 7 and 11."""

from collections.abc import Iterator, Mapping

import numpy as np

from raplib.experiments import compare
from raplib.paper import _printed
from raplib.paper._findings import CLOSE, READING, Finding, finding, own_test, unchecked, yes_or_no
from raplib.paper._tuning import Tuning, design

#: The usual level of significance.
_LEVEL = 0.05


def findings(method: str, fresh: Tuning) -> Iterator[Finding]:
    """The findings on one algorithm: first from the printed runs, and then from `fresh` ones."""
    tables = _printed.tuning_tables(method)
    yield _planned_runs(method)
    yield _recomputed(method, tables.coefficients, "regression coefficients")
    yield _recomputed(method, tables.anova, "analysis of variance")
    yield _quality_of_fit(method)
    yield _lowest_point(method)
    yield _costs(method, fresh)
    yield _choice_of_parameters(method, fresh)


def _planned_runs(method: str) -> Finding:
    tables = _printed.tuning_tables(method)
    plan, runs = design(method), _printed.table(tables.runs)
    same = np.isclose(plan, runs[plan.columns]).all(axis=1)
    return finding(
        f"Section 4.1, Tables {tables.bounds}, {tables.runs}",
        f"The {method.upper()}'s tuning runs form a central composite design within the stated "
        "bounds",
        same.all() and len(plan) == _printed.stated()["tuning runs"],
        f"{same.sum()} of {len(plan)} settings are those of the face-centred design, in order.",
    )


def _recomputed(method: str, number: int, what: str) -> Finding:
    cells = _printed.recompute(number)
    odd = cells[cells["verdict"] == "differs"]
    evidence = f"{len(cells) - len(odd)} of {len(cells)} cells agree within rounding."
    for cell in odd.itertuples():
        evidence += (
            f" Row {cell.row}, column {cell.column} is printed {cell.printed:.2f} and comes out "
            f"{cell.recomputed:.2f}."
        )
    claim = f"The {method.upper()}'s {what}, from Table {_printed.tuning_tables(method).runs}"
    return finding(f"Table {number}", claim, odd.empty, evidence)


def _quality_of_fit(method: str) -> Finding:
    regression, misfit = _printed.surface(method).anova.loc[["Regression", "Lack-of-Fit"], "p"]
    return own_test(
        f"Table {_printed.tuning_tables(method).anova}",
        f"Does the surface describe the {method.upper()}'s costs well enough to tune by?",
        f"{yes_or_no(regression < _LEVEL <= misfit)}. "
        f"The regression is {_significance(regression < _LEVEL)} (p = {regression:.3f}); its lack "
        f"of fit is {_significance(misfit < _LEVEL)} (p = {misfit:.3f}). The paper prints both "
        "figures.",
    )


def _lowest_point(method: str) -> Finding:
    tables, surface = _printed.tuning_tables(method), _printed.surface(method)
    chosen = _printed.tuned_parameters().loc[method].to_dict()
    return finding(
        f"{tables.section}, {tables.figure}",
        f"The {method.upper()}'s surface is lowest near {_setting(chosen)}",
        all(round(surface.optimum[factor], 1) == value for factor, value in chosen.items()),
        f"The surface through the printed runs is lowest at {_setting(surface.optimum)}, with a "
        f"fitted cost of {surface.predict(surface.optimum):.1f}; at the stated point it is "
        f"{surface.predict(chosen):.1f}.",
    )


def _costs(method: str, fresh: Tuning) -> Finding:
    number = _printed.tuning_tables(method).runs
    where, claim = f"Table {number}", f"The costs of the {method.upper()}'s tuning runs"
    printed = _printed.table(number)["cost"].mean()
    ours = fresh.experiment.runs["cost"].mean()
    demand = fresh.experiment.result(0).problem.table("systems").demand.iloc[0]
    likely = _printed.tuning_demand()
    evidence = (
        f"Their mean is {printed:,.1f}. The paper gives no demand for them; we assume {likely:g}. "
        f"At {demand:g} ours is {ours:,.1f} ({ours / printed - 1:+.1%}), {READING}."
    )
    if demand != likely:
        return unchecked(where, claim, evidence)
    return finding(where, claim, abs(ours / printed - 1) <= CLOSE, evidence)


def _choice_of_parameters(method: str, fresh: Tuning) -> Finding:
    test = compare(fresh.confirmation.runs).iloc[0]
    return own_test(
        _printed.tuning_tables(method).section,
        f"Does a fresh tuning of our {method.upper()} clearly beat the stated parameters?",
        f"{yes_or_no(test['better'] == 'retuned')}. "
        f"Tuning ours afresh gives {_setting(fresh.surface.optimum)}. On new seeds its median cost "
        f"is {test['median_second']:,.1f}, against {test['median_first']:,.1f} with the paper's "
        f"parameters (p = {test['p']:.2g}, {_significance(test['better'] != 'neither')}).",
    )


def _significance(is_significant: bool) -> str:
    return "significant" if is_significant else "not significant"


def _setting(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in values.items())
