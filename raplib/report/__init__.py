"""Run notebooks through papermill and publish them as linked pages that need no network.

`_rendering` directs the work: `_parameters` sets a notebook's parameters, `_scheduling` gives it
its turn, `_running` executes it in one of `_kernels`, `_pages` and `_cells` turn it into HTML, and
`_files` writes that.
"""

from raplib.report._rendering import NotebookError, render, reproduce

__all__ = ["NotebookError", "render", "reproduce"]
