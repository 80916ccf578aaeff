"""When a demand or a target counts as met. These rules forgive rounding, but never a nine."""

from fractions import Fraction

#: A performance may fall short of a demand by this share, so that three of 100/3 meet 100.
DEMAND_SLACK = Fraction(1, 10**12)
#: An unavailability may exceed 1 − target by the lesser of this amount and this share of it.
_ABSOLUTE_SLACK = 1e-9
_RELATIVE_SLACK = 1e-6
#: Sums of money and of resources may pass a threshold by this share, so that 0.1 + 0.7 is 0.8.
SUM_SLACK = 1e-12
#: Stands in for an unavailability of 0 where a solver needs one to divide by.
NEGLIGIBLE = 1e-80


def least_performance(demand: Fraction | int) -> Fraction:
    """The lowest performance that meets a demand (Eq. 11)."""
    return demand - abs(demand * DEMAND_SLACK)


def complement(target: float) -> float:
    """1 − target, from the decimal as typed: in floats, twelve nines would keep four digits."""
    return float(1 - Fraction(repr(float(target))))


def slack(unavailability: float) -> float:
    """By how much another unavailability may exceed this one and still count as equal."""
    return min(_ABSOLUTE_SLACK, _RELATIVE_SLACK * unavailability)


def allowed_unavailability(target: float) -> float:
    """The highest unavailability that meets a target. It is 0 for a target of 1."""
    return complement(target) + slack(complement(target))
