"""Keep a problem's warnings, and issue each of them once."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from raplib.tables.checks.slips import find_slips
from raplib.tables.faults import Notice
from raplib.tables.schema import STAMP, Tables
from raplib.tables.versions import HOW_TO_TURN_ON

#: The entry of `DataFrame.attrs` that lists the warnings already issued for a table. Clean tables
#: are read again by `replace`, `evaluate` and `load_result`, and pandas copies `attrs` with them.
_ISSUED = "raplib_warnings"


@dataclass(frozen=True)
class Origin:
    """What a problem's clean tables no longer show: their row numbers, and how they were read."""

    rows: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    def review(self, tables: Tables) -> list[Notice]:
        """The warnings of the reading, and the likely slips in the tables as they are now."""
        return [*self.notices, *find_slips(tables, self.rows)]

    def updated(self, later: "Origin", replaced: set[str]) -> "Origin":
        """The origin after a later reading, in which only the `replaced` tables were new."""
        kept = [notice for notice in self.notices if notice.table not in replaced]
        if STAMP.name in replaced:  # what was a note may now count
            kept = [notice for notice in kept if HOW_TO_TURN_ON not in notice.topic]
        topics = {notice.topic for notice in kept}
        added = [notice for notice in later.notices if notice.topic not in topics]
        rows = {name: numbers for name, numbers in self.rows.items() if name not in replaced}
        return Origin({**later.rows, **rows}, (*kept, *added))


def issue(notices: Iterable[Notice], tables: Tables, *earlier: object) -> None:
    """Issue the warnings, except those already issued for the tables in an `earlier` source."""
    issued: set[str] = set()
    for source in earlier:
        if isinstance(source, Mapping):
            for table in source.values():
                if isinstance(table, pd.DataFrame):
                    issued.update(table.attrs.get(_ISSUED, ()))
    for notice in notices:
        if notice.topic not in issued:
            warnings.warn(notice.sentence, stacklevel=3)
        # The first table remembers the warnings that are about none of these tables.
        attrs = tables[notice.table if notice.table in tables else next(iter(tables))].attrs
        attrs[_ISSUED] = sorted({*attrs.get(_ISSUED, ()), notice.topic})
