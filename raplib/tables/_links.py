"""Follow names from table to table, so that one slip gives one fault."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from raplib.tables._columns import Sheet
from raplib.tables._faults import Faults, quote, suggestion


@dataclass(frozen=True)
class Links:
    """The tables of one source while they are checked.

    A cell with a fault becomes None, and may have been meant as anything. So a row that seems
    to be absent is reported only if no such row could be it.
    """

    faults: Faults = field(default_factory=Faults)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)

    def report_duplicates(self, name: str) -> None:
        """Report each row of a table that has the key of an earlier one."""
        sheet = self.sheets[name]
        key = sheet.table.key
        first: dict[tuple[Any, ...], Any] = {}
        for found in sheet.each(*key) if key else ():
            row, values = found[0], found[1:]
            if first.setdefault(values, row) != row:
                same = describe(dict(zip(key, values, strict=True)))
                self.faults.add(name, f"a duplicate of row {first[values]} ({same}).", row)

    def sure(self, table: str, *columns: str) -> Callable[..., bool]:
        """A test of values for these columns: true if no faulty row could have meant them."""
        if table in self.unreadable:
            return lambda *key: False
        rows = zip(*(self.sheets[table].values[column] for column in columns), strict=True)
        faulty = {row for row in rows if None in row}
        return lambda *key: not faulty or faulty.isdisjoint(product(*((k, None) for k in key)))

    def keys(self, table: str, *columns: str) -> set[tuple[Any, ...]]:
        return {found[1:] for found in self.sheets[table].each(*columns)}

    def refer(self, table: str, column: str, target: str, *within: str, to: str = "") -> None:
        """Report each value of `column` that `target` lacks for the same values of `within`.

        `to` is the column's name in the target, if it differs.
        """
        known: dict[tuple[Any, ...], dict[Any, None]] = {}
        for found in self.sheets[target].each(*within, to or column):
            known.setdefault(found[1:-1], {})[found[-1]] = None
        values = self.sheets[table].values
        sure = self.sure(target, *within, to or column)
        causes: dict[tuple[Any, ...], str] = {}
        for i, key in enumerate(zip(*(values[c] for c in (*within, column)), strict=True)):
            choices = known.get(key[:-1], {})
            if key[-1] in choices or None in key or "" in key:
                continue
            if key not in causes:
                scope = describe(dict(zip(within, key, strict=False)))
                lacks = f"table {target} has no {describe({to or column: key[-1]})}"
                causes[key] = lacks + (f" for {scope}." if scope else ".")
                if (
                    isinstance(key[-1], str)
                    and sure(*key)
                    and not self.faults.crowded(table, column)
                ):
                    causes[key] += suggestion(key[-1], choices)
            self.reject(table, i, column, causes[key] if sure(*key) else "")

    def reject(self, table: str, position: int, column: str, cause: str) -> None:
        """Keep a name out of the checks that follow, and report the cause if there is one."""
        sheet = self.sheets[table]
        if cause:
            self.faults.add(table, cause, sheet.rows[position], column)
        sheet.values[column][position] = None


def describe(values: dict[str, Any]) -> str:
    """`subsystem 'Pumps', state 2`, leaving out blank names."""
    return ", ".join(
        f"{column} {quote(value) if isinstance(value, str) else format(value, '.15g')}"
        for column, value in values.items()
        if value != ""
    )
