"""What printing a problem, design, evaluation or result shows: sentences, then titled tables."""

import math

import numpy as np
import pandas as pd

from raplib.base.formatting import rounded_up, significant
from raplib.base.shown import View, view
from raplib.display.branches import remarks, subsystem_table, subsystems_title
from raplib.evaluation.one_design import Evaluation
from raplib.model.design import Design
from raplib.solvers.result import Result
from raplib.tables.problem import Problem


@view.register
def _problem(problem: Problem) -> View:
    tables = problem.tables
    defined = pd.concat(
        [
            tables[name][["subsystem", "version"]]
            for name in ("states", "components")
            if name in tables
        ]
    )
    sizes = {
        "systems": len(tables["systems"]),
        "subsystems": len(tables["subsystems"]),
        "versions": len(defined.drop_duplicates()),
        "suppliers": tables["offers"].supplier.nunique(),
        "activities": len(tables["activities"]),
    }
    headline = "Problem(" + ", ".join(f"{name}: {size}" for name, size in sizes.items()) + ")"
    shown = [name for name in ("systems", "subsystems", "connections", "paths") if name in tables]
    # It prints on one line, as it often stands inside a list or a dict.
    return View([headline], {name.capitalize(): tables[name] for name in shown}, is_brief=True)


@view.register
def _design(design: Design) -> View:
    is_empty = design.purchases.empty and design.intensities.empty
    tables = {"Purchases": design.purchases, "Activities": design.intensities}
    return View(["An empty design"] if is_empty else [], tables)


@view.register
def _evaluation(evaluation: Evaluation) -> View:
    verdict = "feasible" if evaluation.feasible else "not feasible"
    kinds = pd.DataFrame(evaluation.cost_by_kind.items(), columns=["kind", "cost"])
    tables = {
        "Availability": evaluation.systems.dropna(axis="columns", how="all"),
        "Outages": _outages(evaluation),
        subsystems_title(evaluation): subsystem_table(evaluation),
        **view(evaluation.design).tables,
        "Cost": kinds.round(4),
        "Suppliers": evaluation.suppliers[evaluation.suppliers.spend > 0],
        "Resources": evaluation.resources,
    }
    headline = f"Cost {evaluation.cost:,.4f}, {verdict}."
    return View([headline, *evaluation.violations, *remarks(evaluation)], tables)


def _outages(evaluation: Evaluation) -> pd.DataFrame:
    """A row for each system that is in the steady state and has rates for all its versions."""
    if evaluation.problem is None:
        return pd.DataFrame()
    systems = evaluation.problem.table("systems")
    rows = [
        (system, evaluation.outage_frequency[system], evaluation.mean_outage[system])
        for system in systems.system[~np.isfinite(systems.time)]
    ]
    return pd.DataFrame(rows, columns=["system", "outage_frequency", "mean_outage"]).dropna()


@view.register
def _result(result: Result) -> View:
    run = (
        f"Method {result.method}, seed {result.seed}, {result.evaluations:,} evaluations, "
        f"{result.cpu_time:.2f} s of CPU time."
    )
    lines = [_headline(result), *result.message.splitlines(), run]
    facts = {
        "method": result.method,
        "status": result.status.replace("_", " "),
        "cost": result.cost if result.feasible else None,
        **{name: getattr(result, name) for name in ("lower_bound", "upper_bound", "gap")},
    }
    if result.design.purchases.empty and not result.feasible:
        return View(lines, {}, facts)
    if not result.feasible:
        lines += ["The nearest miss is shown.", *result.evaluation.violations]
    return View(lines + remarks(result.evaluation), view(result.evaluation).tables, facts)


def _headline(result: Result) -> str:
    """Bounds are rounded outward, so that they stay true."""
    text = result.status.replace("_", " ").capitalize()
    if result.feasible:
        text += f": cost {result.cost:,.4f}"
        if result.budget is not None:
            lowest = significant(min(result.availability.values()))
            text += f" within a budget of {result.budget:,g}, lowest availability {lowest}"
    if result.lower_bound is not None:
        text += f", lower bound {math.floor(result.lower_bound * 1e4) / 1e4:,.4f}"
    if result.upper_bound is not None:
        text += f", upper bound {rounded_up(result.upper_bound)}"
    if result.gap is not None:
        text += f", gap {result.gap:.4%}"
    return f"{text}."
