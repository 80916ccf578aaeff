"""Make a changed copy of a problem, checked like any other."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from raplib.base.suggestions import did_you_mean
from raplib.errors import InputError, number, unknown
from raplib.tables.origin import Origin, issue
from raplib.tables.reading import read_problem_quietly
from raplib.tables.schema import KNOWN, STAMP, Tables, table_named
from raplib.tables.versions import with_every_column

#: More values would make a message too long to read.
_MOST_CHOICES = 12


class ForAllSystems(NamedTuple):
    """Values that take the place of every system's own. None leaves those as they are."""

    demand: float | None
    target: float | None
    time: float | None

    def applied(self, tables: Tables) -> Tables:
        """The tables with these values."""
        systems, demands = tables["systems"].copy(), tables["demands"]
        if self.demand is not None:
            systems["demand"] = number("demand", self.demand)
            demands = demands.iloc[:0]
            _warn_of_own_demands(tables)
        if self.target is not None:
            systems["target"] = number("target", self.target, high=1)
        if self.time is not None:
            systems["time"] = math.nan if self.time == math.inf else number("time", self.time)
        return tables | {"systems": systems, "demands": demands}


def _warn_of_own_demands(tables: Tables) -> None:
    stages = tables["subsystems"]
    if "demand" in stages and STAMP.name not in tables:
        names = ", ".join(map(repr, stages.subsystem[stages.demand.notna()].unique()))
        warnings.warn(
            f"The new demand does not reach {names}, as table subsystems gives each a demand of "
            "its own. Change it there.",
            stacklevel=4,
        )


def replaced(
    old: Tables, origin: Origin | None, new: Mapping[str, Any] | None, values: ForAllSystems
) -> tuple[Tables, Origin]:
    """A problem's tables with `new` ones in place of the `old`; see `Problem.replace`."""
    tables, origin = old, origin or Origin()
    if new:
        tables, later = read_problem_quietly({**old, **new})
        origin = origin.updated(later, {known for name in new if (known := table_named(name))})
    tables = values.applied(tables)
    if new or values.demand is not None or values.time is not None:  # no warning is about a target
        issue(origin.review(tables), tables, old, new)
    return tables, origin


def with_cells(
    table: pd.DataFrame,
    sheets: pd.DataFrame,
    name: str,
    where: Mapping[str, Any],
    values: Mapping[str, Any],
) -> pd.DataFrame:
    """A table with new `values` in the rows that match `where`. `sheets` is table components."""
    if not isinstance(where, Mapping) or not values:
        raise InputError(
            'Say which rows and which new values, as in change("offers", '
            'where={"supplier": "K1"}, unit_cost=10).'
        )
    on_a_sheet = table.empty or where.get("version") in set(sheets.version) - set(
        table.get("version", [])
    )
    if name in ("rates", "states") and on_a_sheet and len(sheets):
        raise InputError(
            f"Table {name} has no such rows, as table components gives data sheets in its place. "
            "Change mtbf, mttr or performance there, as in "
            f'change("components", where={{"version": {sheets.version.iloc[0]!r}}}, mtbf=5000).'
        )
    if table.empty:
        raise InputError(
            f"Table {name} has no rows. Add some with replace(tables={{{name!r}: ...}})."
        )
    whole = with_every_column(table, KNOWN[name])
    for column in [*where, *values]:
        if column not in whole:
            raise unknown(f"column of table {name} named", column, whole.columns)
    table = table.assign(**{column: whole[column] for column in [*where, *values]})
    chosen = pd.Series(True, table.index)
    for column, value in where.items():
        is_name = pd.api.types.is_string_dtype(table[column])
        matching = chosen & (table[column] == (str(value) if is_name else value))
        if not matching.any():
            present = table[column][chosen].drop_duplicates().tolist()
            choices = ", ".join(map(repr, present[:_MOST_CHOICES]))
            raise InputError(
                f"Table {name}, column {column}: no row of those asked for has {value!r}."
                f"{did_you_mean(value, present)} Choose from: {choices or 'none'}."
            )
        chosen = matching
    changed = table.astype(dict.fromkeys(values, object))
    for column, value in values.items():
        changed[column] = [
            value if new else old for old, new in zip(table[column], chosen, strict=True)
        ]
    return changed
