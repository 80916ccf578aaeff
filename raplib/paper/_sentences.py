"""Words for the outcomes of tests, shared by the verdicts on the GA and the MA."""

from collections.abc import Iterable

import pandas as pd


def joined(items: Iterable[object], word: str = "and") -> str:
    """A list as a person writes it: "300, 500 and 700"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {word} {last}" if others else last


def at_demands(demands: Iterable[float], word: str = "and") -> str:
    """Such as "at demand 700", or "at demands 300 and 500"."""
    names = [f"{demand:g}" for demand in demands]
    noun = "demands" if len(names) > 1 and word == "and" else "demand"
    return f"at {noun} {joined(names, word)}"


def who_is_cheaper(tests: pd.DataFrame) -> str:
    """A clause on a table from `compare`, with one row a demand."""
    clauses = []
    for method in ("MA", "GA"):
        won = tests.loc[tests["better"] == method, "problem"]
        if len(won):
            clauses.append(f"the {method} is clearly cheaper {at_demands(won)}")
    undecided = tests.loc[tests["better"] == "neither", "problem"]
    if len(undecided):
        clauses.append(f"there is no clear difference {at_demands(undecided, 'or')}")
    return ", and ".join(clauses)


def span(values: pd.Series, form: str = ",.0f") -> str:
    """The range of some figures, as "950 to 1,090", or one figure if its ends read the same."""
    low, high = f"{values.min():{form}}", f"{values.max():{form}}"
    return low if low == high else f"{low} to {high}"


def counted(number: int, noun: str) -> str:
    """Such as "1 seed", or "8 seeds"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
