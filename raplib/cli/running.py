"""Run one command, print its outcome, and turn every failure into an exit status."""

import sys

from raplib.cli.commands import BAD_INPUT, COMMANDS, INTERRUPTED, Outcome
from raplib.cli.console import diverted, say, strict_json
from raplib.cli.parser import build_parser
from raplib.errors import InputError, plain_interrupts


def main(argv: list[str] | None = None) -> int:
    """Run one command, as `raplib` does in a terminal.

    Parameters
    ----------
    argv : list of str, optional
        The words after `raplib`. By default, those of this process.

    Returns
    -------
    int
        The exit status; `raplib --help` lists them.
    """
    if argv is None:
        argv = sys.argv[1:]
    if not argv:
        say(build_parser().format_help(), sys.stderr)
        return BAD_INPUT
    as_json = "--json" in argv  # so that arguments that cannot be parsed get JSON too
    try:
        args = build_parser().parse_args(argv)
        as_json = getattr(args, "json", False)
        with diverted(), plain_interrupts():
            outcome = COMMANDS[args.command](args)
    except InputError as error:
        outcome = _failure(BAD_INPUT, *error.faults)
    except OSError as error:
        outcome = _failure(BAD_INPUT, f"{error.filename or 'raplib'}: {error.strerror or error}.")
    except KeyboardInterrupt:
        outcome = _failure(INTERRUPTED, "Interrupted.")
    return _print(outcome, as_json)


def _print(outcome: Outcome, as_json: bool) -> int:
    """Print the answer and the fault, each to its stream, and return the exit status."""
    answer = strict_json(outcome.data) if as_json else outcome.text
    try:
        if answer:
            say(answer, sys.stdout)
    except OSError as error:
        outcome = _failure(BAD_INPUT, f"Cannot write to standard output: {error.strerror}.")
    if outcome.fault:
        say(outcome.fault, sys.stderr)
    return outcome.status


def _failure(status: int, *faults: str) -> Outcome:
    message = str(InputError(*faults))
    return Outcome(data={"error": message, "faults": faults}, status=status, fault=message)
