"""The command line: a thin layer over the Python interface."""

from raplib.cli.commands import main

__all__ = ["main"]
