"""A design as a row of the paper's Tables 30-33: one cell a subsystem, one line an entry."""

from raplib.solvers.result import Result

#: A smaller intensity would read 0.00.
_LEAST_SHOWN = 0.005


def purchases(result: Result) -> dict[str, str]:
    """Subsystem -> lines such as "3 × V2 from K1"."""
    cells: dict[str, list[str]] = {}
    for row in result.design.purchases.itertuples():
        line = f"{row.quantity} × {row.version} from {row.supplier}"
        cells.setdefault(f"{row.system} {row.subsystem}", []).append(line)
    return {name: "\n".join(lines) for name, lines in cells.items()}


def intensities(result: Result) -> dict[str, str]:
    """Subsystem -> lines such as "V2: T1 0.40, T3 1.00"."""
    rows = result.design.intensities
    shown = rows[rows["intensity"] >= _LEAST_SHOWN]
    cells: dict[str, list[str]] = {}
    for (system, subsystem, version), own in shown.groupby(["system", "subsystem", "version"]):
        entries = [
            f"{row.activity}\N{NO-BREAK SPACE}{row.intensity:.2f}" for row in own.itertuples()
        ]
        line = f"{version or 'all'}: {', '.join(entries)}"
        cells.setdefault(f"{system} {subsystem}", []).append(line)
    return {name: "\n".join(lines) for name, lines in cells.items()}
