"""Follow names from table to table, so that one slip gives one fault."""

from dataclasses import dataclass, field
from typing import Any

from raplib.tables._columns import Sheet
from raplib.tables._faults import Faults, quote, suggestion


@dataclass(frozen=True)
class Links:
    """The tables of one source while they are checked.

    A table is `doubtful` once a row of it has lost its identity, to a bad cell or an unknown
    name. That row may be the one that seems to be absent, so absence from it is not reported.
    """

    faults: Faults = field(default_factory=Faults)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)

    def add(self, sheet: Sheet) -> None:
        """Take in a table, and report its duplicate rows."""
        name, key = sheet.table.name, sheet.table.key
        self.sheets[name] = sheet
        if any(None in sheet.values[column] for column in key or ("system",) * (name == "demands")):
            self.doubtful.add(name)
        first: dict[tuple[Any, ...], Any] = {}
        for found in sheet.each(*key) if key else ():
            row, values = found[0], found[1:]
            if first.setdefault(values, row) != row:
                same = describe(dict(zip(key, values, strict=True)))
                self.faults.add(name, f"a duplicate of row {first[values]} ({same}).", row)

    def sure(self, *tables: str) -> bool:
        """Whether what these tables lack is truly absent."""
        return self.doubtful.isdisjoint(tables)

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
        causes: dict[tuple[Any, ...], str] = {}
        for i, key in enumerate(zip(*(values[c] for c in (*within, column)), strict=True)):
            choices = known.get(key[:-1], {})
            if key[-1] in choices or None in key or "" in key:
                continue
            if key not in causes:
                scope = describe(dict(zip(within, key, strict=False)))
                lacks = f"table {target} has no {describe({to or column: key[-1]})}"
                causes[key] = lacks + (f" for {scope}." if scope else ".")
                if isinstance(key[-1], str) and not self.faults.crowded(table, column):
                    causes[key] += suggestion(key[-1], choices)
            self.reject(table, i, column, causes[key], target)

    def reject(self, table: str, position: int, column: str, cause: str, target: str) -> None:
        """Report a name that `target` lacks, and keep it out of the checks that follow."""
        sheet = self.sheets[table]
        if self.sure(target):
            self.faults.add(table, cause, sheet.rows[position], column)
        sheet.values[column][position] = None
        self.doubtful.add(table)


def describe(values: dict[str, Any]) -> str:
    """`subsystem 'Pumps', state 2`, leaving out blank names."""
    return ", ".join(
        f"{column} {quote(value) if isinstance(value, str) else format(value, '.15g')}"
        for column, value in values.items()
        if value != ""
    )
