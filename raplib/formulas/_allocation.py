"""Find the best design, or judge a given one."""

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.base.interrupts import keeping_the_best
from raplib.errors import InputError, number, unknown
from raplib.formulas._cells import Catalogue, require
from raplib.formulas._choices import CHANCES, Choices, Formula, formulas_of
from raplib.formulas._designs import Best
from raplib.formulas._proof import Proof
from raplib.formulas._results import Allocation, Assessment
from raplib.formulas._structure import PathStructure
from raplib.model.tolerances import complement

Paths = Iterable[Iterable[Any]]

#: A total may pass its limit by this share, so that 0.1 + 0.2 is within 0.3; and so an
#: unreliability, whose computation takes more steps.
_SLACK, _CHANCE_SLACK = 4e-15, 5e-13
#: A narrower gap would be lost in the bound's own allowance for rounding.
_LEAST_GAP = 1e-11
_INDEPENDENT = "The subsystems are independent, and each either works or fails."
_MONOTONE = (
    "The proof assumes that the formulas are monotone in their continuous choices. That was "
    "checked at many points, and cannot be checked between them."
)


def allocate(
    subsystems: Mapping[Any, Choices],
    limits: Mapping[str, float] | None = None,
    *,
    paths: Paths | None = None,
    minimise: str | None = None,
    target: float | None = None,
    gap: float = 1e-8,
    time_limit: float | None = 60.0,
) -> Allocation:
    """Find the most reliable design within the limits, or the cheapest that meets a target.

    Parameters
    ----------
    subsystems : dict
        Name -> `Choices`. A series may have 50, and any other structure 12.
    limits : dict, optional
        Total -> the most that it may be, such as {"cost": 175}.
    paths : list of lists, optional
        The minimal path sets, by the subsystems' names. By default they are in series.
    minimise : str, optional
        A total to minimise in place of the unreliability.
    target : float, optional
        The least reliability.
    gap : float, default 1e-8
        The proof ends when no design can be better by this share of what is minimised.
    time_limit : float, default 60
        Seconds. At the limit, or on an interrupt, the best design and bound so far are returned.

    Returns
    -------
    Allocation
    """
    started = time.perf_counter()
    seconds = math.inf if time_limit in (None, math.inf) else number("time_limit", time_limit)
    gap = max(number("gap", gap, high=1), _LEAST_GAP)
    formulas = formulas_of(subsystems, started + seconds)
    structure, given = PathStructure(list(subsystems), paths), limits
    limits = _limits(given, target, formulas)
    if minimise == "reliability":
        raise InputError("Leave out minimise to find the highest reliability.")
    minimised = "unreliability" if minimise is None else minimise
    notes: list[str] = []
    proof = None
    with keeping_the_best(notes):
        try:
            catalogue = Catalogue(
                formulas, [key for key in [*limits, minimised] if key not in CHANCES]
            )
            keys, limits = ["unreliability", *catalogue.totals], _limits(given, target, formulas)
            best = Best(catalogue, structure, _with_slack(limits, keys), keys.index(minimised))
            proof = Proof(best, 0.99 * gap)  # so that rounding leaves the gap within what was asked
            proof.run(started + seconds)
        except TimeoutError:
            notes.append("The time limit was reached: this is the best so far.")
        except MemoryError:
            notes.append("So many designs are nearly as good that the proof ran out of room.")

    found = Assessment({}, math.nan, math.nan, {}, limits, {}, pd.DataFrame())
    status, bound, reached = "not_found", -math.inf if minimise else 0.0, None
    if proof is not None:
        bound, design = float(proof.bound), proof.best.design
        if design is not None:
            value = float(proof.best.value)
            choices = zip(formulas, design.option.tolist(), design.at.tolist(), strict=True)
            found = _assessed(list(choices), design.values, keys, structure, limits)
            reached = (value - bound) / abs(value) if value else 0.0 if bound == 0 else math.inf
            status = "optimal" if reached <= gap else "feasible"
        elif bound == math.inf:
            status = "infeasible"
            notes.append(_why_infeasible(proof, keys, limits))
    return Allocation(
        **vars(found),
        status=status,
        minimised=minimised,
        bound=None if status == "infeasible" else bound,
        gap=reached,
        assumptions=[_INDEPENDENT] + [_MONOTONE] * any(f.continuous for f in formulas),
        message="\n".join(notes),
        seconds=time.perf_counter() - started,
    )


