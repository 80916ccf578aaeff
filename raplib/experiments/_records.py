"""A finished run as plain values, and the folder that keeps such records."""

import contextlib
import dataclasses
import json
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from raplib.base.files import write_whole
from raplib.errors import InputError
from raplib.model.design import Design
from raplib.solvers.result import Result
from raplib.tables.problem import Problem

Record = dict[str, Any]
Cache = str | os.PathLike[str] | bool | None


def to_record(result: Result) -> Record:
    """Everything but the problem, with the figures that a table of runs needs."""
    facts = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    tables = {"history": facts.pop("history"), **facts.pop("design").tables}
    del facts["problem"]
    return {
        "facts": facts,
        "tables": {
            name: {column: [str(values.dtype), values.tolist()] for column, values in table.items()}
            for name, table in tables.items()
        },
        "cost": result.cost if result.feasible else math.nan,
        "availability": min(result.availability.values()) if result.feasible else math.nan,
    }


def to_result(record: Record, problem: Problem) -> Result:
    """The result that a record was made from, given its problem."""
    tables = {
        name: pd.DataFrame(
            {column: pd.Series(values, dtype=dtype) for column, (dtype, values) in table.items()}
        )
        for name, table in record["tables"].items()
    }
    history = tables.pop("history")
    return Result(problem, Design(**tables), history=history, **record["facts"])


def cells(record: Record, table: str, column: str) -> list[Any]:
    """One column of one of a record's tables."""
    _dtype, values = record["tables"][table][column]
    return values


def folder(cache: Cache) -> Path | None:
    """Where runs are kept: the folder given, else RAPLIB_CACHE; nowhere for False."""
    if cache is None:
        cache = os.environ.get("RAPLIB_CACHE") or False
    if cache is False:
        return None
    if not isinstance(cache, str | os.PathLike) or not os.fspath(cache):
        raise InputError(f"cache must be a folder, or False for none, not {cache!r}.")
    path = Path(cache).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The cache {path} cannot be used as a folder: {error.strerror}."
        ) from None
    return path


def read(cache: Path, key: str) -> Record | None:
    """The stored run; None if there is none, or if its file is damaged."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((cache / f"{key}.json").read_bytes())
        if stored["key"] == key:
            return stored["record"]
    return None


def write(cache: Path, key: str, record: Record) -> None:
    """Store a run whole or not at all, whenever the process is killed."""
    write_whole(cache / f"{key}.json", json.dumps({"key": key, "record": record}).encode())
