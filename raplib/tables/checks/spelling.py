"""Spell each name as the table that defines it does, so that letter case need not match."""

from collections import defaultdict
from typing import Any

from raplib.tables.cells.values import is_placeholder
from raplib.tables.checks.links import Links
from raplib.tables.sheets.sheet import Sheet

#: A name in lower case, after those that it is defined within -> the ways in which it is spelt.
_Spellings = dict[tuple[Any, ...], set[str]]

#: Column -> the table that defines its names, and the columns within which they are defined.
#: A subsystem comes before the names that are defined within it.
_DEFINITIONS = {
    "system": ("systems", ()),
    "subsystem": ("states", ()),
    "version": ("states", ("subsystem",)),
    "supplier": ("offers", ()),
    "activity": ("activities", ("subsystem",)),
    "resource": ("resources", ()),
}


def match_names(links: Links, tables: list[str]) -> None:
    """Respell the names in these tables. One that fits no name, or two, stays for the checks."""
    for column, (home, within) in _DEFINITIONS.items():
        if home not in links.sheets:
            continue
        spellings: _Spellings = defaultdict(set)
        for *scope, name in links.keys(home, *within, column):
            spellings[*scope, name.casefold()].add(name)
        for table in tables:
            sheet = links.sheets[table]
            if table != home and column in sheet.values:
                _respell(sheet, column, within, spellings)


def _respell(sheet: Sheet, column: str, within: tuple[str, ...], spellings: _Spellings) -> None:
    optional = sheet.table.column(column).default is not None
    names = sheet.values[column]
    for i, name in enumerate(names):
        if not name:
            continue
        scope = [sheet.values[outer][i] for outer in within]
        defined = spellings.get((*scope, name.casefold()), set())
        if len(defined) == 1:
            names[i] = next(iter(defined))
        elif not defined and optional and is_placeholder(name):
            names[i] = ""  # only now is it sure that `-` or `NA` is nobody's name
