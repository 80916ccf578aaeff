"""Response surfaces (Section 4.1): plan runs, fit a quadratic, and find its lowest point.

>>> runs = central_composite({"npop": (50, 100), "pc": (0.3, 0.7), "pm": (0.1, 0.3)})
>>> runs["cost"] = ...
>>> fit(runs, response="cost", factors=["npop", "pc", "pm"]).optimum
"""

from raplib.rsm._design import central_composite
from raplib.rsm._fitting import fit
from raplib.rsm._surface import Surface

__all__ = ["Surface", "central_composite", "fit"]
