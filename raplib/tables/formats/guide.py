"""The explanation that goes with a template."""

from collections.abc import Iterable

from raplib.tables.schema import KNOWN

GUIDE = "guide"
GUIDE_HEADER = ["Table", "Column", "Needed", "Meaning"]

_INTRODUCTION = (
    "Each table has a sheet or file of its own. Replace its rows with yours; keep its header.",
    "Names are free text, spelt alike everywhere. Use one unit each for time, money and output.",
    "Optional tables may stay empty. Put your own remarks in columns headed note.",
)


def guide_rows(names: Iterable[str]) -> list[list[str]]:
    """A header; then a row for each table, followed by one for each of its columns."""
    rows = [list(GUIDE_HEADER)]
    rows += [["", "", "", sentence] for sentence in _INTRODUCTION]
    for table in (KNOWN[name] for name in names):
        rows.append(["", "", "", ""])
        rows.append([table.name, "", _needed(table.required), table.meaning])
        for column in table.columns:
            rows.append(["", column.name, _needed(column.default is None), column.meaning])
    return rows


def _needed(required: bool) -> str:
    return "required" if required else "optional"
