"""Read, check and write the tables of problems, designs and results."""

from raplib.tables._reading import read_design, read_problem, read_problem_quietly, read_result
from raplib.tables._schema import Tables, table_named
from raplib.tables._warnings import Origin, issue
from raplib.tables._writing import check_target, write

__all__ = [
    "Origin",
    "Tables",
    "check_target",
    "issue",
    "read_design",
    "read_problem",
    "read_problem_quietly",
    "read_result",
    "table_named",
    "write",
]
