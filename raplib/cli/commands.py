"""What each command does with its parsed arguments."""

import argparse
import os
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat

import raplib
from raplib import tables
from raplib.base import compiling, locations
from raplib.base.jit import Kernel
from raplib.base.kernel_cache import lock_file
from raplib.base.progress import watched
from raplib.errors import InputError
from raplib.parameters import convert
from raplib.solvers import warming
from raplib.tables import check_target
from raplib.tables.loading import EXAMPLES, load
from raplib.tables.versions import completed

# Exit statuses.
ANSWERED = 0
NO_ANSWER = 1
BAD_INPUT = 2
INTERRUPTED = 130  # as shells report Ctrl-C

#: The notebook parameters that a command also takes as an argument of its own.
_ARGUMENTS = ("problem", "demand", "target", "budget", "method", "seed", "time_limit", "full")
WORKBOOK = "problem.xlsx"
LESSONS = "lessons"
#: The made-up plant in the workbook.
_TEMPLATE = locations.DATA / "template"
#: These open the user's workbook. The others go into `LESSONS` as they are.
_OWN = ("your_system.ipynb", "explorer.ipynb")


@dataclass(frozen=True)
class Outcome:
    """`text`, or with --json `data`, goes to standard output; `fault` to standard error."""

    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    status: int = ANSWERED
    fault: str = ""


def _solve(args: argparse.Namespace) -> Outcome:
    problem = raplib.load(args.problem, demand=args.demand, target=args.target)
    if args.out is not None:
        check_target(args.out, args.overwrite)  # before a long solve, not after it
    result = raplib.solve(
        problem,
        args.method or "auto",
        seed=args.seed,
        time_limit=args.time_limit,
        budget=args.budget,
        gap=args.gap,
    )
    status = ANSWERED if result.feasible else NO_ANSWER
    fault = ""
    if args.out is not None:
        try:
            result.save(args.out, overwrite=args.overwrite)
        except InputError as error:
            status, fault = BAD_INPUT, f"{error} The result is on standard output."
        except KeyboardInterrupt:
            status, fault = INTERRUPTED, "Saving was interrupted."
    return Outcome(str(result), result.to_dict(), status, fault)


def _evaluate(args: argparse.Namespace) -> Outcome:
    problem = raplib.load(args.problem, demand=args.demand, target=args.target)
    evaluation = raplib.evaluate(problem, args.design, budget=args.budget)
    return Outcome(str(evaluation), evaluation.to_dict())


def _render(args: argparse.Namespace) -> Outcome:
    """Run the notebooks of `report`, `reproduce` or `bench`, and write their pages."""
    from raplib import report

    parameters = _parameters(args)
    try:
        if args.command == "reproduce":
            page = report.reproduce(
                args.out,
                full=bool(args.full),
                parameters=parameters,
                figures=args.figures,
                workers=args.workers,
            )
        elif args.command == "bench":
            page = report.render("benchmark", args.out, parameters=parameters)
        else:
            parameters |= _report_parameters(args)
            page = report.render("your_system", args.out, parameters=parameters)
    except report.NotebookError as error:
        status = BAD_INPUT if error.bad_input else NO_ANSWER
        return Outcome(status=status, fault=f"{error}\nThe pages in {args.out} show what ran.")
    return Outcome(f"Open {page.resolve()} in a browser.")


