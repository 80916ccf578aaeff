"""The grid of readings: the choices that the paper leaves open, and their combinations."""

import itertools
from typing import Any

import pandas as pd

from raplib.base.locations import DATA

#: The one choice that changes the problem. The others are options of `raplib.solve`.
LIMIT = "max_components"
#: The short grid crosses these in full, since the paper credits the MA's lead to its local search
#: and its first solutions. It changes each of the other choices alone.
CROSSED = ("start", "local_search")
#: A median is near a printed cost within this share. It is well below the 8% and more that lie
#: between the paper's GA and its MA at the demand of its tuning.
NEAR = 0.03
OURS = "Our defaults"


def open_choices() -> pd.DataFrame:
    """What the paper leaves open in its GA and MA, and the values that we try.

    Returns
    -------
    DataFrame
        One row a value, with the default of each choice first. The columns are choice, value,
        label, meaning and paper, which says what in its text allows that value.
    """
    return pd.read_csv(DATA / "paper" / "readings.csv", dtype=str)


def grid(full: bool) -> pd.DataFrame:
    """One row a reading and one column a choice. A reading is named for what it changes."""
    choices = open_choices()
    values = [list(rows.itertuples()) for _, rows in choices.groupby("choice", sort=False)]
    defaults = [own[0] for own in values]
    readings: list[tuple[int, str, dict[Any, Any]]] = []
    for combination in itertools.product(*values):
        changes = [row for row in combination if row not in defaults]
        if full or len(changes) == 1 or all(row.choice in CROSSED for row in changes):
            name = ", ".join(str(row.label) for row in changes).capitalize() or OURS
            readings.append((len(changes), name, {row.choice: row.value for row in combination}))
    readings.sort(key=lambda reading: reading[0])
    table = pd.DataFrame.from_dict({name: row for _, name, row in readings}, orient="index")
    return table.astype({LIMIT: int}).rename_axis("reading")


def covering(readings: pd.DataFrame) -> pd.DataFrame:
    """A few of the whole grid's readings, which together have every value of every choice."""
    values = [readings[choice].unique() for choice in readings]
    wanted = {tuple(own[i % len(own)] for own in values) for i in range(max(map(len, values)))}
    return readings[[row in wanted for row in readings.itertuples(index=False, name=None)]]
