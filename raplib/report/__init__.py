"""Run notebooks through papermill and publish them as linked pages that need no network."""

from raplib.report._rendering import NotebookError, render, reproduce

__all__ = ["NotebookError", "render", "reproduce"]
