"""Currency signs and codes. raplib converts no money: it only checks that there is one currency."""

import re
from collections.abc import Iterable

#: Sign -> the currencies that it may stand for.
_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "BRL", "ARS", "CLP", "COP"},
    "€": {"EUR"},
    "£": {"GBP", "EGP"},
    "¥": {"JPY", "CNY"},
    "₹": {"INR"},
    "₩": {"KRW"},
    "₽": {"RUB"},
    "₺": {"TRY"},
}
_WITHOUT_SIGN = "AED CHF CZK DKK HUF IDR ILS IRR MYR NGN NOK PHP PKR PLN RON SAR SEK THB UAH ZAR"
_CODES = set(_WITHOUT_SIGN.split()).union(*_SIGNS.values())
_WORDS = {"EURO": "EUR", "EUROS": "EUR", "DOLLAR": "$", "DOLLARS": "$", "US$": "USD", "RMB": "CNY"}
_BY_NAME = {name: name for name in (*_SIGNS, *_CODES)} | _WORDS

SIGNS = "".join(_SIGNS)

_MARK = rf"US\$|[{SIGNS}]|[A-Z]{{3}}"
_BEFORE = re.compile(rf"(?P<sign>[+-]?)(?P<mark>{_MARK}) *(?P<number>.*)")
_AFTER = re.compile(rf"(?P<number>.*?) ?(?P<mark>{_MARK})")


def currency_named(text: str) -> str:
    """The sign or code that `text` names, as in `€`, `eur` or `Euro`; blank if it names none."""
    return _BY_NAME.get(text.upper(), "")


def split_amount(text: str) -> tuple[str, str]:
    """`$1,600` -> (`1,600`, `$`). The currency is blank if there is none."""
    if text[:1].isdigit() and text[-1:].isdigit():  # by far the commonest case
        return text, ""
    if (before := _BEFORE.fullmatch(text)) and (currency := currency_named(before["mark"])):
        return before["sign"] + before["number"], currency
    if (after := _AFTER.fullmatch(text)) and (currency := currency_named(after["mark"])):
        return after["number"], currency
    return text, ""


def are_one_currency(currencies: Iterable[str]) -> bool:
    """Whether these signs and codes can all mean the same money, as `$` and `CAD` can."""
    possible = set(_CODES)
    for currency in currencies:
        possible &= _SIGNS.get(currency, {currency})
    return bool(possible)