def evaluate(
    subsystems: Mapping[Any, Choices],
    choices: Mapping[Any, Mapping[str, Any]],
    limits: Mapping[str, float] | None = None,
    *,
    paths: Paths | None = None,
    target: float | None = None,
) -> Assessment:
    """Judge a design, such as one from a paper: its reliability, and the limits that it breaks.

    Parameters
    ----------
    subsystems, limits, paths, target
        As for `allocate`.
    choices : dict
        Subsystem -> choice -> value. For a table, give the row's index as "row", or its names.

    Returns
    -------
    Assessment
    """
    formulas = formulas_of(subsystems)
    structure, needed = (
        PathStructure(list(subsystems), paths),
        list(_limits(limits, None, formulas)),
    )
    if not isinstance(choices, Mapping):
        raise InputError("The design must be a dict from subsystems to dicts of their choices.")
    for name in choices.keys() - subsystems.keys():
        raise unknown("subsystem", name, subsystems)
    design, rows = [], []
    for formula in formulas:
        if formula.name not in choices:
            raise InputError(f"The design has no choices for subsystem {formula.name!r}.")
        option, point = formula.find(choices[formula.name])
        [values] = formula.values(option, [point])
        if np.isnan(values).any():
            raise formula.fault(option, point, "its formula rules this out.")
        require(formula, option, point, needed)
        design.append((formula, option, point))
        rows.append(dict(zip(["unreliability", *formula.totals], values, strict=True)))
    table, limits = pd.DataFrame(rows).fillna(0), _limits(limits, target, formulas)
    return _assessed(design, table.to_numpy(), list(table), structure, limits)


def _limits(limits: Any, target: float | None, formulas: list[Formula]) -> dict[str, float]:
    """The limits, checked, with the target as one of them."""
    if not isinstance(limits, Mapping | None) or set(CHANCES) & set(limits or ()):
        raise InputError('limits holds totals, as in {"cost": 175}. A reliability is the target.')
    checked = {
        key: limit if limit == math.inf else number(f"The limit on {key}", limit, low=-math.inf)
        for key, limit in (limits or {}).items()
    }
    if target is not None:
        target = number("target", target, high=1)
        checked["unreliability"] = complement(target)
        if any(formula.chance == "reliability" for formula in formulas):
            # It has fewer digits, and one that equals the target must meet it.
            checked["unreliability"] = max(complement(target), 1 - target)
    return checked


def _with_slack(limits: Mapping[str, float], keys: list[str]) -> Floats:
    most = np.array([limits.get(key, math.inf) for key in keys])
    return most + abs(most) * ([_CHANCE_SLACK] + [_SLACK] * (len(keys) - 1))


def _assessed(
    design: list[tuple[Formula, int, float]],
    values: Floats,
    keys: list[str],
    structure: PathStructure,
    limits: dict[str, float],
) -> Assessment:
    choices = {formula.name: formula.choices(option, point) for formula, option, point in design}
    found = dict(zip(keys, structure.quantities(values).tolist(), strict=True))
    allowed = dict(zip(keys, _with_slack(limits, keys), strict=True))
    excess = {key: found[key] - limits[key] for key in limits if found[key] > allowed[key]}
    figures = pd.DataFrame(values, columns=keys)
    named = pd.DataFrame(choices.values()).drop(columns=keys, errors="ignore")
    table = pd.concat([named, figures], axis="columns")
    table.index = pd.Index(list(choices), name="subsystem", tupleize_cols=False)
    reliability = math.exp(-structure.loss(values[:, 0]))
    return Assessment(
        choices, found.pop("unreliability"), reliability, found, limits, excess, table
    )


def _why_infeasible(proof: Proof, keys: list[str], limits: Mapping[str, float]) -> str:
    least = proof.corner(proof.catalogue.whole)
    for key, lowest, most in zip(keys, least, proof.best.limits, strict=True):
        if lowest > most:
            return f"Every design has a {key} of {lowest:.12g} or more, above {limits[key]:.12g}."
    return f"No design meets the limits on {', '.join(limits)} together."
