"""Find one table among rows of cells, and read it.

`grids` finds the header row, and `headings` matches it to the schema's columns. `rows` tells data
from totals and notes, and `stated_units` finds each cell's unit. `sheet` uses them in that order.
"""
