"""`python -m raplib` is the `raplib` command."""

import sys

from raplib.cli import main

if __name__ == "__main__":
    sys.exit(main())
