"""CSV files, in whatever encoding and dialect they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import Any

import charset_normalizer

from raplib.tables import _grids as grids
from raplib.tables._faults import Faults, fold, quote
from raplib.tables._grids import Grid, Raw, TableError
from raplib.tables._numbers import readings
from raplib.tables._schema import MAX_CELLS, MAX_LINES, Table
from raplib.tables._text import trim

SUFFIXES = (".csv", ".tsv", ".txt")

#: The start of a file that is searched for its header. It is below the longest cell of `csv`.
SAMPLED = 100_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"]
#: What other code pages look like when they are read as the Western one.
_NOT_WESTERN = re.compile(
    r"\ufffd|[À-ÿ]{4}|[a-z][À-ÞŠŒŽŸ]|[^\W\d][ƒ„†‡ˆ‰‹›˜¡-¬¯±³¶¸-¿][^\W\d]|[£¥³¹¿][a-zÀ-ÿ]{2}"
    r"|Ÿ[a-z]"
)
_FOREIGN = re.compile(r"[^\s,;\"]*[^\x00-\x7f][^\s,;\"]*")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
#: Text that a spreadsheet would run as a formula, or turn into a number, date or truth value.
_FRAGILE = re.compile(
    r"[=+\-@\s]|(?![1-9]\d{0,14}\Z|0\Z)[$(]?[\d.,][\d.,:/\- ]*(e[+-]?\d+|[%)]|[ap]m)?\Z"
    r"|(true|false)\Z|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[ \-]?\d+\Z",
    re.IGNORECASE,
)


def _unicode(data: bytes) -> str | None:
    """The file's Unicode encoding; None if it is in a code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def code_page(files: Iterable[bytes]) -> str:
    """The likeliest code page of the files that are not Unicode.

    It is one for the whole folder, so that a name is spelt alike in every table.
    """
    legacy = b"\n".join(data for data in files if _unicode(data) is None)
    fields = re.split(rb"[,;\t\r\n]", legacy[:2_000_000])
    sample = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))[:20_000]
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    for page in ("cp850", "mac_roman"):  # Excel's DOS and Macintosh CSV, in too few words to guess
        if all(letter.isascii() or letter in "äöüÄÖÜßéèêàç" for letter in sample.decode(page)):
            return page
    best = charset_normalizer.from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else "cp1252"


def _decode(data: bytes, page: str, table: Table, faults: Faults) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise TableError("the file is a workbook under another name. Save it as CSV.")
    encoding = _unicode(data)
    try:
        text = data.decode(encoding or page).lstrip("\ufeff").rstrip("\x1a\x00")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise TableError(f"line {line} is in an unknown encoding. Save it as CSV UTF-8.") from None
    if "\x00" in text:
        raise TableError("the file is not text. Save it as CSV UTF-8.")
    if not encoding:
        start = next(i for i, letter in enumerate(text + "é") if not letter.isascii())
        words = _FOREIGN.findall(text[max(0, start - 30) : start + 30]) or [""]
        cause = f"the file is not UTF-8, and was read as {page}, which gives {quote(words[0])}."
        faults.warn(table.name, f"{cause} If that is wrong, save it as CSV UTF-8.")
    return text


def read(data: bytes, page: str, table: Table, faults: Faults) -> Raw:
    """The table in a CSV file; `page` is its code page, should it not be Unicode."""
    text = _decode(data, page, table, faults)
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        grids.check_size(MAX_LINES, 0)
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    if not declared or delimiter not in ",;\t|:":
        delimiter = max(",;\t|", key=lambda choice: _header_score(text[:SAMPLED], choice, table))
    if text.count(delimiter) > MAX_CELLS:
        raise TableError(f"it has more than the limit of {MAX_CELLS:,} cells.")
    grid = _split(text, delimiter)
    if grid and delimiter == ",":
        _check_commas(grid[grids.header_position(grid, table) :], table)
    if "'" in text:
        grid = [(number, [_unguard(cell) for cell in cells]) for number, cells in grid]
    return grids.from_grid(grid, table, faults, delimiter)


def sample(data: bytes) -> list[list[str]]:
    """The rows that are not empty in a file's start, read loosely: the file may be anything."""
    text = data.decode(_unicode(data) or "cp1252", "replace").replace("\x00", "")
    delimiter = max(",;\t|", key=text.count)
    rows = (row for row in _reader(text, delimiter) if any(map(trim, row)))
    return list(islice(rows, grids.HEADER_WITHIN))


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _header_score(text: str, delimiter: str, table: Table) -> int:
    rows = islice(filter(any, _reader(text, delimiter)), grids.HEADER_WITHIN)
    return max((grids.matches(cells, table) for cells in rows), default=0)


def _split(text: str, delimiter: str) -> Grid:
    try:
        return grids.gather(_reader(text, delimiter, strict=True))
    except csv.Error:
        pass
    # Text after a closing quote is harmless, but an open quote swallows the rows below it.
    reader = _reader(text, delimiter)
    try:
        grid = grids.gather(reader)
    except csv.Error:
        cause = f"a cell near line {reader.line_num} is too long. Is a quotation mark left open?"
        raise TableError(cause) from None
    for number, cells in grid:
        if any("\n" in cell or "\r" in cell for cell in cells):
            raise TableError(f'a quotation mark (") in row {number} or below is never closed.')
    return grid


def _check_commas(grid: Grid, table: Table) -> None:
    """Refuse a row that a number such as 0,5 or 1,200 has pushed past the header."""
    header = grid[0][1]
    last = next((c for c in table.columns if fold(c.name) == fold(header[-1])), None)
    ragged = len({len(cells) for _, cells in grid[1:]}) > 1
    for number, cells in grid[1:]:
        if len(cells) <= len(header):
            continue
        if spilt := trim(cells[-1]):
            shifted = last is None or not last.numeric or bool(readings(spilt))
        else:
            shifted = ragged and (last is None or last.default is not None)
        split = (a + "," + b for a, b in pairwise(cells) if a.isdigit() and b[:1].isdigit())
        if shifted and any(map(readings, split)):
            raise TableError(
                f"row {number} has {len(cells)} cells and the header {len(header)}. If a comma "
                "splits a number, write it as 0.5 or 1200; put other text with commas in quotes."
            )


def guard(text: str) -> str:
    """Text with an apostrophe before it, if a spreadsheet would otherwise change it."""
    return "'" + text if _FRAGILE.match(text.lstrip("'")) else text


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FRAGILE.match(text.lstrip("'")) else text


def dump(rows: list[list[Any]]) -> bytes:
    """A CSV file. It has a byte-order mark where Excel needs one to recognise UTF-8."""
    out = io.StringIO(newline="")
    csv.writer(out).writerows([guard(c) if isinstance(c, str) else c for c in row] for row in rows)
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
