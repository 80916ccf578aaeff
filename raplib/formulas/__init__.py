"""Redundancy allocation with subsystems that your own formulas state, and a proof.

`allocate` finds the best design, `evaluate` judges any design, and `front` lists the trade-offs.
It is plain NumPy and SciPy, and can be read whole, in this order:

1. `_choices`: a subsystem's formula, and the checks on what it returns.
2. `_structure`: the system's unreliability, and planes that lie below it.
3. `_cells`: intervals of a continuous choice, whose best corner beats all their points.
4. `_relaxation`: a linear program that suggests prices for the limits.
5. `_proof`: the branch and bound, in which those prices give the bounds.

Beside those, `_designs` keeps the best design, and `_steering` chooses where to cut and
to branch. `_allocation`, `_fronts` and `_results` are what users call, and what they get.

Examples
--------
>>> def stage(n, r):
...     return {"unreliability": (1 - r) ** n, "cost": n / (1 - r) ** 0.5}
>>> choices = Choices(stage, n=range(1, 5), r=Continuous(0.5, 0.999))
>>> best = allocate({"A": choices, "B": choices}, limits={"cost": 20})
>>> best.status, best.choices["A"]["n"], round(best.reliability, 6)
('optimal', 4, 0.99869)
"""

from raplib.formulas._allocation import allocate, evaluate
from raplib.formulas._choices import Choices, Continuous
from raplib.formulas._fronts import front
from raplib.formulas._results import Allocation, Assessment

__all__ = ["Allocation", "Assessment", "Choices", "Continuous", "allocate", "evaluate", "front"]