def _arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The notebook parameters that were given otherwise than by -p."""
    values = {name: getattr(args, name, None) for name in _ARGUMENTS}
    return {name: value for name, value in values.items() if value is not None}


def _parameters(args: argparse.Namespace) -> dict[str, str]:
    """The values of -p, none of which may contradict another or an argument."""
    arguments = _arguments(args)
    parameters: dict[str, str] = {}
    faults = []
    for name, text in args.parameter:
        if name in parameters and parameters[name] != text:
            faults.append(f"-p {name} is given as {parameters[name]} and as {text}. Keep one.")
        elif name in arguments and convert(name, text, type(arguments[name])) != arguments[name]:
            rival = "PROBLEM" if name == "problem" else "--" + name.replace("_", "-")
            faults.append(f"{rival} and -p {name} {text} set {name} differently. Keep one.")
        parameters[name] = text
    if faults:
        raise InputError(*faults)
    return parameters


def _report_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The parameters of a report. Faults in the tables show at once, before a kernel starts."""
    raplib.load(args.problem, demand=args.demand, target=args.target)
    path = os.path.abspath(os.path.expanduser(args.problem))
    return _arguments(args) | {"problem": args.problem if args.problem in EXAMPLES else path}


def _new(args: argparse.Namespace) -> Outcome:

    folder = Path(os.path.expanduser(args.folder))
    create(folder)
    book = _quoted(folder / WORKBOOK)
    out = _quoted(folder / "report")
    return Outcome(
        f"Wrote a workbook and the notebooks to {folder}. Next:\n"
        f"1. Open {book} and replace the made-up pumping station with your system.\n"
        "   Fill in the first four sheets, with one row for each machine in components. The\n"
        "   others are optional, and the sheet guide explains every column.\n"
        f"2. Get the decision:  raplib report {book} --out {out}\n"
        f"3. Try changes:       jupyter lab {_quoted(folder)}\n"
        f"   your_system.ipynb is the report, explorer.ipynb has sliders, and {LESSONS}/ teaches\n"
        "   the method."
    )


def _quoted(path: Path) -> str:
    """A path as this system's shell needs it."""
    return f'"{path}"' if os.name == "nt" else shlex.quote(str(path))


def _compile(_: argparse.Namespace) -> Outcome:
    kernels = {kernel for batch in warming.EVERYTHING for kernel in batch}
    if not all(isinstance(kernel, Kernel) for kernel in kernels):
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    if lock_file() is not None:  # or else no folder is writable
        compiling.prepare(warming.EVERYTHING, watched())
    folders = [kernel.folder for kernel in kernels]
    if None in folders:
        raise InputError(
            "The compiled kernels cannot be stored. Set NUMBA_CACHE_DIR to a writable folder."
        )
    return Outcome(f"All {len(kernels)} kernels are compiled, under {os.path.commonpath(folders)}.")


COMMANDS = {
    "new": _new,
    "report": _render,
    "solve": _solve,
    "evaluate": _evaluate,
    "reproduce": _render,
    "bench": _render,
    "compile": _compile,
}


def create(folder: Path) -> None:
    """Write every file or, if one is in the way, none."""
    workbook = folder / WORKBOOK
    notebooks = {}
    for source in sorted(locations.NOTEBOOKS.glob("*.ipynb")):
        if source.name in _OWN:
            notebooks[folder / source.name] = _opening(source, workbook.resolve())
        else:
            notebooks[folder / LESSONS / source.name] = source.read_bytes()
    if taken := [path for path in [workbook, *notebooks] if os.path.lexists(path)]:
        more = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
        raise InputError(
            f"{taken[0]}{more} already exists, so nothing was written. Choose another folder."
        )
    written = [tables.write(completed(load(_TEMPLATE).tables), workbook, explain=True)]
    try:
        for path, content in notebooks.items():
            path.parent.mkdir(exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except BaseException:
        for path in written:  # or they would stand in the way of the next try
            path.unlink()
        raise


def _opening(source: Path, workbook: Path) -> bytes:
    """The notebook, with the workbook's full path as its `problem`."""
    notebook = nbformat.read(source, as_version=4)
    # Papermill cannot inspect a line with a second "=", so one in the path is escaped.
    line = "problem = " + repr(str(workbook)).replace("=", r"\x3d")
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = re.sub(r'(?m)^problem = "\w+"', lambda _: line, cell.source)
    return nbformat.writes(notebook).encode()
