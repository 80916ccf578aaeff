"""Make each version's probabilities sum to 1, without losing the small ones.

The sums are exact, on the decimals as typed: 1 - 0.9999995 is 5e-7.
"""

import math
from fractions import Fraction

from raplib.base.suggestions import quote
from raplib.tables.checks.links import Links

#: A sum this near to 1 is left as it is.
_TOLERANCE = Fraction(1, 10**6)
#: What a sum loses where its terms were computed as floats, as three thirds are.
_FLOAT_NOISE = Fraction(1, 10**15)
#: A sum this near to 1 is put down to rounding.
_ROUNDING = Fraction(1, 1000)
#: So is this one, if the probabilities have so few places that rounding explains it.
_COARSE_ROUNDING = Fraction(1, 100)


def complete_probabilities(links: Links, positions: list[int]) -> str:
    """Fill in or adjust one version's rows of `states`. Returns what is wrong, if anything."""
    sheet = links.sheets["states"]
    values = sheet.values["probability"]
    given = [i for i in positions if not math.isnan(values[i])]
    blank = [i for i in positions if math.isnan(values[i])]
    total = sum((values[i] for i in given), Fraction(0))
    lacking = 1 - total
    largest = max(given, key=lambda i: values[i])
    others = total - values[largest]
    if lacking == 0 or (others > _FLOAT_NOISE and abs(lacking) <= _FLOAT_NOISE):
        return ""
    if lacking > 0 and len(blank) == 1:
        values[blank[0]] = lacking
        return ""

    version = quote(sheet.values["version"][largest])
    found = f"the probabilities of version {version} sum to {float(total):.15g}"
    if abs(lacking) <= _TOLERANCE + _FLOAT_NOISE:
        if lacking > others:
            _keep_remainder(links, positions, largest, lacking, found)
        return ""
    # A remainder is no rounding if blanks could hold it, or if it dwarfs the small probabilities.
    unexplained = lacking > 0 and (bool(blank) or lacking > others)
    if unexplained or not _is_rounding(abs(lacking), [values[i] for i in given]):
        advice = " One blank probability would take the remainder." if lacking > 0 else ""
        return f"has probabilities that sum to {float(total):.10g}, not 1.{advice}"
    values[largest] += lacking
    cause = f"{found}. That is taken as rounding, and this one as {float(values[largest]):.15g}."
    links.faults.warn("states", cause, sheet.rows[largest], "probability")
    return ""


def _keep_remainder(
    links: Links, positions: list[int], largest: int, lacking: Fraction, found: str
) -> None:
    """Scaling 0.9999995 and 0 up to a sum of 1 would make a unit that never fails."""
    sheet = links.sheets["states"]
    values, performances = sheet.values["probability"], sheet.values["performance"]
    worst = min(positions, key=lambda i: performances[i] or 0)
    if worst != largest:
        values[worst] = lacking if math.isnan(values[worst]) else values[worst] + lacking
        cause = f"{found}. The remaining {float(lacking):.6g} goes to this, its worst state."
    else:
        cause = f"{found}, which is taken as 1. If it can fail, add a row for the failed state."
    links.faults.warn("states", cause, sheet.rows[worst], "probability")


def _is_rounding(error: Fraction, probabilities: list[Fraction]) -> bool:
    if error <= _ROUNDING:
        return True
    for places in (2, 3):
        step = Fraction(1, 10**places)
        if all(probability % step == 0 for probability in probabilities):
            return error <= _COARSE_ROUNDING and error < len(probabilities) * step / 2
    return False
