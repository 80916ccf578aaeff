"""The paper's claims, tables and figures, each with a computed verdict."""

from collections.abc import Mapping

import pandas as pd

from raplib.paper import _audit_model, _audit_results, _audit_tuning
from raplib.paper._comparison import Comparison
from raplib.paper._findings import OWN, as_table
from raplib.paper._tuning import Tuning


def audit(
    study: Comparison, tunings: Mapping[str, Tuning], *, own_tests: bool = False
) -> pd.DataFrame:
    """Check every claim, table and figure of the paper.

    Parameters
    ----------
    study : Comparison
        From `comparison`.
    tunings : dict
        "ga" and "ma" -> their `tuning`.
    own_tests : bool, default False
        Whether to add the tests that the paper never made, with the verdict "our own test".

    Returns
    -------
    DataFrame
        One row a claim, in the paper's order: where, claim, verdict and evidence. The verdict is
        "reproduced", "differs" or "cannot be checked".
    """
    rows = list(_audit_model.findings(study.optima))
    for method, fresh in tunings.items():
        rows += _audit_tuning.findings(method, fresh)
    rows += _audit_results.findings(study)
    return as_table(row for row in rows if own_tests or row.verdict != OWN)
