"""Read, check and write the tables of problems, designs and results."""

from raplib.tables._reading import read_design, read_problem, read_result
from raplib.tables._schema import Tables
from raplib.tables._writing import check_target, write

__all__ = ["Tables", "check_target", "read_design", "read_problem", "read_result", "write"]
