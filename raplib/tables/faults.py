"""Gather faults and warnings, so that one message lists them all."""

from dataclasses import dataclass, field
from itertools import islice

from raplib.errors import InputError

#: Beyond these, a message only counts the rest, or nobody would read it.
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
        """Record a fault, which stops the reading once all have been gathered."""
        self._faults.setdefault((table, column), {}).setdefault(cause, []).append(row)

    def warn(self, table: str, cause: str, row: object = None, column: str = "") -> None:
        """Record something that was skipped, converted or is doubtful."""
        self._warnings.setdefault((table, column), {}).setdefault(cause, []).append(row)

    def crowded(self, table: str, column: str) -> bool:
        """Whether further faults of this column are only counted, and so need no suggestion."""
        return len(self._faults.get((table, column), ())) >= _MAX_FAULTS_OF_A_COLUMN

    def any(self) -> bool:
        """Whether there is a fault."""
        return bool(self._faults)

    def raise_any(self) -> None:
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
    sentences = []
    for (table, column), causes in entries.items():
        for cause, rows in islice(causes.items(), _MAX_FAULTS_OF_A_COLUMN):
            sentences.append(_sentence(table, column, cause, rows))
    shown = sentences[:_MAX_FAULTS]
    left_out = sum(map(len, entries.values())) - len(shown)
    if left_out:
        shown.append(f"And {left_out:,} more.")
    return shown


def _sentence(table: str, column: str, cause: str, rows: list[object]) -> str:
    """The cause, after its place: `Table offers, rows 2, 5, column stock: ...`."""
    if not table:
        return cause
    place = [f"Table {table}"]
    if numbered := [row for row in rows if row is not None]:
        place.append(_named_rows(numbered))
    if column:
        place.append(f"column {column}")
    return f"{', '.join(place)}: {cause}"


def _named_rows(rows: list[object]) -> str:
    if len(rows) == 1:
        return f"row {rows[0]}"
    text = "rows " + ", ".join(map(str, rows[:_MAX_ROWS_SHOWN]))
    if len(rows) > _MAX_ROWS_SHOWN:
        text += f" and {len(rows) - _MAX_ROWS_SHOWN:,} more"
    return text
