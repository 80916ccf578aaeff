"""The universal generating function (Eq. 5-12), written to be read and played with."""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from numbers import Rational
from typing import Any

import pandas as pd

from raplib.base.formatting import significant
from raplib.errors import InputError, number
from raplib.model.component import Component
from raplib.model.tolerances import least_performance

#: A composition with more terms would take minutes in plain Python.
_MOST_PRODUCTS = 5_000_000
#: Of a longer polynomial, only the two ends are printed.
_TERMS_SHOWN = 12
#: Probabilities whose sum is this near to 1 are scaled to it.
_SUM_TOLERANCE = 1e-6


def exact(value: Any) -> Fraction | int:
    """Take a number as the decimal that was typed, so that 0.1 + 0.7 equals 0.8.

    Parameters
    ----------
    value : number

    Returns
    -------
    Fraction or int
    """
    if not isinstance(value, Rational):
        value = Fraction(repr(number("A performance", value, low=-math.inf)))
    return int(value) if value.denominator == 1 else Fraction(value)


class UGF:
    """A distribution of performance as the polynomial u(z) = Σ p z^g (Eq. 9).

    Parameters
    ----------
    terms : dict, or iterable of pairs
        Performance g -> probability p. Like terms are collected, and the p must sum to 1.

    Examples
    --------
    >>> pump = UGF({0: 0.1, 50: 0.9})
    >>> UGF.parallel(pump, pump)
    0.01 z^0 + 0.18 z^50 + 0.81 z^100
    """

    def __init__(self, terms: Mapping[Any, float] | Iterable[tuple[Any, float]]) -> None:
        collected: defaultdict[Fraction | int, float] = defaultdict(float)
        pairs = terms.items() if isinstance(terms, Mapping) else terms
        for performance, probability in pairs:
            if probability != 0:
                collected[exact(performance)] += probability
        total = math.fsum(collected.values())
        if not abs(total - 1) <= _SUM_TOLERANCE or min(collected.values()) < 0:
            raise InputError(f"Probabilities must be at least 0 and sum to 1, not to {total:g}.")
        self._terms = {g: collected[g] / total for g in sorted(collected)}

    @classmethod
    def of(cls, component: Component, time: float | None = None) -> "UGF":
        """The UGF of one unit.

        Parameters
        ----------
        component : Component
        time : float, optional
            Since the unit was new. By default, the steady state.

        Returns
        -------
        UGF
        """
        chances = component.probabilities(time)
        return cls((component.performance[state], p) for state, p in chances.items())

    @classmethod
    def compose(cls, structure: Callable[..., Any], *parts: "UGF") -> "UGF":
        """Combine independent parts by any structure function: Ω of Eq. 10.

        Parameters
        ----------
        structure : callable
            From one performance for each part to the performance of the whole.
        *parts : UGF

        Returns
        -------
        UGF

        Examples
        --------
        >>> pump = UGF({0: 0.1, 50: 0.9})
        >>> UGF.compose(max, pump, pump)
        0.01 z^0 + 0.99 z^50
        """
        if math.prod(map(len, parts)) > _MOST_PRODUCTS:
            raise InputError(f"This composition has more than {_MOST_PRODUCTS:,} terms.")
        return cls(
            (structure(*(g for g, _ in terms)), math.prod(p for _, p in terms))
            for terms in itertools.product(*(part._terms.items() for part in parts))
        )

    @classmethod
    def parallel(cls, *parts: "UGF") -> "UGF":
        """Put independent parts in parallel, where their performances add.

        Parameters
        ----------
        *parts : UGF

        Returns
        -------
        UGF
        """
        whole = cls({0: 1.0})
        for part in parts:
            whole = cls.compose(operator.add, whole, part)
        return whole

    @classmethod
    def series(cls, first: "UGF", *rest: "UGF") -> "UGF":
        """Put independent parts in series, where the weakest sets the performance.

        Parameters
        ----------
        first, *rest : UGF

        Returns
        -------
        UGF
        """
        parts = (first, *rest)
        levels = sorted({g for part in parts for g in part._terms}, reverse=True)
        # Sweeping down the levels avoids the product of the parts' sizes. Each term is the chance
        # that one part is at this level, and every other at a level that has been passed.
        passed = [0.0] * len(parts)
        terms = []
        for level in levels:
            for i, part in enumerate(parts):
                here = part._terms.get(level, 0.0)
                others = passed[:i] + passed[i + 1 :]
                terms.append((level, here * math.prod(others)))
                passed[i] += here
        return cls(terms)

    def availability(self, demand: float) -> float:
        """The probability that performance is at least the demand: δ of Eq. 12.

        Parameters
        ----------
        demand : float

        Returns
        -------
        float
            It is 1 only if no term falls short.
        """
        if self.unavailability(demand) == 0:
            return 1.0
        level = least_performance(exact(demand))
        met = math.fsum(p for g, p in self._terms.items() if g >= level)
        return min(met, math.nextafter(1, 0))

    def unavailability(self, demand: float) -> float:
        """The probability that performance is below the demand.

        Parameters
        ----------
        demand : float

        Returns
        -------
        float
            Unlike 1 − availability, it keeps its digits near 0.
        """
        level = least_performance(exact(demand))
        return min(1.0, math.fsum(p for g, p in self._terms.items() if g < level))

    def mean(self) -> float:
        """The expected performance.

        Returns
        -------
        float
        """
        return math.fsum(p * float(g) for g, p in self._terms.items())

    @property
    def terms(self) -> dict[Fraction | int, float]:
        """Performance, exact and rising -> probability."""
        return dict(self._terms)

    def table(self) -> pd.DataFrame:
        """The terms as a table.

        Returns
        -------
        DataFrame
            Columns performance, rising, and probability.
        """
        rows = [(float(g), p) for g, p in self._terms.items()]
        return pd.DataFrame(rows, columns=["performance", "probability"])

    def __len__(self) -> int:
        return len(self._terms)

    def _shown(self, term: Callable[[str, str], str], dots: str) -> list[str]:
        """Each term as `term` writes it, with `dots` for the middle of a long polynomial."""
        terms = [term(significant(p, 4), f"{float(g):.12g}") for g, p in self._terms.items()]
        half = _TERMS_SHOWN // 2
        return terms if len(terms) <= _TERMS_SHOWN else [*terms[:half], dots, *terms[-half:]]

    def __repr__(self) -> str:
        return " + ".join(self._shown(lambda p, g: f"{p} z^{g}", "..."))

    def _repr_latex_(self) -> str:
        def term(p: str, g: str) -> str:
            digits, _, power = p.partition("e")
            if power:
                digits += rf" \cdot 10^{{{int(power)}}}"
            return rf"{digits}\,z^{{{g}}}"

        # One formula a term, so that a long polynomial wraps.
        return "$u(z) =$ " + " $+$ ".join(f"${t}$" for t in self._shown(term, r"\dots"))
