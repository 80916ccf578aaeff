"""A design as two vectors, quantities by offer and intensities by activity, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from raplib.base.arrays import Floats, Ints, floats, ints
from raplib.errors import InputError
from raplib.evaluation.layout import Layout
from raplib.model.design import Design

_OFFER = ["system", "subsystem", "version", "supplier"]
_ACTIVITY = ["system", "subsystem", "version", "activity"]
#: More units under one offer are surely a mistake, and would take minutes to evaluate.
MAX_QUANTITY = 100_000


def offers(layout: Layout) -> pd.DataFrame:
    return pd.DataFrame(layout.offers, columns=_OFFER, dtype=str)


def activities(layout: Layout) -> pd.DataFrame:
    return pd.DataFrame(layout.activities, columns=_ACTIVITY, dtype=str)


def encode(layout: Layout, design: Design) -> tuple[Ints, Floats]:
    """The vectors of a design whose names have been checked."""
    return (
        ints(_in_order(design.purchases, _OFFER, "quantity", layout.offers)),
        floats(_in_order(design.intensities, _ACTIVITY, "intensity", layout.activities)),
    )


def _in_order(table: pd.DataFrame, key: list[str], value: str, order: Sequence[Any]) -> list[Any]:
    keys = zip(*(table[column].tolist() for column in key), strict=True)
    given = dict(zip(keys, table[value].tolist(), strict=True))
    return [given.get(name, 0) for name in order]


def decode(layout: Layout, quantities: Ints, intensities: Floats) -> Design:
    """The design, without its rows of 0."""
    purchases = offers(layout).assign(quantity=quantities)[quantities > 0]
    applied = activities(layout).assign(intensity=intensities)[intensities > 0]
    return Design(purchases.reset_index(drop=True), applied.reset_index(drop=True))


def checked(
    layout: Layout, quantities: ArrayLike, intensities: ArrayLike | None
) -> tuple[Ints, Floats]:
    """Two matrices with one row a design. Kernels trust their input, so it is checked here."""
    offer_count, activity_count = len(layout.offers), len(layout.activities)
    q = _matrix(quantities)
    x = np.zeros((len(q), activity_count)) if intensities is None else _matrix(intensities)
    if q.shape != (len(q), offer_count) or x.shape != (len(q), activity_count):
        raise InputError(
            f"Each design needs {offer_count} quantities and {activity_count} intensities; "
            f"the shapes given are {q.shape} and {x.shape}."
        )
    whole = q.dtype.kind in "iub" or (q.dtype.kind == "f" and (q == np.round(q)).all())
    if q.size and not (whole and _from_zero_to(MAX_QUANTITY, q)):
        raise InputError(f"Quantities must be whole numbers from 0 to {MAX_QUANTITY:,}.")
    if x.size and not (x.dtype.kind in "iubf" and _from_zero_to(1, x)):
        raise InputError("Intensities must be numbers from 0 to 1.")
    # Fresh arrays, as Numba would compile again for one that is read-only or in another order.
    return np.array(q, np.int64, order="C"), np.array(x, np.float64, order="C")


def _matrix(values: ArrayLike) -> NDArray[Any]:
    array = np.asarray(values)
    return array if array.ndim > 1 else array.reshape(1, -1)


def _from_zero_to(highest: float, values: NDArray[Any]) -> bool:
    """False for NaN too. On one design, `argmin` takes a fraction of the time of `min`."""
    return values.item(values.argmin()) >= 0 and values.item(values.argmax()) <= highest
