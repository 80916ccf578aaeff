"""Many seeded runs, in parallel and kept on disk, and the statistics that compare them.

Examples
--------
>>> experiment = replicate("starter", ["ga", "ma"], seeds=3, workers=1)
>>> summary(experiment.runs).feasible.to_dict()
{'ga': 3, 'ma': 3}
>>> at_equal_effort = compare(experiment.at("evaluations"))
"""

from raplib.experiments._encoding import UnitCube, from_pymoo
from raplib.experiments._experiment import Experiment
from raplib.experiments._planning import replicate, solved, stopped, sweep
from raplib.experiments._savings import savings
from raplib.experiments._statistics import compare, summary

__all__ = [
    "Experiment",
    "UnitCube",
    "compare",
    "from_pymoo",
    "replicate",
    "savings",
    "solved",
    "stopped",
    "summary",
    "sweep",
]
