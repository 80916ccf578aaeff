"""The command line: a thin layer over the Python interface."""

import argparse
import os
import shlex
import sys
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, NoReturn

import raplib
from raplib.cli.console import diverted, say, strict_json
from raplib.errors import InputError, plain_interrupts
from raplib.parameters import convert
from raplib.solvers.solve import METHODS
from raplib.tables import check_target
from raplib.tables.loading import EXAMPLES

__all__ = ["main"]

_NO_ANSWER, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
#: The notebook parameters that a command also takes as an argument of its own.
_ARGUMENTS = ("problem", "demand", "target", "budget", "method", "seed", "time_limit", "full")
_EPILOG = """examples:
  raplib new plant                  a workbook to fill in, and the notebooks
  raplib report plant/problem.xlsx  what to buy, and what if
  raplib solve paper --demand 700   the paper's example
  raplib solve --help               the options of one command

exit status: 0 for an answer; 1 where solve has no feasible design, or a notebook
fails; 2 for bad input; 130 if interrupted before there is an answer"""


@dataclass(frozen=True)
class _Outcome:
    """`text`, or with --json `data`, goes to standard output; `fault` to standard error."""

    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    status: int = 0
    fault: str = ""


def _solve(args: argparse.Namespace) -> _Outcome:
    problem = raplib.load(args.problem, demand=args.demand, target=args.target)
    if args.out is not None:
        check_target(args.out, args.overwrite)
    result = raplib.solve(
        problem,
        args.method or "auto",
        seed=args.seed,
        time_limit=args.time_limit,
        budget=args.budget,
        gap=args.gap,
    )
    status, fault = (0 if result.feasible else _NO_ANSWER), ""
    if args.out is not None:
        try:
            result.save(args.out, overwrite=args.overwrite)
        except InputError as error:
            status, fault = _BAD_INPUT, f"{error} The result is on standard output."
        except KeyboardInterrupt:
            status, fault = _INTERRUPTED, "Saving was interrupted."
    return _Outcome(str(result), result.to_dict(), status, fault)


def _evaluate(args: argparse.Namespace) -> _Outcome:
    problem = raplib.load(args.problem, demand=args.demand, target=args.target)
    evaluation = raplib.evaluate(problem, args.design, budget=args.budget)
    return _Outcome(str(evaluation), evaluation.to_dict())


def _render(args: argparse.Namespace) -> _Outcome:
    from raplib import report

    parameters = _parameters(args)
    try:
        if args.command == "reproduce":
            page = report.reproduce(
                args.out, full=bool(args.full), parameters=parameters, figures=args.figures
            )
        elif args.command == "bench":
            page = report.render("benchmark", args.out, parameters=parameters)
        else:
            page = report.render("your_system", args.out, parameters=parameters | _own(args))
    except report.NotebookError as error:
        status = _BAD_INPUT if error.bad_input else _NO_ANSWER
        return _Outcome(status=status, fault=f"{error}\nThe pages in {args.out} show what ran.")
    return _Outcome(f"Open {page.resolve()} in a browser.")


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


def _own(args: argparse.Namespace) -> dict[str, Any]:
    """The parameters of a report. Faults in the tables show at once, before a kernel starts."""
    raplib.load(args.problem, demand=args.demand, target=args.target)
    path = os.path.abspath(os.path.expanduser(args.problem))
    return _arguments(args) | {"problem": args.problem if args.problem in EXAMPLES else path}


def _new(args: argparse.Namespace) -> _Outcome:
    from raplib.cli.starter import LESSONS, WORKBOOK, create

    folder = Path(os.path.expanduser(args.folder))
    create(folder)
    book, out, lab = map(_quoted, (folder / WORKBOOK, folder / "report", folder))
    return _Outcome(
        f"Wrote a workbook and the notebooks to {folder}. Next:\n"
        f"1. Open {book} and replace the made-up pumping station with your system.\n"
        "   The first sheet explains every column.\n"
        f"2. Get the decision:  raplib report {book} --out {out}\n"
        f"3. Try changes:       jupyter lab {lab}\n"
        f"   your_system.ipynb is the report, explorer.ipynb has sliders, and {LESSONS}/ teaches\n"
        "   the method."
    )


def _quoted(path: Path) -> str:
    return f'"{path}"' if os.name == "nt" else shlex.quote(str(path))


