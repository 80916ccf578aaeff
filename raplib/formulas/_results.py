"""What `evaluate` and `allocate` return, and how it is shown."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from raplib.base.formatting import rounded_down, significant
from raplib.base.shown import Shown, View, view

#: Papers on these problems compare designs by their last digits.
_DIGITS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Shown):
    """A design with its figures, as `evaluate` returns it.

    Attributes
    ----------
    choices : dict
        Subsystem -> choice -> value.
    unreliability, reliability : float
        Of the system. The unreliability is computed directly, so that it keeps its digits.
    totals : dict
        Each key of the formulas -> its sum over the subsystems.
    limits : dict
        Total -> its limit. A target stands here as a limit on "unreliability".
    excess : dict
        Each limit that is broken -> by how much.
    table : DataFrame
        One row a subsystem: its choices, its unreliability and its totals.
    """

    choices: dict[Any, dict[str, Any]]
    unreliability: float
    reliability: float
    totals: dict[str, float]
    limits: dict[str, float]
    excess: dict[str, float]
    table: pd.DataFrame

    @property
    def feasible(self) -> bool:
        """Whether there is a design, and it meets every limit."""
        return bool(self.choices) and not self.excess

    @property
    def violations(self) -> list[str]:
        """A sentence for each limit that is broken."""
        found = self.totals | {"unreliability": self.unreliability}
        return [
            f"The {key} of {found[key]:.12g} is {amount:.3g} above its limit of "
            f"{self.limits[key]:.12g}."
            for key, amount in self.excess.items()
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Assessment):
    """The answer of `allocate`.

    Attributes
    ----------
    choices, unreliability, reliability, totals, limits, excess, table
        As in an `Assessment`. Without a design they are empty, or NaN.
    status : str
        "optimal" (the gap is proven), "feasible", "infeasible" (proven) or "not_found".
    minimised : str
        "unreliability", or a total.
    bound : float or None
        No design within the limits has less of that. None if the status is "infeasible".
    gap : float or None
        The share by which the design can lie above the optimum at most.
    assumptions : list of str
        What the proof rests on.
    message : str
        Why the run stopped early, or what stood in its way.
    seconds : float
    """

    status: str
    minimised: str
    bound: float | None
    gap: float | None
    assumptions: list[str]
    message: str
    seconds: float


@view.register
def _assessment(found: Assessment) -> View:
    verdict = "Feasible" if found.feasible else "Not feasible"
    limits = pd.Series(found.limits, dtype=float)
    totals = pd.DataFrame({"total": list(found.totals), "sum": list(found.totals.values())})
    totals = totals.assign(limit=totals.total.map(limits)).dropna(axis="columns", how="all")
    tables = {"Subsystems": found.table.reset_index(allow_duplicates=True), "Totals": totals}
    facts = {"reliability": found.reliability, "unreliability": found.unreliability}
    return View([f"{verdict}: {_in_words(facts)}.", *found.violations], tables, facts, _DIGITS)


@view.register
def _allocation(found: Allocation) -> View:
    status = found.status.replace("_", " ")
    lines, tables, facts = [f"{status.capitalize()}."], dict[str, Any](), {}
    if found.feasible:
        _, tables, figures, *_ = _assessment(found)
        facts = {key: found.totals[key] for key in found.totals if key == found.minimised}
        facts |= figures or {}
        lines = [f"{status.capitalize()}: {_in_words(facts)}."]
    if found.bound is not None:
        gap = "" if found.gap is None else f", a gap of {found.gap:.2g}"
        bound = rounded_down(found.bound, _DIGITS)
        lines += [f"The {found.minimised} within the limits is proven to be {bound} or more{gap}."]
    lines += [*found.message.splitlines(), *found.assumptions]
    return View(lines, tables, {"status": status, **facts, "bound": found.bound}, _DIGITS)


def _in_words(figures: dict[str, float]) -> str:
    return ", ".join(f"{name} {significant(value, _DIGITS)}" for name, value in figures.items())
