"""The units that raplib knows, and what each means for a column."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

from raplib.base.suggestions import quote
from raplib.tables.cells.currencies import currency_named
from raplib.tables.schema import Column

HOUR = "hour"
#: Time unit -> its length in hours. A year has 365 days, and a month is a twelfth of that.
HOURS = {
    "second": Fraction(1, 3600),
    "minute": Fraction(1, 60),
    HOUR: Fraction(1),
    "day": Fraction(24),
    "week": Fraction(168),
    "month": Fraction(730),
    "year": Fraction(8760),
}
_SPELLINGS = {
    "second": "s sec secs second seconds",
    "minute": "min mins minute minutes",
    HOUR: "h hr hrs hour hours std stunde stunden heure heures",
    "day": "d day days tag tage jour jours",
    "week": "wk wks week weeks woche wochen semaine semaines",
    "month": "mo mth month months monat monate mois",
    "year": "a y yr yrs year years annum jahr jahre an ans",
}
_TIMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_PERCENT = ("%", "percent", "per cent", "pct")
_NO_UNIT = ("", "-", "–", "—", "n/a", "none")
_SHARES = {"fraction": 1, "share": 1, "0-1": 1, "0..1": 1, "‰": 1000, "ppm": 10**6}
_PIECES = r"pcs?|pieces?|units?|items?|components?|each|ea|no|nr|number|count|qty|#|stk|stück"
_PER_PIECE = re.compile(rf"(?: ?/ ?| per | )(?:{_PIECES})$")
#: Column -> what its numbers are always counted by, which a unit may repeat: `$/h`, `% a year`.
_ALWAYS_PER = {
    "running_cost": HOUR,
    "downtime_cost": HOUR,
    "repair_cost": "repair",
    "interest": "year",
}
_PER = re.compile(r" ?(?:/ ?|\b(?:per|an?) )([a-z]+)$")
#: Failures in time, and failures per million hours: name -> the hours that they are counted in.
_NAMED_RATES = {"fit": 10**9, "fits": 10**9, "fpmh": 10**6}
_RATE = re.compile(
    r"(?P<events>[^/]*?) ?(?:/|\bper\b) ?(?P<count>[\d,^e ]*\d|thousand|million|billion)? ?"
    r"(?P<time>[a-z]+)"
)
_INVERSE_TIME = re.compile(r"(?P<time>[a-z]+) ?\^?-1")
_EVENTS = ("", "1", "f", "failure", "failures", "repair", "repairs", "events", "transitions")
_MULTIPLES = {"thousand": 10**3, "million": 10**6, "billion": 10**9}
_POWER_OF_TEN = re.compile(r"(?:1e|10\^)(-?\d{1,2})")
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴-⁹]+")

_ADVICE = {
    "share": "Use %, or none.",
    "time": "Use s, min, h, d, week, month or yr.",
    "life": "Give it in years.",
    "duration": "Use s, min, h, d, week, month, yr or %.",
    "rate": "A rate is 1 / mean time: use a unit such as 1/h, per year, %/yr or FIT.",
    "money": "Use a currency such as $ or EUR, and write the amounts in full.",
    "count": "Use pcs, or none.",
}


@dataclass(frozen=True)
class Unit:
    """A unit as its user wrote it, and what it means.

    Attributes
    ----------
    base : str
        The time unit, the currency, or a label such as kW; blank for a pure number.
    scale : Fraction
        Turns a value into the base: 1e-9 for FIT, whose base is the hour.
    percent : bool
        Whether values are hundredths, unless a cell has a % of its own.
    note : str
        The heading of the column that states it; blank if a heading or a units row does.
    """

    text: str
    base: str = ""
    scale: Fraction = Fraction(1)
    percent: bool = False
    note: str = ""


def parse_unit(text: str, column: Column) -> Unit | None:
    """What `text` means as the unit of this column; None if it is unknown there."""
    words = _normal(text)
    per = _PER.search(words)
    if per and _TIMES.get(per[1], per[1]) == _ALWAYS_PER.get(column.name):
        words = words[: per.start()]
    if words in _NO_UNIT:
        return Unit(text)
    if column.measure in ("output", "resource"):
        # These are only compared with each other, so any label will do.
        return Unit(text, re.sub(r"[ ^]", "", words).replace("/hr", "/h"))
    if column.measure == "rate":
        return _rate(text, words)
    if column.measure == "share":
        return _share(text, words)
    words = words.lstrip("/ ")  # as in `time / h`
    if column.measure == "money":
        currency = currency_named(_PER_PIECE.sub("", words))
        return Unit(text, currency) if currency else None
    if column.measure == "life":
        return Unit(text) if _TIMES.get(words) == "year" else None
    if column.measure == "count":
        return Unit(text) if re.fullmatch(_PIECES, words) else None
    if column.measure == "duration":
        # Only the ratios of durations count, so shares need no scaling and `h/yr` is hours.
        if _share(text, words):
            return Unit(text, "share")
        words = re.split(" ?/| per ", words)[0]
    if column.measure in ("time", "duration") and words in _TIMES:
        return Unit(text, _TIMES[words])
    return None


def unknown_unit(text: str, column: Column) -> str:
    """The sentences for a unit that `parse_unit` does not know."""
    advice = _ADVICE.get(column.measure, "This column has none.")
    if column.name in _ALWAYS_PER:
        advice += f" It is always per {_ALWAYS_PER[column.name]}."
    return f"{quote(text)} is not a unit that raplib knows for {column.name}. {advice}"


def _normal(text: str) -> str:
    """Lower case without brackets, and with `h⁻¹` as `h^-1`."""
    text = _SUPERSCRIPTS.sub(lambda found: "^" + found[0], text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    words = " ".join(re.sub(r"[()\[\]_]", " ", text).split())
    return words.removeprefix("in ").rstrip(".")


def _share(text: str, words: str) -> Unit | None:
    if words in _PERCENT:
        return Unit(text, percent=True)
    if words in _SHARES:
        return Unit(text, scale=Fraction(1, _SHARES[words]))
    return None


def _rate(text: str, words: str) -> Unit | None:
    if share := _share(text, words):
        return share
    if words in _NAMED_RATES:
        return Unit(text, HOUR, Fraction(1, _NAMED_RATES[words]))
    if (inverse := _INVERSE_TIME.fullmatch(words)) and inverse["time"] in _TIMES:
        return Unit(text, _TIMES[inverse["time"]])
    parts = _RATE.fullmatch(words)
    if not parts or parts["time"] not in _TIMES:
        return None
    percent = parts["events"] in _PERCENT
    events = Fraction(1) if percent or parts["events"] in _EVENTS else _multiple(parts["events"])
    count = _multiple(parts["count"] or "1")
    if events is None or count is None:
        return None
    return Unit(text, _TIMES[parts["time"]], events / count, percent)


def _multiple(words: str) -> Fraction | None:
    """The number in `per 1,000 h`, `per million hours` or `1e-6/h`."""
    if words in _MULTIPLES:
        return Fraction(_MULTIPLES[words])
    if power := _POWER_OF_TEN.fullmatch(words):
        return Fraction(10) ** int(power[1])
    if re.fullmatch(r"[1-9]\d{0,9}|[1-9]\d{0,2}([, ]000){1,3}", words):
        return Fraction(re.sub("[, ]", "", words))
    return None
