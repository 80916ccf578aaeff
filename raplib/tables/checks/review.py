"""Clean tables while they are searched for slips."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from raplib.tables.faults import Faults
from raplib.tables.schema import PROBLEM, STAMP, Tables

#: Nobody buys a unit that is down for a larger share of the time.
MOST_LIKELY_DOWNTIME = 0.75


@dataclass(frozen=True)
class Review:
    """The tables, the row numbers that their user knows, and what is found."""

    tables: Tables
    rows: Mapping[str, Sequence[Any]]
    faults: Faults = field(default_factory=Faults)
    #: (table, column) -> its cells, as pandas is slow to hand out a column.
    _read: dict[tuple[str, str], list[Any]] = field(default_factory=dict)

    def each(self, table: str, *columns: str) -> Iterator[tuple[Any, ...]]:
        """(row, value, ...) for every row, with blanks in the columns that are not used."""
        if table not in self.tables or not len(self.tables[table]):
            return iter(())
        rows = self.rows.get(table, self.tables[table].index)
        return zip(rows, *(self._cells(table, column) for column in columns), strict=False)

    def _cells(self, table: str, name: str) -> list[Any]:
        frame, column = self.tables[table], PROBLEM[table].column(name)
        if column.is_added and (name not in frame or STAMP.name in self.tables):
            return [column.default] * len(frame)
        if (table, name) not in self._read:
            self._read[table, name] = frame[name].tolist()
        return self._read[table, name]

    def stages(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        """(row, system, catalogue, value, ...) for every subsystem."""
        names = ("system", "subsystem", "catalogue")
        for row, system, subsystem, catalogue, *values in self.each("subsystems", *names, *columns):
            yield row, system, catalogue or subsystem, *values