def _share(text: str) -> float:
    try:
        return float(Decimal(text[:-1]) / 100) if text.endswith("%") else float(text)
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"write a share as 0.9 or 90%, not {text!r}") from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="raplib",
        description="Which components to buy, how many, from whom, and how much to maintain them.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"raplib {raplib.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, run: Any, purpose: str) -> argparse.ArgumentParser:
        one = commands.add_parser(name, help=purpose, description=purpose)
        one.set_defaults(run=run)
        return one

    def option(to: list[Any], flag: str, value: str, kind: Any, meaning: str, **more: Any) -> None:
        for one in to:
            one.add_argument(flag, metavar=value, type=kind, help=meaning, **more)

    new = command("new", _new, "write a workbook to fill in and the notebooks; overwrites nothing")
    report = command("report", _render, "solve a problem and explain the answer on a web page")
    solve = command("solve", _solve, "find the cheapest design that meets the targets")
    evaluate = command("evaluate", _evaluate, "the cost, availability and violations of a design")
    reproduce = command("reproduce", _render, "run the notebooks that reproduce the paper")
    bench = command("bench", _render, "measure raplib's speed beside other packages")
    reading, solving = [report, solve, evaluate], [report, solve]

    option([new], "folder", "DIR", str, "the folder to write to; made if it is missing")
    option(reading, "problem", "PROBLEM", str, "a workbook, a CSV folder, 'paper' or 'starter'")
    option([evaluate], "design", "DESIGN", str, "a workbook, a CSV folder, or solve's JSON")
    option(reading, "--demand", "W", float, "one demand for every system, load curves included")
    option(reading, "--target", "A", _share, "one target availability, as 0.9 or 90%%")
    budget = "the highest lowest-system availability for this cost; targets do not apply"
    option(solving, "--budget", "C", float, budget)
    option([evaluate], "--budget", "C", float, "check this cost limit in place of the targets")
    method = "auto (default) or exact, with a proven bound; search, fast; ma or ga, the paper's"
    option(solving, "--method", "M", str, method, choices=METHODS)
    option(solving, "--seed", "N", int, "one seed gives one result (default 0)")
    option(solving, "--time-limit", "S", float, "seconds, after which the best so far is taken")
    option([solve], "--gap", "G", _share, "stop once proven within this share, as 0.01 or 1%%")
    option([solve], "--out", "PATH", str, "store the result: .xlsx, .json, or else a CSV folder")
    solve.add_argument("--overwrite", action="store_true", help="let --out replace an old result")
    for one in (solve, evaluate):
        one.add_argument("--json", action="store_true", help="print one JSON object, nothing else")
    for one, out in ((report, "report"), (reproduce, "report"), (bench, "report/benchmark")):
        option([one], "--out", "DIR", str, f"the folder for the pages (default {out})", default=out)
        one.add_argument(
            "-p",
            "--parameter",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help="set a notebook parameter; may be repeated",
        )
    reproduce.add_argument(
        "--full", action="store_true", default=None, help="more replicates; takes longer"
    )
    option([reproduce], "--figures", "DIR", str, "also save the headline figures here")
    return parser


def _failure(status: int, *faults: str) -> _Outcome:
    message = str(InputError(*faults))
    return _Outcome(data={"error": message, "faults": faults}, status=status, fault=message)


def main(argv: list[str] | None = None) -> int:
    """Run one command, and return the exit status that `raplib --help` lists."""
    argv = sys.argv[1:] if argv is None else argv
    if not argv:
        say(_parser().format_help(), sys.stderr)
        return _BAD_INPUT
    as_json = "--json" in argv
    try:
        args = _parser().parse_args(argv)
        as_json = getattr(args, "json", False)
        with diverted(), plain_interrupts():
            outcome = args.run(args)
    except InputError as error:
        outcome = _failure(_BAD_INPUT, *error.faults)
    except OSError as error:
        outcome = _failure(_BAD_INPUT, f"{error.filename or 'raplib'}: {error.strerror or error}.")
    except KeyboardInterrupt:
        outcome = _failure(_INTERRUPTED, "Interrupted.")
    try:
        if answer := strict_json(outcome.data) if as_json else outcome.text:
            say(answer, sys.stdout)
    except OSError as error:
        outcome = _failure(_BAD_INPUT, f"Cannot write to standard output: {error.strerror}.")
    if outcome.fault:
        say(outcome.fault, sys.stderr)
    return outcome.status
