"""Made-up problems with a given diagram, for the tests of figures and reports."""

import raplib


def joined(arrows=(), paths=(), series=False):
    """The system "Plant" needs 2, from units that deliver 1 for 90% of the time.

    With `series`, a second system "Line" has the same subsystems and no diagram.
    """
    names = sorted({name for own in [*arrows, *paths] for name in own} - {"input", "output"})
    systems = ["Plant", "Line"] if series else ["Plant"]
    limits = {"min_components": 0, "max_components": 40}
    unit = {"version": "Unit", "mtbf": 900, "mttr": 100}
    tables = {
        "systems": [{"system": system, "demand": 2, "target": 0.5} for system in systems],
        "subsystems": [
            {"system": s, "subsystem": name} | limits for s in systems for name in names
        ],
        "components": [{"subsystem": name} | unit for name in names],
        "offers": [
            {"subsystem": name, "version": "Unit", "supplier": "K", "unit_cost": 1}
            for name in names
        ],
        "connections": [{"system": "Plant", "from": tail, "to": head} for tail, head in arrows],
        "paths": [
            {"system": "Plant", "path": i, "subsystem": name}
            for i, path in enumerate(paths, start=1)
            for name in path
        ],
    }
    return raplib.load({name: rows for name, rows in tables.items() if rows})


def order(problem, **quantities):
    """Two units for each subsystem, but for those named."""
    return {
        "purchases": [
            {"system": system, "subsystem": name, "version": "Unit", "supplier": "K"}
            | {"quantity": quantities.get(name, 2)}
            for system in problem.systems
            for name in problem.subsystems(system)
        ]
    }
