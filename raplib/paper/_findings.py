"""One row of the audit."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

REPRODUCED = "reproduced"
DIFFERS = "differs"
UNCHECKED = "cannot be checked"
OWN = "our own test"
#: A figure from a random search counts as reproduced within this share.
CLOSE = 0.01
READING = "under our reading of the model"


class Finding(NamedTuple):
    """A claim, its place in the paper, and what we found."""

    where: str
    claim: str
    verdict: str
    evidence: str


def finding(where: str, claim: str, holds: bool | np.bool_, evidence: str) -> Finding:
    """A claim that was checked."""
    return Finding(where, claim, REPRODUCED if holds else DIFFERS, evidence)


def unchecked(where: str, claim: str, reason: str) -> Finding:
    """A claim that there is nothing to check with."""
    return Finding(where, claim, UNCHECKED, reason)


def own_test(where: str, question: str, evidence: str) -> Finding:
    """A test that the paper never made, and so can neither pass nor fail."""
    return Finding(where, question, OWN, evidence)


def yes_or_no(holds: bool | np.bool_) -> str:
    return "Yes" if holds else "No"


def listed(parts: Iterable[str]) -> str:
    return "; ".join(parts)


def as_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame(findings, columns=Finding._fields)
