"""Reliability block diagrams: how subsystems are joined, and the units in each.

`_contents` words the blocks, and `_page` stacks the systems. A series is drawn by `_chain`. Any
other system gets its arrows from `_wiring`, its positions from `_placing`, and its ink from
`_network`.
"""

from raplib.plots.blocks._page import block_diagram, structure_diagram

__all__ = ["block_diagram", "structure_diagram"]
