"""Where the downtime comes from, in hours and minutes."""

from typing import Any

from IPython.display import HTML

from raplib import whatif
from raplib.briefing._tables import of_problem
from raplib.briefing._words import check_is_result, duration, paragraph
from raplib.display.branches import notes
from raplib.model.plant import HOURS_A_YEAR
from raplib.solvers.result import Result
from raplib.tables.problem import Problem

#: A longer list would bury what matters.
_MOST_ROWS = 8
_SHARES = {
    "standby": "failure rate while waiting",
    "start_failure": "chance of a failed start",
    "common_cause": "share of common-cause failures",
}


def weak_points(result: Result) -> HTML:
    """Show the subsystems and the rates that the downtime depends on most.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        The first rows of `subsystem_importance` and `rate_importance` of `raplib.whatif`, as
        downtime a year. It is blank if neither has anything to tell.
    """
    check_is_result(result)
    return HTML(_subsystems(result) + _rates(result))


def _subsystems(result: Result) -> str:
    found = whatif.subsystem_importance(result.problem, result.design)
    if len(found) == len(result.problem.systems) or not found.gain.any():
        return ""
    top = found.head(_MOST_ROWS)
    table = top[["system", "subsystem"]].copy()
    table["downtime a year saved"] = (HOURS_A_YEAR * top.gain.clip(lower=0)).map(duration)
    note = "If one subsystem never fell short, it would save this much. The weakest comes first:"
    if not all(result.problem.system(name).is_series for name in result.problem.systems):
        note = (
            "If one subsystem could always carry the whole demand, it would save this much. "
            "Branches stand in for each other, so the savings overlap and do not add up:"
        )
        by_place = notes(result.evaluation)
        places = zip(top.system, top.subsystem, strict=True)
        table["in this design"] = [by_place.get(place, "") for place in places]
    return paragraph(note) + of_problem(table, result.problem)


def _rates(result: Result) -> str:
    found = whatif.rate_importance(result.problem, result.design)
    top = found[found.change != 0].head(_MOST_ROWS)
    if top.empty:
        return ""
    table = top[["system", "subsystem", "version"]].copy()
    table["if this is 1% higher"] = [_rate_name(row, result.problem) for row in top.itertuples()]
    table["downtime a year"] = [
        f"{'falls' if change > 0 else 'rises'} by {duration(HOURS_A_YEAR * abs(change))}"
        for change in top.change
    ]
    note = "These figures are the ones most worth measuring well, and improving:"
    return paragraph(note) + of_problem(table, result.problem)


def _rate_name(row: Any, problem: Problem) -> str:
    """A version that is either up or down has no state numbers that its owner would know."""
    if row.kind in _SHARES:
        return _SHARES[row.kind]
    has_two_states = len(problem.components(row.system, row.subsystem)[row.version].states) == 2
    if row.kind == "odds":
        return "odds of being down" if has_two_states else f"odds of state {row.to_state}"
    if has_two_states:
        return f"{row.kind} rate"
    return f"{row.kind} rate, state {row.from_state} to {row.to_state}"
