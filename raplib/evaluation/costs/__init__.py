"""The objective as a sum of named terms. A new term is a `CostTerm`, listed in `TERMS`."""

from raplib.evaluation.costs.life_cycle import Downtime, Running
from raplib.evaluation.costs.spending import Activities, Purchases
from raplib.evaluation.costs.term import CostTerm

TERMS: list[type[CostTerm]] = [Purchases, Activities, Running, Downtime]
