"""The objective as a sum of named terms. A new term is a `CostTerm`, listed in `TERMS`."""

from raplib.evaluation.costs.activities import Activities
from raplib.evaluation.costs.life_cycle import Downtime, Running
from raplib.evaluation.costs.purchases import Purchases
from raplib.evaluation.costs.term import CostTerm

TERMS: list[type[CostTerm]] = [Purchases, Activities, Running, Downtime]
