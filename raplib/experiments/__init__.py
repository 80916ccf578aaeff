"""Many seeded runs, in parallel and kept on disk, and the statistics that compare them.

>>> experiment = replicate("paper", ["ga", "ma"], seeds=30)
>>> summary(experiment.runs)
>>> compare(experiment.at("evaluations"))
"""

from raplib.experiments._encoding import UnitCube, from_pymoo
from raplib.experiments._experiment import Experiment
from raplib.experiments._planning import replicate, solved, sweep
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
    "summary",
    "sweep",
]
