"""Gather faults and warnings, so that one message lists them all."""

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from raplib.errors import InputError

_MAX_FAULTS = 60
_MAX_FAULTS_OF_A_COLUMN = 10
_MAX_ROWS_SHOWN = 6

#: (table, column) -> cause -> rows
_Entries = dict[tuple[str, str], dict[str, list[object]]]


@dataclass(frozen=True)
class Notice:
    """One warning. Its `topic` is its sentence without the rows, whose numbers may change."""

    table: str
    topic: str
    sentence: str


@dataclass(frozen=True)
class Faults:
    """What is wrong with one source. Rows with the same cause share one sentence."""

    _faults: _Entries = field(default_factory=dict)
    _warnings: _Entries = field(default_factory=dict)

    def add(self, table: str, cause: str, row: object = None, column: str = "") -> None:
        self._faults.setdefault((table, column), {}).setdefault(cause, []).append(row)

    def warn(self, table: str, cause: str, row: object = None, column: str = "") -> None:
        self._warnings.setdefault((table, column), {}).setdefault(cause, []).append(row)

    def crowded(self, table: str, column: str) -> bool:
        """Whether further faults of this column are only counted, and so need no suggestion."""
        return len(self._faults.get((table, column), ())) >= _MAX_FAULTS_OF_A_COLUMN

    def settle(self) -> None:
        """Raise the faults, if there are any."""
        if self._faults:
            raise InputError(*_sentences(self._faults))

    def notices(self) -> list[Notice]:
        """The warnings. Those of one column are cut short, as they tend to be alike."""
        found = []
        for (table, column), causes in self._warnings.items():
            most = _MAX_FAULTS_OF_A_COLUMN if table else _MAX_FAULTS
            shown = dict(islice(causes.items(), most))
            if len(causes) > most:
                shown[f"{len(causes) - most:,} more warnings are not shown."] = []
            for cause, rows in shown.items():
                sentence = _sentence(table, column, cause, list(dict.fromkeys(rows)))
                found.append(Notice(table, _sentence(table, column, cause, []), sentence))
        return found


def _sentences(entries: _Entries) -> list[str]:
    found = [
        _sentence(table, column, cause, rows)
        for (table, column), causes in entries.items()
        for cause, rows in islice(causes.items(), _MAX_FAULTS_OF_A_COLUMN)
    ][:_MAX_FAULTS]
    more = sum(map(len, entries.values())) - len(found)
    return [*found, f"And {more:,} more."] if more else found


def _sentence(table: str, column: str, cause: str, rows: list[object]) -> str:
    place = [f"Table {table}"]
    if rows := [row for row in rows if row is not None]:
        listed = ", ".join(map(str, rows[:_MAX_ROWS_SHOWN]))
        more = f" and {len(rows) - _MAX_ROWS_SHOWN:,} more" if len(rows) > _MAX_ROWS_SHOWN else ""
        place.append(f"row{'s' * (len(rows) > 1)} {listed}{more}")
    if column:
        place.append(f"column {column}")
    return f"{', '.join(place)}: {cause}" if table else cause


def quote(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def fold(name: object) -> str:
    """A name without its letter case, spaces and punctuation: `Unit Cost` is `unit_cost`."""
    if not isinstance(name, str):
        return ""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name[:200]).casefold()))


def likeness(name: str, other: str) -> float:
    """From 0 to 1; a slip of one letter in four gives 0.75."""
    return difflib.SequenceMatcher(None, fold(name), fold(other)).ratio()


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence to append to a fault: the likely name, or else those to choose from."""
    known = list(islice(choices, 500))
    best = max(known, key=lambda choice: likeness(name, choice), default="")
    if best and likeness(name, best) >= 0.65:
        return f" Did you mean {quote(best)}?"
    listed = ", ".join(map(quote, known[:8])) + ", ..." * (len(known) > 8)
    return f" Choose from: {listed}." if known else ""
