"""One row of the audit."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

REPRODUCED, DIFFERS, UNCHECKED = "reproduced", "differs", "cannot be checked"
#: A figure from a random search counts as reproduced within this share.
CLOSE = 0.01
READING = "under our reading of the model"


class Finding(NamedTuple):
    where: str
    claim: str
    verdict: str
    evidence: str


def finding(where: str, claim: str, holds: bool | np.bool_ | None, evidence: str) -> Finding:
    """`holds` is None where there is nothing to check the claim with."""
    verdict = UNCHECKED if holds is None else REPRODUCED if holds else DIFFERS
    return Finding(where, claim, verdict, evidence)


def listed(parts: Iterable[str]) -> str:
    return "; ".join(parts)


def as_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame(findings, columns=Finding._fields)
