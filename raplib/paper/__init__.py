"""The paper's printed results, its experiments run afresh, and the audit of one by the other.

Examples
--------
>>> table(34).demand.unique().tolist()
[300, 500, 700]
>>> surface("ga").optimum["npop"]
100
"""

from raplib.paper import recorded
from raplib.paper._audit import audit
from raplib.paper._comparison import Comparison, comparison
from raplib.paper._grid import open_choices
from raplib.paper._long_runs import LongRuns, long_runs
from raplib.paper._main_findings import main_findings, verdict
from raplib.paper._printed import recompute, surface, table, tuned_parameters
from raplib.paper._readings import Readings, readings
from raplib.paper._tuning import Tuning, tuning

__all__ = [
    "Comparison",
    "LongRuns",
    "Readings",
    "Tuning",
    "audit",
    "comparison",
    "long_runs",
    "main_findings",
    "open_choices",
    "readings",
    "recompute",
    "recorded",
    "surface",
    "table",
    "tuned_parameters",
    "tuning",
    "verdict",
]
