"""Follow names from table to table, so that one slip gives one fault."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from raplib.base.suggestions import quote, suggestion
from raplib.tables.faults import Faults
from raplib.tables.sheets.sheet import Sheet


@dataclass(frozen=True)
class Links:
    """The tables of one source while they are checked.

    A cell with a fault becomes None, and may have been meant as anything. So a row that seems
    to be absent is reported only if no such row could be it.

    Besides the tables, `sheets` holds the views of them that `catalogues` makes.
    """

    faults: Faults = field(default_factory=Faults)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)

    def report_duplicates(self, name: str) -> None:
        """Report each row of a table that has the key of an earlier one."""
        sheet = self.sheets[name]
        key = sheet.table.key
        if not key or len(set(sheet.cells(*key))) == len(sheet.rows):
            return
        first_rows: dict[tuple[Any, ...], Any] = {}
        for row, *values in sheet.each(*key):
            first = first_rows.setdefault(tuple(values), row)
            if first != row:
                same = describe(dict(zip(key, values, strict=True)))
                self.faults.add(name, f"a duplicate of row {first} ({same}).", row)

    def sure(self, table: str, *columns: str) -> Callable[..., bool]:
        """A test of values for these columns: true if no faulty row could have meant them."""
        if table in self.unreadable:
            return lambda *key: False
        faulty = {row for row in self.sheets[table].cells(*columns) if None in row}

        def is_sure(*key: Any) -> bool:
            if not faulty:
                return True
            with_any_faults = product(*((value, None) for value in key))
            return faulty.isdisjoint(with_any_faults)

        return is_sure

    def keys(self, table: str, *columns: str) -> set[tuple[Any, ...]]:
        """The distinct values of these columns, in the rows where they have no fault."""
        return {key for key in set(self.sheets[table].cells(*columns)) if None not in key}

    def refer(
        self, table: str, column: str, target: str, *within: str, to: str = "", unless: str = ""
    ) -> None:
        """Report each value of `column` that `target` lacks for the same values of `within`.

        `to` is the column's name in the target, if it differs. Rows that fill the column `unless`
        are passed over.
        """
        to = to or column
        used = set(self.sheets[table].cells(*within, column))
        if used:
            used.difference_update(self.sheets[target].cells(*within, to))
        if all(None in key or any(map(_is_blank, key)) for key in used):
            return
        known: dict[tuple[Any, ...], dict[Any, None]] = {}  # the inner dicts are ordered sets
        for _, *scope, name in self.sheets[target].each(*within, to):
            known.setdefault(tuple(scope), {})[name] = None
        sure = self.sure(target, *within, to)
        cells, title = self.sheets[table].values, self.sheets[table].table.name
        keys = self.sheets[table].cells(*within, column)
        causes: dict[tuple[Any, ...], str] = {}  # a suggestion is slow to find, and slips repeat
        for position, key in enumerate(keys):
            if unless and cells[unless][position] != "":
                continue
            *scope, name = key
            choices = known.get(tuple(scope), {})
            if name in choices or None in key or any(map(_is_blank, key)):
                continue
            if not sure(*key):
                self.reject(table, position, column, "")
                continue
            if key not in causes:
                cause = f"table {self.sheets[target].table.name} has no {describe({to: name})}"
                where = describe(dict(zip(within, scope, strict=True)))
                cause += f" for {where}." if where else "."
                if isinstance(name, str) and not self.faults.crowded(title, column):
                    cause += suggestion(name, choices)
                causes[key] = cause
            self.reject(table, position, column, causes[key])

    def reject(self, table: str, position: int, column: str, cause: str) -> None:
        """Keep a name out of the checks that follow, and report the cause if there is one."""
        sheet = self.sheets[table]
        if cause:
            self.faults.add(sheet.table.name, cause, sheet.rows[position], column)
        sheet.values[column][position] = None


def describe(values: dict[str, Any]) -> str:
    """`subsystem 'Pumps', state 2`, leaving out blanks."""
    return ", ".join(
        f"{column} {quote(value) if isinstance(value, str) else format(value, '.15g')}"
        for column, value in values.items()
        if not _is_blank(value)
    )


def _is_blank(value: Any) -> bool:
    return value == "" or (isinstance(value, float) and math.isnan(value))
