"""A number as people type it -> its exact value."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from raplib.base.suggestions import quote
from raplib.tables.cells.currencies import split_amount
from raplib.tables.cells.text import CellError, trim

#: Longer text is no number, and is not worth matching.
_LONGEST = 400
#: Minus signs, apostrophes and the full-width forms of East Asian keyboards.
_TYPOGRAPHIC = str.maketrans("−’０１２３４５６７８９．，％＋－／⁄￥", "-'0123456789.,%+-//¥")
_NUMBER = re.compile(r"([+-]?)([\d.,' ]*[\d.,])(?:[eE]([+-]?\d{1,4}))? ?(%?)", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}
#: Decimal mark -> the digits of a number written with it. One separator may group its thousands.
_DIGITS = {
    mark: re.compile(
        r"(?=.*\d)"
        rf"(?P<units>\d*|[1-9]\d{{0,2}}(?P<separator>[{other}' ])\d{{3}}(?:(?P=separator)\d{{3}})*)"
        rf"(?:[{mark}](?P<decimals>\d*))?"
    )
    for mark, other in _OTHER_MARK.items()
}
#: `2.400`: whoever meant 2.4 had no reason to type the last zero.
_ROUND_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d\d0")


def plain(text: str) -> str:
    """Trimmed text, with ASCII digits and signs."""
    return trim(text).translate(_TYPOGRAPHIC)


def readings(text: str) -> dict[str, Decimal]:
    """Decimal mark -> the value of `text` with that mark, for each mark that fits it."""
    if len(text) > _LONGEST:
        return {}
    number, _ = split_amount(plain(text))
    match = _NUMBER.fullmatch(number)
    if not match:
        return {}
    sign, digits, exponent, percent = match.groups()
    power = int(exponent or 0)
    if percent:
        power -= 2
    found = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if not parts or (parts["separator"] and exponent):
            continue
        units = parts["units"]
        if parts["separator"]:
            units = units.replace(parts["separator"], "")
        found[mark] = Decimal(f"{sign}0{units}.{parts['decimals'] or 0}e{power}")
    return found


@dataclass(frozen=True)
class Notation:
    """How one table writes its numbers, which decides what `1,200` and `1.200` mean.

    `texts` are the table's typed numbers, and `delimiter` is its separator if it is a CSV file.
    """

    texts: frozenset[str] = frozenset()
    delimiter: str = ""

    def value(self, text: str) -> Decimal | None:
        """The number in plain text; None if it is none, and a CellError if it could be two."""
        found = readings(text)
        if len(set(found.values())) <= 1:
            return next(iter(found.values()), None)
        separator = "," if "," in text else "."
        if mark := self._decimal_mark(text, separator):
            return found[mark]
        small, large = sorted(map(float, found.values()), key=abs)
        raise CellError(
            f"{quote(text)} is ambiguous: it could be {small:g} or {large:g}, and the table's "
            f"other numbers do not tell. Write {small:.4f} or {large:g}."
        )

    def may_be_thousands(self, text: str) -> bool:
        """Whether `text` is like `2.400`, and is read as 2.4 only for want of other evidence."""
        return bool(_ROUND_THOUSANDS.fullmatch(text)) and not self._shown and self.delimiter != ";"

    @cached_property
    def _shown(self) -> set[str]:
        """The decimal marks of the numbers that can be read in one way only, such as `0,5`."""
        marks: set[str] = set()
        for text in self.texts:
            if ("," in text or "." in text) and len(found := readings(text)) == 1:
                marks.update(found)
        return marks

    def _decimal_mark(self, text: str, separator: str) -> str:
        """The decimal mark of a number with three digits after its one separator, if it is sure."""
        other = _OTHER_MARK[separator]
        _, currency = split_amount(text)
        if currency and _groups_thousands(text, currency, separator):
            return "" if separator in self._shown else other
        if self._shown == {separator}:
            return separator
        if self._shown == {other}:
            # In a comma file a point, and in a semicolon file a comma, may be a program's decimal.
            native = "," if self.delimiter == ";" else "."
            return other if other == native else ""
        if not self._shown and not currency and separator == "." and self.delimiter != ";":
            return "."
        return ""


def _groups_thousands(amount: str, currency: str, separator: str) -> bool:
    """Whether custom makes the separator one of thousands, as in `$1,600` and `2.400 €`."""
    if separator == ".":
        return currency in ("€", "EUR")
    currency_comes_first = amount[-1].isdigit()
    return currency_comes_first or currency in ("$", "£", "¥", "USD", "GBP")
