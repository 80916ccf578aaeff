"""The command line: a thin layer over the Python interface.

`parser` declares the arguments, `commands` carries them out, and `running` prints the outcome.
"""

from raplib.cli.running import main

__all__ = ["main"]
