"""Tell a text file's encoding, which the file itself seldom states."""

import codecs
import re
from collections.abc import Iterable

import charset_normalizer

from raplib.base.suggestions import quote
from raplib.tables.faults import Faults
from raplib.tables.formats.book import COMPOUND_FILE
from raplib.tables.schema import Table
from raplib.tables.sheets.grids import TableError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
WESTERN = "cp1252"
_OTHER_ALPHABETS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_EAST_ASIAN = ["cp932", "gbk", "cp949", "cp950"]
#: Excel's "CSV (MS-DOS)" and "CSV (Macintosh)".
_OLD_WESTERN = ["cp850", "mac_roman"]
#: What other code pages look like when they are read as the Western one.
_NOT_WESTERN = re.compile(
    r"\ufffd|[À-ÿ]{4}|[a-z][À-ÞŠŒŽŸ]|[^\W\d][ƒ„†‡ˆ‰‹›˜¡-¬¯±³¶¸-¿][^\W\d]|[£¥³¹¿][a-zÀ-ÿ]{2}"
    r"|Ÿ[a-z]"
)
#: A word with a letter beyond ASCII.
_FOREIGN = re.compile(r"[^\s,;\"]*[^\x00-\x7f][^\s,;\"]*")
_ZIP_FILE = b"PK\x03\x04"
#: UTF-16 without a mark shows in so many bytes, as every other one of them is zero.
_BYTES_FOR_UTF16 = 400
_LEAST_SHARE_OF_ZEROS = 1 / 8
#: Guessing is slow, so it searches only so many bytes for words, and takes so many bytes of words.
_BYTES_SEARCHED = 2_000_000
_BYTES_GUESSED_FROM = 20_000
#: A warning shows a word from within so many letters of the first that is not ASCII.
_CONTEXT = 30


def unicode_encoding(data: bytes) -> str | None:
    """The file's Unicode encoding; None if it is in a code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:_BYTES_FOR_UTF16]
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > _LEAST_SHARE_OF_ZEROS * len(start):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def code_page(files: Iterable[bytes]) -> str:
    """The likeliest code page of the files that are not Unicode.

    It is one for the whole folder, so that a name is spelt alike in every table.
    """
    legacy = b"\n".join(data for data in files if unicode_encoding(data) is None)
    if not legacy:
        return WESTERN
    fields = re.split(rb"[,;\t\r\n]", legacy[:_BYTES_SEARCHED])
    foreign = dict.fromkeys(field for field in fields if not field.isascii())
    sample = b" ".join(foreign)[:_BYTES_GUESSED_FROM]
    if not _NOT_WESTERN.search(sample.decode(WESTERN, "replace")):
        return WESTERN
    for page in _OLD_WESTERN:  # these come in too few words for a guess by statistics
        if all(letter.isascii() or letter in "äöüÄÖÜßéèêàç" for letter in sample.decode(page)):
            return page
    pages = [WESTERN, *_OTHER_ALPHABETS, *_EAST_ASIAN, *_OLD_WESTERN]
    best = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else WESTERN


def decode(data: bytes, page: str, table: Table, faults: Faults) -> str:
    """A file's text. If it is not Unicode, it is read in the code page `page`, with a warning."""
    if data.startswith((_ZIP_FILE, COMPOUND_FILE)):
        raise TableError("the file is a workbook under another name. Save it as CSV.")
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding or page).lstrip("\ufeff").rstrip("\x1a\x00")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise TableError(f"line {line} is in an unknown encoding. Save it as CSV UTF-8.") from None
    if "\x00" in text:
        raise TableError("the file is not text. Save it as CSV UTF-8.")
    if not encoding:
        word = quote(_first_foreign_word(text))
        cause = f"the file is not UTF-8, and was read as {page}, which gives {word}."
        faults.warn(table.name, f"{cause} If that is wrong, save it as CSV UTF-8.")
    return text


def _first_foreign_word(text: str) -> str:
    start = next((i for i, letter in enumerate(text) if not letter.isascii()), len(text))
    word = _FOREIGN.search(text[max(0, start - _CONTEXT) : start + _CONTEXT])
    return word.group() if word else ""
