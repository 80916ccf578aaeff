"""What a design costs and delivers, computed on arrays for many designs at once.

`layout` turns a problem into arrays. `pipeline` then takes designs through four steps:

1. `market`: quantities become counts of units, and spends with each supplier.
2. `subsystems`: counts and intensities become each subsystem's distribution of performance.
3. `structures`: those distributions become each system's availability.
4. `costs` and `constraints`: the objective of Eq. 13, and by how much each constraint is broken.

`evaluator` offers that to users as matrices, and `one_design` for a single design, which `reader`
reads. `delivery` gives the chance of every performance, and not only of meeting the demand.
"""

from raplib.base.markup import html_lines  # copies of the notebooks import it from here
from raplib.evaluation.one_design import Evaluation, evaluate

__all__ = ["Evaluation", "evaluate", "html_lines"]
