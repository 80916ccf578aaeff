"""The commands' arguments, and their help."""

import argparse
from argparse import ArgumentParser
from decimal import Decimal
from typing import NoReturn

import raplib
from raplib.errors import InputError
from raplib.solvers.solve import METHODS

_EPILOG = """examples:
  raplib new plant                  a workbook to fill in, and the notebooks
  raplib report plant/problem.xlsx  what to buy, and what if
  raplib solve paper --demand 700   the paper's example
  raplib solve --help               the options of one command

exit status: 0 for an answer; 1 where solve has no feasible design, or a notebook
fails; 2 for bad input; 130 if interrupted before there is an answer"""


class _Parser(ArgumentParser):
    """Raises an InputError instead of exiting, so that a bad argument is reported like the rest."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}. See '{self.prog} --help'.")


def build_parser() -> ArgumentParser:
    """The parser of `raplib`. It leaves the name of the command in `command`."""
    parser = _Parser(
        prog="raplib",
        description="Which components to buy, how many, from whom, and how much to maintain them.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"raplib {raplib.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    _new(command("new", "write a workbook to fill in and the notebooks; overwrites nothing"))
    _report(command("report", "solve a problem and explain the answer on a web page"))
    _solve(command("solve", "find the cheapest design that meets the targets"))
    _evaluate(command("evaluate", "the cost, availability and violations of a design"))
    _reproduce(command("reproduce", "run the notebooks that reproduce the paper"))
    _bench(command("bench", "measure raplib's speed beside other packages"))
    command("compile", "compile all kernels now, so that no first solve has to wait")
    return parser


def _new(command: ArgumentParser) -> None:
    command.add_argument(
        "folder", metavar="DIR", help="the folder to write to; made if it is missing"
    )


def _report(command: ArgumentParser) -> None:
    _add_problem(command)
    _add_solver(command)
    _add_pages(command, out="report")


def _solve(command: ArgumentParser) -> None:
    _add_problem(command)
    _add_solver(command)
    command.add_argument(
        "--gap", metavar="G", type=_share, help="stop once proven within this share, as 0.01 or 1%%"
    )
    command.add_argument(
        "--out", metavar="PATH", help="store the result: .xlsx, .json, or else a CSV folder"
    )
    command.add_argument("--overwrite", action="store_true", help="let --out replace an old result")
    _add_json(command)


def _evaluate(command: ArgumentParser) -> None:
    _add_problem(command)
    command.add_argument(
        "design", metavar="DESIGN", help="a workbook, a CSV folder, or solve's JSON"
    )
    command.add_argument(
        "--budget", metavar="C", type=float, help="check this cost limit in place of the targets"
    )
    _add_json(command)


def _reproduce(command: ArgumentParser) -> None:
    _add_pages(command, out="report")
    command.add_argument(
        "--full", action="store_true", default=None, help="more replicates; takes longer"
    )
    command.add_argument("--figures", metavar="DIR", help="also save the headline figures here")
    command.add_argument(
        "--workers",
        metavar="N",
        type=int,
        help="the cores on which notebooks run side by side (default all)",
    )


def _bench(command: ArgumentParser) -> None:
    _add_pages(command, out="report/benchmark")


def _add_problem(command: ArgumentParser) -> None:
    command.add_argument(
        "problem",
        metavar="PROBLEM",
        help="a workbook, a CSV folder, 'paper', 'starter', 'chiller' or 'datacentre'",
    )
    command.add_argument(
        "--demand",
        metavar="W",
        type=float,
        help="one demand for every system, load curves included",
    )
    command.add_argument(
        "--target", metavar="A", type=_share, help="one target availability, as 0.9 or 90%%"
    )


def _add_solver(command: ArgumentParser) -> None:
    command.add_argument(
        "--budget",
        metavar="C",
        type=float,
        help="the highest lowest-system availability for this cost; targets do not apply",
    )
    command.add_argument(
        "--method",
        metavar="M",
        choices=METHODS,
        help="auto (default) or exact, with a proven bound; search, fast; ma or ga, the paper's",
    )
    command.add_argument(
        "--seed", metavar="N", type=int, help="one seed gives one result (default 0)"
    )
    command.add_argument(
        "--time-limit",
        metavar="S",
        type=float,
        help="seconds, after which the best so far is taken",
    )


def _add_json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print one JSON object, nothing else")


def _add_pages(command: ArgumentParser, out: str) -> None:
    """The options of the commands that run notebooks."""
    command.add_argument(
        "--out", metavar="DIR", default=out, help=f"the folder for the pages (default {out})"
    )
    command.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter; may be repeated",
    )


def _share(text: str) -> float:
    """A number or a percentage. In decimals, so that 99.9% is 0.999 to the last digit."""
    try:
        if text.endswith("%"):
            return float(Decimal(text.removesuffix("%")) / 100)
        return float(text)
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"write a share as 0.9 or 90%, not {text!r}") from None
