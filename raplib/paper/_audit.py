"""The paper's claims, tables and figures, each with a computed verdict."""

from collections.abc import Mapping

import pandas as pd

from raplib.paper import _audit_model, _audit_results, _audit_tuning
from raplib.paper._comparison import Comparison
from raplib.paper._findings import as_table
from raplib.paper._tuning import Tuning


def audit(study: Comparison, tunings: Mapping[str, Tuning]) -> pd.DataFrame:
    """Check every claim, table and figure of the paper.

    Parameters
    ----------
    study : Comparison
        From `comparison`.
    tunings : dict
        "ga" and "ma" -> their `tuning`.

    Returns
    -------
    DataFrame
        One row a claim, in the paper's order: where, claim, verdict and evidence. The verdict is
        "reproduced", "differs" or "cannot be checked".
    """
    at_lowest_demand = next(iter(study.optima.values()))
    rows = list(_audit_model.findings(at_lowest_demand))
    for method, fresh in tunings.items():
        rows += _audit_tuning.findings(method, fresh)
    rows += _audit_results.findings(study)
    return as_table(rows)
