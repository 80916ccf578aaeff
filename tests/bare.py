"""Spare the many processes that need only `raplib.base` from importing pandas and the solvers."""

import raplib


def hide_the_rest_of_raplib(folder):
    """A process that has this folder first on its path skips `raplib/__init__.py`."""
    (folder / "raplib.py").write_text(f"__path__ = {list(raplib.__path__)!r}\n")
