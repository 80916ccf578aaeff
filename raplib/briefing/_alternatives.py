"""The best designs for changed problems, side by side."""

import math
from typing import Any

import pandas as pd
from IPython.display import HTML

from raplib.base.formatting import significant
from raplib.briefing._tables import in_words
from raplib.briefing._words import (
    WHOLE_MONEY,
    check_is_result,
    duration,
    paragraph,
    percent,
    without_exponents,
)
from raplib.errors import InputError
from raplib.model.design import Design
from raplib.model.plant import HOURS_A_YEAR
from raplib.solvers.result import Result
from raplib.tables.problem import Problem

_NO_DESIGN = {"infeasible": "Impossible", "not_found": "None found"}
#: A cell that described more subsystems would fill a screen.
_MOST_SUBSYSTEMS = 8


def alternatives(table: pd.DataFrame, result: Result) -> HTML:
    """Show the cost, downtime and design of each changed problem, beside the decision's.

    Parameters
    ----------
    table : DataFrame
        From `frontier`, `cost_by_demand` or `losses` of `raplib.whatif`. If it has the
        column `design`, each row also says what to buy.
    result : Result
        The decision to compare with.

    Returns
    -------
    IPython.display.HTML
    """
    check_is_result(result)
    if not isinstance(table, pd.DataFrame) or "lower_bound" not in table or "status" not in table:
        raise InputError("Give a table from raplib.whatif.frontier, cost_by_demand or losses.")
    rows = [_case(row) | _outcome(row, result) for row in table.to_dict("records")]
    if "lost" not in table:
        # A higher target or demand fails for the same cause as the first that does.
        for row in [row for row in rows if row.get("message")][1:]:
            row["message"] = ""
    note = ""
    if any(row["gap"] or row["cost"] == _NO_DESIGN["not_found"] for row in rows):
        note = paragraph(
            "Some cases ran out of time, so a better design may exist: cheaper by the gap at most, "
            "where one is shown. The report's parameter what_if_time_limit gives them longer."
        )
    return HTML(in_words(pd.DataFrame(rows)) + note)


def _case(row: dict[str, Any]) -> dict[str, str]:
    """What was changed."""
    if "target" in row:
        return {"target": significant(row["target"])}
    if "lost" in row:
        if row["lost"] == "nothing":
            return {"lost": "Nothing"}
        return {"lost": f"Supplier {row['name']}" if row["name"] else f"All {row['lost']}"}
    if math.isnan(row["scale"]):
        return {"peak demand": f"{row['demand']:,g}"}
    if row["demand"] == row["scale"]:  # only the subsystems have demands
        return {"demand": percent(row["scale"])}
    return {"peak demand": f"{row['demand']:,g} ({percent(row['scale'])})"}


def _outcome(row: dict[str, Any], result: Result) -> dict[str, str]:
    """A blank cell says nothing, and a column of blanks is not shown."""
    cells = dict.fromkeys(["cost", "change", "gap", "downtime a year", "design", "message"], "")
    if row["status"] in _NO_DESIGN:
        cause = without_exponents(row["message"])
        return cells | {"cost": _NO_DESIGN[row["status"]], "message": cause}
    decimals = 0 if result.cost >= WHOLE_MONEY else 2
    cells["cost"] = f"{row['cost']:,.{decimals}f}"
    # A loss is measured against losing nothing, which under a budget is not the decision.
    change = round(row.get("extra", row["cost"] - result.cost), decimals)
    if result.feasible and not math.isnan(change):
        cells["change"] = f"{change:+,.{decimals}f}" if change else "0"
    is_proven = row["status"] == "optimal" or _is_proven_by_the_decision(row, result)
    if not is_proven and not math.isnan(row["gap"]):
        cells["gap"] = f"{row['gap']:.2%}"
    cells["downtime a year"] = duration(HOURS_A_YEAR * (1 - row["availability"]))
    if row.get("design") is not None:
        cells["design"] = _described(row["design"], result)
    return cells


def _is_proven_by_the_decision(row: dict[str, Any], result: Result) -> bool:
    """Whether the row is the decision's own problem, which had more time for its proof."""
    if result.status != "optimal" or result.budget is not None:
        return False
    problem = result.problem
    targets = {problem.system(name).target for name in problem.systems}
    return targets == {row.get("target")} or row.get("scale") == 1 or row.get("lost") == "nothing"


def _described(design: Design, result: Result) -> str:
    steps, decided = _steps(design), _steps(result.design)
    problem = result.problem
    places = [(system, name) for system in problem.systems for name in problem.subsystems(system)]
    changed = [place for place in places if steps.get(place) != decided.get(place)]
    if result.feasible and not changed:
        return "As decided."
    if not steps:
        return "Buy nothing."
    is_abridged = result.feasible and len(changed) < len(places)
    sentences = []
    for system, name in changed if is_abridged else places:
        where = name if len(problem.systems) == 1 else f"{system} / {name}"
        own = steps.get((system, name), [_without_purchases(problem, system, name)])
        sentences.append(f"{where}: {', '.join(own)}.")
    if len(sentences) > _MOST_SUBSYSTEMS:
        sentences[_MOST_SUBSYSTEMS:] = [f"And {len(sentences) - _MOST_SUBSYSTEMS} more."]
    if is_abridged:
        sentences.append("The rest as decided.")
    return " ".join(sentences)


def _without_purchases(problem: Problem, system: str, name: str) -> str:
    if problem.system(system).is_series or any(problem.subsystem(system, name).installed.values()):
        return "nothing new"
    return "not built"


def _steps(design: Design) -> dict[tuple[str, str], list[str]]:
    """(system, subsystem) -> its purchases and its maintenance, in words."""
    steps: dict[tuple[str, str], list[str]] = {}
    for row in design.purchases.itertuples():
        text = f"{row.quantity} × {row.version} from {row.supplier}"
        steps.setdefault((row.system, row.subsystem), []).append(text)
    for row in design.intensities.itertuples():
        text = f"{row.activity} for {row.version}" if row.version else row.activity
        if row.intensity < 1:
            text += f" at {row.intensity:.0%}"
        steps.setdefault((row.system, row.subsystem), []).append(text)
    return steps
