"""From users' files and tables to a problem or a design."""

import os

from raplib.base.locations import DATA
from raplib.base.suggestions import nearest
from raplib.errors import InputError
from raplib.model.design import Design
from raplib.tables.editing import ForAllSystems
from raplib.tables.formats.sources import Source
from raplib.tables.origin import issue
from raplib.tables.problem import Problem
from raplib.tables.reading import read_design, read_problem_quietly

#: The problems that come with raplib, by the name that `load` takes.
EXAMPLES = {
    "paper": DATA / "paper" / "example",
    "starter": DATA / "starter",
    "chiller": DATA / "chiller",
    "datacentre": DATA / "datacentre",
    "datacenter": DATA / "datacentre",
}
#: A missing path must be this like an example's name to count as its misspelling.
_LIKE_AN_EXAMPLE = 0.8


def load(
    source: Source | Problem,
    *,
    demand: float | None = None,
    target: float | None = None,
    time: float | None = None,
) -> Problem:
    """Read and check a problem.

    Parameters
    ----------
    source : str, path, dict or Problem
        "paper" (the paper's example), "starter" (a made-up pumping station), "chiller" (a made-up
        chiller plant), "datacentre" or "datacenter" (a made-up data centre with two power trains),
        a folder of CSV files, a workbook, a stored result, or a dict from table names to
        DataFrames, lists of rows or dicts of columns. In a dict of columns, a single value is
        repeated on every row.
    demand, target, time : float, optional
        Each replaces the value of every system; see `Problem.replace`.

    Returns
    -------
    Problem
        Whatever was skipped, converted or doubtful gets a warning, once; see `Problem.warnings`.

    Raises
    ------
    InputError
        It lists every fault by table, row and column.

    Examples
    --------
    >>> raplib.load("paper", demand=700)
    Problem(systems: 2, subsystems: 4, versions: 7, suppliers: 3, activities: 31)

    A problem in Python: up to four pumps, each of which works 90% of the time.

    >>> pump = {"subsystem": "Pumps", "version": "Small"}
    >>> raplib.load({
    ...     "systems": {"system": "Plant", "demand": 100, "target": 0.95},
    ...     "subsystems": {"system": "Plant", "subsystem": "Pumps", "max_components": 4},
    ...     "states": pump | {"state": [0, 1], "performance": [0, 50], "probability": [0.1, 0.9]},
    ...     "offers": pump | {"supplier": ["North", "South"], "unit_cost": [12, 11]},
    ... })
    Problem(systems: 1, subsystems: 1, versions: 1, suppliers: 2, activities: 0)
    """
    if isinstance(source, Problem):
        if demand is None and target is None and time is None:
            return source
        return source.replace(demand=demand, target=target, time=time)
    if isinstance(source, str):
        source = _example_or_path(source)
    tables, origin = read_problem_quietly(source)
    tables = ForAllSystems(demand, target, time).applied(tables)
    issue(origin.review(tables), tables, source)
    return Problem(tables, origin)


def _example_or_path(name: str) -> Source:
    if name in EXAMPLES:
        return EXAMPLES[name]
    meant = nearest(name, EXAMPLES, _LIKE_AN_EXAMPLE)
    if meant and not os.path.lexists(os.path.expanduser(name)):
        raise InputError(
            f"There is no file or folder {name!r}. Did you mean the example {meant!r}?"
        )
    return name


def load_design(source: Source | Design, problem: Problem | None = None) -> Design:
    """Read and check a design.

    Parameters
    ----------
    source : str, path, dict, Design or Result
        A folder, a workbook, a JSON file, a stored result, or a dict with the table `purchases`
        and, if there are any, `intensities`.
    problem : Problem, optional
        The design's names are checked against this problem's.

    Returns
    -------
    Design

    Examples
    --------
    >>> order = {"system": "B1", "subsystem": "S1", "version": "V1", "supplier": "K1"}
    >>> design = raplib.load_design({"purchases": [order | {"quantity": 2}]})
    >>> design.purchases.quantity.tolist()
    [2]
    """
    return Design(**read_design(design_source(source), problem.tables if problem else None))


def design_source(source: Source | Design) -> Source:
    """What to read for a design, in whichever form `load_design` takes it."""
    source = getattr(source, "design", source)  # a result stands for its design
    if isinstance(source, Design):
        return {"purchases": source.purchases, "intensities": source.intensities}
    return source
