"""Response surfaces (Section 4.1): plan runs, fit a quadratic, and find its best point.

Examples
--------
>>> runs = central_composite({"npop": (50, 100), "pc": (0.3, 0.7)})
>>> runs["cost"] = 500 + (runs.npop - 80) ** 2 + 900 * (runs.pc - 0.4) ** 2
>>> best = fit(runs, response="cost", factors=["npop", "pc"]).optimum
>>> best["npop"], round(best["pc"], 3)
(80, 0.4)
"""

from raplib.rsm._design import central_composite
from raplib.rsm._fitting import fit
from raplib.rsm._surface import Surface

__all__ = ["Surface", "central_composite", "fit"]
