"""The command line: a thin layer over `raplib.solve` and `raplib.evaluate`."""

import argparse
import json
import sys

import raplib
from raplib.solving import METHODS
from raplib.tables import check_target


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="raplib")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser("solve", help="search for a cheap feasible design")
    evaluate = commands.add_parser("evaluate", help="cost and availability of a design")
    for command in (solve, evaluate):
        command.add_argument("problem", help="a CSV folder, a workbook, or 'paper'")
        command.add_argument("--demand", type=float)
        command.add_argument("--target", type=float)
        command.add_argument("--json", action="store_true")
    evaluate.add_argument("design")
    solve.add_argument("--method", choices=METHODS, default="auto")
    solve.add_argument("--seed", type=int)
    solve.add_argument("--time-limit", type=float)
    solve.add_argument("--out", help="store the result: .xlsx, .json or a folder")
    return parser


def main(argv: list[str] | None = None) -> int:
    """Exit status: 0 for an answer, 1 where no feasible design was found, 2 for bad input."""
    args = _parser().parse_args(argv)
    answer: raplib.Result | raplib.Evaluation
    try:
        problem = raplib.load(args.problem, demand=args.demand, target=args.target)
        if args.command == "evaluate":
            answer = raplib.evaluate(problem, args.design)
        else:
            if args.out:
                check_target(args.out, False)
            answer = raplib.solve(problem, args.method, seed=args.seed, time_limit=args.time_limit)
            if args.out:
                answer.save(args.out)
    except raplib.InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(json.dumps(answer.to_dict()) if args.json else answer)
    return int(args.command == "solve" and not answer.feasible)
