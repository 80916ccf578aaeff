"""Read, check and write the tables of problems, designs and results.

Start with `schema`, which declares every table and column. `reading` then takes a source through
these folders in turn:

1. `formats/` opens a folder, a workbook, a JSON file or a dict, and gives rows of cells.
2. `sheets/` finds a table's header, its units and its rows of data among them.
3. `cells/` turns each cell into a name, a number or a yes/no, and knows the units.
4. `checks/` tests the tables against each other, and warns of likely slips.

`faults` gathers what is wrong on the way, `origin` keeps the warnings, and `versions` knows what
each format version holds. `loading` makes a `Problem` (see `problem`) or a `Design` of the clean
tables, `editing` makes a changed copy, and `writing` saves.
"""

from raplib.tables.reading import read_design, read_problem, read_result
from raplib.tables.schema import Tables
from raplib.tables.writing import check_target, write

__all__ = [
    "Tables",
    "check_target",
    "read_design",
    "read_problem",
    "read_result",
    "write",
]
